"""The textbook design to compare with: regularised zero-forcing (RZF) for the users, and a separate radar beam.

In each subband, on K fixed antennas:

    W = s V + t r c^T

V holds the RZF precoders, each of unit power. r is the beam steered at the sector, projected off the users' channels.
A design has only a column a user, so the beam rides on all the streams, by the unit vector c. t meets the floor, and
s spends the rest of the power. Ceilings are ignored. Without a band, B is 1.
"""

import math

import numpy as np

from dfrc_sim.model.band import frequency_ratios
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import PASS, PRODUCT, SCALAR
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.solver.interface import Proposal, Settings
from dfrc_sim.solver.meter import Meter

_MOST_RADAR_SHARE = 0.9  # of a power limit, so that a floor out of reach does not silence the users
_LEAST_GAIN = 1e-3  # of the steered beam's peak: a null in the sector is not filled at any price
_RIDGE = 1e-9  # keeps a solve regular where unit rows are alike


class RzfMethod:
    """It has no state, and takes the same time whatever the budget."""

    def __init__(self, settings: Settings) -> None:
        pass

    def propose(self, problem: Problem, budget_s: float) -> Proposal:
        """Weights for one frame."""
        on, meter = _middle_antennas(problem), Meter(budget_s)
        weights = np.zeros((problem.subbands or 1, len(problem.array), problem.streams), complex)
        if len(on):
            weights[:, on] = _Frame(problem, on).weights()
            _count_work(meter.work, problem, len(on))
        return Proposal(weights.reshape(problem.weights_shape), iterations=1, work=meter.work)


def _middle_antennas(problem: Problem) -> Ints:
    """Those nearest the array's centre that can be on together. Being adjacent, they make no grating lobe."""
    positions = problem.array.positions_wl
    distance = np.linalg.norm(positions - positions.mean(axis=0), axis=1).round(9)
    return np.sort(problem.limits.legal_part(np.argsort(distance, kind="stable")))


class _Frame:
    """A problem on the K antennas ``on``: channels and drifts are (B, M, K), and weights (B, K, streams)."""

    def __init__(self, problem: Problem, on: Ints) -> None:
        shape = problem.subbands or 1, len(problem.user_ids), len(problem.array)
        known = problem.uncertainty
        self._problem, self._on = problem, on
        self._channels = problem.channels.reshape(shape)[..., on]
        self._drift = self._channels[:, :0]
        if known is not None and known.drift is not None:
            self._drift = known.drift.reshape(shape)[..., on]
        self._error_power = np.broadcast_to(0.0 if known is None else known.error_power, shape[:2])
        self._target = 10 ** (problem.sinr_target_db / 10)
        antenna_w = np.full(len(on), math.inf) if problem.antenna_power_w is None else problem.antenna_power_w[on]
        self._limits_w = np.append(antenna_w, problem.total_power_w or math.inf)
        self._most_w = min(antenna_w.sum(), self._limits_w[-1])

    def weights(self) -> Complexes:
        """s V + t r c^T."""
        radar = self._problem.radar
        if radar is None or not len(radar.floor_w):
            precoders = self._precoders(0.0)
            return self._users_scale(precoders, np.zeros_like(precoders)) * precoders
        sector = radar.directions[: len(radar.floor_w)]
        centre = _unit(sector.min(axis=0) + sector.max(axis=0), axis=0)
        ratios = frequency_ratios(len(self._channels), self._problem.fractional_bandwidth).tolist()
        directions = np.vstack([centre, sector])
        steering = np.stack([self._problem.array.steering_towards(directions, f) for f in ratios])[..., self._on]
        beam = self._unheard(steering[:, 0, :, None])
        least_gain = max(_LEAST_GAIN * _power(steering[:, 0], axis=1).max(), 1e-30)
        gain = np.maximum(_power(steering[:, 1:].conj() @ beam, axis=2), least_gain)  # (B, L)
        alone_w = (radar.floor_w / gain).max(axis=1)
        precoders = self._precoders(float(alone_w.mean()))

        # On each stream the beam is in phase with the user's at the sector's centre. Elsewhere the user's may take
        # from it, so t solves gain t^2 - 2 loss t = floor.
        beam = beam * np.exp(1j * np.angle(steering[:, :1].conj() @ precoders)) / math.sqrt(self._problem.streams)
        scale = self._users_scale(precoders, self._capped(np.sqrt(alone_w)[:, None, None] * beam))
        from_users, from_beam = steering[:, 1:].conj() @ precoders, steering[:, 1:].conj() @ beam
        loss = scale * np.maximum(-(from_users * from_beam.conj()).real.sum(axis=2), 0)
        amplitude = ((loss + np.sqrt(loss**2 + gain * radar.floor_w)) / gain).max(axis=1)
        beam = self._capped(amplitude[:, None, None] * beam)
        return np.asarray(self._users_scale(precoders, beam) * precoders + beam)

    def _unheard(self, steered: Complexes) -> Complexes:
        """r (B, K, 1), of unit power. It is projected off the channels, and the drifts, where a dimension is left."""
        for rows in np.concatenate([self._channels, self._drift], axis=1), self._channels:
            if rows.shape[1] < len(self._on):
                rows = _unit(rows, axis=2)
                return _unit(steered - _inverse(rows, np.zeros(rows.shape[:2])) @ (rows.conj() @ steered), axis=1)
        return _unit(steered, axis=1)

    def _precoders(self, radar_w: float) -> Complexes:
        """V, with the regulariser M (noise + the error's leak) / the users' power."""
        subbands, users, antennas = self._channels.shape
        if not users:
            return np.zeros((subbands, antennas, 1), complex)
        gain, noise_w = _power(self._channels, axis=2), self._problem.noise_power_w
        gain = np.where(gain > 0, gain, math.inf)
        if self._most_w < math.inf:
            users_w = self._most_w - min(radar_w, _MOST_RADAR_SHARE * self._most_w)
        else:  # even shares of what the neediest would take alone
            users_w = users * (self._target * noise_w / gain).max() or 1.0
        regulariser = users * (noise_w + self._error_power * (users_w + min(radar_w, self._most_w - users_w))) / users_w
        return _unit(_inverse(_unit(self._channels, axis=2), regulariser / gain), axis=1)

    def _capped(self, beam: Complexes) -> Complexes:
        """The radar's weights, within their share of every limit."""
        share = (_loads_w(beam, beam) / self._limits_w).max()
        return beam * math.sqrt(_MOST_RADAR_SHARE / max(share, _MOST_RADAR_SHARE))

    def _users_scale(self, precoders: Complexes, beam: Complexes) -> float:
        """s: the most that the limits allow, or without a limit the least that meets the targets."""
        if not precoders.any():
            return 0.0
        if self._most_w == math.inf:
            return self._scale_for_targets(precoders, beam)
        own_w, cross_w = _loads_w(precoders, precoders), _loads_w(precoders, beam)
        used = own_w > 0
        own_w, cross_w, left_w = own_w[used], cross_w[used], (self._limits_w - _loads_w(beam, beam))[used]
        return float(((np.sqrt(cross_w**2 + own_w * left_w) - cross_w) / own_w).min())

    def _scale_for_targets(self, precoders: Complexes, beam: Complexes) -> float:
        """A user whom no scale lifts over its interference counts as if there were none."""

        def heard_w(weights: Complexes) -> Floats:
            drift_w = _power(self._drift.conj() @ weights, axis=2) if self._drift.size else 0.0
            leak_w = drift_w + self._error_power * _power(weights, axis=(1, 2))[:, None]
            return _power(self._channels.conj() @ weights, axis=2) + leak_w

        own = np.abs(np.einsum("bmk,bkm->bm", self._channels.conj(), precoders)) ** 2
        spare = own / self._target - (heard_w(precoders) - own)
        spare = np.where(spare > 0, spare, own / self._target)
        floor_w = self._problem.noise_power_w + heard_w(beam)
        return math.sqrt((floor_w[spare > 0] / spare[spare > 0]).max(initial=0))


