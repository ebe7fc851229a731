"""The private members of rclpy that this package uses, so that an rclpy without one is noticed."""

from __future__ import annotations

import inspect
from functools import cache

from rclpy.action import ActionClient
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.client import Client
from rclpy.context import Context
from rclpy.event_handler import EventHandler
from rclpy.executors import Executor, MultiThreadedExecutor
from rclpy.guard_condition import GuardCondition
from rclpy.subscription import Subscription
from rclpy.task import Future, Task
from rclpy.waitable import Waitable

from ._futures import ON_DONE

_MEMBERS: dict[type, tuple[str, ...]] = {
    ActionClient: ("_cancel_goal_async", "_get_result_async"),
    Client: ("_lock", "_pending_requests"),
    Context: ("_lock",),
    EventHandler: ("_EventHandler__event",),
    Executor: ("_is_shutdown", "_nodes_lock", "_wait_for_ready_callbacks"),
    Future: ("_callbacks", "_executor", "_lock", "_pending", "_set_executor", ON_DONE),
    GuardCondition: ("_executor_triggered",),
    MultiThreadedExecutor: ("_executor",),
    MutuallyExclusiveCallbackGroup: ("_active_entity",),
    Subscription: ("_callback_type",),
    Task: ("_complete_task", "_exception", "_exception_fetched", "_executing", "_handler"),
    Waitable: ("_futures",),
}


def _names_in(kind: type) -> set[str]:
    """Its attributes, and those that its methods use, among which are those of its objects."""
    names = set(dir(kind))
    for base in kind.__mro__:
        for member in vars(base).values():
            function = member.fset or member.fget if isinstance(member, property) else member
            if inspect.isfunction(function):
                names.update(function.__code__.co_names)
    return names


@cache
def first_missing() -> str | None:
    for kind, members in _MEMBERS.items():
        if missing := set(members) - _names_in(kind):
            return f"{kind.__name__}.{min(missing)}"
    return None
