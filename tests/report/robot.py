"""Writes the traces of a robot: 30 nodes in 12 processes, with one chain through four of them."""

import json
from pathlib import Path
from typing import Any

MS = 1_000_000
SYSTEM_TIME = 1_800_000_000_000 * MS
PERIODS = 20
LATE_PERIOD = 7


class Process:
    """One trace. Times are in ms from the start of the robot, and each executor has one thread."""

    def __init__(self, name: str, start: int) -> None:
        self.name, self.start = name, start
        self.records: list[dict[str, Any]] = []
        self.callbacks = 0
        self.executors = 0
        self.new_executor()

    def describe(self, record: str, /, **args: Any) -> None:
        self.records.append({"ph": "M", "name": record, "tid": self.executors, "args": args})

    def new_executor(self) -> None:
        self.executors += 1
        self.describe("thread_name", name="default")
        self.describe("tactus_pool", id=self.executors, name="default", order="fifo", threads=1)
        self.describe(
            "tactus_chain", id=self.executors, name="drive", stages=5, deadline_ns=50 * MS
        )

    def callback(self, node: str, kind: str, name: str = "", stage: int = -1) -> tuple[int, int]:
        self.callbacks += 1
        self.describe(
            "tactus_callback",
            id=self.callbacks,
            kind=kind,
            node=node,
            name=name,
            period_ns=100 * MS if kind == "timer" else 0,
            pool=self.executors,
            group=self.callbacks,
            chains=[[self.executors, stage]] if stage >= 0 else [],
        )
        return self.callbacks, self.executors

    def node(self, name: str) -> str:
        for service in ("describe", "get", "get_types_of", "list", "set", "set_all"):
            self.callback(name, "service", f"{name}/{service}_parameters")
        return name

    def call(
        self,
        callback: tuple[int, int],
        times: tuple[int, int, int],
        takes: tuple[str, int] | None = None,
        publishes: str | None = None,
    ) -> None:
        """The times are release, start and end. A call publishes as it ends."""
        release, start, end = ((time - self.start) * 1000 for time in times)
        args = {"callback": callback[0], "release": release}
        self.records.append(
            {"ph": "X", "tid": callback[1], "ts": start, "dur": end - start, "args": args}
        )
        call = {"callback": callback[0], "start": start}
        if takes:
            sent = SYSTEM_TIME + takes[1] * MS
            self.describe("tactus_taken", **call, publisher=takes[0], source_ns=sent)
        if publishes:
            sent = SYSTEM_TIME + times[2] * MS
            span = {"from_ns": sent - 9, "to_ns": sent + 9}
            self.describe("tactus_published", **call, publisher=publishes, **span)

    def write(self, folder: Path) -> None:
        trace = {
            "tactus_trace_version": 1,
            "process": self.name,
            "process_id": 4000 + self.start,
            "boot": "one",
            "steady_origin_ns": self.start * MS,
            "system_origin_ns": SYSTEM_TIME + self.start * MS,
            "traceEvents": self.records,
        }
        (folder / f"{self.name}-{self.start}.json").write_text(json.dumps(trace), encoding="utf-8")


def write_robot(folder: Path, delay: int) -> None:
    """A pass takes 37 ms. In one, the map keeps the motor waiting for `delay` ms more."""
    names = ("lidar_driver", "perception", "navigation", "base")
    lidar, perception, navigation, base = (Process(*each) for each in zip(names, range(4)))
    scan = lidar.callback(lidar.node("/lidar"), "timer", stage=0)
    clean = perception.callback(perception.node("/filter"), "topic", "/scan", 1)
    store = navigation.callback(navigation.node("/planner"), "topic", "/points", 2)
    plan = navigation.callback("/planner", "timer", stage=3)
    navigation.new_executor()
    listen = navigation.callback(navigation.node("/listener"), "topic", "/points")
    drive = base.callback(base.node("/motor"), "topic", "/cmd_vel", 4)
    draw = base.callback(base.node("/map"), "timer")
    for period in range(PERIODS):
        t = 100 + 100 * period
        late = delay if period == LATE_PERIOD else 0
        lidar.call(scan, (t, t, t + 2), publishes="scan")
        perception.call(clean, (t + 3, t + 3, t + 9), ("scan", t + 2), "points")
        navigation.call(store, (t + 11, t + 11, t + 12), ("points", t + 9))
        navigation.call(listen, (t + 11, t + 11, t + 13), ("points", t + 9))
        navigation.call(plan, (t + 20, t + 20, t + 30), publishes="cmd_vel")
        base.call(draw, (t + 25, t + 25, t + 33 + late))
        base.call(drive, (t + 33, t + 33 + late, t + 37 + late), ("cmd_vel", t + 30))

    processes = [lidar, perception, navigation, base]
    for number in range(8):
        container = Process("component_container", 10 + number)
        processes.append(container)
        camera, rectify, monitor = (
            container.node(f"/camera_{number}/{name}") for name in ("driver", "rectify", "monitor")
        )
        grab, check = container.callback(camera, "timer"), container.callback(monitor, "timer")
        image = container.callback(rectify, "topic", f"/camera_{number}/image")
        for period in range(PERIODS):
            t = 100 + 100 * period + 7 * number
            container.call(grab, (t, t, t + 3), publishes=camera)
            container.call(image, (t + 4, t + 4, t + 15), (camera, t + 3))
            container.call(check, (t + 40, t + 40, t + 41))
    folder.mkdir()
    for process in processes:
        process.write(folder)
