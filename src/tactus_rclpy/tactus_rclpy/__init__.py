"""Tactus for Python nodes. The executors are in `tactus_rclpy.executors`."""

from ._binding import (
    CallbackInfo,
    CallbackKind,
    CallbackStatistics,
    ChainStatistics,
    DeadlineMiss,
    Distribution,
    PoolStatistics,
    Statistics,
    start_trace,
    stop_trace,
)

__all__ = [
    "CallbackInfo",
    "CallbackKind",
    "CallbackStatistics",
    "ChainStatistics",
    "DeadlineMiss",
    "Distribution",
    "PoolStatistics",
    "Statistics",
    "start_trace",
    "stop_trace",
]
