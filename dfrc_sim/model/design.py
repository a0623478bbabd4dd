"""What a solve returns."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from dfrc_sim.model.audit import audit
from dfrc_sim.model.band import antennas_on, mean_power_w
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Complexes, Floats, Ints


class Status(StrEnum):
    """How a design stands against its problem. The hardware limits hold under every status."""

    FEASIBLE = "feasible"  # audited: every constraint holds to 0.01 dB
    DEGRADED = "degraded"  # something falls short; a feasible design may still exist
    INFEASIBLE = "infeasible"  # something falls short, and it is proved that no feasible design exists


@dataclass(slots=True)
class SolveInfo:
    """How a design was reached.

    Attributes:
        compute_s: compute time by the controller's clock, wall or modelled.
        iterations: all iterations of the frame, the subset search's included.
        feasible_at: the iterations done when the first feasible design was in hand; -1 if never, or unknown.
        subsets: how many other subsets were tried.
        switch_reason: why the antennas differ from the last step's: "start", "gain", "infeasible" (the live subset
            failed), "hardware" (antennas or chains came or went), "idle" (nothing radiates) or "method"; ""
            when they do not differ.
        work: counted work by ``WORK_KINDS``, or None from a method that counts none.
    """

    compute_s: float
    iterations: int
    feasible_at: int
    subsets: int
    switch_reason: str
    work: Floats | None


@dataclass(slots=True, eq=False)
class Design:
    """Weights (N, streams) for a problem, or (B, N, streams) with a band. Unused antennas' rows are exactly zero."""

    problem: Problem
    weights: Complexes
    status: Status
    info: SolveInfo

    @property
    def antennas(self) -> Ints:
        """Indices of the antennas that are on."""
        return np.flatnonzero(antennas_on(self.weights))

    @property
    def power_w(self) -> float:
        """Total transmit power |W|^2; with a band, its mean over the subbands."""
        return mean_power_w(self.weights)

    @property
    def shortfall_db(self) -> dict[str, float]:
        """What falls short and by how many dB: "mainlobe", "sidelobe", "user <id>". Empty when feasible."""
        return audit(self.problem, self.weights).shortfall_db

    def __repr__(self) -> str:
        return f"Design({self.status}, {self.power_w:.5g} W on antennas {self.antennas.tolist()})"
