"""`tactus run --ros`, spread over processes of one host."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from peers import PATIENCE, PROGRAMS, SYSTEMS, Case

SYSTEM = """
version: 1
nodes:
  - name: source
    callbacks:
      - {timer: 20ms, publish: [{topic: a, depth: 100, size: 2000}], call: lookup}
      - {topic: b, depth: 100}
  - name: relay
    callbacks:
      - {topic: a, depth: 100, work: 1ms, publish: [{topic: b, depth: 100}]}
      - {service: lookup}
chains:
  there_and_back:
    path:
      - {node: /source, timer: 20ms}
      - {node: /relay, topic: /a}
      - {node: /source, topic: /b}
"""
TOPOLOGY = {
    "nodes": [
        {
            "node_name": "source",
            "publishers": [{"topic_name": "a", "msg_type": "stamped4_int32", "period_ms": 100}],
        },
        {"node_name": "sink", "subscribers": [{"topic_name": "a", "msg_type": "stamped4_int32"}]},
    ]
}


def refusal(*flags, **environment):
    command = [PROGRAMS / "tactus", "run", SYSTEMS / "nobleo.yaml", "--ros", *flags]
    result = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    return result.returncode, result.stderr


class Run(Case):
    def write(self, name, text):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        file = Path(folder.name, name)
        file.write_text(text)
        return file

    def split(self, name, text, *parts):
        file = self.write(name, text)
        runs = [self.tactus_run(file, "--duration", "1s", "--nodes", part) for part in parts]
        return [results() for results in runs]

    def test_measures_a_chain_and_calls_across_processes(self):
        source, relay = self.split("system.yaml", SYSTEM, "/source", "/relay")
        ticks = source["timers"][0]["calls"]
        self.assertGreater(ticks, 0)
        for results in source, relay:
            self.assertEqual([each["received"] for each in results["inputs"]], [ticks, ticks])
            self.assertEqual(results["lost"], 0)
        chain = source["chains"]["there_and_back"]
        self.assertEqual(chain["count"], ticks)
        self.assertTrue(1000 <= chain["mean_us"] < 3e6, chain)

    def test_splits_a_topology(self):
        source, sink = self.split("topology.json", json.dumps(TOPOLOGY), "/source", "/sink")
        self.assertGreater(source["published"], 0)
        self.assertEqual((source["received"], sink["received"]), (0, source["published"]))

    def test_one_process_gets_each_message_once(self):
        (results,) = self.split("system.yaml", SYSTEM, "/*")
        self.assertGreater(results["published"], 0)
        self.assertEqual(results["received"], results["published"])

    def test_remaps_a_topic(self):
        remap = ["--ros-args", "-r", "relay:/a:=/elsewhere", "--"]
        results = self.tactus_run(self.write("system.yaml", SYSTEM), *remap, "--duration", "0.2s")()
        self.assertGreater(results["published"], 0)
        received = {each["name"]: each["received"] for each in results["inputs"]}
        self.assertEqual((received["/a"], received["/b"]), (0, 0))

    def test_processes_find_each_other_under_remapped_names(self):
        command = [PROGRAMS / "tactus", "run", self.write("system.yaml", SYSTEM), "--ros", "--json"]
        command += ["--ros-args", "-r", "__ns:=/robot", "--", "--duration", "0.2s", "--nodes"]
        runs = [
            self.start(*command, part, "--ros-args", "-r", "/a:=/robot/a", stderr=subprocess.PIPE)
            for part in ("/source", "/relay")
        ]
        source, relay = (run.communicate(timeout=PATIENCE) for run in runs)
        self.assertNotIn("starting without", source[1] + relay[1])
        self.assertGreater(json.loads(source[0])["chains"]["there_and_back"]["count"], 0)

    def test_refuses_bad_ros_arguments(self):
        for arguments, cause in [
            (["-r", "nonsense"], "nonsense"),
            (["--json"], "'--json' is no ROS argument"),
            (["--params-file", "absent.yaml"], "absent.yaml"),
        ]:
            status, errors = refusal("--ros-args", *arguments)
            self.assertEqual(status, 2)
            self.assertIn(cause, errors)

    def test_refuses_virtual_time(self):
        status, errors = refusal("--virtual-time")
        self.assertEqual(status, 2)
        self.assertIn("--virtual-time", errors)

    def test_the_program_itself_needs_no_ros(self):
        needed = subprocess.check_output(["ldd", PROGRAMS / "tactus"], text=True)
        self.assertNotRegex(needed, "librcl|libtactus_ros")


if __name__ == "__main__":
    unittest.main()
