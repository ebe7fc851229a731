"""Learning at once that a future is done, and which future a coroutine waits for."""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Callable, Coroutine
from typing import Any

from rclpy.task import Future

Action = Callable[[], object]

# The method that a future calls when it has been completed or cancelled.
ON_DONE = "_schedule_or_invoke_done_callbacks"


class _Watchers:
    """Stands in for that method on one future.

    A done callback would not do: it is a task of the future's executor, which may not be spinning.
    """

    def __init__(self, future: Future) -> None:
        self._future = weakref.ref(future)
        self.actions: list[Action] = []

    def __call__(self) -> None:
        future = self._future()
        try:
            getattr(type(future), ON_DONE)(future)
        finally:
            self.notify()

    def notify(self) -> None:
        while self.actions:
            try:
                action = self.actions.pop(0)
            except IndexError:  # Another thread has taken it.
                return
            action()


def is_over(future: Future) -> bool:
    return bool(future.done() or future.cancelled())


def watch(future: Future, action: Action) -> None:
    """Calls `action` once, on the thread that completes or cancels the future, or else now."""
    if not isinstance(future, Future):
        future.add_done_callback(lambda _: action())
        return
    watchers = vars(future).setdefault(ON_DONE, _Watchers(future))
    watchers.actions.append(action)
    if is_over(future):
        watchers.notify()


def unwatch(future: Future, action: Action) -> None:
    if isinstance(future, Future):
        with contextlib.suppress(ValueError):
            vars(future)[ON_DONE].actions.remove(action)


def awaited_by(coroutine: Coroutine[Any, Any, Any], yielded: object) -> Future | None:
    """The future for which a coroutine has just been suspended, if it is a future."""
    if isinstance(yielded, Future):
        return yielded
    # Before rclpy 7.1.9 a future yields nothing, so this follows the awaits to the innermost.
    inner: Any = coroutine
    while inner is not None:
        if getattr(inner, "gi_code", None) is Future.__await__.__code__:
            return inner.gi_frame.f_locals["self"]
        inner = getattr(inner, "cr_await", None) or getattr(inner, "gi_yieldfrom", None)
    return None
