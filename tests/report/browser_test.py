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

HERE = Path(__file__).parent
SAMPLE = (HERE.parent / "trace_reader" / "version-1.json").read_text(encoding="utf-8")
LIDAR, FILTER = "/lidar timer 100ms", "/filter topic /points"
MAP, ARM = "/map timer 200ms", "/arm task régler"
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

    def open_with(self, probe: str) -> Any:
        with self.page.open("a", encoding="utf-8") as page:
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
        system = HERE.parents[1] / "examples" / "systems" / "autoware.yaml"
        trace = self.folder / "long.json"
        run = ["run", system, "--virtual-time", "--duration=2300s", "--threads=2", "--trace", trace]
        for command in (run, ["report", trace, "-o", self.page]):
            subprocess.run([sys.argv[1], *command], check=True, stdout=subprocess.DEVNULL)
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


if __name__ == "__main__":
    if not shutil.which("chromium"):
        print("Skipped: chromium is not installed.")
        sys.exit(SKIPPED)
    unittest.main(argv=sys.argv[:1])
