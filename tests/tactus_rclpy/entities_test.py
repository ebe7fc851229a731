"""Every kind of entity that rclpy has is served."""

import threading
import unittest

import rclpy.timer
import test_msgs.msg
from rclpy.action import ActionClient, ActionServer, CancelResponse
from rclpy.callback_groups import CallbackGroup, ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.guard_condition import GuardCondition
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.task import Future
from rclpy.time import Time
from rclpy.utilities import get_rmw_implementation_identifier
from rclpy.waitable import NumberOfEntities, Waitable
from std_msgs.msg import Int32
from support import PATIENCE, on, request
from test_msgs.action import Fibonacci


class Mailbox(Waitable):
    """Is ready while it has letters. Only with a guard condition does it end a wait."""

    def __init__(self, node, has_guard):
        super().__init__(node.default_callback_group)
        self.guard = GuardCondition(None, None, node.context) if has_guard else None
        self.letters, self.read = [], []
        node.add_waitable(self)

    def __enter__(self):
        pass

    def __exit__(self, *_):
        pass

    def get_num_entities(self):
        return NumberOfEntities(num_gcs=int(self.guard is not None))

    def add_to_wait_set(self, wait_set):
        if self.guard is not None:
            wait_set.add_guard_condition(self.guard.handle)

    def is_ready(self, _):
        return bool(self.letters)

    def take_data(self):
        return self.letters.pop(0)

    async def execute(self, letter):
        self.read.append(letter)


class Turnstile(CallbackGroup):
    """Lets one callback pass for each ticket."""

    tickets = 0

    def can_execute(self, _):
        return self.tickets > 0

    def beginning_execution(self, _):
        self.tickets -= 1
        return True

    def ending_execution(self, _):
        pass


