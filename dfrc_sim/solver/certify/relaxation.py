"""The semidefinite relaxation of one problem, on any subset of its antennas."""

import math
from dataclasses import dataclass

import numpy as np

from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import STEP
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.solver.certify.barrier import CONVERGED, CUT_OFF, RUNNING, Goal, ascend, primal
from dfrc_sim.solver.certify.polish import descend
from dfrc_sim.solver.constraints import Constraints, scaled_constraints, slack
from dfrc_sim.solver.meter import Meter

TIGHT = 1e-4  # weights within this share of a bound count as reaching it
UNLIMITED = 1e9  # a bound of this many units (90 dB) counts as infeasible, whatever the power limits
_ACCURACY = 1e-6  # the share by which recovered weights may break a constraint
_FIRST_SAMPLES = 160  # mask samples in the first working set, and the most that join it at a time
_MOST_STEPS, MOST_WARY_STEPS = 100, 600
_CHUNK_OPERATIONS = 2e6  # between looks at the clock
_STARTS = 16


@dataclass(slots=True)
class Relaxed:
    """One subset's relaxation, in the units of ``scaled_constraints``.

    Attributes:
        antennas: positions among the relaxation's antennas.
        bound: no design on them uses less; infinite if none exists.
        multipliers: one for each of the problem's constraints.
        covariance, beams: see ``barrier.primal``; None if the solve reached its cutoff.
    """

    antennas: Ints
    bound: float
    multipliers: Floats
    covariance: Complexes | None = None
    beams: Complexes | None = None

    def strongest_first(self) -> Ints:
        """The antennas by falling power."""
        if self.covariance is None:
            return self.antennas
        power = self.covariance.diagonal(0, -2, -1).real.reshape(-1, len(self.antennas)).sum(axis=0)
        return self.antennas[np.argsort(-power, kind="stable")]


def spare_shares(c: Constraints, covariance: Complexes) -> Floats:
    """(L,) by what share of its level a covariance meets each floor, ceiling or antenna limit; negative if broken."""
    return c.sign * (((c.rows.conj() @ covariance) * c.rows).sum(axis=1).real / np.abs(c.rhs) - 1)


