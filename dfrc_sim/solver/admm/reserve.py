"""How early the kernel stops on the wall clock: learnt from how often the machine makes it late, and before a tick."""

import sys
import time

FIXED_NS, LEAST_SHARE = 3000, 0.03  # for the way back through Python, and an ordinary interrupt near the end
MOST_SHARE = 0.4
RETURN_NS = 1000
STEP_SHARE, LATE_RATE = 0.04, 0.003  # the reserve rests where this share of steps is late
TICK_COST_NS = 70_000  # the longest that a timer interrupt is taken to last, as on a virtual machine
SHORTEST_NS = 15_000  # a step cannot be over sooner


def system_tick_ns() -> int:
    """The period of Linux's timer interrupt, which comes at its multiples on ``perf_counter``; 0 on other systems."""
    if sys.platform != "linux":
        return 0
    try:
        return round(1e9 * time.clock_getres(6))  # CLOCK_MONOTONIC_COARSE
    except OSError:
        return 0


class Reserve:
    """Grows by a step at each overrun that a larger reserve would have avoided, and shrinks slowly otherwise.

    Args:
        tick_ns: the period of the timer interrupt, or 0. A step that one would make late ends before it.
    """

    def __init__(self, tick_ns: int = 0) -> None:
        self._share, self._tick_ns, self._meets_tick = LEAST_SHARE, tick_ns, False

    def usable_ns(self, budget_ns: float, began_ns: int) -> float:
        """The part of a budget, which may be infinite, that the kernel gets."""
        share = self._share + FIXED_NS / budget_ns
        usable_ns = budget_ns * (1 - (share if share < MOST_SHARE else MOST_SHARE))
        if self._tick_ns:
            to_tick_ns = -began_ns % self._tick_ns
            self._meets_tick = budget_ns - TICK_COST_NS < to_tick_ns < budget_ns
            if self._meets_tick and to_tick_ns > SHORTEST_NS:
                return min(usable_ns, to_tick_ns - 1.5 * FIXED_NS)
        return usable_ns

    def learn(self, budget_ns: float, took_ns: int) -> None:
        """Take in how long the step took."""
        late_ns = took_ns + RETURN_NS - budget_ns
        if 0 < late_ns < (MOST_SHARE - self._share) * budget_ns and not self._meets_tick:
            self._share += STEP_SHARE
        elif self._share > LEAST_SHARE:
            self._share -= STEP_SHARE * LATE_RATE
