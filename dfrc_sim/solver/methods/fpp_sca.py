"""Feasible point pursuit by successive convex approximation (FPP-SCA), through CVXPY and Clarabel.

Each step solves a cone program around the last weights W0, with z = a^H W and slacks s >= 0:

    minimise    |W|^2 + eta sum_n |row n of W| + penalty . s
    subject to  2 Re(z z0^H) - |z0|^2 + s >= floor                                       at each mainlobe sample
                Re(z_m conj(z0_m)) / |z0_m| / sqrt(target) + s >= |(z_j for j != m, sqrt(leak + noise))|   for each user
                the ceilings and power limits, which are convex as they stand.
"""

import math
import warnings
from functools import lru_cache, partial
from typing import Any

import numpy as np

from dfrc_sim.model.errors import require_extra
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import SCALAR, STEP
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.solver.constraints import scaled_constraints
from dfrc_sim.solver.interface import Priority, Proposal, Settings
from dfrc_sim.solver.meter import Meter
from dfrc_sim.solver.methods.paper import ETA
from dfrc_sim.solver.methods.selecting import (
    SelectingMethod,
    carried_weights,
    drop_while_cheaper,
    random_weights,
    strongest_rows,
)

STEPS = 30  # at most, in each of the two stages
_SETTLED = 1e-3  # a stage ends when its objective falls by a smaller share
_PENALTY = 1e3  # on a slack, in units of power; ten times that on the side with priority
# Clarabel counts no work. An iteration costs roughly this, times the constraint matrix's entries, times the square
# root of the number of unknowns.
_CLARABEL_SCALARS = 25


def _real_rows(rows: Complexes) -> tuple[Floats, Floats]:
    """Matrices that give Re z and Im z from the stacked [Re W; Im W]."""
    return np.hstack([rows.real, rows.imag]), np.hstack([-rows.imag, rows.real])