class Relaxation:
    """Bounds and weights for subsets of ``antennas``, of which a design may use at most ``chains``.

    Leaving constraints out keeps a bound valid. So the antenna limits, and most samples of a fine mask, join the
    working set only once a solution breaks them.
    """

    def __init__(self, problem: Problem, antennas: Ints, chains: int, meter: Meter) -> None:
        self._all, self.unit_w = self._scale(problem, antennas)
        self._meter = meter
        users, samples = len(problem.user_ids), len(problem.radar.levels_w) if problem.radar else 0
        self._demands = int((self._all.rhs > 0).sum())
        spaced = np.linspace(0, samples - 1, min(samples, _FIRST_SAMPLES)).round().astype(np.int64)
        self._working = np.concatenate([np.arange(users), users + spaced])
        self._most = UNLIMITED  # a bound above this proves infeasibility
        if problem.antenna_power_w is not None and self.unit_w:
            limits_w = np.sort(problem.antenna_power_w[antennas])[::-1]
            self._most = min(UNLIMITED, (1 + 1e-9) * float(limits_w[:chains].sum()) / self.unit_w)
        self._total = math.inf
        if problem.total_power_w is not None and self.unit_w:
            self._total = problem.total_power_w / self.unit_w
            self._most = min(self._most, (1 + 1e-9) * self._total)
        # Inside the cone on every subset, as rows are at most of unit length.
        self._inside = np.minimum(0.02 / np.abs(self._all.rhs), 1.0) / max(1, min(samples, _FIRST_SAMPLES) / 16)
        self._inside[:users] = 0.4 / np.maximum(self._all.boost - 1, 1.0)
        self._inside[users : self._demands] = 0.4 / max(self._demands - users, 1)
        self._inside = np.tile(self._inside, (*problem.channels.shape[:-2], 1))

    def solve(self, antennas: Ints, cutoff: float, near: Relaxed | None = None, *, rough: bool = False) -> Relaxed:
        """Raise the bound on ``antennas`` until it converges, reaches ``cutoff`` or the time is up.

        ``near``, solved on a superset, is the starting point. ``rough`` settles for learning whether the cutoff is met.
        """
        if not len(antennas):
            return Relaxed(antennas, math.inf, self._inside)
        goal = Goal(min(cutoff, self._most), 1e-3 if rough else 2e-7, 0.1 if rough else 0.0, False)
        bound = 0.0 if near is None else near.bound
        while True:
            y = self._inside.take(self._working, -1)
            if near is not None:
                y = 0.1 * y + 0.9 * near.multipliers.take(self._working, -1)
            outcome, t, reached = self._ascend(antennas, y, goal)
            if outcome not in (CONVERGED, CUT_OFF) and self._meter.left_s > 0:  # stuck at the cone's boundary
                bound, y = max(bound, reached), self._inside.take(self._working, -1)
                outcome, t, reached = self._ascend(antennas, y, goal._replace(wary=True))
            bound = max(bound, reached)
            multipliers = np.zeros(self._inside.shape)
            multipliers[..., self._working] = y
            if outcome == CUT_OFF:
                return Relaxed(antennas, math.inf if bound >= self._most else bound, multipliers)
            near = Relaxed(antennas, bound, multipliers, *self._primal(antennas, y, t))
            if rough or self._meter.left_s <= 0 or not self._admit_broken(near):
                return near

    def weights(self, relaxed: Relaxed, rng: np.random.Generator) -> Complexes | None:
        """The best weights (antennas, streams) found near a converged solution, or None if none meets every constraint.

        Where the solution has rank one they are its own beams. Otherwise they are polished from random draws.
        """
        if relaxed.covariance is None or relaxed.beams is None:
            return None
        c = self._all.take(np.arange(len(self._inside)), relaxed.antennas)
        values, vectors = np.linalg.eigh(relaxed.covariance - relaxed.beams @ relaxed.beams.conj().T)
        spread = vectors * np.sqrt(np.maximum(values, 0) / (2 * relaxed.beams.shape[1]))
        best, least = None, math.inf
        for _ in range(_STARTS):
            draw = rng.standard_normal((*relaxed.beams.shape, 2)) @ [1, 1j]
            found = self._polish(c, relaxed.beams + spread @ draw, relaxed)
            if found is not None and (power := float(np.vdot(found, found).real)) < least:
                best, least = found, power
            if least <= relaxed.bound * (1 + TIGHT / 2) or self._meter.left_s <= 0:
                break
        return best if least <= self._total * (1 + _ACCURACY) else None

    def _polish(self, c: Constraints, w: Complexes, relaxed: Relaxed) -> Complexes | None:
        """A local optimum near ``w`` that meets ``c`` to one part in a million, or None."""
        y, power = relaxed.multipliers.copy(), max(relaxed.bound, 1.0)
        size = np.abs(c.rhs)
        size[: len(c.boost)] *= c.boost / (c.boost - 1)
        penalty = 3 * np.maximum(y, 1.0) / np.maximum(size, 1e-9)
        steps = int(np.clip(20 * _CHUNK_OPERATIONS / (len(y) * w.size), 30, 300))
        before = math.inf
        for _ in range(40):
            self._meter.work[STEP] += 2
            w = descend(c, w, y, penalty, steps, self._meter.work)
            spare = slack(c, w)
            worst = -float(spare.min())
            if worst <= _ACCURACY and ((y * size) @ np.maximum(spare, 0) <= 10 * _ACCURACY * power):
                return w
            if self._meter.left_s <= 0 or not worst < math.inf:
                break
            if worst > 0.3 * before:
                penalty *= np.where(spare < -_ACCURACY, 4.0, 1.0)
            before = worst
        return w if worst <= _ACCURACY else None

    def _scale(self, problem: Problem, antennas: Ints) -> tuple[Constraints, float]:
        return scaled_constraints(problem, antennas)

    def _primal(self, antennas: Ints, y: Floats, t: float) -> tuple[Complexes, Complexes]:
        return primal(self._all.take(self._working, antennas), y, t)

    def _spare(self, constraints: Ints, antennas: Ints, covariance: Complexes) -> Floats:
        return spare_shares(self._all.take(constraints, antennas), covariance)

    def _ascend(self, antennas: Ints, y: Floats, goal: Goal) -> tuple[int, float, float]:
        c = self._all.take(self._working, antennas)
        count, size = c.rows.shape
        chunk = max(1, int(_CHUNK_OPERATIONS / ((count + size) ** 2 * (size + len(c.boost) + count / 8))))
        outcome, t, bound = RUNNING, 0.0, 0.0
        self._meter.work[STEP] += 3
        most = MOST_WARY_STEPS if goal.wary else _MOST_STEPS
        for _ in range(0, most, chunk):
            outcome, t, reached = ascend(c, y, t, goal, min(chunk, most), self._meter.work)
            bound = max(bound, reached)
            if outcome != RUNNING or self._meter.left_s <= 0:
                break
        return outcome, t, bound

    def _admit_broken(self, relaxed: Relaxed) -> bool:
        """Add to the working set the constraints outside it that ``relaxed`` breaks. False if there are none."""
        if relaxed.covariance is None:
            return False
        outside = np.flatnonzero(np.atleast_2d(relaxed.multipliers)[0] == 0)
        spare = self._spare(outside, relaxed.antennas, relaxed.covariance)
        broken = np.flatnonzero(spare < -_ACCURACY)
        if len(broken) > _FIRST_SAMPLES // 4:  # neighbours say much the same: take the worst of each run
            broken = np.array([run[spare[run].argmin()] for run in np.array_split(broken, _FIRST_SAMPLES // 4)])
        self._working = np.union1d(self._working, outside[broken])
        return len(broken) > 0
