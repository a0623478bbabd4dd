"""A problem as one scaled list of quadratic constraints, for the certificates and the peer methods."""

from typing import NamedTuple

import numpy as np

from dfrc_sim.model.mask import NO_MASK
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Complexes, Floats, Ints


class Constraints(NamedTuple):
    """With z_l = rows[l]^H W, constraint l is  sign[l] |z_l|^2 + boost[l] |z_ll|^2 - leak_l >= rhs[l].

    The M users come first (sign -1, boost 1 + 1/target, rhs the noise), then the floors (sign +1), then the ceilings
    and antenna limits (sign -1, rhs negative). Only users have a boost, and leak_m = error[m] |W|^2 +
    |drift[m]^H W|^2. The total power limit is not listed: it only caps what is being minimised.

    Attributes:
        rows: (L, antennas).
        sign, rhs: (L,).
        boost: (M,).
        error, drift: (M,) and (M, antennas); with exact channels, (0,) and (0, antennas).
    """

    rows: Complexes
    sign: Floats
    rhs: Floats
    boost: Floats
    error: Floats
    drift: Complexes

    def take(self, constraints: Ints, antennas: Ints) -> "Constraints":
        """Some of the constraints, which must begin with all the users, on some of the antennas."""
        rows = self.rows.take(constraints, axis=0).take(antennas, axis=1)
        drift = self.drift.take(antennas, axis=1)
        return Constraints(rows, self.sign[constraints], self.rhs[constraints], self.boost, self.error, drift)


def scaled_constraints(problem: Problem, antennas: Ints) -> tuple[Constraints, float]:
    """The constraints on ``antennas`` with rows of unit length, and the unit of power in watts.

    The unit is what the most demanding user or floor would need alone, so no design uses less than 1. It is 0 where
    nothing is demanded. Antenna limits, if any, are the last ``len(antennas)`` rows.
    """
    mask = problem.radar or NO_MASK
    users, floors = len(problem.channels), len(mask.floor_w)
    steering = problem.array.steering_towards(mask.directions)[:, antennas]
    blocks, levels_w = [problem.channels[:, antennas], steering], [problem.noise_power_w, mask.levels_w]
    if problem.antenna_power_w is not None:
        blocks.append(np.eye(len(antennas), dtype=complex))
        levels_w.append(problem.antenna_power_w[antennas])
    rows = np.ascontiguousarray(np.concatenate(blocks))
    length = np.hypot.reduce(np.abs(rows), axis=1, initial=0.0)  # squares of extreme channels would underflow
    heard = length > 0
    length[~heard] = 1.0
    rows /= length[:, None]
    rhs = np.concatenate(levels_w) / length / length
    target = 10 ** (problem.sinr_target_db / 10)
    need_w = np.concatenate([rhs[:users] * target, rhs[users : users + floors]])
    unit_w = float(need_w[heard[: users + floors]].max(initial=0.0)) or float(users + floors > 0)
    rhs /= unit_w or 1.0
    rhs[~heard] = 1.0  # a row of zeros decides its constraint whatever the level
    rhs[users + floors :] *= -1
    sign = np.full(len(rows), -1.0)
    sign[users : users + floors] = 1.0
    error, drift = np.zeros(0), np.zeros((0, len(antennas)), complex)
    if (uncertainty := problem.uncertainty) is not None:
        error, drift = uncertainty.error_power / length[:users] / length[:users], np.zeros_like(rows[:users])
        if uncertainty.drift is not None:
            drift[:] = uncertainty.drift[:, antennas] / length[:users, None]
    return Constraints(rows, sign, rhs, 1 + 1 / target, error, drift), unit_w


def slack(constraints: Constraints, weights: Complexes) -> Floats:
    """(L,) each constraint's ratio of what is given to what is asked, less one: negative where it is broken."""
    rows, sign, rhs, boost, error, drift = constraints
    users = len(boost)
    heard = np.abs(rows.conj() @ weights) ** 2
    own = heard.diagonal()[:users].copy()
    heard[range(users), range(users)] = 0
    total = heard.sum(axis=1)
    if len(error):
        total[:users] += error * np.vdot(weights, weights).real + (np.abs(drift.conj() @ weights) ** 2).sum(axis=1)
    out = sign * (total / np.abs(rhs) - 1)
    out[:users] = own * (boost - 1) / (total[:users] + rhs[:users]) - 1
    return out
