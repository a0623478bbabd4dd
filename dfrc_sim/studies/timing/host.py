"""How the operating system is set up for a measurement, and put back afterwards."""

import ctypes
import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from dfrc_sim.model.values import whole_number
from dfrc_sim.studies.timing.load import background_load

_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4
_PR_SET_TIMERSLACK, _PR_GET_TIMERSLACK = 29, 30
_MENDS = {
    "pin": "Choose a core that this process may use; they count from 0.",
    "realtime_priority": "It needs CAP_SYS_NICE, or a higher ulimit -r.",
    "lock_memory": "It needs CAP_IPC_LOCK, or ulimit -l unlimited.",
}


@dataclass(frozen=True, kw_only=True)
class HostSettings:
    """What to ask of the system while timing. A request that it refuses is reported, and the measurement goes on.

    Attributes:
        pin: the core to run on, from 0.
        realtime_priority: run under SCHED_FIFO at this priority, 1 to 99.
        lock_memory: keep the process's pages in RAM.
        gc_off: switch Python's garbage collector off.
        cpu_load: processes that spin beside the measurement.
        memory_load: processes that copy memory beside it, far past the caches.
    """

    pin: int | None = None
    realtime_priority: int | None = None
    lock_memory: bool = False
    gc_off: bool = False
    cpu_load: int = 0
    memory_load: int = 0

    def __post_init__(self) -> None:
        ranges = {"pin": (0, 65_535), "realtime_priority": (1, 99), "cpu_load": (0, 1024), "memory_load": (0, 256)}
        for name, (low, high) in ranges.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))


@contextmanager
def prepared(settings: HostSettings) -> Iterator[list[dict[str, Any]]]:
    """Apply ``settings``, with BLAS (but for Apple's) held to one thread. Yields how each request fared."""
    requests: dict[str, Callable[[Any], AbstractContextManager[Any]]] = {
        # The load starts first, so that it inherits neither the core nor the priority.
        "cpu_load": lambda count: background_load("cpu", count),
        "memory_load": lambda count: background_load("memory", count),
        "pin": _pinned,
        "gc_off": _without_collector,
        "lock_memory": _locked,
        "realtime_priority": _real_time,
    }
    outcomes: list[dict[str, Any]] = []
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        stack.enter_context(_exact_timers())
        for name, request in requests.items():
            value = getattr(settings, name)
            if value or (name == "pin" and value == 0):
                outcomes.append(outcome := {"name": name, "value": value, "applied": True, "problem": None})
                try:
                    still_on = stack.enter_context(request(value))
                except (AttributeError, NotImplementedError):
                    outcome.update(applied=False, problem="This operating system does not offer it.")
                except OSError as error:
                    outcome.update(applied=False, problem=f"{error.strerror or error}. {_MENDS.get(name, '')}".strip())
                else:
                    if still_on is not None:
                        stack.callback(_check_load, outcome, still_on)
        yield outcomes


def refusals(outcomes: list[dict[str, Any]]) -> list[str]:
    """A sentence for each request that did not hold."""
    return [f"{outcome['name']} was not applied: {outcome['problem']}" for outcome in outcomes if outcome["problem"]]


def _check_load(outcome: dict[str, Any], still_on: Callable[[], bool]) -> None:
    if not still_on():
        outcome.update(applied=False, problem="A load process ended before the measurement did.")


@contextmanager
def _pinned(core: int) -> Iterator[None]:
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


@contextmanager
def _real_time(priority: int) -> Iterator[None]:
    before = os.sched_getscheduler(0), os.sched_getparam(0)
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    try:
        yield
    finally:
        os.sched_setscheduler(0, *before)


@contextmanager
def _without_collector(_: bool) -> Iterator[None]:
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def _locked(_: bool) -> Iterator[None]:
    """Pages are locked as they are touched: the libraries reserve gigabytes that they never use."""
    if sys.platform != "linux":
        raise NotImplementedError
    import resource

    libc = ctypes.CDLL(None, use_errno=True)
    # Under a finite limit, locking future pages would make a later allocation fail.
    unlimited = os.geteuid() == 0 or resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    if libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT | _MCL_FUTURE * unlimited):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    try:
        yield
    finally:
        libc.munlockall()


@contextmanager
def _exact_timers() -> Iterator[None]:
    """Linux lets an ordinary thread's sleep run 50 us over, to save power. A real-time program opts out."""
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
    before_ns = prctl(_PR_GET_TIMERSLACK, 0, 0, 0, 0) if prctl else -1
    if prctl is None or before_ns <= 0:
        yield
        return
    prctl(_PR_SET_TIMERSLACK, ctypes.c_ulong(1), 0, 0, 0)
    try:
        yield
    finally:
        prctl(_PR_SET_TIMERSLACK, ctypes.c_ulong(before_ns), 0, 0, 0)
