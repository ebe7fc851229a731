"""Schedules, statistics and traces from code."""

import json
import os
import tempfile
import threading
import time
import unittest
from pathlib import Path

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.task import Future
from support import PATIENCE, on

import tactus_rclpy


def by_priority(**priorities):
    rules = [{"node": "*", "topic": f"*/{name}", "priority": it} for name, it in priorities.items()]
    return {"pools": {"default": {"order": "priority"}}, "callbacks": rules}


@on()
class Schedules:
    def folder(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        return Path(folder.name)

    def order_of(self, sent):
        log = []
        sends = {name: self.topic(name, lambda _, it=name: log.append(it)) for name in "abc"}
        self.run_what_is_ready()
        for name in sent:
            sends[name]()
        self.spin_until(lambda: len(log) == len(sent))
        return "".join(log)

    def test_the_presets_own_order(self):
        self.assertEqual(self.order_of("ccba"), "ccba" if self.preset == "Events" else "abcc")

    def test_priorities_from_a_mapping_after_a_spin_call(self):
        self.run_what_is_ready()
        self.executor.set_schedule(by_priority(b=9, c=5))
        self.assertEqual(self.order_of("acbab"), "bbcaa")

    def test_priorities_from_a_file_that_began_as_a_template(self):
        path = self.folder() / "schedule.yaml"
        self.node.create_timer(100, print)
        self.executor.write_schedule_template(path)
        self.assertIn(f"node: {self.namespace}/node, timer: 100s", path.read_text())
        path.write_text(json.dumps({"version": 1, **by_priority(c=1)}))
        self.executor.set_schedule(path)
        self.assertEqual(self.order_of("abc"), "cab")

    def test_a_bad_schedule_is_refused_and_the_old_one_stays(self):
        self.executor.set_schedule(by_priority(c=1))
        with self.assertRaisesRegex(ValueError, "priority"):
            self.executor.set_schedule(by_priority(a=100))
        with self.assertRaisesRegex(ValueError, "missing.yaml"):
            self.executor.set_schedule("missing.yaml")
        self.assertEqual(self.order_of("abc"), "cab")
        self.spin_in_thread()
        self.wait_until(self.executor.create_task(lambda: None).done)
        self.assertRaisesRegex(RuntimeError, "spins", self.executor.set_schedule, {})

    def test_statistics_count_calls_steps_and_a_chains_passes(self):
        path = [{"node": "*", "topic": "*/first"}, {"node": "*", "topic": "*/second"}]
        self.executor.set_schedule({"chains": {"both": {"path": path}}})
        self.executor.enable_statistics()
        got = []

        async def last(_):
            await self.executor.create_task(time.sleep, 0.002)
            got.append(1)

        self.topic("third", last)()
        send_second = self.topic("second", got.append)
        send_first = self.topic("first", lambda _: send_second())
        for count in (2, 3):
            send_first()
            self.spin_until(lambda count=count: len(got) == count)
        self.executor.shutdown(PATIENCE)
        statistics = self.executor.statistics()
        found = {it.callback.name.rpartition("/")[2]: it for it in statistics.callbacks}
        self.assertEqual([found[name].calls for name in ("first", "second", "third")], [2, 2, 3])
        self.assertGreaterEqual(found["third"].running.worst, 0.002)
        self.assertEqual([(it.name, it.passes) for it in statistics.chains], [("both", 2)])
        self.assertIn(f"{self.namespace}/node topic {self.namespace}/first", str(statistics))

    def test_a_missed_deadline_reaches_the_handler(self):
        misses = []
        self.executor.set_schedule({"callbacks": [{"node": "*/node", "deadline": "1ms"}]})
        self.executor.on_deadline_miss(misses.append)
        self.topic("slow", lambda _: time.sleep(0.002))()
        self.spin_until(lambda: misses)
        self.assertEqual(misses[0].callback.name, f"{self.namespace}/slow")
        self.assertEqual(misses[0].deadline, 0.001)
        self.assertGreaterEqual(misses[0].taken, 0.002)

    def test_a_trace_has_the_calls(self):
        path, got = self.folder() / "trace.json", []
        self.assertRaises(OSError, tactus_rclpy.start_trace, path / "nowhere")
        tactus_rclpy.start_trace(path)
        send = self.topic("traced", got.append)
        for _ in range(3):
            send()
        self.spin_until(lambda: len(got) == 3)
        self.executor.shutdown(PATIENCE)
        tactus_rclpy.stop_trace()
        events = json.loads(path.read_text())
        events = events["traceEvents"] if isinstance(events, dict) else events
        calls = [it for it in events if it.get("ph") == "X" and "/traced" in it["name"]]
        self.assertEqual(len(calls), 3)


@on("Single", "Events")
class OneThread:
    def test_a_schedule_that_needs_a_second_thread_is_refused(self):
        with self.assertRaisesRegex(ValueError, f"{self.preset}.*Executor"):
            self.executor.set_schedule({"pools": {"default": {"threads": 2}}})

    def test_a_coroutine_and_its_tasks_keep_their_callbacks_priority(self):
        self.executor.set_schedule(by_priority(high=9, middle=5))
        log = []

        async def high(_):
            await self.executor.create_task(log.append, "task")
            log.append("high")

        self.topic("middle", lambda _: log.append("middle"), MutuallyExclusiveCallbackGroup())()
        self.topic("high", high)()
        self.spin_until(lambda: len(log) == 3)
        self.assertEqual(log, ["task", "high", "middle"])


@on("Multi")
class Pools:
    def test_a_pool_has_its_own_thread_with_its_cpus_and_its_locals(self):
        cpu, local, seen = min(os.sched_getaffinity(0)), threading.local(), []
        self.executor.set_schedule(
            {
                "pools": {"control": {"threads": 1, "cpus": [cpu]}},
                "callbacks": [{"node": "*", "topic": "*/steer", "pool": "control"}],
            }
        )
        end = Future()

        def steer(_):
            local.calls = getattr(local, "calls", 0) + 1
            name = Path("/proc/thread-self/comm").read_text().strip()
            seen.append((name, os.sched_getaffinity(0), local.calls))
            if len(seen) == 2:
                end.set_result(None)

        send = self.topic("steer", steer)
        send()
        send()
        self.executor.spin_until_future_complete(end, PATIENCE)
        self.assertEqual(seen, [("control", {cpu}, 1), ("control", {cpu}, 2)])


if __name__ == "__main__":
    unittest.main()
