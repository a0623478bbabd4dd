"""What the methods that choose antennas afresh in every frame have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable

import numpy as np

from dfrc_sim.model.audit import audit
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Bools, Complexes, Ints
from dfrc_sim.solver.interface import Proposal, Settings
from dfrc_sim.solver.meter import Meter

_RETURN_S = 200e-6  # of a wall-clock budget, kept for the way back and the controller's audit


def hardware(problem: Problem) -> Hashable:
    """A key that changes when antennas or chains come or go."""
    return problem.rf_chains, problem.available.tobytes(), problem.limits.reach.tobytes()


def strongest_rows(problem: Problem, weights: Complexes) -> Ints:
    """Indices, rising, of the rows of ``weights`` (N, streams) of most power that can be on together."""
    return np.sort(problem.limits.legal_part(np.argsort(-(np.abs(weights) ** 2).sum(axis=1), kind="stable")))


def drop_while_cheaper(
    problem: Problem, weights: Complexes, refit: Callable[[Ints, Complexes], Complexes], meter: Meter, refit_s: float
) -> Complexes:
    """Under a chain cost, turn off the weakest antenna for as long as that gives a cheaper feasible design.

    ``refit(antennas, start)`` solves on a subset and is taken to need ``refit_s`` of the meter's time.
    """
    if not problem.chain_cost_w or not audit(problem, weights).feasible:
        return weights
    while len(on := np.flatnonzero(weights.any(axis=1))) > 1 and meter.left_s > refit_s:
        fewer = refit(np.delete(on, np.linalg.norm(weights[on], axis=1).argmin()), weights)
        if not (problem.objective_w(fewer) < problem.objective_w(weights) and audit(problem, fewer).feasible):
            break
        weights = fewer
    return weights


def random_weights(rng: np.random.Generator, antennas: int, streams: int) -> Complexes:
    """Complex Gaussian weights with one unit of power a stream, on average."""
    return rng.standard_normal((antennas, streams, 2)) @ [1, 1j] / np.sqrt(2 * antennas)


def carried_weights(weights: Complexes, before: Problem, now: Problem, fresh: Complexes) -> Complexes:
    """``fresh`` (N, streams), with the column of each user who stayed taken from the last frame's ``weights``."""
    if len(before.array) != len(now.array):
        return fresh
    columns = {id_: column for column, id_ in enumerate(before.user_ids.tolist() or [None])}
    for column, id_ in enumerate(now.user_ids.tolist() or [None]):
        if id_ in columns and weights[:, columns[id_]].any():
            fresh[:, column] = weights[:, columns[id_]]
    return fresh


class SelectingMethod(ABC):
    """Keeps the clock, and honours ``reselect=False`` by hiding all but the first subset from later frames."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._held: tuple[Hashable, Bools] | None = None

    def propose(self, problem: Problem, budget_s: float) -> Proposal:
        """Weights for one frame."""
        meter = Meter(budget_s, self._settings.cost_ns if self._settings.modelled else None)
        if not self._settings.modelled:
            meter.hold_back(min(_RETURN_S, budget_s / 3))
        if self._held is not None and self._held[0] == hardware(problem):
            proposal = self._design(problem.replace(available=self._held[1]), meter)
            proposal.proved_infeasible = False  # the proof covers the held subset only
        else:
            proposal = self._design(problem, meter)
            hold = not self._settings.reselect and proposal.weights.any()
            self._held = (hardware(problem), np.abs(proposal.weights).sum(axis=1) > 0) if hold else None
        proposal.work = meter.work
        return proposal

    @abstractmethod
    def _design(self, problem: Problem, meter: Meter) -> Proposal:
        """Weights on a legal subset, with the work added to ``meter``."""
