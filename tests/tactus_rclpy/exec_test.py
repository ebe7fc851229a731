"""Unchanged Python nodes under `tactus exec`."""

import json
import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from support import PATIENCE

PROGRAM = str(Path(__file__).with_name("unchanged_node.py"))
OURS = "tactus_rclpy.executors"


class UnderExec(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        # `tactus exec` has to find its module by itself.
        self.path = os.environ["PYTHONPATH"].split(":")[1:]

    def tactus(self, *arguments):
        done = subprocess.run(
            [os.environ["TACTUS"], *arguments],
            env={**os.environ, "PYTHONPATH": ":".join(self.path)},
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=2 * PATIENCE,
        )
        self.assertEqual(done.returncode, 0, done.stderr)
        return done

    def python(self, *arguments):
        done = self.tactus("exec", "--", sys.executable, *arguments)
        self.assertEqual(done.stderr, "")
        return done.stdout.split()

    def test_every_executor_is_ours_also_the_global_one(self):
        self.assertEqual(self.python(PROGRAM, "modules"), [OURS] * 4)

    def test_any_order_and_form_of_import_gives_the_same_classes(self):
        for first in (f"import {OURS}", "from rclpy.executors import *", "import rclpy.node"):
            code = (
                f"{first}\nfrom rclpy.executors import *\nimport {OURS} as ours\n"
                "print(SingleThreadedExecutor is ours.SingleThreadedExecutor,"
                " MultiThreadedExecutor is ours.MultiThreadedExecutor, Executor.__module__)"
            )
            self.assertEqual(self.python("-c", code), ["True", "True", "rclpy.executors"])

    def test_the_users_sitecustomize_runs_and_other_programs_load_nothing(self):
        (self.folder / "site").mkdir()
        (self.folder / "site/sitecustomize.py").write_text("print('mine')\nmark = 7\n")
        self.path.insert(0, str(self.folder / "site"))
        code = (
            "import sitecustomize, sys\n"
            "print(sitecustomize.mark, [it for it in sys.modules if 'rclpy' in it])"
        )
        self.assertEqual(self.python("-c", code), ["mine", "7", "[]"])
        self.assertEqual(self.python(PROGRAM, "modules"), ["mine"] + [OURS] * 4)

    def test_without_a_module_for_this_python_the_stock_executors_stay(self):
        code = (
            "import runpy, sys\nsys.modules['tactus_rclpy'] = None\n"
            f"sys.argv[1:] = ['modules']\nrunpy.run_path({PROGRAM!r}, run_name='__main__')"
        )
        done = self.tactus("exec", "--", sys.executable, "-c", code)
        self.assertEqual(done.stdout.split()[:3], ["rclpy.executors"] * 3)
        self.assertRegex(done.stderr, r"^tactus: warning: Python nodes run on rclpy's own.*\n$")

    def test_two_processes_follow_one_schedule_and_are_in_one_report(self):
        cpu = min(os.sched_getaffinity(0))
        path = [{"node": "/talker", "timer": "10ms"}, {"node": "/listener", "topic": "/numbers"}]
        schedule = {
            "version": 1,
            "pools": {"pinned": {"cpus": [cpu]}},
            "callbacks": [{"node": "/listener", "pool": "pinned"}],
            "chains": {"across": {"path": path}},
        }
        (self.folder / "robot.yaml").write_text(json.dumps(schedule))
        options = ["--schedule", "robot.yaml", "--trace", "traces", "--statistics"]
        both = '"$0" "$1" listener & "$0" "$1" talker; touch talker_has_ended; wait'
        done = self.tactus("exec", *options, "sh", "-c", both, sys.executable, PROGRAM)
        shown = done.stdout + done.stderr
        self.assertIn(f"cpus {cpu}\n", shown)
        self.assertNotIn("warning", shown)
        heard = int(re.search(r"/listener topic /numbers +(\d+)", shown)[1])
        passes = int(re.search(r"^across +(\d+)", shown, re.MULTILINE)[1])
        self.assertGreaterEqual(heard, 10)
        self.assertGreaterEqual(passes, heard // 2)
        self.tactus("report", "traces", "-o", "page.html")
        self.assertIn("/listener", (self.folder / "page.html").read_text())


if __name__ == "__main__":
    unittest.main()