@on()
class Entities:
    def test_a_backlog_from_before_the_first_spin_is_served_to_the_depth(self):
        got = []
        send = self.topic("backlog", lambda message: got.append(message.data), depth=3)
        for number in range(5):
            send(number)
        self.spin_until(lambda: len(got) == 3)
        send(5)
        self.spin_until(lambda: len(got) == 4)
        self.assertEqual(got, [2, 3, 4, 5])

    def test_raw_messages_and_message_info(self):
        raw, infos = [], []
        self.node.create_subscription(Int32, "both", raw.append, 1, raw=True)
        self.topic("both", lambda message, info: infos.append((message.data, info)))(3)
        self.spin_until(lambda: raw and infos)
        self.assertEqual(deserialize_message(raw[0], Int32).data, 3)
        self.assertEqual(infos[0][0], 3)
        self.assertGreater(infos[0][1]["source_timestamp"], 0)

    def test_a_destroyed_subscription_is_skipped_and_leaves_the_graph_without_a_spin(self):
        got = []
        subscription = self.node.create_subscription(Int32, "gone", got.append, 1)
        publisher = self.node.create_publisher(Int32, "gone", 1)
        self.run_what_is_ready()
        publisher.publish(Int32())
        self.node.destroy_subscription(subscription)
        self.wait_until(lambda: publisher.get_subscription_count() == 0)
        self.run_what_is_ready()
        self.assertEqual(got, [])

    def test_a_reply_calls_done_callbacks_and_leaves_nothing_pending(self):
        client, got = self.doubler(), []
        withdrawn = client.call_async(request(1))
        client.remove_pending_request(withdrawn)
        client.call_async(request(4)).add_done_callback(lambda it: got.append(it.result()))
        self.spin_until(lambda: got)
        self.assertEqual(got[0].int32_value, 8)
        self.assertFalse(withdrawn.done())
        self.assertEqual(client._pending_requests, {})

    def test_under_spin_every_done_callback_runs_outside_the_group_whatever_the_others_do(self):
        client, got = self.doubler(), []

        async def later(_):
            got.append((await client.call_async(request(2))).int32_value)

        reply = client.call_async(request(1))
        reply.add_done_callback(lambda _: {}["lost"])
        reply.add_done_callback(later)
        self.assertIsInstance(self.in_thread(self.executor.spin).exception(PATIENCE), KeyError)
        self.spin_in_thread()
        self.wait_until(lambda: got == [4])
        self.assertEqual(client._pending_requests, {})

    def test_a_thread_calls_a_service_synchronously(self):
        client = self.doubler()
        self.spin_in_thread()
        self.assertEqual(client.call(request(21), PATIENCE).int32_value, 42)

    def test_timers_on_every_clock(self):
        ticks = []
        for kind in (ClockType.STEADY_TIME, ClockType.SYSTEM_TIME, ClockType.ROS_TIME):
            clock = Clock(clock_type=kind)
            self.node.create_timer(0.002, lambda it=kind: ticks.append(it), clock=clock)
        self.spin_until(lambda: len(set(ticks)) == 3)

    def test_a_timer_follows_simulated_time_also_backwards(self):
        ticks, clock = [], self.node.get_clock()
        self.node.create_timer(100, lambda: ticks.append(clock.now().nanoseconds // 10**9))
        self.run_what_is_ready()
        self.node.set_parameters([Parameter("use_sim_time", value=True)])
        for seconds in (1000, 1099, 1100, 1150, 500, 599, 600):
            clock.set_ros_time_override(Time(seconds=seconds))
            self.run_what_is_ready()
        self.assertEqual(ticks, [1100, 600])

    def test_a_cancelled_timer_is_silent_until_it_is_reset(self):
        ticks = []
        timer = self.node.create_timer(0.001, lambda: ticks.append(timer.cancel()), autostart=False)
        for count in range(3):
            self.executor.spin_once(0.01)
            self.run_what_is_ready()
            self.assertEqual(len(ticks), count)
            timer.reset()
            self.executor.spin_once(PATIENCE)
            self.wait_until(lambda count=count: len(ticks) > count)

    def test_a_timer_gets_its_times_where_rclpy_has_them(self):
        got, info_type = [], getattr(rclpy.timer, "TimerInfo", None)

        def tick(info: info_type = None):
            got.append(info)

        self.node.create_timer(0.001, tick)
        self.spin_until(lambda: got)
        self.assertIs(type(got[0]), info_type or type(None))
        if info_type is not None:
            self.assertGreaterEqual(got[0].actual_call_time, got[0].expected_call_time)

    def test_a_keyed_topic_holds_its_depth_for_each_key(self):
        # Jazzy has no keys, and there the last message is all that is held.
        is_keyed = hasattr(test_msgs.msg, "KeyedLong")
        kind, field = (test_msgs.msg.KeyedLong, "key") if is_keyed else (Int32, "data")
        got = []
        self.node.create_subscription(kind, "keyed", lambda it: got.append(getattr(it, field)), 1)
        publisher = self.node.create_publisher(kind, "keyed", 1)
        self.run_what_is_ready()
        for key in (1, 2, 3):
            publisher.publish(kind(**{field: key}))
        self.run_what_is_ready()
        self.wait_until(lambda: sorted(got) == ([1, 2, 3] if is_keyed else [3]))

    def test_a_rate_sleeps(self):
        self.spin_in_thread()
        self.in_thread(self.node.create_rate(500).sleep).result(PATIENCE)

    def test_a_trigger_is_seen_by_the_next_spin_call_and_wakes_a_sleeping_one(self):
        calls = []
        guard = self.node.create_guard_condition(lambda: calls.append(1))
        for count in (1, 2, 3):
            guard.trigger()
            guard.trigger()
            self.executor.spin_once(0)
            self.wait_until(lambda count=count: len(calls) == count)
            self.run_what_is_ready()
        self.spin_in_thread()
        for count in (4, 5):
            guard.trigger()
            self.wait_until(lambda count=count: len(calls) == count)

    def test_a_waitable_is_served_until_it_is_empty_or_removed(self):
        mailbox = Mailbox(self.node, has_guard=True)
        self.spin_in_thread()
        mailbox.letters += "abc"
        mailbox.guard.trigger()
        self.wait_until(lambda: mailbox.read == list("abc"))
        self.node.remove_waitable(mailbox)
        for _ in range(2):
            self.wait_until(self.executor.create_task(lambda: None).done)
        mailbox.letters += "d"
        mailbox.guard.trigger()
        self.wait_until(self.executor.create_task(lambda: None).done)
        self.assertEqual(mailbox.letters, ["d"])

    def test_a_waitable_without_entities_is_asked_after_each_callback_and_task(self):
        mailbox, got = Mailbox(self.node, has_guard=False), Future()

        async def execute(letter):
            mailbox.read.append(letter)
            if letter == "a":
                self.executor.create_task(mailbox.letters.append, "b")
            else:
                got.set_result(None)

        mailbox.execute = execute
        self.topic("letters", lambda _: mailbox.letters.append("a"))()
        self.executor.spin_until_future_complete(got, PATIENCE)
        self.assertEqual(mailbox.read, ["a", "b"])

    @unittest.skipIf("zenoh" in get_rmw_implementation_identifier(), "no incompatible QoS")
    def test_qos_events(self):
        matches, refusals, offers = [], [], []
        events = SubscriptionEventCallbacks(
            matched=matches.append, incompatible_qos=refusals.append
        )
        self.node.create_subscription(Int32, "picky", print, 1, event_callbacks=events)
        unreliable = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        events = PublisherEventCallbacks(incompatible_qos=offers.append)
        for count in (1, 2):  # The first comes before the listener, the second after.
            self.node.create_publisher(Int32, "picky", unreliable, event_callbacks=events)
            self.spin_until(lambda count=count: len(refusals) == len(offers) == count)
        self.node.create_publisher(Int32, "picky", 1)
        self.spin_until(lambda: matches)
        self.run_what_is_ready()
        changes = [(it.total_count, it.total_count_change) for it in refusals]
        self.assertEqual(changes, [(1, 1), (2, 1)])
        self.assertEqual([it.current_count_change for it in matches], [1])

    def test_an_action_with_feedback_a_cancel_and_an_expiry(self):
        is_cancelled, feedback = Future(), []

        async def execute(goal):
            goal.publish_feedback(Fibonacci.Feedback(sequence=[1]))
            await is_cancelled
            goal.canceled()
            return Fibonacci.Result(sequence=[2])

        server = ActionServer(
            self.node,
            Fibonacci,
            "count",
            execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=1,
        )
        client = ActionClient(self.node, Fibonacci, "count")
        self.addCleanup(server.destroy)
        self.addCleanup(client.destroy)
        self.wait_until(client.server_is_ready)
        goal = client.send_goal_async(Fibonacci.Goal(), feedback.append)
        self.spin_until(lambda: goal.done() and feedback)
        result = goal.result().get_result_async()
        self.spin_until(goal.result().cancel_goal_async().done)
        is_cancelled.set_result(None)
        self.spin_until(result.done)
        self.assertEqual(list(result.result().result.sequence), [2])
        self.spin_until(lambda: not server._goal_handles)

    def test_the_users_own_group_decides_and_nothing_is_lost(self):
        group, got = Turnstile(), []

        def give_ticket(_):
            group.tickets += 1

        send = self.topic("guests", lambda message: got.append(message.data), group)
        send_ticket = self.topic("tickets", give_ticket)
        for number in range(3):
            send(number)
        for count in range(3):
            self.run_what_is_ready()
            self.assertEqual(got, list(range(count)))
            send_ticket()
            self.spin_until(lambda count=count: len(got) > count)


@on("Multi")
class Threads:
    def test_a_reentrant_callback_overlaps_itself(self):
        barrier, passed = threading.Barrier(3), []
        send = self.topic(
            "all", lambda _: passed.append(barrier.wait(PATIENCE)), ReentrantCallbackGroup()
        )
        for _ in range(3):
            send()
        self.spin_until(lambda: len(passed) == 3)

    def test_an_exclusive_group_waits_and_blocks_no_thread(self):
        gate, log = threading.Event(), []

        def block(_):
            log.append("begin")
            gate.wait(PATIENCE)
            log.append("end")

        self.topic("first", block)()
        self.spin_until(lambda: log)
        for name in "abc":
            self.topic(name, lambda _, it=name: log.append(it))()
        self.run_what_is_ready()
        gate.set()
        self.spin_until(lambda: len(log) == 5)
        self.assertEqual(log, ["begin", "end", "a", "b", "c"])


if __name__ == "__main__":
    unittest.main()
