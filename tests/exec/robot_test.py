"""`tactus exec` with processes that use rclcpp's own executors.

The arguments are the program; the robot of stock_robot.cpp as a program, a program that loads it,
and the library to load; and librclcpp.so.
"""

import os
import re
import signal
import sys
from pathlib import Path

from support import ExecTest, main

ROBOT, LOADER, LIBRARY, RCLCPP = sys.argv[2:6]
CPUS = sorted(os.sched_getaffinity(0))
AS_STARTED = f"main thread, policy {os.SCHED_OTHER}, {len(CPUS)} CPUs"
IN_BATCH = f"main thread, policy {os.SCHED_BATCH}, 1 CPUs"
NICE = os.nice(0)  # Only a privileged user can go below it.
POOLS = f"""pools:
  batch: {{policy: batch, nice: {NICE}, cpus: [{CPUS[0]}]}}
  idle: {{policy: idle}}
"""
# The first process runs until the second has ended.
TWO_PROCESSES = [
    "sh",
    "-c",
    '"$0" single lidar filter:lidar forever & "$0" multi motor:filter; kill -TERM $!; wait',
    ROBOT,
]
CHAIN = "chains: {hot: {path: [{timer: 10ms}, {topic: lidar}, {topic: filter}]}}\n"
# rclpy loads the C++ runtime first, whose thread-local variables then get no static place.
IN_PYTHON = """
import ctypes, sys, rclpy, std_msgs.msg
rclpy.init()
rclpy.create_node("python").create_publisher(std_msgs.msg.Int32, "x", 1)
ctypes.CDLL(sys.argv[1]).run_stock_robot(3, (ctypes.c_char_p * 3)(b"robot", b"single", b"lidar"))
"""


def calls_of(callback, errors):
    row = re.search(rf"^{callback} +(\d+) ", errors, re.MULTILINE)
    return int(row[1]) if row else 0


