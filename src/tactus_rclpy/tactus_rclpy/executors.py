"""rclpy's three executors, on the scheduler of Tactus.

They take the arguments of rclpy's, and add schedules and statistics.
"""

from __future__ import annotations

import json
import os
import sys
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.executors import Executor as _StockExecutor
from rclpy.executors import ExternalShutdownException
from rclpy.executors import MultiThreadedExecutor as _StockMultiThreadedExecutor
from rclpy.executors import SingleThreadedExecutor as _StockSingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerGuardCondition
from rclpy.task import Future

from . import _binding
from ._binding import CallbackInfo, CallbackKind, DeadlineMiss, Statistics
from ._futures import is_over
from ._registry import Poller, Registry
from ._spinners import CallerSpinner, PoolSpinner
from ._state import State
from ._tasks import Task, TaskQueue

__all__ = [
    "EventsExecutor",
    "ExternalShutdownException",
    "MultiThreadedExecutor",
    "SingleThreadedExecutor",
]

# A subclass that overrides one of these expects rclpy's loop to call it.
_HOOKS_OF_THE_STOCK_LOOP = (
    "_make_handler",
    "_spin_once_impl",
    "_take_client",
    "_take_guard_condition",
    "_take_service",
    "_take_subscription",
    "_take_timer",
    "_take_waitable",
    "_wait_for_ready_callbacks",
    "can_execute",
    "spin_once_until_future_complete",
    "wait_for_ready_callbacks",
)
# Since 7.1.9, rclpy refuses a second spin call, and its `spin` does not call `spin_once`.
_REFUSES_SECOND_SPIN = hasattr(_StockExecutor, "is_spinning")


class _MissReporter:
    """An internal job that passes missed deadlines to the user's handler."""

    def __init__(self, state: State, handler: Callable[[DeadlineMiss], object]) -> None:
        self._state = state
        self._handler = handler
        self._job = _binding.Job.internal(state.binding, self, "missed deadlines")
        state.binding.keep_misses(self._job)

    def run(self) -> bool:
        for miss in self._state.binding.take_misses():
            self._handler(miss)
        return False

    def fail(self, error: BaseException) -> None:
        self._state.fail(error)


