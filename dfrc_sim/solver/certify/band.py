"""The semidefinite relaxation over a band.

Subband b is a problem at one frequency, with multipliers y_b. Where all subbands have the same multipliers on the
ceilings and the antenna limits, which count the mean over the band, the mean of their bounds rhs_b . y_b is a bound on
the mean power. So the barrier of ``barrier`` is summed over the subbands, and a Newton step eliminates each subband's
own multipliers to leave one small system for the shared ones.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.audit import audit
from dfrc_sim.model.band import frequency_ratios
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import REFERENCE_PROFILE
from dfrc_sim.model.uncertainty import ChannelUncertainty
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.solver.admm.method import AdmmMethod
from dfrc_sim.solver.certify.barrier import (
    CONVERGED,
    CUT_OFF,
    FIRST_GAP,
    GROWTH,
    RUNNING,
    STALLED,
    WARY_GROWTH,
    Goal,
    barrier,
    derivatives,
    gram,
    primal,
    proved_parts,
)
from dfrc_sim.solver.certify.relaxation import MOST_WARY_STEPS, TIGHT, Relaxation, Relaxed, spare_shares
from dfrc_sim.solver.constraints import Constraints, scaled_constraints
from dfrc_sim.solver.interface import Settings

_LEAST_GAP = TIGHT / 5  # closer than this costs many steps, and the weights come from a solver in single precision
_SOLVER_S = 1.0  # modelled, for one subset's weights
_SHORTER = 0.6  # from one trial length of a step to the next
_SHORTEST = 1e-9


class _Point(NamedTuple):
    """Multipliers (B, L) inside the cone, the barrier's mean over the subbands, and what ``barrier`` left for each."""

    y: Floats
    barrier: float
    factors: list[Complexes]
    rooms: Floats


def _subband(problem: Problem, index: int, ratio: float) -> Problem:
    """One subband by itself. At ``ratio`` times the carrier, the array is that much larger in wavelengths."""
    uncertainty = problem.uncertainty
    if uncertainty is not None:
        error_power = np.broadcast_to(uncertainty.error_power, problem.channels.shape[:2])[index]
        uncertainty = ChannelUncertainty(error_power, None if uncertainty.drift is None else uncertainty.drift[index])
    array = AntennaArray(ratio * problem.array.positions_wl, problem.array.element)
    return problem.replace(array=array, channels=problem.channels[index], uncertainty=uncertainty)


def _point(subbands: list[Constraints], y: Floats) -> _Point | None:
    """None outside the cone."""
    factors, rooms, total = [], np.empty((len(y), len(subbands[0].boost))), 0.0
    for c, multipliers, room in zip(subbands, y, rooms, strict=True):
        factors.append(gram(c, multipliers, 1.0))
        total += barrier(c, multipliers, factors[-1], room)
        if not total > -math.inf:
            return None
    return _Point(y, total / len(y), factors, rooms)


def _newton_steps(subbands: list[Constraints], point: _Point, own: int) -> tuple[Floats, Floats] | None:
    """The barrier's gradient (B, L), and the steps (2, B, L) for it and for rhs. None if rounding forbids them.

    The first ``own`` multipliers are a subband's own. The steps of the others are the same in every subband.
    """
    count, shared = point.y.shape[1], point.y.shape[1] - own
    gradients, eliminated = np.empty_like(point.y), np.empty((len(subbands), own, shared + 2))
    system, reduced = np.empty((count, count + 2)), np.zeros((shared, shared + 2))
    for b, c in enumerate(subbands):
        gradients[b], lower = derivatives(c, point.y[b], point.factors[b], point.rooms[b])
        system[:, :count], system[:, -2], system[:, -1] = lower, gradients[b], c.rhs
        coupling = lower[own:, :own]
        system[:own, own:count] = coupling.T
        _, eliminated[b], failed = dposv(lower[:own, :own], system[:own, own:], lower=True)
        if failed:
            return None
        reduced += system[own:, own:] - coupling @ eliminated[b]
    steps = np.empty((*point.y.shape, 2))
    steps[:, :own] = eliminated[..., shared:]
    if shared:
        _, common, failed = dposv(reduced[:, :shared], reduced[:, shared:], lower=True)
        if failed:
            return None
        steps[:, :own] -= eliminated[..., :shared] @ common
        steps[:, own:] = common
    return gradients, steps.transpose(2, 0, 1)


def _best_length(subbands: list[Constraints], point: _Point, step: Floats, slope: float) -> float:
    """A length near the best along ``step``, at most 1; 0 if none gains."""
    falling = step < 0
    length = float((-0.9 * point.y[falling] / step[falling]).min(initial=1.0))
    best, best_length = point.barrier, 0.0
    while length > _SHORTEST:
        trial = _point(subbands, point.y + length * step)
        if trial is not None and trial.barrier + length * slope > best:
            best, best_length = trial.barrier + length * slope, length
        elif best_length:
            break
        length *= _SHORTER
    return best_length


