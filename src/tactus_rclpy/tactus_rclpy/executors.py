"""rclpy's three executors, on the scheduler of Tactus.

They take the arguments of rclpy's, and add schedules and statistics.
"""

from __future__ import annotations

import math
import os
import sys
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
from rclpy.task import Future

from ._binding import DeadlineMiss, Statistics
from ._driver import Driver
from ._futures import is_over
from ._private_members import first_missing
from ._tasks import Task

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


class _Executor(_StockExecutor):  # type: ignore[misc]
    """Replaces the loop of the stock class that comes after it among the bases."""

    # Without one, which is after a hand-back, the stock class does the work.
    __driver: Driver | None = None

    def _open_tactus(self, is_pool: bool = False, is_events: bool = False) -> None:
        if missing := first_missing():
            self.__warn_of_stock_code(f"this rclpy has no {missing}")
            return
        threads = self._executor._max_workers if is_pool else None
        self.__driver = Driver(self, threads, is_events)
        # The context has a WeakMethod of `wake`. Python prints an error at its exit if it collects
        # such a method's function and object together.
        self._context._tactus_wake = _Executor.wake
        for hook in _HOOKS_OF_THE_STOCK_LOOP:
            if self.__overrides(hook):
                self.__hand_back(f"it overrides {hook}")

    def __overrides(self, name: str) -> bool:
        owner = next((base for base in type(self).__mro__ if name in vars(base)), _Executor)
        return owner.__module__ not in (__name__, _StockExecutor.__module__)

    def __del__(self) -> None:
        if self.__driver is not None:
            self.__driver.registry.close()
        super().__del__()

    def __hand_back(self, reason: str) -> None:
        """Leaves the executor to rclpy's own code for good."""
        driver, self.__driver = self.__driver, None
        if driver is None or self._is_shutdown:
            return
        driver.registry.close()
        self.__warn_of_stock_code(reason)
        driver.state.hand_back(_StockExecutor.create_task)

    def __warn_of_stock_code(self, reason: str) -> None:
        name = type(self).__name__
        print(f"tactus: warning: a {name} runs on rclpy's own code, as {reason}", file=sys.stderr)

    def _wait_for_ready_callbacks(self, *args: Any, **kwargs: Any) -> Any:
        self.__hand_back("the program waits for its callbacks itself")
        return super()._wait_for_ready_callbacks(*args, **kwargs)

    def add_node(self, node: Node) -> bool:
        with self._nodes_lock:
            has_moved = node.executor is not self
            is_added: bool = super().add_node(node)
            if is_added and (driver := self.__driver):
                driver.registry.add(node, has_moved)
        return is_added

    def remove_node(self, node: Node) -> None:
        with self._nodes_lock:
            super().remove_node(node)
            if driver := self.__driver:
                driver.registry.remove(node)

    def wake(self) -> None:
        if driver := self.__driver:
            driver.wake()
        else:
            super().wake()

    def create_task(self, callback: Any, *args: Any, **kwargs: Any) -> rclpy.task.Task:
        """The task counts as a call of the callback that makes it, and has its priority."""
        driver = self.__driver
        if driver is None:
            return super().create_task(callback, *args, **kwargs)
        task = Task(callback, args, kwargs, executor=self)
        driver.start(task)
        return task

    def shutdown(self, timeout_sec: float | None = None, **options: bool) -> bool:
        """Ends the spin call. With a positive timeout it waits for running callbacks."""
        driver = self.__driver
        if driver is None:
            return bool(super().shutdown(timeout_sec, **options))
        super().shutdown(0, **options)
        driver.registry.close()
        # From Lyrical on, the pool's waits for its threads unless it is told not to.
        waits = {**(super().shutdown.__kwdefaults__ or {}), **options}.get("wait_for_threads")
        if waits and (timeout_sec is None or timeout_sec < 0):
            timeout_sec = math.inf
        return timeout_sec is None or timeout_sec <= 0 or driver.await_callbacks(timeout_sec)

    if _REFUSES_SECOND_SPIN:

        @property
        def is_spinning(self) -> bool:
            driver = self.__driver
            return bool(super().is_spinning) if driver is None else driver.spin_lock.locked()

    def spin(self) -> None:
        needs_stock_loop = not _REFUSES_SECOND_SPIN and self.__overrides("spin_once")
        if needs_stock_loop or not self.__spin(False, None, None):
            super().spin()

    def spin_once(self, timeout_sec: float | None = None) -> None:
        # `rclpy.spin` is a loop of these calls. As one call, it can use the pools of a schedule.
        caller = sys._getframe().f_back
        once = caller is None or caller.f_code is not rclpy.spin.__code__
        if not self.__spin(once, timeout_sec, None):
            super().spin_once(timeout_sec)

    def spin_until_future_complete(self, future: Future, timeout_sec: float | None = None) -> None:
        start = time.monotonic()
        if is_over(future) or self.__spin(False, timeout_sec, future):
            return
        if timeout_sec is not None and timeout_sec > 0:
            timeout_sec = max(timeout_sec - (time.monotonic() - start), 0)
        super().spin_until_future_complete(future, timeout_sec)

    def spin_once_until_future_complete(self, future: Future, timeout_sec: Any = None) -> None:
        if not self.__spin(True, getattr(timeout_sec, "timeout", timeout_sec), future):
            super().spin_once_until_future_complete(future, timeout_sec)

    def __spin(self, once: bool, timeout: float | None, future: Future | None) -> bool:
        """Returns False if the stock class has to make the call, or the rest of it."""
        driver = self.__driver
        if driver is None:
            return False
        if not driver.spin_lock.acquire(blocking=False):
            if _REFUSES_SECOND_SPIN:
                raise RuntimeError("Executor is already spinning")
            self.__hand_back("it was spun during another spin call")
            return False
        try:
            driver.spin(once, timeout, future)
        finally:
            driver.spin_lock.release()
        return once or self.__driver is not None

    def __needed_driver(self) -> Driver:
        if self.__driver is None:
            raise RuntimeError("this executor runs on rclpy's own code, which cannot do that")
        return self.__driver

    def set_schedule(self, schedule: str | os.PathLike[str] | Mapping[str, Any]) -> None:
        """Follows a schedule file, or a mapping with the same keys. Not during a spin call.

        Raises ValueError for a bad schedule, and then keeps the old one.
        """
        self.__needed_driver().set_schedule(schedule)

    def write_schedule_template(self, path: str | os.PathLike[str]) -> None:
        """Writes a schedule file, ready to edit, that lists all callbacks."""
        driver = self.__needed_driver()
        driver.registry.review()
        driver.binding.write_schedule_template(path)

    def enable_statistics(self) -> None:
        self.__needed_driver().binding.enable_statistics()

    def statistics(self) -> Statistics:
        """What has been measured since statistics were turned on. Times are in seconds."""
        return self.__needed_driver().binding.statistics()

    def on_deadline_miss(self, handler: Callable[[DeadlineMiss], object]) -> None:
        """Has a spin call pass each missed deadline to `handler`. Turns statistics on."""
        self.__needed_driver().on_deadline_miss(handler)


class SingleThreadedExecutor(_Executor, _StockSingleThreadedExecutor):  # type: ignore[misc]
    """Runs callbacks in rounds, on the thread that spins."""

    def __init__(self, *, context: Context | None = None) -> None:
        super().__init__(context=context)
        self._open_tactus()


class EventsExecutor(_Executor, _StockSingleThreadedExecutor):  # type: ignore[misc]
    """Runs callbacks in the order of their events, on the thread that spins.

    As in rclpy's, a suspended coroutine does not hold its mutually exclusive group.
    """

    def __init__(self, *, context: Context | None = None) -> None:
        super().__init__(context=context)
        self._open_tactus(is_events=True)


class MultiThreadedExecutor(_Executor, _StockMultiThreadedExecutor):  # type: ignore[misc]
    """Runs callbacks in rounds on `num_threads` threads; by default, one for each CPU."""

    def __init__(self, num_threads: int | None = None, *, context: Context | None = None) -> None:
        super().__init__(num_threads, context=context)
        self._open_tactus(is_pool=True)
