"""Tasks and coroutines: the work that no entity announces."""

from __future__ import annotations

import contextlib
import threading
from collections import deque
from collections.abc import Coroutine
from functools import partial
from inspect import iscoroutine
from typing import Any

import rclpy.task

from . import _binding
from ._futures import Action, awaited_by, watch
from ._state import State

_MOST_JOBS = 64


class TaskQueue:
    """The tasks and coroutine steps of one callback, which count as its calls. Oldest first.

    Under round_robin a job has one turn after each round, so a longer queue has more jobs. With
    one, a callback that makes two tasks for each message would fall behind for ever.
    """

    def __init__(self, state: State, info: _binding.CallbackInfo) -> None:
        self.state = state
        self._info = info
        self._group = _binding.Group(exclusive=False)
        self._queue: deque[Action] = deque()
        self._jobs: list[_binding.Job] = []
        self._posts = 0

    @property
    def tasks(self) -> TaskQueue:
        """Where the tasks go that are made during a run."""
        return self

    def post(self, work: Action) -> None:
        state = self.state
        state.pending[work] = self
        self._queue.append(work)
        if state.stock_create_task is not None:
            state.hand_back(state.stock_create_task)
            return
        wanted = min(len(self._queue), _MOST_JOBS) or 1
        while len(self._jobs) < wanted:
            job = _binding.Job.for_tasks(state.binding, self, self._group, self._info)
            job.attach()
            self._jobs.append(job)
        self._posts += 1
        self._jobs[self._posts % wanted].release(1)

    def run(self) -> bool:
        state = self.state
        try:
            work = self._queue.popleft()
            del state.pending[work]
        except LookupError:
            return False
        if state.on_call is not None:
            state.on_call()
        try:
            work()
        finally:
            state.look_for_silent_changes()
        return True

    def fail(self, error: BaseException) -> None:
        self.state.fail(error)


class Task(rclpy.task.Task):  # type: ignore[misc]
    """A task whose error comes out of the spin call, unless a coroutine awaits the task."""

    is_awaited = False
    # On another thread the task can fail before the coroutine that made it has got to its await.
    has_running_maker = False
    _forget: Action = staticmethod(lambda: None)  # Has the executor drop the suspended coroutine.

    def start(self, queue: TaskQueue) -> None:
        made = _step.made_tasks
        if made is not None:
            self.has_running_maker = True
            made.append(self)
        queue.post(partial(self._advance, queue))

    def executing(self) -> bool:
        return bool(self._executing or getattr(self._handler, "cr_running", False))

    def cancel(self) -> None:
        super().cancel()
        self._forget()

    def raise_if_unheard(self) -> None:
        if self._exception is not None and not (self.is_awaited or self.has_running_maker):
            raise self.exception()

    def _advance(self, queue: TaskQueue) -> None:
        if not self._pending():
            return
        if iscoroutine(self._handler):
            coroutine = self._complete_with(self._handler)
            self._forget = partial(queue.state.suspended.discard, coroutine)
            step(coroutine, queue)
        else:
            self()
            self.raise_if_unheard()

    async def _complete_with(self, coroutine: Coroutine[Any, Any, Any]) -> None:
        try:
            result = await coroutine
        except Exception as error:
            if not self.cancelled():  # To cancel closes the coroutine, so that to resume it fails.
                self.set_exception(error)
        else:
            self.set_result(result)
        self._complete_task()
        del self._forget
        self.raise_if_unheard()


class _Step(threading.local):
    made_tasks: list[Task] | None = None  # None outside the step of a coroutine.


_step = _Step()


def step(coroutine: Coroutine[Any, Any, Any], queue: TaskQueue) -> None:
    """Runs a coroutine to its next await, and has `queue` go on with it when that is over."""
    made: list[Task] = []
    suspended = queue.state.suspended
    suspended.discard(coroutine)
    outer, _step.made_tasks = _step.made_tasks, made
    try:
        with contextlib.suppress(StopIteration):
            future = awaited_by(coroutine, coroutine.send(None))
            suspended.add(coroutine)
            resume = partial(queue.post, partial(step, coroutine, queue))
            if isinstance(future, Task):
                future.is_awaited = True
            if future is None:
                resume()
            else:
                watch(future, resume)
    finally:
        _step.made_tasks = outer
        for task in made:
            task.has_running_maker = False
    for task in made:
        if not task._exception_fetched:
            task.raise_if_unheard()