class _Program:
    """One step's cone program for problems of one shape. All data are parameters, so CVXPY compiles it once."""

    def __init__(
        self, antennas: int, users: int, floors: int, ceilings: int, limited: bool, capped: bool, robust: bool
    ) -> None:
        cp = self._cp = require_extra("cvxpy", "cvxpy", 'The method "fpp-sca"')
        streams = max(users, 1)
        x = self._x = cp.Variable((2 * antennas, streams))
        self._given: dict[str, Any] = {}

        def given(name: str, *shape: int, nonneg: bool = False) -> Any:
            self._given[name] = cp.Parameter(shape, nonneg=nonneg)
            return self._given[name]

        short = cp.Variable(users + floors, nonneg=True)
        row_norms = cp.Variable(antennas)
        rules = [cp.SOC(row_norms, cp.hstack([x[:antennas], x[antennas:]]), axis=1)]
        if limited:
            rules.append(row_norms <= given("limit", antennas))
        if capped:
            rules.append(cp.norm(x, "fro") <= given("total"))
        if floors:
            rules.append(
                given("slope", floors, x.size) @ cp.vec(x, order="C") + short[users:] >= given("floor", floors)
            )
        if ceilings:
            side = [given(name, ceilings, 2 * antennas) @ x for name in ("side_re", "side_im")]
            rules.append(cp.SOC(given("ceiling", ceilings), cp.hstack(side), axis=1))
        if users:
            heard = [given(name, users, 2 * antennas) @ x for name in ("user_re", "user_im")]
            rest = [cp.multiply(1 - np.eye(users), part) for part in heard] + [given("noise", users, 1)]
            if robust:
                norm = cp.Variable((1, 1))
                rules.append(cp.norm(x, "fro") <= norm)
                rest += [given(name, users, 2 * antennas) @ x for name in ("drift_re", "drift_im")]
                rest.append(given("error", users, 1) @ norm)
            own = cp.sum(cp.multiply(given("own", users, 2 * antennas), x.T), axis=1)
            rules.append(cp.SOC(own + short[:users], cp.hstack(rest), axis=1))
        cost = cp.sum_squares(x) + given("eta", nonneg=True) * cp.sum(row_norms) + given("penalty", short.size) @ short
        self._problem = cp.Problem(cp.Minimize(cost), rules)

    def solve(self, values: dict[str, Floats]) -> tuple[Complexes | None, float, int]:
        """The new weights (None if Clarabel fails), the objective and Clarabel's iterations."""
        for name, parameter in self._given.items():
            parameter.value = values[name]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # an inaccurate step is still a step, and the design is audited
                self._problem.solve(solver="CLARABEL", warm_start=False, max_threads=1, tol_gap_rel=1e-5, tol_feas=1e-6)
        except self._cp.SolverError:
            return None, math.inf, 1
        x, iterations = self._x.value, self._problem.solver_stats.num_iters
        if x is None or not np.isfinite(x).all():
            return None, math.inf, iterations
        return x[: len(x) // 2] + 1j * x[len(x) // 2 :], float(self._problem.value), iterations


_program = lru_cache(maxsize=32)(_Program)


def _pursue(
    problem: Problem,
    antennas: Ints,
    start: Complexes,
    meter: Meter,
    *,
    eta: float = 0.0,
    reserve_s: float = 0.0,
    priority: Priority = "radar",
    most_steps: int = STEPS,
) -> tuple[Complexes, int]:
    """Weights (N, streams) on ``antennas``, and the steps taken."""
    (rows, sign, rhs, boost, error, drift), unit_w = scaled_constraints(problem, antennas)
    users, floors, limited = len(boost), int((sign > 0).sum()), problem.antenna_power_w is not None
    main, side = slice(users, users + floors), slice(users + floors, len(rhs) - limited * len(antennas))
    capped, robust = problem.total_power_w is not None, len(error) > 0
    program = _program(len(antennas), users, floors, side.stop - side.start, limited, capped, robust)
    level = np.sqrt(np.abs(rhs))
    favoured = (np.arange(users + floors) < users) == (priority == "users")
    values = {"ceiling": level[side], "limit": level[side.stop :], "noise": level[:users, None]}
    values["eta"] = np.array(eta / math.sqrt(unit_w))
    values["penalty"] = _PENALTY * np.where(favoured, 10, 1) * np.r_[(boost - 1) ** -0.5, np.ones(floors)]
    values["side_re"], values["side_im"] = _real_rows(rows[side])
    values["user_re"], values["user_im"] = _real_rows(rows[:users])
    values["drift_re"], values["drift_im"] = _real_rows(drift)
    values["error"], values["total"] = np.sqrt(error)[:, None], np.sqrt((problem.total_power_w or 0) / unit_w)
    w, cost, steps = start[antennas] / math.sqrt(unit_w), math.inf, 0
    while steps < most_steps:
        began_s, before = meter.spent_s, cost
        z = rows[: main.stop].conj() @ w
        slope = 2 * rows[main, :, None] * z[main, None, :]
        values["slope"] = np.concatenate([slope.real, slope.imag], axis=1).reshape(floors, 2 * w.size)
        values["floor"] = rhs[main] + (np.abs(z[main]) ** 2).sum(axis=1)
        turn = np.exp(1j * np.angle(z.diagonal()[:users])) * np.sqrt(boost - 1)
        values["own"] = _real_rows(rows[:users] * turn[:, None])[0]
        stepped, cost, iterations = program.solve(values)
        steps += 1
        meter.work[STEP] += 200  # CVXPY's own share
        entries = 4 * (side.stop + len(error)) * w.size
        meter.work[SCALAR] += _CLARABEL_SCALARS * iterations * entries * math.sqrt(2 * w.size)
        if stepped is None:
            break
        w = stepped
        if before - cost < _SETTLED * cost or meter.left_s - reserve_s < meter.spent_s - began_s:
            break
    weights = np.zeros_like(start)
    weights[antennas] = w * math.sqrt(unit_w)
    return weights, steps


class FppScaMethod(SelectingMethod):
    """Solves the paper's regularised problem on all antennas, keeps the K strongest, and solves again on those.

    An iteration is one cone program. Each stage takes at least one, whatever the budget.
    """

    _refits = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._last: tuple[Problem, Complexes] | None = None
        self._frames = 0

    def _design(self, problem: Problem, meter: Meter) -> Proposal:
        usable = np.flatnonzero(problem.available)
        weights = np.zeros((len(problem.array), problem.streams), complex)
        unit_w = scaled_constraints(problem, usable)[1]
        if not (unit_w and len(problem.limits.legal_part(usable))):
            return Proposal(weights)
        self._frames += 1
        rng = np.random.default_rng([self._settings.seed, self._frames])
        start = math.sqrt(unit_w) * random_weights(rng, *weights.shape)
        if self._last is not None and self._settings.warm_start:
            start = carried_weights(self._last[1], self._last[0], problem, start)
        reserve_s = meter.left_s / 2 if self._refits and meter.left_s < math.inf else 0.0
        pursue = partial(_pursue, priority=self._settings.priority, most_steps=self._settings.max_iterations or STEPS)
        dense, steps = pursue(problem, usable, start, meter, eta=ETA, reserve_s=reserve_s)
        self._last = problem, dense
        kept = strongest_rows(problem, dense)
        if not self._refits:
            weights[kept] = dense[kept]
            return Proposal(weights, steps)
        proposal, began_s = Proposal(weights, steps), meter.spent_s

        def solve_on(antennas: Ints, start: Complexes) -> Complexes:
            solved, more = pursue(problem, antennas, start, meter)
            proposal.iterations += more
            return solved

        weights = solve_on(kept, dense)
        proposal.weights = drop_while_cheaper(problem, weights, solve_on, meter, meter.spent_s - began_s)
        return proposal


class CutFppScaMethod(FppScaMethod):
    """Stops at the K strongest rows, as the paper's own method does. For the paper's experiments."""

    _refits = False


def refit(problem: Problem, cut: Complexes) -> Complexes:
    """The second stage alone: what "fpp-sca" makes of ``CutFppScaMethod``'s weights, given unlimited time."""
    return _pursue(problem, np.flatnonzero(cut.any(axis=1)), cut, Meter(math.inf))[0]
