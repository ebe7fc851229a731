"""The sources of guard conditions and waitables, which include actions and QoS events."""

from __future__ import annotations

from typing import Any

from rclpy.action import ActionClient, ActionServer
from rclpy.event_handler import EventHandler
from rclpy.exceptions import InvalidHandle
from rclpy.guard_condition import GuardCondition
from rclpy.waitable import NumberOfEntities, Waitable

from . import _binding
from ._action_races import await_senders
from ._binding import CallbackInfo, CallbackKind
from ._sources import Place, Source
from ._wait_set import WaitedSource, make_wait_set


class GuardSource(WaitedSource):
    """As in rclpy, a trigger that has been seen stays in the guard's flag until it is served."""

    def __init__(self, place: Place, entity: GuardCondition) -> None:
        info = CallbackInfo(CallbackKind.WAITABLE, place.node_name, "guard condition")
        super().__init__(place, entity, info)
        self.job.release(int(entity._executor_triggered))

    def lock_of(self, entity: GuardCondition) -> Any:
        return entity.handle

    def size_of(self, entity: GuardCondition) -> NumberOfEntities:
        return NumberOfEntities(num_gcs=1)

    def add_to(self, wait_set: Any, entity: GuardCondition) -> None:
        self._index = wait_set.add_guard_condition(entity.handle)

    def examine(self, wait_set: Any, entity: GuardCondition) -> None:
        if wait_set.is_ready("guard_condition", self._index):
            entity._executor_triggered = True
            self.job.release_if_idle()

    def take(self, entity: GuardCondition) -> Any:
        is_triggered, entity._executor_triggered = entity._executor_triggered, False
        return is_triggered or None

    def call(self, entity: GuardCondition, taken: Any) -> object:
        return entity.callback()


class WaitableSource(WaitedSource):
    """A waitable that is ready stays out of the wait set until its data has been taken."""

    _is_taking = False

    def __init__(self, place: Place, entity: Waitable) -> None:
        self.is_the_users = not isinstance(entity, (ActionClient, ActionServer, EventHandler))
        if isinstance(entity, EventHandler):
            info = place.qos_events
        else:
            name = type(entity).__name__ if self.is_the_users else _name_of_action(place, entity)
            info = CallbackInfo(CallbackKind.WAITABLE, place.node_name, name)
        super().__init__(place, entity, info)

    def lock_of(self, entity: Waitable) -> Any:
        return entity

    def size_of(self, entity: Waitable) -> NumberOfEntities:
        return entity.get_num_entities()

    def add_to(self, wait_set: Any, entity: Waitable) -> None:
        entity.add_to_wait_set(wait_set)

    def examine(self, wait_set: Any, entity: Waitable) -> None:
        if entity.is_ready(wait_set):
            self.is_ready = True
            self.job.release_if_idle()

    def take(self, entity: Waitable) -> Any:
        if not self.is_ready or self._is_taking:
            return None
        self._is_taking = True
        try:
            with entity:
                return (entity.take_data(),)
        except InvalidHandle:
            return None
        finally:
            self.is_ready = self._is_taking = False
            self._state.look_again()

    def call(self, entity: Waitable, taken: Any) -> object:
        if isinstance(entity, ActionClient):
            await_senders(taken[0])
        for future in list(entity._futures):
            future._set_executor(self._state.executor())
        return _execute(entity, taken[0])


async def _execute(entity: Waitable, data: object) -> None:
    await entity.execute(data)


def _name_of_action(place: Place, action: Waitable) -> str:
    with action:
        wait_set = make_wait_set(action.get_num_entities(), place.state.context)
        action.add_to_wait_set(wait_set)
        return _binding.action_in(wait_set)


class IncompatibilitySource(Source):
    """An event for an incompatible QoS or type. Every endpoint has two, so they get listeners.

    Other events are left to the wait set: with listeners, some can deadlock Fast DDS.
    """

    job: _binding.EventJob

    @staticmethod
    def suits(entity: Waitable) -> bool:
        return type(entity) is EventHandler and "INCOMPATIBLE" in entity.event_type.name

    def __init__(self, place: Place, entity: EventHandler) -> None:
        super().__init__(place, entity, place.qos_events)
        self._is_listening = False
        with entity:
            self.job = _binding.EventJob(place.state.binding, self, place.scheduled, self.info)
            self.job.attach()
            self._is_listening = self.job.listen(entity._EventHandler__event)

    def take(self, entity: EventHandler) -> Any:
        event = entity._EventHandler__event
        try:
            with event:
                status = event.take_event()
                self._is_listening = self._is_listening or self.job.listen(event)
        except InvalidHandle:
            return None
        if not hasattr(status, "total_count"):
            return status
        # Two events may have been served by one take, and Cyclone DDS repeats old ones.
        is_new = status.total_count != getattr(entity, "_tactus_total_count", 0)
        entity._tactus_total_count = status.total_count
        return status if is_new else None

    def call(self, entity: EventHandler, taken: Any) -> object:
        return entity.callback(taken)


def source_of_waitable(place: Place, entity: Waitable) -> Source:
    kind = IncompatibilitySource if IncompatibilitySource.suits(entity) else WaitableSource
    return kind(place, entity)
