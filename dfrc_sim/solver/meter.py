"""A budget that Python-level loops spend, on the wall clock or in counted work."""

from time import perf_counter

import numpy as np

from dfrc_sim.model.profile import STEP, WORK_KINDS
from dfrc_sim.model.values import Floats


class Meter:
    """Starts when made. With ``cost_ns`` time is the priced ``work``; without, it is the wall clock's."""

    def __init__(self, budget_s: float, cost_ns: Floats | None = None) -> None:
        self._began, self._budget_s, self._cost_ns = perf_counter(), budget_s, cost_ns
        self.work: Floats = np.zeros(len(WORK_KINDS))
        self.work[STEP] = 1

    def hold_back(self, seconds: float) -> None:
        """Shorten the budget, for work that cannot be interrupted."""
        self._budget_s -= seconds

    @property
    def spent_s(self) -> float:
        """The time used so far."""
        return perf_counter() - self._began if self._cost_ns is None else 1e-9 * float(self.work @ self._cost_ns)

    @property
    def left_s(self) -> float:
        """The time that remains; negative once the budget is overrun."""
        return self._budget_s - self.spent_s
