"""What the parts of one executor share."""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.context import Context
from rclpy.exceptions import InvalidHandle
from rclpy.executors import Executor
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node

from . import _binding
from ._futures import Action


class State:
    """Any thread may use it. It relies on the GIL, under which each single operation is atomic."""

    registry_job: _binding.Job

    def __init__(self, executor: Executor, binding: _binding.Executor) -> None:
        self.executor = weakref.ref(executor)
        self.context: Context = executor.context
        self.binding = binding
        self.has_one_thread = True
        self.is_events = False  # Where rclpy's EventsExecutor differs from the others, so do we.
        self.spins_without_end = False  # The spin call is a plain `spin`.
        self.nodes: dict[int, Node] = {}  # By their ids.
        self.has_users_waitables = False
        # The job of each event that a group has refused, or whose node has left.
        self.aside: deque[_binding.Job] = deque()
        # All work in task queues. This keeps a queue alive after its entity has gone.
        self.pending: dict[Action, object] = {}
        self.suspended: set[object] = set()  # Coroutines, which Python would close as garbage.
        self.errors: deque[BaseException] = deque()  # For spin calls to raise, one each.
        self.on_call: Action | None = None  # Called before each callback.
        self.stock_create_task: Callable[[Executor, Action], object] | None = None

    def attach_internal(self, owner: Any, name: str) -> _binding.Job:
        job = _binding.Job.internal(self.binding, owner, name)
        job.attach()
        return job

    def look_again(self) -> None:
        """Has the registry fill the wait set anew, and retry what has been put aside."""
        self.registry_job.release_if_idle()

    def look_for_silent_changes(self) -> None:
        """Any code of the user's may have freed a group, or made a waitable ready."""
        if self.aside or self.has_users_waitables:
            self.look_again()

    def retry_aside(self) -> None:
        for _ in range(len(self.aside)):
            self.aside.popleft().release(1)

    def fail(self, error: BaseException) -> None:
        """Ends the spin call with a callback's exception."""
        is_from_rcl = isinstance(error, (_rclpy.RCLError, InvalidHandle))
        if is_from_rcl and not self.binding.has_context():
            return  # A shutdown came while the callback ran, which is no fault of the callback.
        if self.has_one_thread:
            self.binding.stop()
        else:
            self.binding.allow_starts(0)
        # Only now, or the line above could hit the spin call after the one that raises.
        self.errors.append(error)
        self.binding.wake()

    def hand_back(self, create_task: Callable[[Executor, Action], object]) -> None:
        """Has rclpy's own `create_task` take the work that is pending, now and later."""
        self.stock_create_task = create_task
        executor = self.executor()
        for work in list(self.pending):
            if self.pending.pop(work, None) is not None and executor is not None:
                create_task(executor, work)
