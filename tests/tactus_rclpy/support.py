"""What the tests of tactus_rclpy share. With STOCK=1 they run on rclpy's own executors."""

import faulthandler
import itertools
import os
import sys
import threading
import time
import unittest
from concurrent.futures import Future as Outcome

import rclpy
from rclpy.executors import ExternalShutdownException
from std_msgs.msg import Int32
from test_msgs.srv import BasicTypes

if os.environ.get("STOCK"):
    from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
    from rclpy.experimental import EventsExecutor
else:
    from tactus_rclpy.executors import (
        EventsExecutor,
        MultiThreadedExecutor,
        SingleThreadedExecutor,
    )

PATIENCE = float(os.environ.get("PATIENCE", "30"))
PRESETS = {
    "Single": SingleThreadedExecutor,
    "Multi": lambda **options: MultiThreadedExecutor(3, **options),
    "Events": EventsExecutor,
}
_names = itertools.count()


def on(*presets):
    """Makes a test class of the decorated one for each preset, by default for all."""

    def decorate(tests):
        for preset in presets or PRESETS:
            name = f"{tests.__name__}On{preset}"
            made = type(name, (tests, ExecutorTest), {"preset": preset})
            setattr(sys.modules[tests.__module__], name, made)
        return tests

    return decorate


class ExecutorTest(unittest.TestCase):
    """An executor that holds one node, in a context of their own."""

    preset = "Single"

    def setUp(self):
        faulthandler.dump_traceback_later(4 * PATIENCE, exit=True)
        self.addCleanup(faulthandler.cancel_dump_traceback_later)
        self.context = rclpy.Context()
        self.context.init([])
        self.addCleanup(self.context.try_shutdown)
        self.namespace = f"/test{next(_names)}"
        self.node = self.make_node("node")
        self.executor = self.make_executor()
        self.executor.add_node(self.node)

    def make_node(self, name):
        node = rclpy.create_node(
            name, namespace=self.namespace, context=self.context, start_parameter_services=False
        )
        self.addCleanup(node.destroy_node)
        return node

    def make_executor(self):
        executor = PRESETS[self.preset](context=self.context)
        self.addCleanup(executor.shutdown, PATIENCE)
        return executor

    def in_thread(self, function, *arguments):
        """Returns a future of the function's result."""
        outcome = Outcome()

        def run():
            try:
                outcome.set_result(function(*arguments))
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return outcome

    def spin_in_thread(self, executor=None):
        """Spins until the test ends, which fails if the spin call has raised."""
        executor = executor or self.executor
        outcome = self.in_thread(executor.spin)

        def end():
            executor.shutdown(PATIENCE)
            if not isinstance(outcome.exception(PATIENCE), ExternalShutdownException):
                outcome.result()

        self.addCleanup(end)
        return outcome

    def wait_until(self, condition):
        limit = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), limit, "the condition has not come true")
            time.sleep(0.001)

    def spin_until(self, condition):
        self.wait_until(lambda: condition() or self.executor.spin_once(0.01))

    def run_what_is_ready(self):
        """Returns when all that was ready has run: a few more rounds than any test needs."""
        for _ in range(10):
            task = self.executor.create_task(lambda: None)
            self.spin_until(task.done)

    def topic(self, name, callback, group=None, depth=100, node=None):
        """Subscribes, and returns a function that publishes a number."""
        node = node or self.node
        node.create_subscription(Int32, name, callback, depth, callback_group=group)
        return self.sender(name)

    def sender(self, name, depth=100):
        publisher = self.node.create_publisher(Int32, name, depth)
        return lambda number=0: publisher.publish(Int32(data=number))

    def client(self, name, group=None):
        client = self.node.create_client(BasicTypes, name, callback_group=group)
        self.wait_until(client.service_is_ready)
        return client

    def doubler(self, group=None):
        """Returns a client of a service that doubles a number. Both are in `group`."""

        def double(request, response):
            response.int32_value = 2 * request.int32_value
            return response

        self.node.create_service(BasicTypes, "double", double, callback_group=group)
        return self.client("double", group)


def request(number):
    return BasicTypes.Request(int32_value=number)


class CountingFuture(rclpy.task.Future):
    """Counts how often anybody looks whether it is still pending."""

    looks = 0

    def _pending(self):
        self.looks += 1
        return super()._pending()
