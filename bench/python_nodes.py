"""Measures one of rclpy's executors, or one of ours, on a workload. Prints one JSON object.

With --turns it stops itself between slices, as the other programs do, for the runner to go on.
"""

import argparse
import importlib
import json
import os
import signal
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.node import Node
from std_msgs.msg import Int32
from std_srvs.srv import SetBool

WARM_UP = 0.1
Step = Callable[[], None]


class Meter:
    """Counts callbacks, and the CPU time of the whole process, over the slices of a run."""

    def __init__(self, seconds: float, turns: int) -> None:
        self.takes_turns = turns > 0
        self.slices_left = max(turns, 1)
        self.slice = seconds / self.slices_left
        self.calls = 0
        self.counted = 0
        self.cpu = 0.0
        self.cpu_at_start: float | None = None
        self.end: float | None = None

    def count(self) -> None:
        self.calls += 1
        if self.end is None:
            self.end = time.monotonic() + WARM_UP
        elif time.monotonic() >= self.end:
            self.next_slice()

    def next_slice(self) -> None:
        if self.cpu_at_start is not None:
            self.cpu += time.process_time() - self.cpu_at_start
            self.counted += self.calls
            self.slices_left -= 1
        if self.slices_left == 0:
            print(json.dumps({"cpu_ns": 1e9 * self.cpu / self.counted}), flush=True)
            os._exit(0)  # Not all of the stock executors can be stopped from a callback.
        if self.takes_turns:
            signal.raise_signal(signal.SIGSTOP)  # To this thread, or it would run on for a while.
        self.calls, self.cpu_at_start = 0, time.process_time()
        self.end = time.monotonic() + self.slice


def hop(node: Node, meter: Meter) -> Step:
    """Each workload returns what a loop without an executor has to do."""
    topics = ("ping", "pong")
    ping, pong = (node.create_publisher(Int32, topic, 10) for topic in topics)

    def on_ping(message: Int32) -> None:
        meter.count()
        pong.publish(message)

    def on_pong(message: Int32) -> None:
        meter.count()
        ping.publish(message)

    subscriptions = [
        node.create_subscription(Int32, topic, callback, 10)
        for topic, callback in zip(topics, (on_ping, on_pong))
    ]
    ping.publish(Int32())

    def step() -> None:
        for subscription in subscriptions:
            subscription.callback(subscription.handle.take_message(Int32, False)[0])

    return step


def service(node: Node, meter: Meter) -> Step:
    def serve(_: object, response: Any) -> Any:
        meter.count()
        return response

    def ask(_: object = None) -> None:
        meter.count()
        client.call_async(SetBool.Request()).add_done_callback(ask)

    server = node.create_service(SetBool, "call", serve)
    client = node.create_client(SetBool, "call")
    client.wait_for_service()
    ask()

    def step() -> None:
        request, header = server.handle.service_take_request(SetBool.Request)
        server.send_response(serve(request, SetBool.Response()), header)
        header, response = client.handle.take_response(SetBool.Response)
        client.get_pending_request(header.request_id.sequence_number).set_result(response)

    return step


def timer(node: Node, meter: Meter) -> Step:
    handle = node.create_timer(0.001, meter.count).handle

    def step() -> None:
        time.sleep(max(handle.time_until_next_call(), 0) / 1e9)
        handle.call_timer()
        meter.count()

    return step


def make_executor(name: str, is_ours: bool) -> Any:
    stock = "rclpy.experimental" if name == "events" else "rclpy.executors"
    module = importlib.import_module("tactus_rclpy.executors" if is_ours else stock)
    if name == "multi":
        return module.MultiThreadedExecutor(2)
    return module.EventsExecutor() if name == "events" else module.SingleThreadedExecutor()


def main() -> None:
    workloads = {workload.__name__: workload for workload in (hop, service, timer)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", choices=workloads)
    parser.add_argument("--executor", choices=["single", "multi", "events", "bare"], required=True)
    parser.add_argument("--tactus", action="store_true")
    parser.add_argument("--spin", choices=["spin", "spin-once", "free-spin-once"], default="spin")
    parser.add_argument("--silent", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=1)
    parser.add_argument("--turns", type=int, default=0)
    arguments = parser.parse_args()

    rclpy.init(args=[])
    node = rclpy.create_node("bench")
    for number in range(arguments.silent):
        node.create_subscription(Int32, f"silent{number}", print, 10)
    step = workloads[arguments.workload](node, Meter(arguments.seconds, arguments.turns))
    while arguments.executor == "bare":
        step()
    executor = make_executor(arguments.executor, arguments.tactus)
    while arguments.spin == "free-spin-once":
        rclpy.spin_once(node, executor=executor)
    executor.add_node(node)
    while arguments.spin == "spin-once":
        executor.spin_once()
    if arguments.executor == "events" and not arguments.tactus:
        # In some builds its wait without a timeout never ends.
        executor.spin_until_future_complete(rclpy.Future(), 3600)
    executor.spin()


if __name__ == "__main__":
    main()
