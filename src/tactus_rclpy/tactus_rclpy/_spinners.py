"""The two ways to make a spin call: on the calling thread, and on a pool's threads."""

from __future__ import annotations

import atexit
import threading
import time
from collections import deque

from rclpy.task import Future

from . import _binding
from ._binding import Mode
from ._futures import unwatch, watch
from ._state import State
from ._threads import adopt_this_thread

_LONGEST_DRAIN = 0.1


class CallerSpinner:
    """Each spin call is one of the scheduler's."""

    def __init__(self, state: State) -> None:
        self._state = state

    def spin(self, once: bool, timeout: float | None, future: Future | None) -> None:
        binding = self._state.binding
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
            if timeout == 0 and self._state.is_events and not once:
                # rclpy's times out only when its queue is empty, which may be never.
                binding.run(Mode.ALL, _LONGEST_DRAIN, True)
            else:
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
        state.has_one_thread = False
        state.binding.allow_starts(0)
        self._thread: threading.Thread | None = None

    def spin(self, once: bool, timeout: float | None, future: Future | None) -> None:
        state, binding = self._state, self._state.binding
        once = once or timeout == 0
        limit = None if timeout is None or timeout < 0 else time.monotonic() + timeout
        is_waiting = True

        def end() -> None:
            nonlocal is_waiting
            if is_waiting:  # Another thread may call this late, during the next spin call.
                is_waiting = False
                binding.allow_starts(0)
                binding.wake()

        try:
            self._start_thread()
            if future is not None:
                watch(future, end)
            state.on_call = end if once else None
            if is_waiting:
                binding.allow_starts(1 if once else _binding.ANY_NUMBER)
            while is_waiting and not state.errors and binding.is_open():
                left = None if limit is None else limit - time.monotonic()
                if left is not None and left <= 0:
                    if not (once and binding.has_started_or_will()):
                        break
                    left = 0.0001
                binding.sleep(left)
        finally:
            is_waiting = False
            binding.allow_starts(0)
            state.on_call = None
            if future is not None:
                unwatch(future, end)

    def stop_threads(self) -> None:
        """Waits for the running callbacks."""
        if self._thread is not None and self._thread in _threads:
            self._state.binding.cancel()
            self._thread.join()

    def _start_thread(self) -> None:
        state = self._state
        if self._thread in _threads or not state.binding.is_open():
            return
        self._thread = threading.Thread(
            target=_run_workers,
            args=(state.binding, state.errors),
            name="tactus",
            daemon=True,
        )
        _threads[self._thread] = state.binding
        self._thread.start()


_threads: dict[threading.Thread, _binding.Executor] = {}


def _run_workers(binding: _binding.Executor, errors: deque[BaseException]) -> None:
    """Holds nothing that holds the executor, which closes the binding when it is collected."""
    try:
        adopt_this_thread()
        binding.run(Mode.ALL_WORKERS, None, False)
    except Exception as error:
        errors.append(error)
    finally:
        del _threads[threading.current_thread()]
        binding.wake()


@atexit.register
def _await_callbacks() -> None:
    """Python lets the callbacks of rclpy's pool end before it exits, and so ours."""
    for thread, binding in list(_threads.items()):
        binding.close()
        thread.join()
