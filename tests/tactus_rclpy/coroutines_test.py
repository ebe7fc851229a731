"""Tasks, and callbacks that are coroutines."""

import asyncio
import unittest

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor as StockExecutor
from rclpy.task import Future
from support import PATIENCE, CountingFuture, on, request


@on()
class Tasks:
    def test_a_task_gets_its_arguments_and_gives_its_result(self):
        async def subtract(a, b):
            await asyncio.sleep(0)
            return a - b

        tasks = [
            self.executor.create_task(lambda a, b: a - b, 5, b=1),
            self.executor.create_task(subtract, 5, b=2),
            self.executor.create_task(subtract(5, 3)),
        ]
        self.spin_until(lambda: all(task.done() for task in tasks))
        self.assertEqual([task.result() for task in tasks], [4, 3, 2])

    def test_the_error_of_a_task_that_nobody_awaits_comes_out_of_spin(self):
        async def maker():
            self.executor.create_task(lambda: {}["lost"])
            await Future()

        self.executor.create_task(maker)
        self.assertIsInstance(self.in_thread(self.executor.spin).exception(PATIENCE), KeyError)

    def test_a_cancelled_task_does_not_go_on(self):
        future, log = CountingFuture(), []

        async def wait():
            await future
            log.append("resumed")

        self.executor.create_task(log.append, "started").cancel()
        task = self.executor.create_task(wait)
        self.spin_until(lambda: future.looks)
        self.run_what_is_ready()
        task.cancel()
        future.set_result(None)
        self.run_what_is_ready()
        self.assertEqual((log, task.cancelled()), ([], True))

    def test_all_that_await_a_future_go_on_though_its_executor_never_spins(self):
        idle = StockExecutor(context=self.context)
        self.addCleanup(idle.shutdown)
        future = CountingFuture(executor=idle)

        class Indirect:
            def __await__(self):
                return (yield from future.__await__())

        async def wait(awaitable):
            return await awaitable

        tasks = [self.executor.create_task(wait, it) for it in (future, wait(future), Indirect())]
        self.run_what_is_ready()
        self.wait_until(lambda: future.looks >= 3)
        self.run_what_is_ready()
        self.assertEqual(future.looks, 3)
        future.set_result(1)
        self.spin_until(lambda: all(task.done() for task in tasks))
        self.assertEqual([task.result() for task in tasks], [1, 1, 1])

    def test_a_coroutine_that_only_yields_starves_nobody(self):
        got = []

        async def poll():
            while not got:
                await asyncio.sleep(0)

        task = self.executor.create_task(poll)
        self.executor.spin_once(0)
        self.topic("passes", got.append)()
        self.spin_until(task.done)

    def test_a_coroutine_outlives_its_entity(self):
        future, got = CountingFuture(), []

        async def tick():
            self.node.destroy_timer(timer)
            got.append(await future)

        timer = self.node.create_timer(0.001, tick)
        self.spin_until(lambda: future.looks)
        self.run_what_is_ready()
        future.set_result("late")
        self.spin_until(lambda: got)
        self.topic("group_is_free", got.append)()
        self.spin_until(lambda: len(got) == 2)

    def test_coroutines_of_a_reentrant_group_wait_side_by_side(self):
        future, waiting = Future(), []

        async def wait(message):
            waiting.append(message.data)
            await future
            waiting.remove(message.data)

        send = self.topic("many", wait, ReentrantCallbackGroup())
        for number in range(3):
            send(number)
        self.spin_until(lambda: len(waiting) == 3)
        future.set_result(None)
        self.spin_until(lambda: not waiting)


@on("Single", "Multi")
class ExclusiveGroups:
    def test_a_suspended_coroutine_holds_its_group_and_the_others_keep_their_turns(self):
        futures, log = [], []

        async def wait(_):
            log.append("wait")
            futures.append(Future())
            await futures[-1]

        send_wait = self.topic("wait", wait)
        send_other = self.topic("other", lambda _: log.append("other"))
        send_wait()
        self.spin_until(lambda: futures)
        send_wait()
        send_wait()
        send_other()
        self.run_what_is_ready()
        self.assertEqual(log, ["wait"])
        for count in (2, 3):
            futures[-1].set_result(None)
            self.spin_until(lambda count=count: len(futures) == count)
        self.assertEqual(log, ["wait", "wait", "other", "wait"])


@on("Events")
class EventsAsInRclpy:
    def test_a_coroutine_awaits_a_service_in_its_own_group(self):
        client, got = self.doubler(), []

        async def ask(message):
            got.append((await client.call_async(request(message.data))).int32_value)

        self.topic("ask", ask)(4)
        self.spin_until(lambda: got)
        self.assertEqual(got, [8])

    def test_a_timeout_of_zero_runs_what_follows_from_what_is_ready(self):
        got = []
        send_second = self.topic("second", got.append)
        self.topic("first", lambda _: send_second())()
        self.executor.spin_until_future_complete(Future(), 0)
        self.assertEqual(len(got), 1)


@on("Single")
class Rounds:
    def test_a_task_runs_before_the_next_round_is_chosen(self):
        log = []
        send_early = self.topic("early", lambda _: log.append("early"))
        send_late = self.topic("late", lambda _: log.append("late"))
        self.topic("start", lambda _: (send_late(), self.executor.create_task(send_early)))()
        self.spin_until(lambda: len(log) == 2)
        self.assertEqual(log, ["early", "late"])


@on("Single", "Events")
class OneThread:
    def test_tasks_run_oldest_first(self):
        log = []
        for number in range(100):
            self.executor.create_task(log.append, number)
        for _ in range(100):
            self.executor.spin_once(0)
        self.assertEqual(log, list(range(100)))

    def test_tasks_do_not_fall_behind_a_callback_that_makes_several(self):
        made, ran, backlogs = [], [], []

        def on_message(_):
            backlogs.append(len(made) - len(ran))
            made.extend(self.executor.create_task(ran.append, None) for _ in range(3))
            send()

        send = self.topic("again", on_message)
        send()
        self.wait_until(lambda: [self.executor.spin_once(0) for _ in range(50)] and backlogs[200:])
        self.assertLessEqual(max(backlogs), 20)


if __name__ == "__main__":
    unittest.main()
