"""Starts the programs that the tests of tactus::ros talk to."""

import json
import os
import queue
import subprocess
import threading
import time
import unittest
from collections import defaultdict
from pathlib import Path

PROGRAMS = Path(os.environ["PROGRAMS"])
SYSTEMS = Path(__file__).resolve().parents[2] / "examples" / "systems"
PATIENCE = 60
SKIPPED = 77


class Peer:
    """One run of peer.cpp. `heard` has the messages of each topic, and the warnings."""

    def __init__(self, process):
        self.process = process
        self.heard = defaultdict(list)
        self.answers = queue.Queue()
        threading.Thread(target=self.listen, daemon=True).start()

    def listen(self):
        for line in self.process.stdout:
            first, _, rest = line.rstrip("\n").partition(" ")
            (self.answers.put if first == "=" else self.heard[first].append)(rest)

    def __call__(self, command):
        print(command, file=self.process.stdin, flush=True)
        return self.answers.get(timeout=PATIENCE)

    def resident_kb(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0])


class Case(unittest.TestCase):
    def start(self, *command, **options):
        process = subprocess.Popen(command, text=True, stdout=subprocess.PIPE, **options)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def peer(self, *arguments, on=()):
        command = [*on, PROGRAMS / "ros-peer", "--ros-args", *arguments]
        return Peer(self.start(*command, stdin=subprocess.PIPE, stderr=subprocess.STDOUT))

    def tactus_run(self, file, *flags, on=()):
        """Returns a function that waits for the results."""
        process = self.start(*on, PROGRAMS / "tactus", "run", file, "--ros", "--json", *flags)

        def results():
            output, _ = process.communicate(timeout=PATIENCE)
            self.assertEqual(process.returncode, 0)
            return json.loads(output)

        return results

    def pause(self):
        time.sleep(0.005)

    def until(self, holds):
        limit = time.monotonic() + PATIENCE
        while not holds():
            self.assertLess(time.monotonic(), limit, "the condition never came true")
            self.pause()
