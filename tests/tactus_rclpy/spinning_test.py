"""The spin calls, shutting down, and nodes that come and go."""

import asyncio
import concurrent.futures
import contextlib
import gc
import io
import os
import sys
import threading
import time
import unittest
import weakref
from unittest import mock

import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import Executor, ExternalShutdownException
from rclpy.executors import SingleThreadedExecutor as StockExecutor
from rclpy.task import Future
from support import PATIENCE, PRESETS, SingleThreadedExecutor, on, request

from tactus_rclpy import _private_members


@on()
class SpinCalls:
    def test_it_is_an_executor_of_rclpy(self):
        self.assertIsInstance(self.executor, Executor)
        self.assertIs(self.node.executor, self.executor)
        self.assertFalse(self.executor.add_node(self.node))

    def test_spin_once_starts_one_callback_and_none_starts_between_calls(self):
        got = []
        send = self.topic("each", got.append, ReentrantCallbackGroup())
        for _ in range(3):
            send()
        for count in (1, 2, 3):
            self.executor.spin_once(0)
            self.wait_until(lambda count=count: len(got) >= count)
            time.sleep(0.01)  # Time for a wrong start to show.
            self.assertEqual(len(got), count)

    def test_spin_until_future_complete_ends_at_its_timeout_or_a_cancel(self):
        future, start = Future(), time.monotonic()
        self.node.create_timer(0.001, lambda: None)
        self.executor.spin_until_future_complete(future, 0.03)
        self.assertGreaterEqual(time.monotonic() - start, 0.03)
        self.executor.create_task(future.cancel)
        self.in_thread(self.executor.spin_until_future_complete, future).result(PATIENCE)

    def test_the_free_functions_add_and_remove_the_node(self):
        self.executor.remove_node(self.node)
        reply = self.doubler().call_async(request(2))
        rclpy.spin_until_future_complete(self.node, reply, self.executor, PATIENCE)
        self.assertEqual(reply.result().int32_value, 4)
        self.assertEqual(self.executor.get_nodes(), [])
        self.node.create_timer(0.001, self.context.try_shutdown)
        self.in_thread(rclpy.spin, self.node, self.executor).result(PATIENCE)

    def test_a_loop_of_the_free_spin_once_starves_nobody(self):
        self.executor.remove_node(self.node)
        got = []
        self.node.create_timer(0, lambda: None)
        self.topic("last", got.append)()
        for _ in range(4):
            rclpy.spin_once(self.node, executor=self.executor, timeout_sec=PATIENCE)
        self.wait_until(lambda: got)

    def test_the_free_spin_once_on_two_nodes_in_turn_starves_nobody(self):
        self.executor.remove_node(self.node)
        nodes, got = [self.node, self.make_node("other")], []
        for number, node in enumerate(nodes):
            node.create_timer(0, lambda: None)
            self.topic(f"last{number}", got.append, node=node)()
        for node in nodes * 4:
            rclpy.spin_once(node, executor=self.executor, timeout_sec=PATIENCE)
        self.wait_until(lambda: len(got) == 2)

    def test_a_removed_node_does_not_hold_up_a_group_that_it_shares(self):
        other, got = self.make_node("other"), []
        self.executor.add_node(other)
        group = self.node.default_callback_group
        send_left = self.topic("left", lambda _: got.append("left"), group, node=other)
        send_stays = self.topic("stays", lambda _: got.append("stays"), group)
        self.run_what_is_ready()
        self.executor.remove_node(other)
        send_left()
        send_stays()
        self.spin_until(lambda: got)
        self.run_what_is_ready()
        self.executor.add_node(other)
        self.spin_until(lambda: len(got) == 2)
        self.assertEqual(got, ["stays", "left"])

    def test_a_trigger_follows_a_node_that_leaves_during_a_callback(self):
        for leave in (
            lambda: self.executor.remove_node(self.node),
            lambda: self.executor.shutdown(),
        ):
            served, has_left = Future(), Future()
            guard = self.node.create_guard_condition(
                lambda it=served: it.done() or it.set_result(1)
            )

            def trigger_and_leave(guard=guard, leave=leave, has_left=has_left):
                guard.trigger()
                time.sleep(0.01)  # Time for the wait set to use the trigger up.
                leave()
                has_left.set_result(None)

            # In the node's group, which keeps a pool from serving the guard meanwhile.
            self.topic(f"leave{id(served)}", lambda _, it=trigger_and_leave: it())()
            self.executor.spin_until_future_complete(has_left, PATIENCE)
            self.wait_until(lambda: self.node.default_callback_group._active_entity is None)
            self.executor = self.make_executor()
            self.executor.add_node(self.node)
            self.spin_until(served.done)

    def test_entities_that_are_ready_may_join_during_a_spin_call(self):
        self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(1e-5)
        self.spin_in_thread()
        for number in range(30):
            node, ticks = self.make_node(f"joins{number}"), set()
            for index in range(5):
                node.create_timer(0, lambda it=ticks, index=index: it.add(index))
            self.executor.add_node(node)
            self.wait_until(lambda ticks=ticks: len(ticks) == 5)
            self.executor.remove_node(node)

    def test_futures_of_other_libraries_end_their_own_spin_call_and_no_other(self):
        loop = asyncio.new_event_loop()
        self.addCleanup(loop.close)
        future = loop.create_future()
        self.executor.create_task(future.set_result, None)
        self.in_thread(self.executor.spin_until_future_complete, future).result(PATIENCE)
        late = concurrent.futures.Future()
        self.executor.spin_until_future_complete(late, 0.001)
        self.spin_in_thread()
        self.wait_until(self.executor.create_task(late.set_result, None).done)
        self.wait_until(self.executor.create_task(lambda: None).done)

    def test_a_node_takes_its_messages_from_executor_to_executor(self):
        got = []
        send = self.topic("moves", lambda message: got.append(message.data))
        self.run_what_is_ready()
        first, stock = self.executor, StockExecutor(context=self.context)
        self.addCleanup(stock.shutdown)
        for number, executor in enumerate([self.make_executor(), first, stock, first]):
            send(2 * number)
            executor.add_node(self.node)
            send(2 * number + 1)
            self.executor = executor
            self.spin_until(lambda number=number: len(got) == 2 * number + 2)
        self.assertEqual(got, list(range(8)))

    def test_a_removed_node_is_not_served_until_it_is_back(self):
        got = []
        send = self.topic("waits", got.append)
        self.run_what_is_ready()
        send()
        self.executor.remove_node(self.node)
        self.run_what_is_ready()
        self.assertEqual(got, [])
        self.executor.add_node(self.node)
        self.spin_until(lambda: got)

    def test_a_removed_node_and_a_dropped_executor_are_collected(self):
        gc.collect()
        threads = len(os.listdir("/proc/self/task"))
        executor = PRESETS[self.preset](context=self.context)
        node = rclpy.create_node("dropped", context=self.context)
        guard = node.create_guard_condition(node.get_name)
        guard.trigger()
        rclpy.spin_once(node, executor=executor, timeout_sec=PATIENCE)
        node, guard = weakref.ref(node), None
        self.wait_until(lambda: gc.collect() >= 0 and node() is None)
        executor = weakref.ref(executor)
        self.wait_until(lambda: gc.collect() >= 0 and executor() is None)
        self.wait_until(lambda: len(os.listdir("/proc/self/task")) <= threads)

    def test_shutdown_ends_a_spin_call_and_all_later_ones(self):
        spin = self.in_thread(self.executor.spin)
        self.wait_until(self.executor.create_task(lambda: None).done)
        self.assertTrue(self.executor.shutdown())
        spin.result(PATIENCE)
        self.in_thread(self.executor.spin).result(PATIENCE)

    def test_shutdown_with_a_timeout_tells_whether_the_callbacks_have_ended(self):
        has_begun, gate = threading.Event(), threading.Event()
        self.executor.create_task(lambda: (has_begun.set(), gate.wait(PATIENCE)))
        self.spin_in_thread()
        self.assertTrue(has_begun.wait(PATIENCE))
        self.assertFalse(self.executor.shutdown(0.01))
        gate.set()
        self.assertTrue(self.executor.shutdown(PATIENCE))

    def test_a_callback_that_shuts_down_does_not_wait_for_itself(self):
        task = self.executor.create_task(self.executor.shutdown, 10 * PATIENCE)
        self.spin_in_thread()
        self.wait_until(task.done)
        self.assertTrue(task.result())

    def test_another_threads_shutdown_of_the_context_ends_spin_as_in_rclpy(self):
        spin = self.in_thread(self.executor.spin)
        self.wait_until(self.executor.create_task(lambda: None).done)
        self.context.shutdown()
        expected = type(None) if self.preset == "Multi" else ExternalShutdownException
        self.assertIsInstance(spin.exception(PATIENCE), expected)

    def test_a_callbacks_own_shutdown_of_the_context_lets_spin_return(self):
        send = self.sender("too_late")
        self.executor.create_task(lambda: (self.context.shutdown(), send()))
        self.in_thread(self.executor.spin).result(PATIENCE)

    def test_a_shutdown_of_the_context_during_a_callback_lets_spin_return(self):
        self.executor.create_task(lambda: self.in_thread(self.context.shutdown).result(PATIENCE))
        self.in_thread(self.executor.spin).result(PATIENCE)

    def test_system_exit_comes_out_of_spin_and_loses_no_message(self):
        got = []

        def on_message(message):
            got.append(message.data)
            raise SystemExit(message.data)

        send = self.topic("exits", on_message)
        for number in range(3):
            send(number)
        for number in range(3):
            with self.assertRaises(SystemExit) as caught:
                self.executor.spin()
            self.assertEqual(caught.exception.code, number)
        self.assertEqual(got, [0, 1, 2])

    def test_threads_that_a_callback_starts_are_no_daemons(self):
        barrier = threading.Barrier(3 if self.preset == "Multi" else 1)

        def is_daemon():
            barrier.wait(PATIENCE)
            return threading.Thread().daemon

        tasks = [self.executor.create_task(is_daemon) for _ in range(3)]
        self.spin_until(lambda: all(task.done() for task in tasks))
        self.assertEqual([task.result() for task in tasks], [False] * 3)


