"""Methods that pick antennas without looking at the channels, and solve for the weights on them."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from dfrc_sim.model.audit import audit
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Ints
from dfrc_sim.solver.admm.method import AdmmMethod
from dfrc_sim.solver.interface import Proposal, Settings
from dfrc_sim.solver.methods.selecting import hardware


class SubsetSolver:
    """The default solver held to given antennas, warm for as long as they stay the same."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._antennas: tuple[int, ...] = ()
        self._solver: AdmmMethod | None = None

    def solve(self, problem: Problem, antennas: Ints, budget_s: float) -> Proposal:
        """Weights on ``antennas``, which are a legal subset."""
        subset = tuple(antennas.tolist())
        if not subset:
            return Proposal(np.zeros(problem.weights_shape, complex))
        if self._solver is None or subset != self._antennas:
            self._antennas, self._solver = subset, AdmmMethod(replace(self._settings, antennas=subset, prove=False))
        proposal = self._solver.propose(problem, budget_s)
        proposal.switch_reason = None  # a new solver knows nothing of the last subset; the controller does
        proposal.proved_infeasible &= len(subset) == np.count_nonzero(problem.available)
        return proposal


class FixedMethod:
    """``settings.antennas``, or else K spread evenly. Those that have failed, or can have no chain, drop out."""

    def __init__(self, settings: Settings) -> None:
        self._wanted, self._solver = settings.antennas, SubsetSolver(settings)
        self._hardware: Hashable = None
        self._antennas: Ints = np.empty(0, np.int64)

    def propose(self, problem: Problem, budget_s: float) -> Proposal:
        """Weights for one frame."""
        if self._hardware != hardware(problem):
            usable = np.flatnonzero(problem.available)
            if self._wanted is not None:
                if max(self._wanted, default=0) >= (count := len(problem.array)):
                    raise InputError(f"antennas names {max(self._wanted)}, but the array has only 0 to {count - 1}.")
                usable = usable[np.isin(usable, self._wanted)]
            spread = np.linspace(0, len(usable) - 1, min(problem.rf_chains, len(usable))).round().astype(np.int64)
            preferred = np.concatenate([usable[spread], np.delete(usable, spread)])
            self._hardware, self._antennas = hardware(problem), np.sort(problem.limits.legal_part(preferred))
        return self._solver.solve(problem, self._antennas, budget_s)


class RandomMethod:
    """K antennas drawn at random. Drawn again when the hardware changes, or after ``dwell_frames`` failures running."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._solver = settings, SubsetSolver(settings)
        self._hardware: Hashable = None
        self._antennas: Ints = np.empty(0, np.int64)
        self._draws = self._failures = 0

    def propose(self, problem: Problem, budget_s: float) -> Proposal:
        """Weights for one frame."""
        given_up = self._settings.reselect and self._failures >= max(self._settings.dwell_frames, 1)
        if given_up or self._hardware != hardware(problem):
            order = np.random.default_rng([self._settings.seed, self._draws]).permutation(len(problem.array))
            self._antennas = np.sort(problem.limits.legal_part(order))
            self._hardware, self._draws, self._failures = hardware(problem), self._draws + 1, 0
        proposal = self._solver.solve(problem, self._antennas, budget_s)
        met = audit(problem, proposal.weights).feasible if proposal.audited is None else proposal.audited
        self._failures = 0 if met else self._failures + 1
        return proposal
