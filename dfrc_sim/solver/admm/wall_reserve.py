"""How early the kernel stops on the wall clock: learnt from how often the machine makes it late, and before a tick."""

import sys
import time

from dfrc_sim.solver.admm.tuning import (
    LATE_RATE,
    MAX_RESERVE_SHARE,
    MIN_RESERVE_SHARE,
    RESERVE_FIXED_NS,
    RESERVE_STEP_SHARE,
    RETURN_NS,
    SHORTEST_STEP_NS,
    TICK_CLEARANCE_NS,
    TICK_COST_NS,
)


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
        self._share = MIN_RESERVE_SHARE
        self._tick_ns = tick_ns
        self._meets_tick = False

    def usable_ns(self, budget_ns: float, began_ns: int) -> float:
        """The part of a budget, which may be infinite, that the kernel gets."""
        share = self._share + RESERVE_FIXED_NS / budget_ns
        usable_ns = budget_ns * (1 - (share if share < MAX_RESERVE_SHARE else MAX_RESERVE_SHARE))
        if self._tick_ns:
            to_tick_ns = -began_ns % self._tick_ns
            self._meets_tick = budget_ns - TICK_COST_NS < to_tick_ns < budget_ns
            if self._meets_tick and to_tick_ns > SHORTEST_STEP_NS:
                return min(usable_ns, to_tick_ns - TICK_CLEARANCE_NS)
        return usable_ns

    def learn(self, budget_ns: float, took_ns: int) -> None:
        """Take in how long the step took."""
        late_ns = took_ns + RETURN_NS - budget_ns
        if 0 < late_ns < (MAX_RESERVE_SHARE - self._share) * budget_ns and not self._meets_tick:
            self._share += RESERVE_STEP_SHARE
        elif self._share > MIN_RESERVE_SHARE:
            self._share -= RESERVE_STEP_SHARE * LATE_RATE
