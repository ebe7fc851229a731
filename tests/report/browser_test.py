"""Opens reports in headless Chromium. The argument is the tactus program."""

import html
import json
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

from robot import write_robot

HERE = Path(__file__).parent
SAMPLE = (HERE.parent / "trace_reader" / "version-1.json").read_text(encoding="utf-8")
LIDAR, FILTER = "/lidar timer 100ms", "/filter topic /points"
MAP, ARM = "/map timer 200ms", "/arm task régler"
AUTOWARE = HERE.parents[1] / "examples" / "systems" / "autoware.yaml"
SKIPPED = 77


class Report(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.page = self.folder / "page.html"

    def report(self, *traces: str) -> int:
        paths = [self.folder / f"trace-{index}.json" for index in range(len(traces))]
        for path, trace in zip(paths, traces):
            path.write_text(trace, encoding="utf-8")
        return subprocess.run([sys.argv[1], "report", *paths, "-o", self.page]).returncode

    def look_at(self, *traces: str) -> Any:
        self.assertEqual(self.report(*traces), 0)
        return self.open_with("probe.js")

    def tactus(self, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        done = subprocess.run([sys.argv[1], *arguments], capture_output=True, encoding="utf-8")
        self.assertEqual(done.returncode, 0, done.stderr)
        return done

    def pick(self, nodes: list[str], *traces: Path) -> Any:
        self.tactus("report", *traces, "-o", self.page)
        return self.open_with("pick.js", f"const wanted = {json.dumps(nodes)};")

    def robot(self, name: str, delay: int) -> Path:
        write_robot(self.folder / name, delay)
        return self.folder / name

    def open_with(self, probe: str, setup: str = "") -> Any:
        with self.page.open("a", encoding="utf-8") as page:
            page.write(f"<script>{setup}</script>")
            page.write(f"<script>{(HERE / probe).read_text(encoding='utf-8')}</script>")
        browser = subprocess.run(
            [
                "chromium",
                "--headless",
                "--no-sandbox",  # It cannot have one as root, nor in most containers.
                "--disable-gpu",
                "--disable-background-networking",
                "--host-resolver-rules=MAP * ~NOTFOUND",
                "--enable-logging=stderr",
                "--window-size=1400,1000",
                f"--user-data-dir={self.folder / 'profile'}",
                "--dump-dom",
                self.page.as_uri(),
            ],
            capture_output=True,
            encoding="utf-8",
            check=True,
        )
        # Script errors and refused requests both end up on the console. So does what the browser's
        # own pages say, on a slow machine.
        console = [line for line in browser.stderr.splitlines() if "CONSOLE" in line]
        self.assertEqual([line for line in console if "source: chrome" not in line], [])
        (seen,) = re.findall(r'<pre id="seen">(.*)</pre>', browser.stdout)
        return json.loads(html.unescape(seen))

    def test_one_trace(self) -> None:
        seen = self.look_at(SAMPLE)
        self.assertIn("12 calls are missing", seen["overview"][0])
        self.assertIn("2 passes; 1 over the deadline of 10.0 ms", seen["chains"][0])
        self.assertIn("counted from release to end", seen["chains"][0])
        self.assertIn(f"behind {MAP} (8.00 ms)", seen["chains"][0])
        self.assertEqual(seen["nodes"], ["/lidar", "/filter", "/map", "/arm"])
        self.assertEqual(seen["chainLinks"], 1)
        self.assertEqual(seen["bars"], 7)
        self.assertEqual(seen["byResponse"], [FILTER, MAP, ARM, LIDAR])
        self.assertEqual(seen["byName"], [ARM, FILTER, LIDAR, MAP])
        self.assertEqual(seen["filtered"], [LIDAR])
        self.assertLess(seen["zoomed"], 0.5)
        self.assertTrue(190e6 < seen["view"][0] <= 200e6 and seen["view"][1] == 214e6)
        self.assertEqual(seen["opacity"], 255)
        self.assertIn("waited 1.00 ms, ran 8.00 ms", seen["tooltip"])
        self.assertEqual(seen["selected"], [MAP])

    def test_a_call_of_another_pool_is_blamed_only_if_it_held_the_group(self) -> None:
        self.assertNotIn(ARM, self.look_at(SAMPLE)["chains"][0])
        seen = self.look_at(SAMPLE.replace('"group":4', '"group":2'))
        self.assertIn(f"behind {MAP} (8.00 ms), {ARM} (3.00 ms)", seen["chains"][0])

    def test_a_robot_of_many_processes(self) -> None:
        run = self.robot("run", 30)
        self.page = run / "page.html"
        self.page.write_text("old")
        seen = self.pick(["/lidar", "/motor"], run)
        self.assertIn("12processes", seen["overview"][0])
        self.assertIn("1deadlines missed", seen["overview"][0])
        self.assertIn("Pools: default (fifo, 1 thread)", seen["overview"][0])
        self.assertEqual(seen["rows"][0], ["base (4003)", "default · /map +1"])
        self.assertEqual(
            seen["rows"][10:12],
            [["navigation (4002)", "default · /planner"], ["", "default · /listener"]],
        )
        self.assertEqual((seen["nodes"], seen["callbacks"]), (30, [31, 200]))
        self.assertEqual(len(seen["remoteLinks"]), 4)
        self.assertIn(["/planner", "/motor"], seen["remoteLinks"])

        (chain,) = seen["chains"]
        self.assertIn("37.0 msmedian67.0 msp9967.0 msmax", chain)
        self.assertIn("released 8.00 ms after the call above", chain)
        transport_wait_and_run = "3.00 ms30.0 ms4.00 ms"
        self.assertIn(f"in base{transport_wait_and_run}behind /map timer 100ms (30.0 ms)", chain)

        # The page works out a picked path by itself, and has to agree with the program.
        self.assertEqual(seen["picked"][0].split("Worst")[1], chain.split("Worst")[1])
        self.assertIn("37.0 msmedian67.0 msp9967.0 msmax", seen["picked"][0])
        self.assertEqual((seen["passes"], seen["pressed"]), (["20 passes"], 4))
        self.assertTrue(780e6 < seen["view"][0] < 800e6 and 867e6 < seen["view"][1] < 880e6)
        self.assertEqual(
            seen["text"].splitlines(),
            [
                "chains:",
                "  lidar_to_motor:",
                "    path:",
                "      - {node: /lidar, timer: 100ms}",
                "      - {node: /filter, topic: /scan}",
                "      - {node: /planner, topic: /points}",
                "      - {node: /planner, timer: 100ms}",
                "      - {node: /motor, topic: /cmd_vel}",
            ],
        )
        self.assertEqual((seen["copied"], seen["restored"]), (seen["text"], seen["text"]))
        self.assertNotIn("/cmd_vel", seen["shorter"])
        self.assertEqual(seen["pressedAtEnd"], 0)

    def test_two_runs_of_a_robot_share_a_picked_path(self) -> None:
        seen = self.pick(["/filter", "/motor"], self.robot("before", 30), self.robot("after", 2))
        self.assertEqual(seen["worst"], [64e6, 36e6])
        self.assertEqual(len(seen["chains"]), 2)
        self.assertIn(["B: base (4003)", "default · /map +1"], seen["rows"])

    def test_messages_without_a_sender_are_counted_beside_the_passes(self) -> None:
        run = self.robot("run", 0)
        base = run / "base-3.json"
        base.write_text(base.read_text().replace('"cmd_vel"', '"untraced"', 3))
        seen = self.pick(["/lidar", "/motor"], run)
        note = "Passes may be missing: 3 of 20 calls of /motor topic /cmd_vel have no known sender."
        self.assertEqual((seen["passes"], seen["notes"]), (["17 passes"], [note, note]))

    def test_a_node_that_the_path_does_not_lead_to_begins_a_new_one(self) -> None:
        seen = self.pick(["/motor", "/lidar"], self.robot("run", 0))
        self.assertIn("No traced call leads from /motor to /lidar", seen["remark"])
        self.assertEqual(seen["text"].splitlines()[3:], ["      - {node: /lidar, timer: 100ms}"])

    def test_a_copied_chain_has_the_picked_latency_in_the_next_run(self) -> None:
        trace, schedule = self.folder / "trace.json", self.folder / "schedule.yaml"
        run: list[str | Path] = ["run", AUTOWARE, "--virtual-time", "--duration=3s", "--threads=4"]
        self.tactus(*run, "--trace", trace)
        seen = self.pick(["/FrontLidarDriver", "/ObjectCollisionEstimator"], trace)
        schedule.write_text(seen["copied"], encoding="utf-8")
        self.assertEqual(self.tactus(*run, "--schedule", schedule, "--trace", trace).stderr, "")
        again = self.pick(["/FrontLidarDriver"], trace)
        self.assertEqual(len(seen["copied"].splitlines()), 3 + 7)
        self.assertIn(seen["picked"][0], again["chains"])

    def test_a_copied_chain_quotes_odd_names(self) -> None:
        name = "/a: {b}, #'\"\\ 名"
        trace, schedule = self.folder / "trace.json", self.folder / "schedule.yaml"
        trace.write_text(SAMPLE.replace("/points", json.dumps(name)[1:-1]), encoding="utf-8")
        schedule.write_text(self.pick(["/lidar", "/filter"], trace)["copied"], encoding="utf-8")
        done = self.tactus("analyze", trace, "--schedule", schedule)
        self.assertIn("lidar_to_filter", done.stdout)
        self.assertNotIn("matches no callback", done.stdout + done.stderr)

    def test_names_stay_text_beside_a_trace_that_was_cut_short(self) -> None:
        name = '</script><img src=x onerror="console.log(1)"><!-- &amp; \'`${x}` \\ 名'
        odd = SAMPLE
        for plain in ("/map", "hot_path", "default"):
            odd = odd.replace(plain, json.dumps(name)[1:-1])
        seen = self.look_at(odd, SAMPLE[:-150])
        self.assertEqual(seen["markupFromNames"], 0)
        for place in ("nodes", "chains", "overview", "byName", "selected"):
            self.assertIn(name, "".join(seen[place]), place)
        self.assertIn(name, seen["tooltip"])
        self.assertIn("cut short", seen["overview"][1])
        self.assertIn("Response max B", seen["headings"])
        self.assertEqual(len(seen["byName"]), 5)

    def test_a_trace_without_calls(self) -> None:
        seen = self.look_at(SAMPLE.splitlines()[0])
        self.assertIn("0calls", seen["overview"][0])
        self.assertIn("No chain was traced", seen["chains"][0])

    def test_a_million_calls_take_a_few_strokes_for_each_pixel(self) -> None:
        trace = self.folder / "long.json"
        self.tactus(
            "run", AUTOWARE, "--virtual-time", "--duration=2300s", "--threads=2", "--trace", trace
        )
        self.tactus("report", trace, "-o", self.page)
        seen = self.open_with("zoom.js")
        self.assertGreater(seen["calls"], 1_000_000)
        self.assertIn("hot_path23,000 passes", seen["chains"])
        self.assertGreater(seen["strokes"][0], seen["pixels"] / 2)
        self.assertLess(max(seen["strokes"]), 3 * seen["pixels"])

    def test_bad_input_leaves_the_old_page(self) -> None:
        self.page.write_text("old")
        self.assertEqual(self.report("{}"), 2)
        self.assertEqual(self.page.read_text(), "old")
        self.page = self.folder / "trace-0.json"
        self.assertEqual(self.report(SAMPLE), 2)
        self.assertEqual(self.page.read_text(encoding="utf-8"), SAMPLE)
        of_folder = subprocess.run([sys.argv[1], "report", self.folder, "-o", self.page])
        self.assertEqual(of_folder.returncode, 2)
        self.assertEqual(self.page.read_text(encoding="utf-8"), SAMPLE)


if __name__ == "__main__":
    if not shutil.which("chromium"):
        print("Skipped: chromium is not installed.")
        sys.exit(SKIPPED)
    unittest.main(argv=sys.argv[:1])
