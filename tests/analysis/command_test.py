"""Uses `tactus analyze` from outside. The argument is the tactus program."""

import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

TRACE = Path(__file__).parent.parent / "trace_reader" / "version-1.json"
SYSTEM = """version: 1
nodes:
  - {name: slow, callbacks: [{timer: 200ms, work: 35ms}, {timer: 80ms, work: 20ms}]}
  - {name: lidar, callbacks: [{timer: 70ms, work: 15ms, publish: [points]}]}
  - {name: filter, callbacks: [{topic: points, work: 5ms}]}
chains:
  hot: {deadline: 60ms, path: [{node: lidar}, {node: filter}]}
"""


def analyze(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [sys.argv[1], "analyze", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def status_and_json(*arguments: str | Path) -> tuple[int, Any]:
    done = analyze(*arguments, "--json")
    return done.returncode, json.loads(done.stdout)


class Analyze(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.system = Path(folder.name) / "system.yaml"
        self.system.write_text(SYSTEM)
        self.schedule = Path(folder.name) / "schedule.yaml"

    def test_names_a_deadline_that_can_be_missed(self) -> None:
        done = analyze(self.system)
        self.assertEqual(done.returncode, 1)
        self.assertIn("Chain hot can miss its deadline of 60ms, because it can take", done.stdout)

    def test_refuses_a_second_thread_where_run_does(self) -> None:
        self.schedule.write_text("pools: {other: {}}")
        for executor in ("single", "static", "events"):
            for flags in (["--schedule", str(self.schedule)], ["--threads", "2"]):
                done = analyze(self.system, "--executor", executor, *flags)
                self.assertEqual(done.returncode, 2)
                self.assertIn("thread", done.stderr)

    def test_writes_a_schedule_that_meets_it(self) -> None:
        self.assertEqual(analyze(self.system, "--write-schedule", self.schedule).returncode, 0)
        status, result = status_and_json(self.system, "--schedule", self.schedule)
        self.assertEqual((status, result["times"]), (0, "given"))
        self.assertEqual(result["chains"]["hot"]["bound_us"], 55_000)
        nodes = [callback["node"] for callback in result["callbacks"]]
        self.assertEqual(nodes, ["/slow", "/slow", "/lidar", "/filter"])

    def test_keeps_the_old_file_if_no_priorities_help(self) -> None:
        self.system.write_text(SYSTEM.replace("60ms", "50ms"))
        self.schedule.write_text("old")
        self.assertEqual(analyze(self.system, "--write-schedule", self.schedule).returncode, 1)
        self.assertEqual(self.schedule.read_text(), "old")

    def test_prints_null_without_a_bound(self) -> None:
        self.system.write_text(SYSTEM.replace("35ms", "300ms"))
        status, result = status_and_json(self.system)
        self.assertEqual(status, 1)
        self.assertIsNone(result["chains"]["hot"]["bound_us"])
        self.assertIsNone(result["callbacks"][0]["response_bound_us"])
        self.assertIn("is overloaded", result["callbacks"][0]["no_bound_because"])

    def test_bounds_several_threads_on_shared_cores(self) -> None:
        status, result = status_and_json(self.system, "--threads", "2")
        self.assertEqual((status, result["cores"]), (0, None))
        self.assertIn("give --cores", analyze(self.system, "--threads", "2").stdout)
        status, on_one = status_and_json(self.system, "--threads", "2", "--cores", "1")
        self.assertEqual((status, on_one["cores"]), (1, 1))
        self.assertGreater(on_one["chains"]["hot"]["bound_us"], 60_000)

    def test_writes_a_system_and_a_schedule_from_a_directory(self) -> None:
        run = self.system.parent / "run"
        run.mkdir()
        self.schedule.write_text("pools: {default: {threads: 1}}")
        record = [sys.argv[1], "run", "--virtual-time", "--json", "--schedule", self.schedule]
        traced = subprocess.check_output([*record, self.system, "--trace", run / "a.json"])
        written = self.system.with_name("written.yaml")
        status, result = status_and_json(run, "--write-system", written)
        self.assertEqual((status, result["chains"]["hot"]["measured_transport_us"]), (1, 0))
        simulated = subprocess.check_output([*record, written])
        means = [json.loads(text)["chains"]["hot"]["mean_us"] for text in (traced, simulated)]
        self.assertAlmostEqual(means[1] / means[0], 1, delta=0.02)
        self.assertEqual(analyze(run, "--write-schedule", self.schedule).returncode, 0)
        _, result = status_and_json(self.system, "--schedule", self.schedule)
        self.assertEqual(result["chains"]["hot"]["bound_us"], 55_000)

    def test_skips_the_start_of_a_trace(self) -> None:
        _, result = status_and_json(TRACE, "--skip", "150ms")
        self.assertEqual(result["callbacks"][0]["work_us"], 1000)

    def test_says_what_is_wrong_and_writes_nothing(self) -> None:
        trace = self.system.with_name("trace.json")
        trace.write_bytes(TRACE.read_bytes())
        reserved = self.system.with_name("reserved.json")
        text = TRACE.read_text(encoding="utf-8").replace('"policy":"fifo"', '"policy":"deadline"')
        reserved.write_text(
            text.replace(":5000000", ":null").replace(":10000000}", ":null}"), "utf-8"
        )
        out = self.schedule
        out.write_text("version: 1")
        for arguments, cause in (
            ([self.system, "--write-system", out], "--write-system needs a trace"),
            ([self.system, "--skip", "1s"], "--skip needs a trace"),
            ([self.system, "--cores", "0"], "--cores"),
            ([trace, "--skip", "3"], "--skip: "),
            ([trace, "--skip", "1h", "--write-system", out], "no call is left"),
            ([trace.parent, "--write-system", trace], "would overwrite"),
            ([trace, "--schedule", out, "--write-system", out], "would overwrite"),
            ([trace, "--write-schedule", out, "--write-system", out], "a file each"),
            ([reserved, "--write-schedule", out], "give --schedule"),
        ):
            done = analyze(*arguments)
            self.assertEqual(done.returncode, 2, arguments)
            self.assertIn(cause, done.stderr)
        self.assertEqual(out.read_text(), "version: 1")
        self.assertEqual(trace.read_bytes(), TRACE.read_bytes())

    def test_labels_a_trace_as_measured(self) -> None:
        status, result = status_and_json(TRACE)
        self.assertEqual((status, result["times"]), (1, "measured"))
        self.assertEqual(result["callbacks"][3]["response_bound_us"], 4000)
        self.assertIn("Measured work", analyze(TRACE).stdout)
        _, result = status_and_json(TRACE, "--executor", "single")
        self.assertEqual([pool["order"] for pool in result["pools"]], ["round_robin", "priority"])

    def test_refuses_bad_input(self) -> None:
        for flag, file in (("--write-schedule", self.system), ("--schedule", self.schedule)):
            self.assertEqual(analyze(self.system, flag, file).returncode, 2)
        self.assertEqual(self.system.read_text(), SYSTEM)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
