"""The clock, the wait and the system's counters, as the timed loop uses them."""

import gc
from time import perf_counter_ns, sleep

try:
    import resource
except ImportError:  # Windows
    resource = None  # type: ignore[assignment]

COUNTS_PREEMPTION = resource is not None


class Stopwatch:
    """Real time. Nothing here asks for CPU time: on Linux that call may itself hand the core to another task, which
    would move preemptions out of the timed region."""

    now_ns = staticmethod(perf_counter_ns)

    def __init__(self, busy_wait: bool = False) -> None:
        self._busy_wait = busy_wait

    def wait_until(self, time_ns: int) -> None:
        """Return at ``time_ns`` or as soon after as the system allows."""
        while (left_ns := time_ns - perf_counter_ns()) > 0:
            if not self._busy_wait:
                sleep(1e-9 * left_ns)

    def counters(self) -> tuple[int, int, int]:
        """This thread's preemptions and page faults so far, and the garbage collections."""
        young, middle, old = gc.get_stats()
        collections = young["collections"] + middle["collections"] + old["collections"]
        if resource is None:
            return 0, 0, collections
        usage = resource.getrusage(getattr(resource, "RUSAGE_THREAD", resource.RUSAGE_SELF))
        return usage.ru_nivcsw, usage.ru_minflt + usage.ru_majflt, collections
