"""How early the kernel stops on the wall clock, learnt from how often the machine makes it late."""

FIXED_NS, LEAST_SHARE = 3000, 0.03  # for the way back through Python, and an ordinary interrupt near the end
MOST_SHARE = 0.4
RETURN_NS = 1000
STEP_SHARE, LATE_RATE = 0.05, 0.002  # the reserve rests where this share of steps is late


class Reserve:
    """Grows by a step at each overrun that a larger reserve would have avoided, and shrinks slowly otherwise."""

    def __init__(self) -> None:
        self._share = LEAST_SHARE

    def usable_ns(self, budget_ns: float) -> float:
        """The part of a budget, which may be infinite, that the kernel gets."""
        return budget_ns * (1 - min(self._share + FIXED_NS / budget_ns, MOST_SHARE))

    def learn(self, budget_ns: float, took_ns: int) -> None:
        """Take in how long a step took."""
        late_ns = took_ns + RETURN_NS - budget_ns
        if 0 < late_ns < (MOST_SHARE - self._share) * budget_ns:
            self._share += STEP_SHARE
        elif self._share > LEAST_SHARE:
            self._share -= STEP_SHARE * LATE_RATE
