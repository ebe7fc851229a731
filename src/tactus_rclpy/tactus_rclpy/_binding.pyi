# The C++ part, which module.cpp defines. Handles are those of rclpy's own binding.

import enum
import os
from collections.abc import Callable
from typing import Any, Protocol

from ._tasks import TaskQueue

# Public, through the package. Times are in seconds.

class CallbackKind(enum.Enum):
    TIMER = 0
    SUBSCRIPTION = 1
    SERVICE = 2
    CLIENT = 3
    WAITABLE = 4
    TASK = 5

class CallbackInfo:
    kind: CallbackKind
    node: str
    name: str
    period: float
    def __init__(self, kind: CallbackKind, node: str, name: str, period_ns: int = 0) -> None: ...

class Distribution:
    mean: float
    p50: float
    p95: float
    p99: float
    worst: float

class CallbackStatistics:
    callback: CallbackInfo
    pool: str
    calls: int
    waiting: Distribution
    running: Distribution
    overwritten: int
    skipped_periods: int
    deadline_misses: int

class ChainStatistics:
    name: str
    passes: int
    latency: Distribution
    deadline_misses: int

class PoolStatistics:
    name: str
    threads: int
    calls: int
    utilisation: float

class Statistics:
    elapsed: float
    callbacks: list[CallbackStatistics]
    chains: list[ChainStatistics]
    pools: list[PoolStatistics]

class DeadlineMiss:
    callback: CallbackInfo
    chain: str
    deadline: float
    taken: float
    unreported: int

def start_trace(path: str | os.PathLike[str], capacity: int = ...) -> None: ...
def stop_trace() -> None: ...

# Internal. executor.hpp and job.hpp have the comments.

ANY_NUMBER: int

class Mode(enum.Enum):
    ALL_WORKERS = 0
    CALLER = 1
    ONCE = 2
    ALL = 4

class _Owner(Protocol):
    def run(self) -> bool: ...
    def fail(self, error: BaseException) -> None: ...

class _Callback(Protocol):
    @property
    def tasks(self) -> TaskQueue: ...

class Executor:
    has_callback_outlived_context: bool
    def __init__(
        self, name: str, threads: int, is_fifo: bool, context: object, signal_guard: object, /
    ) -> None: ...
    def run(self, mode: Mode, timeout: float | None, is_limited: bool, /) -> None: ...
    def sleep(self, timeout: float | None, /) -> None: ...
    def wake(self) -> None: ...
    def end_spin(self, ends: bool, /) -> None: ...
    def stop(self) -> None: ...
    def cancel(self) -> None: ...
    def close(self) -> None: ...
    def is_open(self) -> bool: ...
    def is_spinning(self) -> bool: ...
    def is_calling(self) -> bool: ...
    def has_context(self) -> bool: ...
    def await_shutdown(self) -> None: ...
    def allow_starts(self, count: int, /) -> None: ...
    def has_started_or_will(self) -> bool: ...
    def running(self) -> _Callback | None: ...
    def poll_with(self, job: Job, /) -> None: ...
    def poll_entities(self) -> None: ...
    def poll(self, wait_set: object, /) -> None: ...
    def start_wait(self, wait_set: object, job: Job, /) -> None: ...
    def stop_wait(self) -> None: ...
    def keep_misses(self, job: Job, /) -> None: ...
    def take_misses(self) -> list[DeadlineMiss]: ...
    def load_schedule(self, path: str | os.PathLike[str], /) -> None: ...
    def parse_schedule(self, text: str, /) -> None: ...
    def write_schedule_template(self, path: str | os.PathLike[str], /) -> None: ...
    def enable_statistics(self) -> None: ...
    def statistics(self) -> Statistics: ...

class Group:
    def __init__(self, exclusive: bool) -> None: ...

class Job:
    def __init__(
        self, executor: Executor, owner: _Owner, group: Group, info: CallbackInfo, /
    ) -> None: ...
    @staticmethod
    def for_tasks(
        executor: Executor, owner: _Owner, group: Group, info: CallbackInfo, /
    ) -> Job: ...
    @staticmethod
    def internal(executor: Executor, owner: _Owner, name: str, /) -> Job: ...
    def attach(self) -> None: ...
    def detach(self) -> None: ...
    def release(self, count: int, /) -> None: ...
    def release_if_idle(self) -> None: ...
    def release_after(self, delay: float, /) -> None: ...

class ReaderJob(Job):
    def __init__(
        self,
        executor: Executor,
        owner: _Owner,
        group: Group,
        info: CallbackInfo,
        handle: object,
        message_type: type | None,
        follows_filter: bool,
        /,
    ) -> None: ...
    @property
    def take(self) -> Callable[..., Any]: ...  # Calls its first argument with the others.

class TimerJob(Job):
    def __init__(
        self, executor: Executor, owner: _Owner, group: Group, info: CallbackInfo, handle: object, /
    ) -> None: ...
    @property
    def take(self) -> Callable[[object], tuple[int, int] | None]: ...

class EventJob(Job):
    def listen(self, handle: object, /) -> bool: ...

class Hold:
    def __init__(self, job: Job, /) -> None: ...
    def end(self) -> None: ...

def message_taker(message_type: type, /) -> Callable[[object], Any]: ...
def action_in(wait_set: object, /) -> str: ...
