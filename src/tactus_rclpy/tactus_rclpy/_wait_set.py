"""Waiting for the entities that have no listener: guard conditions and waitables."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import Any

from rclpy.context import Context
from rclpy.exceptions import InvalidHandle
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.waitable import NumberOfEntities

from . import _binding
from ._sources import Place, Source
from ._state import State


def make_wait_set(size: NumberOfEntities, context: Context) -> Any:
    """It has room for one more guard condition, with which the binding ends a wait."""
    with context.handle:
        return _rclpy.WaitSet(
            size.num_subscriptions,
            size.num_guard_conditions + 1,
            size.num_timers,
            size.num_clients,
            size.num_services,
            size.num_events,
            context.handle,
        )


class WaitedSource(Source):
    """A source whose events the executor's wait set finds."""

    is_ready = False  # If so, it is left out of the wait set.
    is_the_users = False  # If so, any callback may have made it ready.

    def __init__(self, place: Place, entity: Any, info: _binding.CallbackInfo) -> None:
        super().__init__(place, entity, info)
        self.job = _binding.Job(place.state.binding, self, place.scheduled, info)
        self.job.attach()

    def lock_of(self, entity: Any) -> Any:
        """A context manager that keeps the entity from being destroyed."""
        raise NotImplementedError

    def size_of(self, entity: Any) -> NumberOfEntities:
        raise NotImplementedError

    def add_to(self, wait_set: Any, entity: Any) -> None:
        raise NotImplementedError

    def examine(self, wait_set: Any, entity: Any) -> None:
        """Releases an event if the wait has found the entity ready."""
        raise NotImplementedError


class WaitSet:
    """A worker fills and examines the set, and a thread of the binding's only waits on it.

    So a waitable's functions never run beside the callbacks of a single-threaded executor. One
    thread at a time may call.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._set: Any = None
        self._members: list[tuple[WaitedSource, Any]] = []
        self._locks = contextlib.ExitStack()

    def poll(self, sources: Iterable[WaitedSource]) -> None:
        """Releases the events of those that are ready now."""
        if self._fill(sources):
            self._state.binding.poll(self._set)
            self._examine()

    def start(self, sources: Iterable[WaitedSource], job: _binding.Job) -> None:
        """Gives `job` an event when one of them may be ready. It then has to call `stop`."""
        if self._fill(sources):
            self._state.binding.start_wait(self._set, job)

    def stop(self) -> None:
        """Ends the wait, if there is one, and releases the events that it has found."""
        if self._set is not None:
            self._state.binding.stop_wait()
            self._examine()

    def _fill(self, sources: Iterable[WaitedSource]) -> bool:
        members = []
        size = NumberOfEntities()
        with contextlib.ExitStack() as locks:
            for source in sources:
                entity = source.entity()
                if entity is not None and not source.is_ready:
                    with contextlib.suppress(InvalidHandle):
                        locks.enter_context(source.lock_of(entity))
                        size += source.size_of(entity)
                        members.append((source, entity))
            if not members:
                return False
            wait_set = make_wait_set(size, self._state.context)
            for source, entity in members:
                source.add_to(wait_set, entity)
            self._set, self._members, self._locks = wait_set, members, locks.pop_all()
        return True

    def _examine(self) -> None:
        wait_set, members, self._set, self._members = self._set, self._members, None, []
        with self._locks:
            # After a shutdown or a close, the set may not have been waited on.
            if self._state.binding.is_open():
                for source, entity in members:
                    source.examine(wait_set, entity)