def _inverse(rows: Complexes, regulariser: Floats) -> Complexes:
    """H^T (conj(H) H^T + diag(regulariser))^-1, for unit ``rows`` H (B, M, K) and a ``regulariser`` (B, M)."""
    columns = rows.swapaxes(1, 2)
    loading = (regulariser + _RIDGE)[..., None] * np.eye(rows.shape[1])
    return np.asarray(columns @ np.linalg.inv(rows.conj() @ columns + loading))


def _power(values: Complexes, axis: int | tuple[int, ...]) -> Floats:
    return np.asarray((values.real**2 + values.imag**2).sum(axis=axis))


def _unit(vectors: np.ndarray, axis: int) -> np.ndarray:
    """A zero vector stays zero."""
    norms = np.linalg.norm(vectors, axis=axis, keepdims=True)
    return np.asarray(vectors / np.where(norms > 0, norms, 1.0))


def _loads_w(first: Complexes, second: Complexes) -> Floats:
    """(K + 1,) Re(first conj(second)) at each antenna and then in all, as means over the subbands."""
    each = (first * second.conj()).real.sum(axis=2).mean(axis=0)
    return np.append(each, each.sum())


def _count_work(work: Floats, problem: Problem, antennas: int) -> None:
    """As compiled code would take: the products vectorised, and the two factorisations and the scaling not."""
    subbands, streams = problem.subbands or 1, problem.streams
    samples = 0 if problem.radar is None else len(problem.radar.floor_w)
    drifts = problem.uncertainty is not None and problem.uncertainty.drift is not None
    nulls = len(problem.user_ids) * (1 + drifts) if samples else 0
    work[PASS] += 2
    work[PRODUCT] += 4 * subbands * antennas * (2 * streams**2 + nulls * (nulls + 2) + (samples + 1) * (streams + 1))
    work[SCALAR] += subbands * (streams**3 / 2 + nulls**3 / 6 + (6 * antennas + samples) * streams)
