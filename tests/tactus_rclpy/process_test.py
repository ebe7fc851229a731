"""Signals, the environment, and the end of the interpreter."""

import os
import re
import signal
import subprocess
import sys
import unittest
from pathlib import Path

from support import PATIENCE, PRESETS

PROGRAM = Path(__file__).with_name("unchanged_node.py")


class Processes(unittest.TestCase):
    def start(self, *arguments, **variables):
        process = subprocess.Popen(
            [sys.executable, PROGRAM, *arguments],
            env={**os.environ, "OURS": "" if os.environ.get("STOCK") else "1", **variables},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def end_of(self, process, by_signal=None):
        if by_signal is not None:
            self.assertEqual(process.stdout.readline(), "ready\n")
            process.send_signal(by_signal)
        output, errors = process.communicate(timeout=PATIENCE)
        # Zenoh warns of a callback that publishes during the shutdown, on any executor.
        errors = re.sub(r".*since the zenoh session is closed\n", "", errors)
        self.assertEqual((process.returncode, errors), (0, ""))
        return output.strip()

    def test_ctrl_c_on_an_idle_node_is_a_keyboard_interrupt(self):
        for preset in PRESETS:
            for spin in ("spin", "free", "future", "once"):
                with self.subTest(preset=preset, spin=spin):
                    end = self.end_of(self.start("idle", preset, spin), signal.SIGINT)
                    self.assertEqual(end, "KeyboardInterrupt")

    def test_sigterm_ends_a_spin_call_without_an_error_of_rcl(self):
        for preset in PRESETS:
            for program, spin in (("idle", "spin"), ("busy", "free"), ("busy", "once")):
                with self.subTest(preset=preset, program=program, spin=spin):
                    end = self.end_of(self.start(program, preset, spin), signal.SIGTERM)
                    self.assertIn(end, ("returned", "ExternalShutdownException"))

    def test_sigterm_ends_a_pools_spin_call_while_a_callback_is_blocked(self):
        self.assertEqual(self.end_of(self.start("blocked"), signal.SIGTERM), "")

    def test_ctrl_c_works_without_rclpys_handlers(self):
        for preset in PRESETS:
            with self.subTest(preset=preset):
                end = self.end_of(self.start("own_handler", preset), signal.SIGINT)
                self.assertEqual(end, "spins again")

    def test_a_program_may_end_while_a_daemon_thread_spins(self):
        for preset in PRESETS:
            with self.subTest(preset=preset):
                self.assertEqual(self.end_of(self.start("exits_while_spinning", preset)), "")

    def test_a_program_may_end_without_a_shutdown(self):
        self.assertEqual(self.end_of(self.start("leaves_everything_to_python")), "")

    def test_a_pools_callback_ends_before_the_program(self):
        self.assertEqual(self.end_of(self.start("exits_during_a_callback")), "has ended")

    def test_statistics_and_a_bad_schedule_from_the_environment(self):
        process = self.start("exits_while_spinning", "Multi", TACTUS_STATISTICS="1")
        errors = process.communicate(timeout=PATIENCE)[1]
        self.assertRegex(errors, r"/exits_while_spinning timer 1ms +[1-9]")
        process = self.start("idle", "Single", "spin", TACTUS_SCHEDULE="missing.yaml")
        errors = process.communicate(timeout=PATIENCE)[1]
        self.assertRegex(errors, r"ValueError: missing.yaml: [^\n]*\n$")


if __name__ == "__main__":
    unittest.main()
