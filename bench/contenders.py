"""The executors that are measured."""

from dataclasses import replace
from pathlib import Path

from plan import Contender

SCHEDULES = Path(__file__).resolve().parent / "schedules"
SYSTEMS = Path(__file__).resolve().parent.parent / "examples" / "systems"

# Why a program may not have been built.
NEEDS = {
    "bench-ros": "rcl",
    "bench-python": "rclpy and pybind11",
    "bench-stock": "rclcpp",
    "bench-drop-in": "rclcpp",
    "bench-cbg": "an rclcpp with EventsCBGExecutor, such as 28.1.21",
}


def preset(name: str, program: str, executor: str) -> Contender:
    return Contender(name, program, ["--executor", executor])


def scheduled(contender: Contender, suffix: str, file: Path) -> Contender:
    return contender.variant(suffix, TACTUS_SCHEDULE=str(file))


EVENTS = preset("Events", "bench-stock", "events")
SINGLE = preset("Single", "bench-stock", "single")
STATIC = preset("Static", "bench-stock", "static")
MULTI = preset("Multi", "bench-stock", "multi")
CBG_1 = Contender("CBG ×1", "bench-cbg", ["--threads", "1"])
CBG_2 = Contender("CBG ×2", "bench-cbg", ["--threads", "2"])
PRIORITIZED = preset("Prioritized", "bench-stock", "prioritized")
BARE = preset("bare loop", "bench-stock", "bare")
ONE_THREAD_PEERS = [EVENTS, SINGLE, STATIC, CBG_1]
PEERS = [EVENTS, SINGLE, STATIC, MULTI, CBG_1, CBG_2]

DROP_IN_SINGLE = preset("drop-in Single", "bench-drop-in", "single")
DROP_IN_STATIC = preset("drop-in Static", "bench-drop-in", "static")
DROP_IN_EVENTS = preset("drop-in Events", "bench-drop-in", "events")
DROP_IN_MULTI = preset("drop-in Multi", "bench-drop-in", "multi")
EXEC_SINGLE = replace(SINGLE, name="Single under exec", under_exec=True)
EXEC_MULTI = replace(MULTI, name="Multi under exec", under_exec=True)
NATIVE_SINGLE = preset("native Single", "bench-native", "single")
NATIVE_STATIC = preset("native Static", "bench-native", "static")
NATIVE_EVENTS = preset("native Events", "bench-native", "events")
NATIVE_MULTI = preset("native Multi", "bench-native", "multi")
ON_ROS_SINGLE = preset("native Single on ROS", "bench-ros", "single")
ON_ROS_EVENTS = preset("native Events on ROS", "bench-ros", "events")

# Static runs the same code as Single, so only Hop spends time on it.
DROP_IN_ALONE = [DROP_IN_SINGLE, DROP_IN_EVENTS]
NATIVE_ALONE = [NATIVE_SINGLE, NATIVE_EVENTS]
DROP_IN = [*DROP_IN_ALONE, DROP_IN_MULTI]
NATIVE = [*NATIVE_ALONE, NATIVE_MULTI]
OURS = [*DROP_IN, *NATIVE]
