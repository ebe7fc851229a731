"""Keeping a source for each entity of an executor's nodes."""

from __future__ import annotations

import contextlib
import threading
import weakref
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node

from . import _binding
from ._action_races import may_be_half_made
from ._sources import ClientSource, Place, ServiceSource, Source, SubscriptionSource, TimerSource
from ._state import State
from ._wait_set import WaitedSource, WaitSet
from ._waitables import GuardSource, source_of_waitable

_Maker = Callable[[Place, Any], Source]


def _entities_of(node: Node) -> Iterator[tuple[Any, _Maker]]:
    makers: tuple[tuple[Iterator[Any], _Maker], ...] = (
        (node.timers, TimerSource),
        (node.subscriptions, SubscriptionSource),
        (node.services, ServiceSource),
        (node.clients, ClientSource),
        (node.guards, GuardSource),
        (node.waitables, source_of_waitable),
    )
    for entities, make in makers:
        for entity in list(entities):
            yield entity, make


class _NodeSources:
    """The sources of one node, which it holds weakly."""

    def __init__(self, node: Node) -> None:
        self.node = weakref.ref(node)
        self.sources: dict[int, Source] = {}  # By the id of their entity.
        self.places: dict[int, Place] = {}  # By the id of their group.
        self.waited: list[WaitedSource] = []
        self.is_stale = True
        self._holds: list[_binding.Hold] = []

    def hold(self, groups_in_use: set[int]) -> None:
        """Keeps the node's jobs waiting in their places, unless another node needs their group."""
        jobs = {
            id(source.group if source.is_exclusive else source): source.job
            for source in self.sources.values()
            if not (source.is_exclusive and id(source.group) in groups_in_use)
        }
        self._holds = [_binding.Hold(job) for job in jobs.values()]

    def end_hold(self) -> None:
        while self._holds:
            self._holds.pop().end()

    def detach(self) -> None:
        self.end_hold()
        for source in self.sources.values():
            source.job.detach()


class Registry:
    """An internal job, which reviews the nodes after a change and sees to the wait set.

    A node that has been removed keeps its sources until it joins another executor or is collected.
    So `rclpy.spin_once(node)`, which adds and removes the node each time, attaches them only once,
    and they keep their turns. Any thread may call.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._job = state.registry_job = state.attach_internal(self, "rclpy entities")
        self._has_changes = False
        self._moved: set[int] = set()  # The ids of nodes whose listeners others may have set.
        self._is_spinning = False
        self._must_poll = False
        self._may_wait = False

        self._lock = threading.RLock()  # Guards the rest.
        self._nodes: dict[int, _NodeSources] = {}
        self._served: set[int] = (
            set()
        )  # Those of them that were in the executor at the last review.
        self._groups: weakref.WeakKeyDictionary[Any, _binding.Group] = weakref.WeakKeyDictionary()
        self._waited: list[WaitedSource] = []
        self._wait_set = WaitSet(state)

    def add(self, node: Node, has_moved: bool) -> None:
        if has_moved:
            self._moved.add(id(node))
        self._state.nodes[id(node)] = node
        self._review_soon()

    def remove(self, node: Node) -> None:
        if self._state.nodes.pop(id(node), None) is None:
            self.note_change()  # A node that was removed earlier is moving on.
            return
        with self._lock:
            self._wait_set.stop()  # It may have used up a trigger that the next executor needs.
        self._review_soon()

    def _review_soon(self) -> None:
        if self._is_spinning:
            self._job.release_if_idle()

    def note_change(self) -> None:
        self._has_changes = True
        self._job.release_if_idle()

    def before_spin(self, may_wait: bool) -> None:
        """Reviews on this thread, since a pool's workers would start callbacks meanwhile."""
        self._is_spinning = self._must_poll = True
        self._may_wait = may_wait
        self.review()
        if self._waited or self._state.aside:
            self._job.release_if_idle()

    def after_spin(self) -> None:
        """Lets go of the entities in the wait set, so that they can be destroyed or move."""
        with self._lock:
            self._is_spinning = self._may_wait = False
            self._wait_set.stop()

    def close(self) -> None:
        try:
            self.after_spin()
        finally:
            self._state.binding.close()
            self._state.nodes.clear()
            with self._lock:
                self._nodes, self._waited = {}, []

    def fail(self, error: BaseException) -> None:
        self._state.fail(error)

    def run(self) -> bool:
        state = self._state
        with self._lock:
            self._wait_set.stop()
            if self.review() or self._must_poll:
                self._must_poll = False
                self._wait_set.poll(self._waited)
            state.retry_aside()
            if self._may_wait:
                self._wait_set.start(self._waited, self._job)
        return False

    def review(self) -> bool:
        """Attaches, holds and detaches sources. Returns whether anything may have changed."""
        with self._lock:
            if not (self._has_changes or self._moved or self._served != self._state.nodes.keys()):
                return False
            try:
                self._review_nodes()
            except BaseException:
                self._has_changes = True
                raise
        return True

    def _review_nodes(self) -> None:
        state = self._state
        has_changes, self._has_changes = self._has_changes, False
        moved = {self._moved.pop() for _ in range(len(self._moved))}
        nodes = state.nodes.copy()
        for key, known in list(self._nodes.items()):
            node = known.node()
            known.is_stale |= has_changes
            if key in moved or node is None or node.executor is not state.executor():
                self._nodes.pop(key).detach()
        for key, node in nodes.items():
            known = self._nodes.get(key) or self._nodes.setdefault(key, _NodeSources(node))
            if known.is_stale:
                with contextlib.suppress(InvalidHandle):  # The node has been destroyed.
                    self._review_node(node, known)
            known.end_hold()
        in_use = {group for key in nodes for group in self._nodes[key].places}
        for key, known in self._nodes.items():
            if key not in nodes:
                known.hold(in_use)
        self._served = set(nodes)
        self._waited = [source for key in nodes for source in self._nodes[key].waited]
        state.has_users_waitables = any(source.is_the_users for source in self._waited)

    def _review_node(self, node: Node, known: _NodeSources) -> None:
        entities = {id(entity): (entity, make) for entity, make in _entities_of(node)}
        for key, source in list(known.sources.items()):
            if key not in entities or source.entity() is not entities[key][0]:
                known.sources.pop(key).job.detach()
        in_use = {id(entity.callback_group) for entity, _ in entities.values()}
        known.places = {key: place for key, place in known.places.items() if key in in_use}
        for key, (entity, make) in entities.items():
            if key in known.sources:
                continue
            if may_be_half_made(entity):
                self._has_changes = True
                self._job.release_after(0.001)
                continue
            place = self._place_of(entity.callback_group, node, known)
            with contextlib.suppress(InvalidHandle):
                known.sources[key] = make(place, entity)
        known.waited = [it for it in known.sources.values() if isinstance(it, WaitedSource)]
        known.is_stale = False

    def _place_of(self, group: Any, node: Node, known: _NodeSources) -> Place:
        if id(group) not in known.places:
            is_exclusive = type(group) is MutuallyExclusiveCallbackGroup
            scheduled = self._groups.setdefault(group, _binding.Group(is_exclusive))
            known.places[id(group)] = Place(self._state, node, group, scheduled)
        return known.places[id(group)]


class Poller:
    """An internal job that looks for what nobody has announced, about once a second."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._job = state.attach_internal(self, "rclpy poller")
        state.binding.poll_with(self._job)

    def run(self) -> bool:
        self._state.binding.poll_entities()
        self._state.look_for_silent_changes()
        return False

    def fail(self, error: BaseException) -> None:
        self._state.fail(error)
