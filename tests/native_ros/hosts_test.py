"""Two hosts: network namespaces that are joined by a veth pair, and by nothing else."""

import os
import re
import subprocess
import sys
import time
import unittest

from peers import SKIPPED, SYSTEMS, Case

ADDRESSES = ("192.0.2.1", "192.0.2.2")
# With shared memory in common, DDS would not need the link.
HOST = "mount -t tmpfs tmpfs /dev/shm && ip link set lo up && echo up && exec cat"
IS_ZENOH = "zenoh" in os.environ.get("RMW_IMPLEMENTATION", "")
# By default a Zenoh session knows only a router on its own host.
ZENOH_PEERS = (
    'scouting/multicast/enabled=true;scouting/multicast/interface="wire";'
    'connect/endpoints=[];listen/endpoints=["tcp/0.0.0.0:0"]'
)


class Hosts(Case):
    def setUp(self):
        command = ["unshare", "--net", "--mount", "sh", "-c", HOST]
        hosts = [self.start(*command, stdin=subprocess.PIPE) for _ in ADDRESSES]
        for host in hosts:
            self.assertEqual(host.stdout.readline(), "up\n")
        self.here, self.there = (
            ["nsenter", f"--target={host.pid}", "--net", "--mount", "env"]
            + [f"ROS_STATIC_PEERS={other}", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"]
            + [f"ZENOH_CONFIG_OVERRIDE={ZENOH_PEERS}"]
            for host, other in zip(hosts, reversed(ADDRESSES), strict=True)
        )
        self.ip(self.here, f"link add wire type veth peer name wire netns {hosts[1].pid}")
        for host, address in zip((self.here, self.there), ADDRESSES, strict=True):
            self.ip(host, f"address add {address}/24 dev wire")
            self.ip(host, "link set wire up")
        # Fast DDS uses only interfaces that are running when it starts.
        for host in self.here, self.there:
            self.until(lambda it=host: "state UP" in self.ip(it, "link show wire"))

    def ip(self, host, command):
        return subprocess.check_output([*host, "ip", *command.split()], text=True)

    def start_listener(self):
        listener = self.peer(on=self.there)
        for command in ("subscribe small 2000", "subscribe large 5", "serve s"):
            listener(command)
        return listener

    def start_talker(self):
        """Its two timers send 100 small messages a second, and 5 MB in large ones."""
        talker = self.peer(on=self.here)
        talker("advertise small 2000")
        talker("advertise large 5")
        self.assertEqual(talker("await s"), "ready")
        self.until(lambda: talker("subscribers small") == talker("subscribers large") == "1")
        talker("stream small 0")
        talker("stream large 50000")
        return talker

    def hear_more(self, listener):
        goals = {topic: len(listener.heard[topic]) + 50 for topic in ("small", "large")}
        self.until(lambda: all(len(listener.heard[it]) >= goal for it, goal in goals.items()))

    def check_carries_on_alone(self, talker):
        # DDS keeps a dead peer on the graph until its lease ends. Zenoh sees its socket close.
        self.assertRegex(talker("call 300"), "timed out|server" if IS_ZENOH else "timed out")
        memory, first = talker.resident_kb(), int(talker("ticks small"))
        rates = []
        while int(talker("ticks small")) < first + 300:
            start, before = time.monotonic(), int(talker("ticks small"))
            time.sleep(0.2)
            rates.append((int(talker("ticks small")) - before) / (time.monotonic() - start))
        growth = talker.resident_kb() - memory
        print(f"{self.id()}: {min(rates):.0f} to {max(rates):.0f} Hz, {growth} kB more")
        # The median, since a crowded machine also takes time away.
        self.assertGreater(sorted(rates)[len(rates) // 2], 60)
        self.assertLess(growth, 3000, "15 MB were published meanwhile")

    def check_unbroken(self, heard):
        numbers = [int(each) for each in heard]
        self.assertEqual(numbers, list(range(numbers[0], numbers[0] + len(numbers))))

    def test_the_link_is_cut_and_restored(self):
        listener = self.start_listener()
        talker = self.start_talker()
        self.hear_more(listener)
        self.ip(self.there, "link set wire down")
        sent = int(talker("ticks small"))
        self.check_carries_on_alone(talker)
        self.assertLessEqual(len(listener.heard["small"]), sent, "the link was not the only way")

        self.ip(self.there, "link set wire up")
        sent = int(talker("ticks small"))
        self.until(lambda: int(listener.heard["small"][-1]) > sent)
        self.hear_more(listener)
        self.assertEqual(listener.heard["small"][0], "0")
        # rmw_zenoh drops what a link cannot take, unless the history is keep-all.
        if not IS_ZENOH:
            self.check_unbroken(listener.heard["small"])
        self.assertEqual(talker("call 30000"), "native")

    def test_a_peer_is_killed_and_restarted(self):
        listener = self.start_listener()
        talker = self.start_talker()
        self.hear_more(listener)
        self.assertEqual(talker("call 30000"), "native")
        listener.process.kill()
        listener.process.wait()
        self.check_carries_on_alone(talker)

        listener = self.start_listener()
        self.hear_more(listener)
        self.check_unbroken(listener.heard["small"])
        self.until(lambda: talker("call 1000") == "native")

    def test_autoware_split_in_two(self):
        file = SYSTEMS / "autoware.yaml"
        names = ["/" + name for name in re.findall(r"- name: (\w+)", file.read_text())]
        flags = ["--duration", "3s", "--work-scale", "0", "--nodes"]
        runs = [
            self.tactus_run(file, *flags, ",".join(names[i::2]), on=host)
            for i, host in enumerate((self.here, self.there))
        ]
        halves = [results() for results in runs]
        chain = max((half["chains"]["hot_path"] for half in halves), key=lambda it: it["count"])
        print(f"{self.id()}: {chain}")
        self.assertTrue(15 <= chain["count"] <= 30, chain)
        self.assertTrue(0 < chain["mean_us"] < 1e6, chain)
        for half in halves:
            self.assertEqual([each for each in half["inputs"] if each["received"] == 0], [])


if __name__ == "__main__":
    probe = "mount -t tmpfs tmpfs /dev/shm && ip link add one type veth peer name two"
    trial = subprocess.run(["unshare", "--net", "--mount", "sh", "-c", probe], capture_output=True)
    if trial.returncode != 0:
        print(f"These tests need namespaces and veth pairs: {trial.stderr.decode().strip()}")
        sys.exit(SKIPPED)
    unittest.main()