@on("Single", "Events")
class OneThread:
    def test_done_callbacks_take_spin_calls_of_their_own(self):
        reply, got = self.doubler().call_async(request(1)), []
        reply.add_done_callback(got.append)
        self.executor.spin_until_future_complete(reply, PATIENCE)
        for _ in range(2):  # The client has one too.
            self.in_thread(self.executor.spin_once).result(PATIENCE)
        self.wait_until(lambda: got)


@on("Multi")
class Pool:
    def test_a_callback_may_block_on_a_service_under_every_spin_call(self):
        client, got = self.doubler(ReentrantCallbackGroup()), []

        def ask(message):
            got.append(client.call(request(message.data), PATIENCE).int32_value)
            future.set_result(None)

        send = self.topic("ask", ask)
        spins = [
            lambda: self.spin_until(future.done),
            lambda: self.executor.spin_until_future_complete(future, PATIENCE),
            lambda: self.in_thread(rclpy.spin, self.node, self.executor),
        ]
        for number, spin in enumerate(spins):
            future = Future()
            send(number)
            spin()
            self.wait_until(future.done)
        self.context.shutdown()
        self.assertEqual(got, [0, 2, 4])

    def test_an_error_comes_out_while_another_callback_is_blocked(self):
        gate = threading.Event()
        self.addCleanup(gate.set)
        self.executor.create_task(gate.wait)
        self.executor.create_task(lambda: {}["lost"])
        self.assertIsInstance(self.in_thread(self.executor.spin).exception(PATIENCE), KeyError)


