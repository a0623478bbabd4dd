"""The global optimum of every frame, by branch and bound."""

import math
from dataclasses import replace

import numpy as np

from dfrc_sim.model.audit import audit
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import SCALAR
from dfrc_sim.solver.admm.method import AdmmMethod
from dfrc_sim.solver.certify.certificate import load_kernels
from dfrc_sim.solver.certify.relaxation import TIGHT
from dfrc_sim.solver.certify.search import Search
from dfrc_sim.solver.interface import Proposal, Settings
from dfrc_sim.solver.meter import Meter
from dfrc_sim.solver.methods.selecting import SelectingMethod

_OPENING_SHARE, _OPENING_S = 0.5, 0.02  # the default solver's part of the budget, and the most it gets
_PIECE_SCALARS = 1.5e6  # about the search's work between two looks at the clock


class ExactMethod(SelectingMethod):
    """The default solver goes first. Its design stands, degraded if need be, where the search finds none as good."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        load_kernels()
        free = replace(settings, antennas=None, reselect=True, min_gain_db=0.0, dwell_frames=0, switch_share=1.0)
        self._opening = AdmmMethod(replace(free, prove=False))

    def _design(self, problem: Problem, meter: Meter) -> Proposal:
        piece_s, budget_s = 1e-9 * _PIECE_SCALARS * self._settings.cost_ns[SCALAR], max(meter.left_s, 1e-9)
        searches = (1 - _OPENING_SHARE) * budget_s > piece_s
        first = self._opening.propose(problem, min(_OPENING_SHARE * budget_s, _OPENING_S) if searches else budget_s)
        first.switch_reason = None
        if first.work is not None:
            meter.work += first.work
        meter.hold_back(piece_s)
        if not searches or meter.left_s <= 0:
            return first
        met = audit(problem, first.weights).feasible if first.audited is None else first.audited
        search = Search(problem, meter, self._settings.seed)
        search.run(np.flatnonzero(first.weights.any(axis=1)) if met else None)
        first.subsets += search.relaxations
        first.proved_infeasible |= search.lower_bound_w == math.inf
        if search.weights is None:
            return first
        best_w = problem.objective_w(search.weights)
        proved = best_w <= search.lower_bound_w * (1 + TIGHT)
        if met and not proved and problem.objective_w(first.weights) < best_w:
            return first
        return Proposal(search.weights, first.iterations, feasible_at=first.feasible_at, subsets=first.subsets)
