"""Drives the container from rclpy.

The arguments are the container, the library of sample components, and the talker as a program.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path
from typing import Any

import rclpy
from composition_interfaces.srv import ListNodes, LoadNode, UnloadNode
from rclpy.parameter import Parameter
from std_msgs.msg import Int32

CONTAINER, LIBRARY, TALKER = sys.argv[1:4]
PATIENCE = 20


class Container(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        index = self.folder / "share/ament_index/resource_index/rclcpp_components"
        index.mkdir(parents=True)
        (index / "sample").write_text(f"sample::Talker;{LIBRARY}\nsample::Broken;{LIBRARY}\n")
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        self.node = rclpy.create_node("tester")
        self.addCleanup(self.node.destroy_node)

    def start(self, *command: str) -> None:
        environment = dict(os.environ)
        environment["AMENT_PREFIX_PATH"] += f":{self.folder}"
        environment["LD_LIBRARY_PATH"] += f":{Path(LIBRARY).parent}"
        self.process = subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        self.addCleanup(self.process.communicate)
        self.addCleanup(self.process.kill)
        self.clients: dict[str, Any] = {}

    def finish(self, status: int) -> str:
        output, _ = self.process.communicate(timeout=PATIENCE)
        self.assertEqual(self.process.returncode, status, output)
        return output

    def interrupt(self) -> str:
        self.process.send_signal(signal.SIGINT)
        return self.finish(0)

    def send(self, service: Any, name: str, **fields: Any) -> Any:
        if name not in self.clients:
            path = f"/ComponentManager/_container/{name}"
            self.clients[name] = self.node.create_client(service, path)
            self.assertTrue(self.clients[name].wait_for_service(PATIENCE))
        return self.clients[name].call_async(service.Request(**fields))

    def reply_to(self, call: Any) -> Any:
        rclpy.spin_until_future_complete(self.node, call, timeout_sec=PATIENCE)
        self.assertTrue(call.done())
        return call.result()

    def send_load(self, name: str, plugin: str = "sample::Talker", **parameters: Any) -> Any:
        values = [Parameter(k, value=v).to_parameter_msg() for k, v in parameters.items()]
        fields = {"package_name": "sample", "plugin_name": plugin, "node_name": name}
        return self.send(LoadNode, "load_node", parameters=values, **fields)

    def load(self, name: str, plugin: str = "sample::Talker", **parameters: Any) -> Any:
        return self.reply_to(self.send_load(name, plugin, **parameters))

    def unload(self, unique_id: int) -> bool:
        return self.reply_to(self.send(UnloadNode, "unload_node", unique_id=unique_id)).success

    def names(self) -> list[str]:
        return self.reply_to(self.send(ListNodes, "list_nodes")).full_node_names

    def hear(self, name: str) -> int:
        heard: list[Int32] = []
        subscription = self.node.create_subscription(Int32, f"/{name}/policy", heard.append, 1)
        limit = time.monotonic() + PATIENCE
        while not heard and time.monotonic() < limit:
            rclpy.spin_once(self.node, timeout_sec=0.1)
        self.node.destroy_subscription(subscription)
        return heard[0].data

    def check_life_of_components(self, *flags: str) -> None:
        self.start(CONTAINER, *flags)
        first, second = self.load("first"), self.load("second")
        self.assertEqual((first.full_node_name, first.unique_id), ("/first", 1))
        broken = self.load("third", "sample::Broken")
        self.assertFalse(broken.success)
        self.assertIn("no such device", broken.error_message)
        self.assertEqual(self.names(), ["/first", "/second"])
        self.hear("first")
        self.assertTrue(self.unload(first.unique_id))
        self.assertFalse(self.unload(first.unique_id))
        self.assertEqual(self.names(), [second.full_node_name])
        self.hear("second")
        output = self.interrupt()
        self.assertIn("first destroyed at rest", output)
        self.assertIn("second destroyed at rest", output)

    def test_single_threaded(self) -> None:
        self.check_life_of_components()

    def test_events(self) -> None:
        self.check_life_of_components("--executor-type", "events")

    def test_multi_threaded(self) -> None:
        self.check_life_of_components("--executor-type", "multi-threaded", "--threads", "4")

    def test_isolated_by_parameters(self) -> None:
        parameters = ["-p", "isolated:=true", "-p", "executor_type:=events-cbg"]
        self.check_life_of_components("--ros-args", *parameters)

    def test_a_slow_component_is_destroyed_only_after_its_callback(self) -> None:
        self.start(CONTAINER, "--executor-type", "multi-threaded", "--threads", "2")
        slow = self.load("slow", busy_ms=1200)
        self.hear("slow")
        self.assertTrue(self.unload(slow.unique_id))
        self.assertEqual(self.names(), [])
        self.assertIn("slow destroyed at rest", self.interrupt())

    def test_a_schedule_reaches_components(self) -> None:
        schedule = self.folder / "schedule.yaml"
        nice = os.nice(0)  # Only a privileged user can go below it.
        schedule.write_text(
            "version: 1\n"
            f"pools: {{background: {{policy: batch, nice: {nice}}}}}\n"
            "callbacks: [{node: /low, pool: background}]\n"
        )
        self.start(CONTAINER, "--executor-type", "multi-threaded", "--schedule", str(schedule))
        self.load("low")
        self.load("plain")
        self.assertEqual((self.hear("low"), self.hear("plain")), (os.SCHED_BATCH, os.SCHED_OTHER))
        self.interrupt()

    def test_a_callback_that_throws_ends_it_with_the_cause(self) -> None:
        self.start(CONTAINER, "--isolated")
        self.send_load("failing", fails=True)
        self.assertIn("component_container: the callback failed", self.finish(1))

    def test_bad_arguments_are_named(self) -> None:
        for flag in ["--executor-type", "--threads", "--schedule"]:
            self.start(CONTAINER, flag, "nonsense")
            self.assertIn("nonsense", self.finish(2))

    def test_a_component_as_a_program(self) -> None:
        self.start(TALKER, "--ros-args", "-r", "__node:=alone")
        self.hear("alone")
        self.assertIn("alone destroyed at rest", self.interrupt())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[4:])
