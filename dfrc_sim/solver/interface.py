"""The small interface behind which every method stands, a user's own included."""

from dataclasses import dataclass
from typing import Literal, Protocol

from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Complexes, Floats

WarmStart = bool | Literal["primal"]
Priority = Literal["radar", "users"]


@dataclass(frozen=True)
class Settings:
    """What a built-in method is made with. ``Controller`` documents each field and holds the defaults.

    ``cost_ns`` prices counted work by ``WORK_KINDS``. With ``modelled`` false the budget is on the wall clock.
    """

    modelled: bool
    cost_ns: Floats
    warm_start: WarmStart
    priority: Priority
    reselect: bool
    min_gain_db: float
    dwell_frames: int
    switch_share: float | None
    max_iterations: int | None
    antennas: tuple[int, ...] | None
    seed: int
    prove: bool = False
    dead_share: float = 0.0
    band_factor: float = 1.0  # as in ``HardwareProfile``


@dataclass(slots=True)
class Proposal:
    """A built-in method's weights with its own account of them; see ``SolveInfo``.

    ``audited`` is the verdict of ``model.audit``'s kernels where the method has already run them on weights within the
    hardware limits. With None, the controller enforces the limits and audits. Only a built-in method, chosen by its
    name, is believed: of any other's proposal the controller takes only the weights, iterations and subsets.
    """

    weights: Complexes
    iterations: int = 0
    work: Floats | None = None
    proved_infeasible: bool = False
    feasible_at: int = -1
    subsets: int = 0
    switch_reason: str | None = None
    audited: bool | None = None


class Method(Protocol):
    """Anything that turns a problem into weights. It may keep state from one frame to the next."""

    def propose(self, problem: Problem, budget_s: float) -> Complexes | Proposal:
        """Weights of ``problem.weights_shape`` within about ``budget_s``, which may be infinite."""
        ...
