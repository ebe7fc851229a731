"""The benchmark runner, on small scripts that stand in for the programs that it starts."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

BENCH = Path(__file__).resolve().parents[2] / "bench"
sys.path.insert(0, str(BENCH))

import tables  # noqa: E402
from plan import Contender, Figure, Row, Target  # noqa: E402
from runner import Runner  # noqa: E402

COST = Figure("cost", "cost")
OURS, SLOW, FAST = (Contender(name, name) for name in ("ours", "slow", "fast"))
ROW = Row("row", "A row", [], 1, [COST], [SLOW, FAST, OURS])


def results(**costs):
    return {("row", name): [{"cost": cost} for cost in each] for name, each in costs.items()}


class Judging(unittest.TestCase):
    def judge(self, target, **costs):
        return tables.judge(ROW, target, results(**costs))

    def test_compares_medians_with_the_best_peer(self):
        target = Target(OURS, COST, 0.5, [SLOW, FAST])
        self.assertEqual(
            self.judge(target, ours=[1, 5, 99], slow=[40], fast=[10]), ("0.50 ×", "met")
        )
        self.assertEqual(self.judge(target, ours=[6], slow=[40], fast=[10]), ("0.60 ×", "MISSED"))

    def test_lower_bounds_margins_and_plain_limits(self):
        at_least = Target(OURS, COST, 2, [SLOW], at_least=True)
        self.assertEqual(self.judge(at_least, ours=[19], slow=[10])[1], "MISSED")
        margin = Target(OURS, COST, 1, [SLOW], margin=60)
        self.assertEqual(self.judge(margin, ours=[170], slow=[100]), ("+70", "MISSED"))
        self.assertEqual(self.judge(Target(OURS, COST), ours=[0]), ("0", "met"))
        self.assertEqual(self.judge(Target(OURS, COST), ours=[1]), ("1.00", "MISSED"))

    def test_a_target_without_its_peer_is_not_met(self):
        self.assertEqual(self.judge(Target(OURS, COST, 1, [SLOW]), ours=[0])[1], "not measured")

    def test_markdown_has_median_spread_and_ratio(self):
        table = tables.row_table(ROW, results(slow=[900, 1000, 1100], ours=[250])).render(True)
        self.assertIn("| slow | 1,000 ±10% | 1.00 |\n| ours | 250 | 0.250 |", table)


class Running(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.bin = Path(folder.name)
        self.runner = Runner(self.bin, self.bin)

    def program(self, name, script):
        (self.bin / name).write_text(f"#!/bin/sh\n{script}\n")
        os.chmod(self.bin / name, 0o755)

    def test_programs_take_turns(self):
        for name in ("slow", "ours"):
            turn = f"echo {name} >> {self.bin}/log; kill -STOP $$"
            self.program(name, f"{turn}; {turn}; echo '{{\"cost\": 1}}'")
        self.runner.run(ROW, [SLOW, OURS])
        self.assertEqual((self.bin / "log").read_text().split(), ["slow", "ours"] * 2)
        self.assertEqual(self.runner.results, results(slow=[1], ours=[1]))

    def test_a_failure_is_reported_and_the_rest_goes_on(self):
        self.program("slow", "echo broken >&2; exit 3")
        self.program("ours", "echo '{\"cost\": 2}'")
        self.runner.run(ROW, [SLOW, OURS])
        self.assertTrue(self.runner.failed)
        self.assertEqual(self.runner.notes, {"FAILED: slow in row, with status 3: broken"})
        self.assertEqual(self.runner.results, results(ours=[2]))

    def run_py(self, *arguments):
        command = [sys.executable, BENCH / "run.py", self.bin, *arguments]
        return subprocess.run(command, capture_output=True, text=True)

    def test_says_what_it_leaves_out_without_rclcpp(self):
        self.program("bench-native", "echo '{\"cpu_ns\": 50}'")
        done = self.run_py("hop", "--quick")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn("Left out all runs of bench-stock: it needs rclcpp.", done.stdout)
        self.assertRegex(done.stdout, r"native Single .* 0.20 × Events .* not measured")

    def test_an_unknown_row_is_bad_input(self):
        done = self.run_py("hip")
        self.assertEqual(done.returncode, 2)
        self.assertIn("no row matches 'hip'", done.stderr)


if __name__ == "__main__":
    unittest.main()
