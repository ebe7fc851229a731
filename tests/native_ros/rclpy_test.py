"""A native node against a client library that is not ours."""

import sys
import unittest

from peers import SKIPPED, Case

try:
    import rclpy
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
    from rclpy.utilities import get_rmw_implementation_identifier
    from rosgraph_msgs.msg import Clock
    from std_msgs.msg import String
    from std_srvs.srv import SetBool
except ImportError as error:
    print(f"These tests need rclpy: {error}")
    sys.exit(SKIPPED)

LATCHED = QoSProfile(depth=5, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LOSSY = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)


class Rclpy(Case):
    def setUp(self):
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        self.node = rclpy.create_node("python")
        self.addCleanup(self.node.destroy_node)

    def pause(self):
        rclpy.spin_once(self.node, timeout_sec=0.005)

    def record(self, topic, qos):
        heard = []
        self.node.create_subscription(String, topic, lambda it: heard.append(it.data), qos)
        return heard

    def test_endpoints_are_on_the_graph_with_their_node_and_qos(self):
        peer = self.peer("-r", "__ns:=/robot", "-r", "__node:=arm", "-r", "out:=joints")
        for command in ("advertise out 7 transient_local", "subscribe in 3 best_effort"):
            peer(command)
        for command in ("poll ~/polled 1", "serve s", "await s"):
            peer(command)
        node, arm = self.node, ("arm", "/robot")
        self.until(lambda: arm in node.get_node_names_and_namespaces())
        for names_of, expected in (
            (node.get_publisher_names_and_types_by_node, ["/robot/joints"]),
            (node.get_subscriber_names_and_types_by_node, ["/robot/arm/polled", "/robot/in"]),
            (node.get_service_names_and_types_by_node, ["/robot/s"]),
            (node.get_client_names_and_types_by_node, ["/robot/s"]),
        ):
            self.until(lambda of=names_of, all=expected: sorted(dict(of(*arm))) == all)
        (out,) = node.get_publishers_info_by_topic("/robot/joints")
        (into,) = node.get_subscriptions_info_by_topic("/robot/in")
        self.assertEqual(out.topic_type, "std_msgs/msg/String")
        self.assertEqual(out.qos_profile.durability, DurabilityPolicy.TRANSIENT_LOCAL)
        self.assertEqual(out.qos_profile.reliability, ReliabilityPolicy.RELIABLE)
        self.assertEqual(into.qos_profile.durability, DurabilityPolicy.VOLATILE)
        self.assertEqual(into.qos_profile.reliability, ReliabilityPolicy.BEST_EFFORT)

    def test_everyone_hears_everyone_once(self):
        peer = self.peer()
        for command in ("advertise t 10", "subscribe t 10", "poll t 2"):
            peer(command)
        heard = self.record("t", 10)
        out = self.node.create_publisher(String, "t", 10)
        self.until(lambda: peer("subscribers t") == "3" and out.get_subscription_count() == 3)
        peer("publish t a b")
        self.until(lambda: heard == ["a", "b"])
        for text in "cde":
            out.publish(String(data=text))
        self.until(lambda: "e" in peer.heard["t"] and "e" in heard and peer("read") == "de")
        self.assertEqual((peer.heard["t"], heard), (list("abcde"), list("abcde")))

    def test_late_joiners_get_transient_local_messages_both_ways(self):
        peer = self.peer()
        peer("advertise native 2 transient_local")
        peer("publish native a b c")
        self.node.create_publisher(String, "python", LATCHED).publish(String(data="d"))
        heard = self.record("native", LATCHED)
        peer("subscribe python 5 transient_local")
        self.until(lambda: heard == ["b", "c"] and peer.heard["python"] == ["d"])

    def test_calls_a_native_server_in_a_burst(self):
        self.peer()("serve s")
        client = self.node.create_client(SetBool, "s", qos_profile=QoSProfile(depth=50))
        self.until(client.service_is_ready)
        calls = [client.call_async(SetBool.Request(data=i % 2 == 0)) for i in range(50)]
        self.until(lambda: all(call.done() for call in calls))
        self.assertEqual([call.result().success for call in calls], [False, True] * 25)

    def test_serves_a_native_client(self):
        peer = self.peer()
        self.node.create_service(SetBool, "s", lambda *_: SetBool.Response(message="python"))
        self.assertEqual(peer("await s"), "ready")
        print("call 30000", file=peer.process.stdin, flush=True)
        self.until(lambda: not peer.answers.empty())
        self.assertEqual(peer.answers.get(), "python")

    @unittest.skipIf("zenoh" in get_rmw_implementation_identifier(), "no incompatible QoS")
    def test_incompatible_qos_is_named_at_either_end(self):
        peer = self.peer()
        self.node.create_publisher(String, "lossy", LOSSY)
        peer("subscribe lossy 5")
        peer("advertise fleeting 5")
        self.record("fleeting", LATCHED)
        warnings = peer.heard["tactus:"]
        self.until(lambda: len(warnings) == 2)
        self.assertRegex(min(warnings), "publisher of '/fleeting'.* durability")
        self.assertRegex(max(warnings), "subscription of '/lossy'.* reliability")

    def test_drives_a_timer_by_its_clock(self):
        peer = self.peer("-p", "use_sim_time:=true")
        peer("advertise t 1")
        peer("stream t 0")
        clock, time = self.node.create_publisher(Clock, "/clock", 1), Clock()
        for step in range(1, 4):
            time.clock.nanosec = step * 10_000_000
            self.until(lambda it=step: clock.publish(time) or peer("ticks t") == str(it))
        peer.process.stdin.close()
        self.assertEqual(peer.process.wait(), 0)


if __name__ == "__main__":
    unittest.main()
