"""All that an executor of ours adds to rclpy's class."""

from __future__ import annotations

import json
import os
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.executors import Executor, ExternalShutdownException
from rclpy.signals import SignalHandlerGuardCondition, get_current_signal_handlers_options
from rclpy.task import Future

from . import _binding
from ._binding import CallbackInfo, CallbackKind, DeadlineMiss
from ._futures import is_over
from ._registry import Poller, Registry
from ._spinners import CallerSpinner, PoolSpinner
from ._state import State
from ._tasks import Task, TaskQueue


class _MissReporter:
    """An internal job that passes missed deadlines to the user's handler."""

    def __init__(self, state: State, handler: Callable[[DeadlineMiss], object]) -> None:
        self._state = state
        self._handler = handler
        self._job = state.attach_internal(self, "missed deadlines")
        state.binding.keep_misses(self._job)

    def run(self) -> bool:
        for miss in self._state.binding.take_misses():
            self._handler(miss)
        return False

    def fail(self, error: BaseException) -> None:
        self._state.fail(error)


class Driver:
    """It is an object of its own, so that its names cannot clash with those of a subclass.

    Without `threads`, the thread that spins runs the callbacks.
    """

    def __init__(self, executor: Executor, threads: int | None, is_events: bool) -> None:
        context = executor.context
        self._signal_guard = SignalHandlerGuardCondition(context)
        self.binding = _binding.Executor(
            type(executor).__name__,
            threads or 1,
            is_events,
            context.handle,
            self._signal_guard.handle,
        )
        self.state = State(executor, self.binding)
        self.state.is_events = is_events
        self.registry = Registry(self.state)
        self.spin_lock = threading.Lock()
        self._poller = Poller(self.state)
        self._spinner: CallerSpinner | PoolSpinner
        self._spinner = CallerSpinner(self.state) if threads is None else PoolSpinner(self.state)
        self._loose_tasks = TaskQueue(self.state, CallbackInfo(CallbackKind.TASK, "/", "tasks"))

    def wake(self) -> None:
        if self.binding.has_context():
            self.registry.note_change()
        else:  # The context calls this at its shutdown, under its lock.
            self.binding.stop()
            self.binding.wake()

    def start(self, task: Task) -> None:
        running = self.binding.running()
        task.start(self._loose_tasks if running is None else running.tasks)

    def spin(self, once: bool, timeout: float | None, future: Future | None) -> None:
        """Needs `spin_lock`."""
        binding, errors = self.binding, self.state.errors
        had_context = binding.has_context()
        binding.has_callback_outlived_context = False
        try:
            if not errors:
                self.state.spins_without_end = not once and future is None
                try:
                    self.registry.before_spin(may_wait=timeout != 0)
                    if once or future is None or isinstance(future, Future):
                        self._spinner.spin(once, timeout, future)
                    else:
                        self._spin_and_ask(timeout, future)
                finally:
                    self.registry.after_spin()
            if errors:
                raise errors.popleft()
        except KeyboardInterrupt:
            # Or the program's own shutdown would race with that of rclpy's signal thread.
            if get_current_signal_handlers_options().name in ("ALL", "SIGINT"):
                binding.await_shutdown()
            raise
        if not binding.has_context() and (had_context or once):
            self._raise_as_rclpy_after_shutdown()

    def _spin_and_ask(self, timeout: float | None, future: Any) -> None:
        """For a future of asyncio, whose done callbacks need a loop that this call may block."""
        limit = None if timeout is None or timeout < 0 else time.monotonic() + timeout
        while not (is_over(future) or self.state.errors) and self.binding.is_open():
            self._spinner.spin(True, limit and max(limit - time.monotonic(), 0), future)
            if limit is not None and time.monotonic() >= limit:
                return

    def _raise_as_rclpy_after_shutdown(self) -> None:
        """Its single thread raises if the shutdown has ended a wait, and its pool never does."""
        if self.binding.has_callback_outlived_context or not self.state.has_one_thread:
            return
        with self.state.context._lock:  # The context's hooks may shut the executor down.
            executor = self.state.executor()
        if executor is not None and not executor._is_shutdown:
            raise ExternalShutdownException()

    def await_callbacks(self, timeout: float) -> bool:
        """Call it after the registry's `close`. A callback does not wait for itself."""
        if self.binding.is_calling():
            return True
        limit = time.monotonic() + timeout
        while self.binding.is_spinning() and time.monotonic() < limit:
            time.sleep(0.001)
        return not self.binding.is_spinning()

    def set_schedule(self, schedule: str | os.PathLike[str] | Mapping[str, Any]) -> None:
        if self.spin_lock.locked() or self.binding.is_calling():
            raise RuntimeError("the schedule cannot be changed while the executor spins")
        self._spinner.stop_threads()
        if isinstance(schedule, Mapping):
            self.binding.parse_schedule(json.dumps({"version": 1, **schedule}))
        else:
            self.binding.load_schedule(schedule)

    def on_deadline_miss(self, handler: Callable[[DeadlineMiss], object]) -> None:
        self._miss_reporter = _MissReporter(self.state, handler)
