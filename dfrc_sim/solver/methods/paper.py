"""The paper's method: Algorithm 1 from a feasible start, then the K strongest rows. With and without a refit."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.measure import TOLERANCE_RATIO
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import PASS, SCALAR, STEP
from dfrc_sim.model.values import Complexes, Ints
from dfrc_sim.solver.constraints import Constraints, scaled_constraints, slack
from dfrc_sim.solver.interface import Proposal, Settings
from dfrc_sim.solver.meter import Meter
from dfrc_sim.solver.methods.consensus import iterate, sweep
from dfrc_sim.solver.methods.selecting import (
    SelectingMethod,
    carried_weights,
    drop_while_cheaper,
    random_weights,
    strongest_rows,
)
from dfrc_sim.solver.methods.subset import SubsetSolver

ETA, RHO, ITERATIONS = 0.1, 50.0, 100
START_ITERATIONS = 500  # spent at most on finding the feasible start
_MOST_COPIED = 50_000_000  # complex numbers in the L copies of W
_CHUNK = 20  # iterations between looks at the clock, at most
_ROBUST_SCALARS = 400  # a stream, in the bisection of one uncertain user's projection
_REFIT_SHARE = 0.4  # of the budget


@dataclass(slots=True)
class _State:
    """The iterates after a frame, in square-root watts; ``seeking`` is what is left of the search for a start."""

    problem: Problem
    weights: Complexes
    total: Complexes
    duals: Complexes
    seeking: int


@cache
def _load_kernels() -> None:
    """A short rehearsal may end before it has found a start, and so never reach the iteration."""
    w = np.ones((1, 1), complex)
    c = Constraints(w.copy(), np.ones(1), np.ones(1), np.ones(0), np.ones(0), np.ones((0, 1), complex))
    sweep(c, w, 1)
    iterate(c, w, np.zeros((1, 1, 1), complex), 1.0, 0.0, 1)


class PaperMethod(SelectingMethod):
    """Algorithm 1 as printed. ``max_iterations`` replaces its 100 iterations, upwards too.

    The paper starts from "any feasible point". Here that is where random weights end up when they are projected onto
    each constraint in turn until all hold.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        _load_kernels()
        self._state: _State | None = None
        self._frames = 0

    def _design(self, problem: Problem, meter: Meter) -> Proposal:
        return self._run(problem, meter, 0.0)

    def _run(self, problem: Problem, meter: Meter, reserve_s: float) -> Proposal:
        weights = np.zeros((len(problem.array), problem.streams), complex)
        usable = np.flatnonzero(problem.available)
        c, unit_w = scaled_constraints(problem, usable)
        meter.work[STEP] += 10
        meter.work[SCALAR] += 20 * c.rows.size
        if not (unit_w and len(usable) and problem.rf_chains):
            return Proposal(weights)
        if c.rows.size * problem.streams > _MOST_COPIED:
            raise InputError(
                f"The paper's method keeps a copy of the weights for each of {len(c.rhs)} constraints, which is too "
                'much memory at this size. Use fewer mask samples, or the method "admm".'
            )
        c = c._replace(rhs=c.rhs * unit_w)  # eta is not free of scale: the paper's is for watts
        state = self._state = self._start(problem, c, unit_w)
        count, done, left = len(c.rhs), 0, self._settings.max_iterations or ITERATIONS
        w, steps = state.weights[usable], 1
        while left:
            began_s = meter.spent_s
            if state.seeking:
                steps = min(steps, state.seeking)
                sweep(c, w, steps)
                state.seeking = 0 if slack(c, w).min() >= TOLERANCE_RATIO - 1 else state.seeking - steps
                state.total = count * w
                meter.work[STEP] += 2
                meter.work[SCALAR] += steps * 3 * state.duals.size
            else:
                steps = min(steps, left)
                w = iterate(c, state.total, state.duals, RHO / (2 + RHO * count), ETA / (RHO * count), steps)
                left -= steps
                meter.work[SCALAR] += steps * 8 * state.duals.size
            done += steps
            meter.work[SCALAR] += steps * len(c.error) * problem.streams * _ROBUST_SCALARS
            meter.work[PASS] += steps * (1 + count / 5)
            each_s = max(meter.spent_s - began_s, 1e-12) / steps
            steps = int(min(_CHUNK, (meter.left_s - reserve_s) / each_s))
            if steps < 1:
                break
        if not state.seeking and not slack(c, w).min() > -0.5:
            # The iteration does not find its way back from 3 dB outside, so the next frame seeks a start again.
            state.seeking, state.duals[:] = START_ITERATIONS, 0
        state.weights[usable] = w
        kept = strongest_rows(problem, state.weights)
        weights[kept] = state.weights[kept]
        return Proposal(weights, done)

    def _start(self, problem: Problem, c: Constraints, unit_w: float) -> _State:
        """Carry over all that still fits: the copies and duals, or the weights, or nothing."""
        last = self._state if self._settings.warm_start else None
        shape = (*c.rows.shape, problem.streams)
        self._frames += 1
        same = (
            last is not None
            and np.array_equal(last.problem.user_ids, problem.user_ids)
            and np.array_equal(last.problem.available, problem.available)
        )
        if last is not None and same and last.duals.shape == shape and self._settings.warm_start != "primal":
            last.problem = problem
            return last
        rng = np.random.default_rng([self._settings.seed, self._frames])
        weights = math.sqrt(unit_w) * random_weights(rng, len(problem.array), problem.streams)
        if last is not None:
            weights = carried_weights(last.weights, last.problem, problem, weights)
        seeking = last.seeking if last is not None and same else START_ITERATIONS
        return _State(problem, weights, shape[0] * weights[problem.available], np.zeros(shape, complex), seeking)


class PaperRefitMethod(PaperMethod):
    """The paper's choice of antennas, with the weights solved again on them by the default solver."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._refit, self._smaller = SubsetSolver(settings), SubsetSolver(settings)

    def _design(self, problem: Problem, meter: Meter) -> Proposal:
        reserve_s = _REFIT_SHARE * max(meter.left_s, 1e-9)
        chosen = self._run(problem, meter, reserve_s if reserve_s < math.inf else 0.0)
        antennas = np.flatnonzero(chosen.weights.any(axis=1))
        refit_s, began_s = max(meter.left_s, reserve_s / 2), meter.spent_s
        proposal = self._refit.solve(problem, antennas, refit_s)
        if proposal.work is not None:
            meter.work += proposal.work
        proposal.iterations += chosen.iterations
        if proposal.feasible_at >= 0:
            proposal.feasible_at += chosen.iterations

        def refit(fewer: Ints, _: Complexes) -> Complexes:
            trial = self._smaller.solve(problem, fewer, max(meter.left_s, 1e-9))
            meter.work += 0 if trial.work is None else trial.work
            proposal.iterations += trial.iterations
            return trial.weights

        proposal.weights = drop_while_cheaper(problem, proposal.weights, refit, meter, meter.spent_s - began_s)
        return proposal
