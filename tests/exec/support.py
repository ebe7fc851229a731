"""What the tests of `tactus exec` share. The program is their first argument."""

import os
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

TACTUS = sys.argv[1]
PATIENCE = 60


class ExecTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        (self.folder / "tmp").mkdir()
        self.environment = {**os.environ, "TMPDIR": str(self.folder / "tmp")}

    def schedule(self, text):
        (self.folder / "robot.yaml").write_text(text)
        return ["--schedule", "robot.yaml"]

    def start(self, *arguments, **options):
        """Starts `tactus exec` in a process group of its own, which ends with the test."""
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = subprocess.Popen(
            [TACTUS, "exec", *arguments],
            cwd=self.folder,
            env=self.environment,
            text=True,
            start_new_session=True,
            **{**pipes, **options},
        )
        self.addCleanup(self.end, process)
        return process

    @staticmethod
    def end(process):
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()

    def finish(self, process, status=0, given=""):
        """Returns the standard output and the standard error."""
        output, errors = process.communicate(given, timeout=PATIENCE)
        self.assertEqual(process.returncode, status, output + errors)
        return output, errors

    def run_exec(self, *arguments, status=0):
        return self.finish(self.start(*arguments), status)

    def wait_until(self, condition):
        limit = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), limit)
            time.sleep(0.01)


def main():
    unittest.main(argv=sys.argv[:1])
