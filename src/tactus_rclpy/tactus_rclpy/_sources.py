"""A source for each kind of rclpy entity: how to take from it, and how to call the user."""

from __future__ import annotations

import inspect
import weakref
from collections.abc import Coroutine
from functools import cached_property, partial
from types import CoroutineType
from typing import Any

import rclpy.timer
from rclpy.callback_groups import (
    CallbackGroup,
    MutuallyExclusiveCallbackGroup,
    ReentrantCallbackGroup,
)
from rclpy.client import Client
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.service import Service
from rclpy.subscription import Subscription
from rclpy.timer import Timer

from . import _binding
from ._binding import CallbackInfo, CallbackKind
from ._state import State
from ._tasks import TaskQueue, step


class Place:
    """Where the entities of one callback group of one node run."""

    def __init__(
        self, state: State, node: Any, group: CallbackGroup, scheduled: _binding.Group
    ) -> None:
        self.state = state
        self.node_id = id(node)
        self.node_name: str = node.get_fully_qualified_name()
        self.group = group
        self.scheduled = scheduled
        self.qos_events = CallbackInfo(CallbackKind.WAITABLE, self.node_name, "QoS events")


class Source:
    """Serves one entity, which it holds weakly. The scheduler calls `run` for each event.

    The scheduler keeps rclpy's exclusive groups exclusive. The group itself is asked too, since it
    may be the user's own, or be in a callback on another executor. An event that it refuses is
    put aside until a callback has ended.
    """

    job: _binding.Job

    def __init__(self, place: Place, entity: Any, info: CallbackInfo) -> None:
        self.entity = weakref.ref(entity)
        self.info = info
        self._state = place.state
        self._node_id = place.node_id
        self.group = place.group
        self.is_exclusive = type(place.group) is MutuallyExclusiveCallbackGroup
        self._is_reentrant = type(place.group) is ReentrantCallbackGroup

    def take(self, entity: Any) -> Any:
        """What `call` needs, or None if there is nothing for the user after all."""
        raise NotImplementedError

    def call(self, entity: Any, taken: Any) -> object:
        """Calls the user. If that gives a coroutine, the callback lasts until its end."""
        raise NotImplementedError

    def handle(self) -> object:
        """For the poller, which must leave a node alone that another executor may have."""
        entity = self.entity()
        return entity.handle if entity is not None and self._node_id in self._state.nodes else None

    @cached_property
    def tasks(self) -> TaskQueue:
        return TaskQueue(self._state, self.info)

    def fail(self, error: BaseException) -> None:
        self._state.fail(error)

    def run(self) -> bool:
        entity = self.entity()
        if entity is None:
            return False
        state, group = self._state, self.group
        if self._node_id not in state.nodes:
            return self._put_aside(entity)
        if self.is_exclusive:
            # As `beginning_execution`, without its lock: no thread switch comes between the lines.
            if group._active_entity is not None:
                return self._put_aside(entity)
            group._active_entity = entity
        elif not self._is_reentrant and not (
            group.can_execute(entity) and group.beginning_execution(entity)
        ):
            return self._put_aside(entity)
        result: object = None
        try:
            taken = self.take(entity)
            if taken is None:
                return False
            if state.on_call is not None:
                state.on_call()
            result = self.call(entity, taken)
        finally:
            if type(result) is not CoroutineType:
                self._end(entity)
        if result is not None:
            self.go_on(entity, result)
        return True

    def _put_aside(self, entity: Any) -> bool:
        state = self._state
        state.aside.append(self.job)
        # The group may have been freed, or the node have come back, before the line above.
        if self._node_id in state.nodes and self.group.can_execute(entity):
            state.look_again()
        return False

    def _end(self, entity: Any) -> None:
        if self.is_exclusive:
            self.group._active_entity = None
        elif not self._is_reentrant:
            self.group.ending_execution(entity)
        self._state.look_for_silent_changes()

    def go_on(self, entity: Any, coroutine: Any) -> None:
        """Gets what `call` has returned, if that is not None."""
        if type(coroutine) is not CoroutineType:
            return
        if self.is_exclusive and self._state.is_events:
            self._end(entity)
        else:
            coroutine = self._in_group(entity, coroutine)
        step(coroutine, self.tasks)

    async def _in_group(self, entity: Any, coroutine: Coroutine[Any, Any, Any]) -> None:
        hold = _binding.Hold(self.job) if self.is_exclusive else None
        try:
            await coroutine
        finally:
            self._end(entity)
            if hold is not None:
                hold.end()


class _Reader(Source):
    job: _binding.ReaderJob

    def __init__(
        self, place: Place, entity: Any, kind: CallbackKind, name: str, has_filter: bool = False
    ) -> None:
        super().__init__(place, entity, CallbackInfo(kind, place.node_name, name))
        message_type = entity.msg_type if kind == CallbackKind.SUBSCRIPTION else None
        with entity.handle:
            self.job = _binding.ReaderJob(
                place.state.binding,
                self,
                place.scheduled,
                self.info,
                entity.handle,
                message_type,
                has_filter,
            )
            self._take = self.job.take
            self.job.attach()

    def _take_pair(self, entity: Any, take: Any, *arguments: object) -> tuple[Any, Any] | None:
        """A message with its info, or a request or reply with its header."""
        try:
            taken: tuple[Any, Any] | None = self._take(take, *arguments)
        except _rclpy.RCLError:
            if entity.handle.pointer:
                raise
            return None  # Another thread has just destroyed the entity.
        return None if taken is None or taken[0] is None else taken


