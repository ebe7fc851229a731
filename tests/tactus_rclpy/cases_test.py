"""Faults that users of rclpy's executors have met. Those with signals are in process_test.py."""

import threading
import time
import traceback
import unittest

import rclpy
from rclpy.action import ActionClient, ActionServer
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_msgs.msg import Int32
from support import PATIENCE, CountingFuture, on, request
from test_msgs.action import Fibonacci
from test_msgs.srv import BasicTypes


@on()
class Cases:
    def test_a_services_coroutine_goes_on_when_a_thread_sets_its_future(self):
        future, is_waiting = CountingFuture(), threading.Event()

        async def serve(_, response):
            is_waiting.set()
            response.int32_value = await future
            return response

        self.node.create_service(BasicTypes, "slow", serve)
        client = self.client("slow", ReentrantCallbackGroup())
        self.spin_in_thread()
        reply = client.call_async(request(0))
        self.assertTrue(is_waiting.wait(PATIENCE))
        future.set_result(7)
        self.wait_until(reply.done)
        self.assertEqual(reply.result().int32_value, 7)
        self.assertLessEqual(future.looks, 3)

    def test_spin_once_sleeps_while_a_coroutine_waits(self):
        future, results = CountingFuture(), []

        async def tick():
            timer.cancel()
            results.append(await future)

        timer = self.node.create_timer(0.001, tick)
        self.spin_until(lambda: future.looks)
        self.run_what_is_ready()
        looks, start = future.looks, time.monotonic()
        for _ in range(3):
            self.executor.spin_once(0.02)
        self.assertGreaterEqual(time.monotonic() - start, 0.06)
        self.assertEqual(future.looks, looks)
        future.set_result("over")
        self.spin_until(lambda: results)
        self.assertEqual(results, ["over"])

    def test_coroutines_of_a_service_and_a_subscription_await_another_service(self):
        doubler, results = self.doubler(ReentrantCallbackGroup()), []

        async def serve(asked, _):
            return await doubler.call_async(request(asked.int32_value + 1))

        async def on_message(message):
            results.append((await doubler.call_async(request(message.data))).int32_value)

        self.node.create_service(BasicTypes, "outer", serve)
        reply = self.client("outer", ReentrantCallbackGroup()).call_async(request(2))
        self.topic("numbers", on_message)(5)
        self.spin_until(lambda: reply.done() and results)
        self.assertEqual((reply.result().int32_value, results), (6, [10]))

    def test_only_the_awaiting_coroutine_gets_a_tasks_error(self):
        def fail():
            raise KeyError("inner")

        async def fail_later():
            await self.executor.create_task(lambda: None)
            fail()

        async def outer(inner, awaits_late):
            task = self.executor.create_task(inner)
            if awaits_late:
                self.wait_until(task.done)
            try:
                await task
            except KeyError as error:
                return error.args

        variants = [(fail, False), (fail_later, False)] + [(fail, True)] * (self.preset == "Multi")
        for variant in variants:
            task = self.executor.create_task(outer, *variant)
            self.executor.spin_until_future_complete(task, PATIENCE)
            self.assertEqual(task.result(), ("inner",))

    def test_a_timers_error_comes_out_of_spin_and_the_executor_spins_again(self):
        def directly():
            timer.cancel()
            raise KeyError("timer")

        async def after_an_await():
            timer.cancel()
            await self.executor.create_task(lambda: None)
            directly()

        for callback in (directly, after_an_await, directly):
            timer = self.node.create_timer(0.001, callback)
            error = self.in_thread(self.executor.spin).exception(PATIENCE)
            self.assertIsInstance(error, KeyError)
            self.assertEqual(traceback.extract_tb(error.__traceback__)[-1].name, "directly")

    def test_a_callback_or_a_thread_ends_spin_until_future_complete(self):
        for is_by_callback in (True, False):
            future = Future()
            send = self.topic(f"ends_{is_by_callback}", lambda _, it=future: it.set_result(1))
            spin = self.in_thread(self.executor.spin_until_future_complete, future)
            self.wait_until(self.executor.create_task(lambda: None).done)
            send() if is_by_callback else future.set_result(1)
            spin.result(PATIENCE)

    def test_a_thread_makes_and_destroys_subscriptions_under_traffic(self):
        send = self.sender("traffic")
        self.node.create_timer(0.0005, send, ReentrantCallbackGroup())
        self.spin_in_thread()
        for _ in range(100):
            has_received = threading.Event()
            subscription = self.node.create_subscription(
                Int32, "traffic", lambda _, it=has_received: it.set(), 10
            )
            self.assertTrue(has_received.wait(PATIENCE))
            self.node.destroy_subscription(subscription)

    def test_the_free_spin_once_leaves_a_node_in_its_own_executor(self):
        rclpy.spin_once(self.node, executor=self.executor, timeout_sec=0)
        self.assertEqual(self.executor.get_nodes(), [self.node])
        got = []
        self.topic("stays", got.append)()
        self.spin_until(lambda: got)

    def test_every_goal_that_another_thread_sends_is_answered(self):
        class SlowSender(ActionClient):
            # Lets the answer come while the call that asks for it is still under way.
            def __getattribute__(self, name):
                is_bookkeeping = name.startswith("_pending_") or name == "_feedback_callbacks"
                if is_bookkeeping and threading.current_thread() is threading.main_thread():
                    time.sleep(0.002)
                return super().__getattribute__(name)

        def execute(goal):
            goal.succeed()
            return Fibonacci.Result(sequence=[goal.request.order])

        self.spin_in_thread()
        self.addCleanup(ActionServer(self.node, Fibonacci, "count", execute).destroy)
        client = SlowSender(self.node, Fibonacci, "count")
        self.addCleanup(client.destroy)
        self.wait_until(client.server_is_ready)
        for order in range(10):
            goal = client.send_goal_async(Fibonacci.Goal(order=order), lambda _: None)
            self.wait_until(goal.done)
            result = goal.result().get_result_async()
            self.wait_until(result.done)
            self.assertEqual(list(result.result().result.sequence), [order])

    def test_a_callback_shuts_down_the_executor_and_then_the_context(self):
        has_returned = threading.Event()

        def end():
            self.executor.shutdown()
            rclpy.shutdown(context=self.context)
            has_returned.set()

        self.node.create_timer(0.001, end)
        self.in_thread(self.executor.spin).result(PATIENCE)
        self.assertTrue(has_returned.wait(PATIENCE))

    def test_a_subscription_keeps_up_with_a_timer_of_its_group(self):
        sent, backlogs = [], []

        def tick():
            sent.append(len(sent))
            send(sent[-1])

        send = self.topic("ticks", lambda message: backlogs.append(len(sent) - 1 - message.data))
        self.node.create_timer(0.002, tick)
        self.spin_in_thread()
        self.wait_until(lambda: len(backlogs) >= 100)
        self.assertLessEqual(max(backlogs), 1)


if __name__ == "__main__":
    unittest.main()
