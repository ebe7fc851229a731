"""`tactus exec` with commands that have no ROS.

The arguments are the program, the preloaded library, and a program with the native node /lidar.
"""

import fcntl
import os
import pty
import re
import signal
import subprocess
import sys
import termios

from support import ExecTest, main

PRELOAD, LIDAR = sys.argv[2:4]
# Without a report to print, `tactus exec` becomes the command. With one, it is the parent.
BOTH_WAYS = ([], ["--statistics"])
# Prints each SIGINT, and at a SIGTERM ends with their number.
COUNT_INTERRUPTS = """
import signal, sys
signals, count = {signal.SIGINT, signal.SIGTERM}, 0
signal.pthread_sigmask(signal.SIG_BLOCK, signals)
print("ready", flush=True)
while signal.sigwait(signals) == signal.SIGINT:
    count += 1
    print("interrupted", flush=True)
sys.exit(count)
"""


def take_terminal():
    fcntl.ioctl(0, termios.TIOCSCTTY)


class Command(ExecTest):
    def test_passes_on_arguments_streams_and_status(self):
        script = 'cat; printf "<%s>" "$@"; echo said >&2; exit 7'
        arguments = ["[1,2]", "--trace", "", "--", "a b", "--help"]
        for flags in BOTH_WAYS:
            for dashes in (["--"], []):
                process = self.start(*flags, *dashes, "sh", "-c", script, "sh", *arguments)
                output, errors = self.finish(process, 7, given="given")
                self.assertEqual(output, "given<[1,2]><--trace><><--><a b><--help>")
                self.assertTrue(errors.startswith("said\n"), errors)
        self.assertEqual(list((self.folder / "tmp").iterdir()), [])

    def test_ends_by_the_signal_that_ended_the_command(self):
        for flags in BOTH_WAYS:
            self.run_exec(*flags, "sh", "-c", "kill -USR1 $$", status=-signal.SIGUSR1)

    def test_leaves_signal_masks_and_actions_alone(self):
        command = ["grep", "^Sig[BI]", "/proc/self/status"]
        plain = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        for flags in BOTH_WAYS:
            self.assertEqual(self.run_exec(*flags, *command)[0], plain)

    def count_interrupts(self, interrupt, first="", **options):
        script = first + COUNT_INTERRUPTS
        process = self.start("--statistics", sys.executable, "-c", script, **options)
        self.assertEqual(process.stdout.readline(), "ready\n")
        interrupt(process)
        self.assertEqual(process.stdout.readline(), "interrupted\n")
        process.terminate()
        self.finish(process, 1)

    def test_passes_on_signals(self):
        self.count_interrupts(lambda process: process.send_signal(signal.SIGINT))

    def test_does_not_repeat_a_terminals_interrupt(self):
        keyboard, terminal = pty.openpty()

        def interrupt(process):
            # Stopped, it cannot pass the signal on before the command has taken its own.
            process.send_signal(signal.SIGSTOP)
            os.waitpid(process.pid, os.WUNTRACED)
            os.write(keyboard, b"\x03")
            process.stdout.buffer.peek()
            process.send_signal(signal.SIGCONT)

        self.count_interrupts(interrupt, stdin=terminal, preexec_fn=take_terminal)

    def test_passes_a_terminals_interrupt_to_a_command_in_another_group(self):
        keyboard, terminal = pty.openpty()
        self.count_interrupts(
            lambda _: os.write(keyboard, b"\x03"),
            "import os; os.setpgid(0, 0)",
            stdin=terminal,
            preexec_fn=take_terminal,
        )

    def test_takes_the_command_along_when_it_is_killed(self):
        process = self.start("--statistics", "sh", "-c", "echo ready; exec sleep 1000")
        process.stdout.readline()
        process.kill()
        self.finish(process, -signal.SIGKILL)  # Waits until no process has the pipes.

    def test_says_why_a_command_cannot_run(self):
        for flags in BOTH_WAYS:
            _, errors = self.run_exec(*flags, "no-such-program", status=127)
            self.assertIn("cannot run no-such-program: No such file", errors)
            self.run_exec(*flags, "/etc/passwd", status=126)
        self.assertIn("needs a command", self.run_exec("--statistics", "--", status=2)[1])

    def test_keeps_an_earlier_preload_and_adds_its_own_once(self):
        self.environment["LD_PRELOAD"] = "libm.so.6"
        self.environment["ASAN_OPTIONS"] = "verify_asan_link_order=0"
        output, _ = self.run_exec(sys.argv[1], "exec", "printenv", "LD_PRELOAD")
        self.assertEqual(output, f"libm.so.6:{os.path.realpath(PRELOAD)}\n")

    def test_brings_no_other_library_into_a_process(self):
        def libraries(maps):
            return set(re.findall(r"/\S+\.so\S*", maps))

        command = ["cat", "/proc/self/maps"]
        plain = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        added = libraries(self.run_exec(*command)[0]) - libraries(plain)
        self.assertEqual(added, {os.path.realpath(PRELOAD)})

    def test_starts_nothing_after_bad_input(self):
        (self.folder / "file").touch()
        for flags, cause in (
            (self.schedule("callbacks:\n  - {node: a, pool: none}"), "robot.yaml:2"),
            (["--schedule", "absent.yaml"], "absent.yaml"),
            (["--schedule", ""], "empty"),
            (["--trace", "file/run"], "cannot write traces into file/run"),
            (["--shedule=robot.yaml"], "--shedule"),
        ):
            output, errors = self.run_exec(*flags, "echo", "started", status=2)
            self.assertEqual(output, "")
            self.assertIn(cause, errors)

    def test_starts_nothing_if_the_os_refuses_a_pool(self):
        pools = "pools: {greedy: {prefault_stack: 1000MiB}}\n"
        output, errors = self.run_exec(*self.schedule(pools), "echo", "started", status=1)
        self.assertEqual(output, "")
        self.assertIn("pool 'greedy': cannot prefault", errors)
        self.run_exec(*self.schedule(pools + "warn_on_refusal: true"), "true")

    def test_gives_a_single_threaded_executor_a_schedule_of_several_pools(self):
        self.schedule("pools: {other: {}}\ncallbacks: [{node: /lidar, pool: other}, {node: lidr}]")
        self.environment["TACTUS_SCHEDULE"] = "robot.yaml"
        _, errors = self.run_exec("--statistics", "sh", "-c", f"cd / && '{LIDAR}' && '{LIDAR}'")
        self.assertEqual(errors.count("warning"), 1, errors)
        self.assertIn("robot.yaml:2: {node: lidr} matches no callback; the nearest are", errors)
        self.assertEqual(errors.count("wait mean"), 1, errors)
        self.assertEqual(len(re.findall(r"^/lidar topic /scan +3 ", errors, re.MULTILINE)), 2)

    def test_keeps_the_traces_of_an_earlier_run(self):
        self.assertEqual(self.run_exec("--trace", "a 100%n/run", LIDAR)[1], "")
        self.assertIn("has traces already", self.run_exec("--trace", "a 100%n/run", LIDAR)[1])
        traces = (self.folder / "a 100%n/run").glob("*-example-native-lidar-*.json")
        self.assertEqual(len(list(traces)), 2)


main()