class SubscriptionSource(_Reader):
    def __init__(self, place: Place, entity: Subscription) -> None:
        # A handler for matches has the one listener that outlasts a change of filter.
        follows_filter = hasattr(entity, "set_content_filter") and not any(
            handler.event_type.name.endswith("MATCHED") for handler in entity.event_handlers
        )
        self._take_message = _binding.message_taker(entity.msg_type)
        super().__init__(
            place, entity, CallbackKind.SUBSCRIPTION, entity.topic_name, follows_filter
        )

    def take(self, entity: Subscription) -> Any:
        """The callback's arguments."""
        is_plain = entity._callback_type is _MESSAGE_ONLY
        if is_plain and not entity.raw:
            message = self._take(self._take_message, entity.handle)
            return None if message is None else (message,)
        taken = self._take_pair(entity, entity.handle.take_message, entity.msg_type, entity.raw)
        return taken[:1] if is_plain and taken else taken

    def call(self, entity: Subscription, taken: Any) -> object:
        return entity.callback(*taken)


_MESSAGE_ONLY = Subscription.CallbackType.MessageOnly


class ServiceSource(_Reader):
    def __init__(self, place: Place, entity: Service) -> None:
        super().__init__(place, entity, CallbackKind.SERVICE, entity.service_name)

    def take(self, entity: Service) -> Any:
        return self._take_pair(entity, entity.handle.service_take_request, entity.srv_type.Request)

    def call(self, entity: Service, taken: Any) -> object:
        request, header = taken
        response = entity.callback(request, entity.srv_type.Response())
        if type(response) is CoroutineType:
            return self._respond_after(entity, response, header)
        entity.send_response(response, header)
        return None

    @staticmethod
    async def _respond_after(entity: Service, response: Any, header: object) -> None:
        entity.send_response(await response, header)


class ClientSource(_Reader):
    def __init__(self, place: Place, entity: Client) -> None:
        super().__init__(place, entity, CallbackKind.CLIENT, entity.service_name)

    def take(self, entity: Client) -> Any:
        return self._take_pair(entity, entity.handle.take_response, entity.srv_type.Response)

    def call(self, entity: Client, taken: Any) -> object:
        header, response = taken
        number = header.request_id.sequence_number
        is_quick = self._state.spins_without_end
        with entity._lock:
            pending = entity._pending_requests
            future = pending.pop(number, None) if is_quick else pending.get(number)
        if future is None:
            return None  # The request has been withdrawn.
        # A task for each done callback costs as much as the reply. But a program that counts its
        # calls of `spin_once` relies on those tasks.
        callbacks = []
        with future._lock:
            future._executor = self._state.executor
            if is_quick:
                callbacks, future._callbacks = future._callbacks, []
        future.set_result(response)
        return future, callbacks

    def go_on(self, entity: Client, done: Any) -> None:
        """Calls the done callbacks that are no tasks. As in rclpy they are outside the group."""
        future, callbacks = done
        for callback in callbacks:
            if callback == entity.remove_pending_request:
                continue
            if not self._state.has_one_thread:
                # The scheduler keeps the group from other threads until this run has ended.
                self.tasks.post(partial(self._call_back, callback, future))
                continue
            try:
                self._call_back(callback, future)
            except BaseException as error:
                self.fail(error)

    def _call_back(self, callback: Any, future: object) -> None:
        result = callback(future)
        if type(result) is CoroutineType:
            step(result, self.tasks)


class TimerSource(Source):
    job: _binding.TimerJob

    def __init__(self, place: Place, entity: Timer) -> None:
        info = CallbackInfo(CallbackKind.TIMER, place.node_name, "", entity.timer_period_ns)
        super().__init__(place, entity, info)
        with entity.handle:
            self.job = _binding.TimerJob(
                place.state.binding, self, place.scheduled, info, entity.handle
            )
            self._take = self.job.take
            self.job.attach()

    def take(self, entity: Timer) -> Any:
        return self._take(entity.handle)

    def call(self, entity: Timer, taken: Any) -> object:
        callback = entity.callback
        if _TimerInfo is None:
            return callback()
        if callback is None:
            return None
        # Kept with the timer, since a source must not keep a callback's node alive.
        inspected, name = vars(entity).get("_tactus_signature", (None, None))
        if inspected is not callback:
            name = _name_of_info_in(callback)
            entity._tactus_signature = callback, name
        if name is None:
            return callback()
        expected, actual = taken
        info = _TimerInfo(
            expected_call_time=expected, actual_call_time=actual, clock_type=entity.clock.clock_type
        )
        return callback(**{name: info})


# From Kilted on, a timer's callback gets one of these for a parameter that is annotated with it.
_TimerInfo = getattr(rclpy.timer, "TimerInfo", None)


def _name_of_info_in(callback: Any) -> str | None:
    parameters = inspect.signature(callback).parameters.values()
    return next((it.name for it in parameters if it.annotation == _TimerInfo), None)