class Robot(ExecTest):
    def test_says_nothing_when_all_is_well(self):
        self.assertEqual(self.run_exec(ROBOT, "single", "lidar")[1], "")

    def test_takes_over_in_a_library_that_is_loaded_later(self):
        _, errors = self.run_exec("--statistics", LOADER, LIBRARY, "single", "lidar", "a:lidar")
        self.assertEqual(calls_of("/a topic /lidar", errors), 10, errors)

    def test_takes_over_in_an_extension_of_python(self):
        if b"libasan" in Path(LIBRARY).read_bytes() or b"libtsan" in Path(LIBRARY).read_bytes():
            self.skipTest("Python cannot load a sanitizer")
        _, errors = self.run_exec("--statistics", sys.executable, "-c", IN_PYTHON, LIBRARY)
        self.assertEqual(calls_of("/lidar timer 10ms", errors), 10, errors)

    def test_leaves_other_executors_as_they_are_and_says_so_once(self):
        for kind, name in (("events", "an events executor"), ("own-loop", "OwnLoop")):
            output, errors = self.run_exec(ROBOT, kind, "lidar")
            self.assertIn("lidar has had ten calls", output)
            self.assertRegex(errors, rf"\A[^\n]*{name} runs on rclcpp's own code[^\n]*\n\Z")

    def test_leaves_another_rclcpp_as_it_is(self):
        (self.folder / "lib").mkdir()
        (self.folder / "lib/librclcpp.so").symlink_to(RCLCPP)
        # Preloaded, it comes before the library that the program's run path names.
        command = ["sh", "-c", 'LD_PRELOAD=$LD_PRELOAD:$0 exec "$1" single lidar']
        command += [str(self.folder / "lib/librclcpp.so"), ROBOT]
        for reason in ("no share/rclcpp/package.xml tells", "it has rclcpp 99.0.1"):
            output, errors = self.run_exec(*command)
            self.assertIn("lidar has had ten calls", output)
            self.assertRegex(errors, rf"\A[^\n]*runs on rclcpp's own executors: {reason}[^\n]*\n\Z")
            package = self.folder / "share/rclcpp/package.xml"
            package.parent.mkdir(parents=True, exist_ok=True)
            package.write_text('<?xml version="1.0"?>\n<package>\n <version>99.0.1</version>')

    def test_a_single_thread_takes_the_policy_of_its_one_pool_while_it_spins(self):
        flags = self.schedule(POOLS + "callbacks: [{node: late, pool: batch}]")
        output, errors = self.run_exec(*flags, ROBOT, "single", "lidar", "+late:lidar")
        self.assertEqual(errors, "")
        self.assertEqual(re.findall("lidar: (.*)", output), [AS_STARTED, IN_BATCH])
        self.assertEqual(re.findall("late: (.*)", output), [IN_BATCH])
        self.assertIn(f"after the spin call: {AS_STARTED}", output)

    def test_a_single_thread_stays_as_it_is_with_several_pools(self):
        flags = self.schedule(POOLS + "callbacks: [{node: a, pool: batch}, {node: b, pool: idle}]")
        output, errors = self.run_exec(*flags, ROBOT, "single", "a", "b:a")
        self.assertEqual(set(re.findall(": (.*)", output)), {AS_STARTED})
        self.assertRegex(errors, r"\A[^\n]*of /a to 'batch' and of /b to 'idle'[^\n]*\n\Z")

    def test_several_threads_follow_the_schedule(self):
        flags = self.schedule(POOLS + "callbacks: [{node: a, pool: batch}, {node: b, pool: idle}]")
        output, errors = self.run_exec(*flags, ROBOT, "multi", "a", "b:a")
        self.assertEqual(errors, "")
        self.assertIn(f"a: other thread, policy {os.SCHED_BATCH}, 1 CPUs", output)
        self.assertIn(f"b: other thread, policy {os.SCHED_IDLE}", output)

    def test_reports_once_a_selector_that_matches_in_no_process(self):
        flags = self.schedule(CHAIN + "callbacks: [{node: motor, topic: filtr}]")
        _, errors = self.run_exec(*flags, *TWO_PROCESSES)
        self.assertRegex(
            errors,
            r"\Atactus: warning: robot.yaml:2: {node: motor, topic: filtr} matches no callback; "
            r"the nearest are {node: /motor, topic: /filter}[^\n]*\n\Z",
        )

    def test_prints_one_table_for_all_processes(self):
        _, errors = self.run_exec("--statistics", *self.schedule(CHAIN), *TWO_PROCESSES)
        self.assertEqual(errors.count("wait mean"), 1, errors)
        self.assertEqual(calls_of("/motor topic /filter", errors), 10)
        self.assertGreaterEqual(calls_of("/lidar timer 10ms", errors), 10)
        self.assertIn("chain 'hot' had no pass within one executor", errors)

    def test_measures_a_chain_across_processes(self):
        flags = ["--statistics", "--trace", "run", *self.schedule(CHAIN)]
        _, errors = self.run_exec(*flags, *TWO_PROCESSES)
        self.assertEqual(len(list((self.folder / "run").iterdir())), 2)
        self.assertEqual(calls_of("hot", errors), 10, errors)

    def test_has_figures_and_a_trace_of_a_process_that_is_killed(self):
        flags = ["--statistics", "--trace", "run", *self.schedule("callbacks: [{node: lidar}]")]
        process = self.start(*flags, "sh", "-c", 'echo $$; exec "$0" single lidar forever', ROBOT)
        robot = int(process.stdout.readline())

        def has(pattern, text):
            files = (file for file in self.folder.glob(pattern) if file.suffix != ".partial")
            return any(text in file.read_text() for file in files)

        self.wait_until(lambda: has("tmp/*/statistics/*", "lidar") and has("run/*", '"ph":"X"'))
        self.wait_until(lambda: has("tmp/*/findings/*", "picks"))
        os.kill(robot, signal.SIGKILL)
        _, errors = self.finish(process, -signal.SIGKILL)
        self.assertGreater(calls_of("/lidar timer 10ms", errors), 0, errors)
        self.assertNotIn("matches no callback", errors)
        self.run_exec(sys.argv[1], "report", "run", "-o", "run.html")
        self.assertIn("/lidar", (self.folder / "run.html").read_text())


main()
