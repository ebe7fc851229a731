"""The two ways to make a spin call: on the calling thread, and on a pool's threads."""

from __future__ import annotations

import atexit
import contextlib
import threading
import time
from collections import deque
from queue import Empty, SimpleQueue

from rclpy.task import Future

from . import _binding
from ._binding import Mode
from ._futures import is_over, unwatch, watch
from ._state import State
from ._threads import adopt_this_thread


class CallerSpinner:
    """Each spin call is one of the scheduler's."""

    def __init__(self, state: State) -> None:
        self._binding = state.binding

    def spin(self, once: bool, timeout: float | None, future: Future | None) -> None:
        binding = self._binding
        if future is None:
            binding.run(Mode.ONCE if once else Mode.ALL_WORKERS, timeout, False)
            return

        def end() -> None:
            if is_waiting:
                binding.end_spin(True)

        is_waiting = True
        binding.end_spin(False)
        try:
            watch(future, end)
            binding.run(Mode.ONCE if once else Mode.CALLER, timeout, True)
        finally:
            is_waiting = False
            unwatch(future, end)

    def stop_threads(self) -> None:
        """There are none between spin calls."""


class PoolSpinner:
    """As in rclpy, a spin call runs no callback itself, and returns while callbacks still run.

    A callback may be blocked until a later spin call has started another. So one spin call of the
    scheduler's lasts across all of them, on a thread of its own, and they only allow starts.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._wake_ups: SimpleQueue[None] = SimpleQueue()
        state.wake_ups = self._wake_ups
        state.binding.allow_starts(0)
        self._thread: threading.Thread | None = None
        self._has_called = False

    def spin(self, once: bool, timeout: float | None, future: Future | None) -> None:
        state = self._state
        once = once or timeout == 0
        limit = None if timeout is None or timeout < 0 else time.monotonic() + timeout
        self._has_called = False
        wake = self._wake
        try:
            if future is not None:
                watch(future, wake)
            self._start_thread()
            state.on_call = self._note_call if once else None
            state.binding.allow_starts(1 if once else _binding.ANY_NUMBER)
            while not self._is_over(future):
                left = None if limit is None else limit - time.monotonic()
                if left is not None and left <= 0:
                    if not (once and state.binding.has_started_or_will()):
                        break
                    left = 0.0001
                with contextlib.suppress(Empty):
                    self._wake_ups.get(timeout=left and min(left, threading.TIMEOUT_MAX))
        finally:
            state.binding.allow_starts(0)
            state.on_call = None
            if future is not None:
                unwatch(future, wake)

    def stop_threads(self) -> None:
        """Waits for the running callbacks."""
        if self._thread is not None and self._thread in _threads:
            self._state.binding.cancel()
            self._thread.join()

    def _is_over(self, future: Future | None) -> bool:
        state = self._state
        has_future = future is not None and is_over(future)
        return has_future or self._has_called or bool(state.errors) or not state.binding.is_open()

    def _wake(self) -> None:
        self._state.binding.allow_starts(0)
        self._wake_ups.put(None)

    def _note_call(self) -> None:
        self._has_called = True
        self._wake()

    def _start_thread(self) -> None:
        if self._thread in _threads:
            return
        state = self._state
        self._thread = threading.Thread(
            target=_run_workers,
            args=(state.binding, state.errors, self._wake_ups),
            name="tactus",
            daemon=True,
        )
        _threads[self._thread] = state.binding
        self._thread.start()


_threads: dict[threading.Thread, _binding.Executor] = {}


def _run_workers(
    binding: _binding.Executor, errors: deque[BaseException], wake_ups: SimpleQueue[None]
) -> None:
    """Holds nothing that holds the executor, which closes the binding when it is collected."""
    try:
        adopt_this_thread()
        binding.run(Mode.ALL_WORKERS, None, False)
    except Exception as error:
        errors.append(error)
    finally:
        del _threads[threading.current_thread()]
        wake_ups.put(None)


@atexit.register
def _await_callbacks() -> None:
    """Python lets the callbacks of rclpy's pool end before it exits, and so ours."""
    for thread, binding in list(_threads.items()):
        binding.close()
        thread.join()