class BandRelaxation(Relaxation):
    """A ``Relaxed`` has the subbands as the first axis of its multipliers, covariance and beams."""

    def _scale(self, problem: Problem, antennas: Ints) -> tuple[Constraints, float]:
        """The unit of power is the mean of the subbands' own."""
        ratios = frequency_ratios(len(problem.channels), problem.fractional_bandwidth).tolist()
        scaled = [scaled_constraints(_subband(problem, b, ratio), antennas) for b, ratio in enumerate(ratios)]
        unit_w = float(np.mean([own_w for _, own_w in scaled]))
        self._subbands = [c._replace(rhs=c.rhs * (own_w / unit_w if unit_w else 1.0)) for c, own_w in scaled]
        self._problem, self._antennas = problem, antennas
        return self._subbands[0], unit_w

    def weights(self, relaxed: Relaxed, rng: np.random.Generator) -> Complexes | None:
        """The default solver's weights (B, antennas, streams) on the subset, or None if they fail the audit."""
        if relaxed.covariance is None or self._meter.left_s <= 0:
            return None
        subset = self._antennas[relaxed.antennas]
        settings = Settings(
            modelled=True,
            cost_ns=REFERENCE_PROFILE.cost_vector_ns(),
            warm_start=False,
            priority="radar",
            reselect=False,
            min_gain_db=0.0,
            dwell_frames=0,
            switch_share=None,
            max_iterations=None,
            antennas=tuple(subset.tolist()),
            seed=int(rng.integers(2**32)),
        )
        weights = AdmmMethod(settings).propose(self._problem, min(self._meter.left_s, _SOLVER_S)).weights
        return weights[:, subset] / math.sqrt(self.unit_w) if audit(self._problem, weights).feasible else None

    def _ascend(self, antennas: Ints, y: Floats, goal: Goal) -> tuple[int, float, float]:
        """As ``barrier.ascend``, with means over the subbands."""
        subbands = [c.take(self._working, antennas) for c in self._subbands]
        own = int(np.count_nonzero(self._working < self._demands))
        rhs = np.array([c.rhs for c in subbands])
        degree = self._problem.streams * len(antennas) + len(self._working)
        t, bound, least_gap, on_path = 0.0, 0.0, max(goal.gap, _LEAST_GAP), False
        point = _point(subbands, y.copy())
        for _ in range(MOST_WARY_STEPS):
            if point is None:
                return STALLED, t, bound
            y[:] = point.y
            values, divisors = np.array([proved_parts(c, row) for c, row in zip(subbands, y, strict=True)]).T
            bound = max(bound, float(values.mean() / divisors.max()))
            if bound >= goal.cutoff:
                return CUT_OFF, t, bound
            value = max(float(values.mean()), 1.0)
            if self._meter.left_s <= 0:
                break
            if value > 1e3 * max(bound, 1.0) or (newton := _newton_steps(subbands, point, own)) is None:
                return STALLED, t, bound
            gradient, (centring, ascent) = newton
            if not on_path:
                t = degree / (FIRST_GAP * value * (10 if goal.wary else 1))
            decrement = np.vdot(gradient + t * rhs, centring + t * ascent)  # squared, and summed over the subbands
            if decrement < math.sqrt(len(y)):
                on_path, gap = True, degree / t
                if gap <= least_gap * value or (gap <= goal.loose_gap * value and value + gap < goal.cutoff):
                    return CONVERGED, t, bound
                t = min((WARY_GROWTH if goal.wary else GROWTH) * t, 1.1 * degree / (least_gap * value))
            step = centring + t * ascent
            length = _best_length(subbands, point, step, t * float(np.vdot(rhs, step)) / len(y))
            if not length:
                return STALLED, t, bound
            point = _point(subbands, y + (length / 2 if goal.wary or not on_path else length) * step)
        return RUNNING, t, bound

    def _primal(self, antennas: Ints, y: Floats, t: float) -> tuple[Complexes, Complexes]:
        parts = [primal(c.take(self._working, antennas), row, t) for c, row in zip(self._subbands, y, strict=True)]
        return np.array([covariance for covariance, _ in parts]), np.array([beams for _, beams in parts])

    def _spare(self, constraints: Ints, antennas: Ints, covariance: Complexes) -> Floats:
        pairs = zip(self._subbands, covariance, strict=True)
        spare = np.array([spare_shares(c.take(constraints, antennas), each) for c, each in pairs])
        return np.where(constraints < self._demands, spare.min(axis=0), spare.mean(axis=0))