@on("Single")
class RclpysOwnLoop:
    @contextlib.contextmanager
    def expecting_warning(self, reason):
        with contextlib.redirect_stderr(io.StringIO()) as errors:
            yield
        self.assertRegex(errors.getvalue(), f"^tactus: warning: .*own code, as {reason}.*\n$")

    def test_a_spin_call_in_a_callback_does_what_this_rclpy_does(self):
        client, end = self.doubler(ReentrantCallbackGroup()), Future()

        def ask(_):
            reply = client.call_async(request(4))
            self.executor.spin_until_future_complete(reply, PATIENCE)
            self.executor.create_task(end.set_result, reply.result().int32_value)

        self.topic("nested", ask)()
        if hasattr(Executor, "is_spinning"):
            self.assertRaisesRegex(RuntimeError, "already spinning", self.executor.spin)
            return
        with self.expecting_warning("it was spun during another"):
            self.executor.spin_until_future_complete(end, PATIENCE)
        self.assertEqual(end.result(), 8)

    def test_a_program_that_asks_for_ready_callbacks_gets_its_tasks_too(self):
        task = self.executor.create_task(lambda: 1)
        with self.expecting_warning("the program waits"):
            self.executor.wait_for_ready_callbacks(timeout_sec=PATIENCE)[0]()
        self.assertEqual(task.result(), 1)

    def test_a_subclass_may_use_any_name_that_rclpy_does_not(self):
        stock = StockExecutor(context=self.context)
        self.addCleanup(stock.shutdown)
        added = {name for name in dir(self.executor) if not name.startswith("_Executor__")}
        ours = {"set_schedule", "write_schedule_template", "enable_statistics", "statistics"}
        ours |= {"on_deadline_miss", "_open_tactus", "__annotations__"}
        self.assertLessEqual(added - set(dir(stock)), ours)

    def test_an_rclpy_that_lacks_a_private_member_does_the_work_itself(self):
        self.addCleanup(_private_members.first_missing.cache_clear)
        _private_members.first_missing.cache_clear()
        self.executor.remove_node(self.node)
        with (
            mock.patch.dict(_private_members._MEMBERS, {Future: ("_renamed",)}),
            self.expecting_warning("this rclpy has no Future._renamed"),
        ):
            self.executor = self.make_executor()
        self.executor.add_node(self.node)
        heard = []
        self.topic("plain", lambda message: heard.append(message.data))(7)
        self.spin_until(lambda: heard == [7])

    def test_a_subclass_has_its_overrides_called(self):
        calls = []

        class Takes(SingleThreadedExecutor):
            def _take_subscription(self, subscription):
                calls.append("take")
                return super()._take_subscription(subscription)

        with self.expecting_warning("it overrides _take_subscription"):
            self.executor = Takes(context=self.context)
        self.addCleanup(self.executor.shutdown)
        self.executor.add_node(self.node)
        self.topic("taken", lambda _: calls.append("call"))()
        self.spin_until(lambda: calls == ["take", "call"])


if __name__ == "__main__":
    unittest.main()
