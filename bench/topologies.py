"""Turns an iRobot topology file into options of the workload 'topology'.

It knows the keys that sierra_nevada.json and mont_blanc.json use; `tactus run` knows them all.
"""

import json
import re
from pathlib import Path

HEADER_BYTES = 20
UNIT_BYTES = {"b": 1, "kb": 1024, "_float32": 4, "_int32": 4, "_int64": 8}


def payload_bytes(message_type: str, vector_size: int) -> int:
    if message_type == "stamped_vector":
        return vector_size
    match = re.fullmatch(rf"stamped(\d*)({'|'.join(UNIT_BYTES)})", message_type)
    if match is None:
        raise ValueError(f"unknown message type '{message_type}'")
    return int(match[1] or 1) * UNIT_BYTES[match[2]]


def options_for(file: Path) -> list[str]:
    options = []
    for node in json.loads(file.read_text())["nodes"]:
        for each in node.get("publishers", []):
            size = HEADER_BYTES + payload_bytes(each["msg_type"], each.get("msg_size", 0))
            period_us = int(each["period_ms"] * 1000)
            options += ["--publisher", node["node_name"], each["topic_name"]]
            options += [str(size), str(period_us)]
        for each in node.get("subscribers", []):
            options += ["--subscriber", node["node_name"], each["topic_name"]]
    return options
