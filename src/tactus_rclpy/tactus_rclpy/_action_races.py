"""Keeping clear of the races in rclpy's action client, which has no lock that covers them.

It joins its node before it has all its members, and notes a request only after it has sent it. An
answer that is served before that is lost, or completes another future than the caller's. So the
executor looks whether any thread is in one of those functions.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator, Mapping
from types import CodeType, FrameType

from rclpy.action import ActionClient

# By the key under which the client takes the answer.
_SENDERS = {
    key: getattr(ActionClient, name).__code__
    for key, name in (
        ("goal", "send_goal_async"),
        ("cancel", "_cancel_goal_async"),
        ("result", "_get_result_async"),
    )
    if hasattr(ActionClient, name)
}


def _calls_of(functions: list[CodeType]) -> Iterator[FrameType]:
    for innermost in sys._current_frames().values():
        frame: FrameType | None = innermost
        while frame is not None:
            if any(frame.f_code is function for function in functions):
                yield frame
            frame = frame.f_back


def may_be_half_made(entity: object) -> bool:
    return isinstance(entity, ActionClient) and any(_calls_of([ActionClient.__init__.__code__]))


def await_senders(taken: Mapping[str, object]) -> None:
    """Returns when the calls that may have asked for these answers have."""
    functions = [function for key, function in _SENDERS.items() if key in taken]
    calls = set(_calls_of(functions)) if functions else set()
    while calls:
        time.sleep(0.0002)
        calls.intersection_update(_calls_of(functions))