class _Executor(_StockExecutor):  # type: ignore[misc]
    """Replaces the loop of the stock class that comes after it among the bases."""

    _is_open = False  # Until it has been opened, and after a hand-back, the stock class serves.

    def _open(self, threads: int, spinner: type[CallerSpinner | PoolSpinner], fifo: bool) -> None:
        name = type(self).__name__
        self._spin_lock = threading.Lock()
        self._has_ended_context = False
        self._signal_guard = SignalHandlerGuardCondition(self._context)
        self._binding = _binding.Executor(
            name, threads, fifo, self._context.handle, self._signal_guard.handle
        )
        self._state = State(self, self._binding)
        self._registry = Registry(self._state)
        self._poller = Poller(self._state)
        self._spinner = spinner(self._state)
        self._loose_tasks = TaskQueue(self._state, CallbackInfo(CallbackKind.TASK, "/", "tasks"))
        self._is_open = True
        for hook in _HOOKS_OF_THE_STOCK_LOOP:
            if self._overrides(hook):
                self._hand_back(f"it overrides {hook}")

    def _overrides(self, name: str) -> bool:
        owner = next((base for base in type(self).__mro__ if name in vars(base)), _Executor)
        return owner.__module__ not in (__name__, _StockExecutor.__module__)

    def _close(self) -> None:
        self._binding.close()
        self._registry.close()
        self._state.wake_spin()

    def __del__(self) -> None:
        if self._is_open:
            self._close()
        super().__del__()

    def _hand_back(self, reason: str) -> None:
        """Leaves the executor to rclpy's own code for good."""
        if not self._is_open:
            return
        self._is_open = False
        self._close()
        if self._is_shutdown:
            return
        name = type(self).__name__
        print(f"tactus: warning: a {name} runs on rclpy's own code, as {reason}", file=sys.stderr)
        self._state.hand_back(_StockExecutor.create_task)

    def _wait_for_ready_callbacks(self, *args: Any, **kwargs: Any) -> Any:
        self._hand_back("the program waits for its callbacks itself")
        return super()._wait_for_ready_callbacks(*args, **kwargs)

    def add_node(self, node: Node) -> bool:
        with self._nodes_lock:
            has_moved = node.executor is not self
            is_added: bool = super().add_node(node)
            if is_added and self._is_open:
                self._registry.add(node, has_moved)
        return is_added

    def remove_node(self, node: Node) -> None:
        with self._nodes_lock:
            super().remove_node(node)
            if self._is_open:
                self._registry.remove(node)

    def wake(self) -> None:
        if not self._is_open:
            super().wake()
        elif self._binding.has_context():
            self._registry.note_change()
        else:  # The context calls this at its shutdown, under its lock.
            self._has_ended_context |= self._binding.running() is not None
            self._binding.stop()
            self._state.wake_spin()

    def create_task(self, callback: Any, *args: Any, **kwargs: Any) -> rclpy.task.Task:
        """The task counts as a call of the callback that makes it, and has its priority."""
        if not self._is_open:
            return super().create_task(callback, *args, **kwargs)
        task = Task(callback, args, kwargs, executor=self)
        running = self._binding.running()
        task.start(self._loose_tasks if running is None else running.tasks)
        return task

    def shutdown(self, timeout_sec: float | None = None) -> bool:
        """Ends the spin call. Only with a positive timeout does it wait for running callbacks."""
        if not self._is_open:
            return bool(super().shutdown(timeout_sec))
        super().shutdown(0)
        self._close()
        if timeout_sec is None or timeout_sec <= 0 or self._binding.running() is not None:
            return True
        limit = time.monotonic() + timeout_sec
        while self._binding.is_spinning() and time.monotonic() < limit:
            time.sleep(0.001)
        return not self._binding.is_spinning()

    @property
    def is_spinning(self) -> bool:
        return self._spin_lock.locked() or getattr(self, "_is_spinning", False)

    def spin(self) -> None:
        needs_stock_loop = not _REFUSES_SECOND_SPIN and self._overrides("spin_once")
        if needs_stock_loop or not self._spin(False, None, None):
            super().spin()

    def spin_once(self, timeout_sec: float | None = None) -> None:
        # `rclpy.spin` is a loop of these calls. As one call, it can use the pools of a schedule.
        once = sys._getframe(1).f_code is not rclpy.spin.__code__
        if not self._spin(once, timeout_sec, None):
            super().spin_once(timeout_sec)

    def spin_until_future_complete(self, future: Future, timeout_sec: float | None = None) -> None:
        start = time.monotonic()
        if is_over(future) or self._spin(False, timeout_sec, future):
            return
        if timeout_sec is not None and timeout_sec > 0:
            timeout_sec = max(timeout_sec - (time.monotonic() - start), 0)
        super().spin_until_future_complete(future, timeout_sec)

    def spin_once_until_future_complete(self, future: Future, timeout_sec: Any = None) -> None:
        if not self._spin(True, getattr(timeout_sec, "timeout", timeout_sec), future):
            super().spin_once_until_future_complete(future, timeout_sec)

    def _spin(self, once: bool, timeout: float | None, future: Future | None) -> bool:
        """Returns False if the stock class has to make the call, or the rest of it."""
        if not self._is_open:
            return False
        if not self._spin_lock.acquire(blocking=False):
            if _REFUSES_SECOND_SPIN:
                raise RuntimeError("Executor is already spinning")
            self._hand_back("it was spun during another spin call")
            return False
        binding, errors = self._binding, self._state.errors
        try:
            had_context = binding.has_context()
            if not errors:
                try:
                    self._registry.before_spin(may_wait=timeout != 0)
                    self._spinner.spin(once, timeout, future)
                finally:
                    self._registry.after_spin()
            if errors:
                raise errors.popleft()
        except KeyboardInterrupt:
            # Or the program's own shutdown would race with that of rclpy's signal thread.
            if rclpy.signals.get_current_signal_handlers_options().name in ("ALL", "SIGINT"):
                binding.await_shutdown()
            raise
        finally:
            self._spin_lock.release()
        if not binding.has_context() and (had_context or once):
            self._note_shutdown_of_context()
        return self._is_open or once

    def _note_shutdown_of_context(self) -> None:
        with self._context._lock:  # Waits for the context's hooks, which may shut this down.
            has_ended_context, self._has_ended_context = self._has_ended_context, False
        if not (has_ended_context or self._is_shutdown):
            raise ExternalShutdownException()

    def _check_open(self) -> None:
        if not self._is_open:
            raise RuntimeError("this executor runs on rclpy's own code, which cannot do that")

    def set_schedule(self, schedule: str | os.PathLike[str] | Mapping[str, Any]) -> None:
        """Follows a schedule file, or a mapping with the same keys. Not during a spin call.

        Raises ValueError for a bad schedule, and then keeps the old one.
        """
        self._check_open()
        if self.is_spinning or self._binding.running() is not None:
            raise RuntimeError("the schedule cannot be changed while the executor spins")
        self._spinner.stop_threads()
        if isinstance(schedule, Mapping):
            self._binding.parse_schedule(json.dumps({"version": 1, **schedule}))
        else:
            self._binding.load_schedule(schedule)

    def write_schedule_template(self, path: str | os.PathLike[str]) -> None:
        """Writes a schedule file, ready to edit, that lists all callbacks."""
        self._check_open()
        self._registry.review()
        self._binding.write_schedule_template(path)

    def enable_statistics(self) -> None:
        self._check_open()
        self._binding.enable_statistics()

    def statistics(self) -> Statistics:
        """What has been measured since statistics were turned on. Times are in seconds."""
        return self._binding.statistics()

    def on_deadline_miss(self, handler: Callable[[DeadlineMiss], object]) -> None:
        """Has a spin call pass each missed deadline to `handler`. Turns statistics on."""
        self._check_open()
        self._miss_reporter = _MissReporter(self._state, handler)


class SingleThreadedExecutor(_Executor, _StockSingleThreadedExecutor):  # type: ignore[misc]
    """Runs callbacks in rounds, on the thread that spins."""

    def __init__(self, *, context: Context | None = None) -> None:
        super().__init__(context=context)
        self._open(1, CallerSpinner, fifo=False)


class EventsExecutor(_Executor, _StockSingleThreadedExecutor):  # type: ignore[misc]
    """Runs callbacks in the order of their events, on the thread that spins.

    As in rclpy's, a suspended coroutine does not hold its mutually exclusive group.
    """

    def __init__(self, *, context: Context | None = None) -> None:
        super().__init__(context=context)
        self._open(1, CallerSpinner, fifo=True)
        self._state.holds_groups_across_awaits = False


class MultiThreadedExecutor(_Executor, _StockMultiThreadedExecutor):  # type: ignore[misc]
    """Runs callbacks in rounds on `num_threads` threads; by default, one for each CPU."""

    def __init__(self, num_threads: int | None = None, *, context: Context | None = None) -> None:
        super().__init__(num_threads, context=context)
        self._open(self._executor._max_workers, PoolSpinner, fifo=False)

    def _note_shutdown_of_context(self) -> None:
        """rclpy's returns without an exception."""
