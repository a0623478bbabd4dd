"""How early the kernel stops on the wall clock, learnt from how often the machine makes it late."""

FIXED_NS, LEAST_SHARE = 20_000, 0.03  # for the way back through Python, and an ordinary interrupt near the end
MOST_FIXED_SHARE, MOST_SHARE = 0.25, 0.5
RETURN_NS = 3000
STEP_SHARE, LATE_RATE = 0.1, 0.002  # the reserve rests where this share of steps is late


class Reserve:
    """Grows by a step at each overrun, and shrinks slowly otherwise."""

    def __init__(self) -> None:
        self._share = LEAST_SHARE

    def usable_ns(self, budget_ns: float) -> float:
        """The part of a budget, which may be infinite, that the kernel gets."""
        return budget_ns * max(1 - self._share - min(FIXED_NS / budget_ns, MOST_FIXED_SHARE), 1 - MOST_SHARE)

    def learn(self, budget_ns: float, took_ns: int) -> None:
        """Take in how long a step took."""
        if took_ns + RETURN_NS > budget_ns:
            self._share = min(self._share + STEP_SHARE, MOST_SHARE)
        elif self._share > LEAST_SHARE:
            self._share -= STEP_SHARE * LATE_RATE
