"""A channel as a sum of plane waves.

    h_n(t) = sum over rays of amplitude exp(j 2 pi (phase + arrival . x(t) / wavelength + p_n . u(t)))

x(t) is the user's place, so each ray has the Doppler shift arrival . velocity / wavelength. u(t) is the direction to
the user, turned by the ray's own offsets. Ray 0 is the direct path, whose phase is -distance(t) / wavelength.
"""

from typing import NamedTuple

import numpy as np

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.jit import kernel
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.world.phasor import phasor
from dfrc_sim.world.pose import Pose, Sight

# Rows of a table of rays, which has a column a ray.
AMPLITUDE, PHASE, EAST, NORTH, SIN_AZ, COS_AZ, SIN_EL, COS_EL = range(8)
_LANES = 8  # tables are padded with silent rays to whole vectors


def ray_table(
    rng: np.random.Generator, direct_share: float, shares: Floats, departure_deg: Floats, arrival_deg: Floats
) -> Floats:
    """The direct path and P scattered rays of random phase, with a mean power of 1 in all.

    Args:
        direct_share: the direct path's part of the power.
        shares: (P,) how the rest is divided, adding up to 1.
        departure_deg: (2, P) azimuth and elevation at the station, as offsets from the direct path.
        arrival_deg: (2, P) bearing and elevation, on the map, from which each ray reaches the user.
    """
    table = np.zeros((8, -(-(1 + len(shares)) // _LANES) * _LANES))
    table[[COS_AZ, COS_EL]] = 1
    table[AMPLITUDE, 0] = np.sqrt(direct_share)
    (azimuth, elevation), (bearing, rise) = np.radians(departure_deg), np.radians(arrival_deg)
    table[:, 1 : 1 + len(shares)] = [
        np.sqrt((1 - direct_share) * shares),
        rng.random(len(shares)),
        np.sin(bearing) * np.cos(rise),
        np.cos(bearing) * np.cos(rise),
        np.sin(azimuth),
        np.cos(azimuth),
        np.sin(elevation),
        np.cos(elevation),
    ]
    return table


class Walk(NamedTuple):
    """The array as steps from each antenna to the next. A grid has few distinct steps, so few sines are needed.

    Attributes:
        steps_wl: (S, 3) the distinct steps, in the map's axes.
        order: (N,) the step that leads to each antenna, from the origin for the first; -1 for no step.
    """

    steps_wl: Floats
    order: Ints

    @classmethod
    def over(cls, array: AntennaArray, pose: Pose) -> "Walk":
        moves = np.diff(array.positions_wl, axis=0, prepend=0).round(13) + 0.0
        order = np.full(len(moves), -1, np.int64)
        steps, inverse = np.unique(moves[moves.any(axis=1)], axis=0, return_inverse=True)
        order[moves.any(axis=1)] = inverse.ravel()
        return cls(steps @ pose.axes, order)


@kernel
def add_rays(out: Complexes, rays: Floats, walk: Walk, sight: Sight, gains: Floats, turns_per_m: float) -> None:
    """out (T, N) += the rays' sum. ``gains`` (T, 2) are amplitudes on all rays, and on the direct path besides."""
    count, steps = rays.shape[1], walk.steps_wl
    real, imag = np.empty(count), np.empty(count)
    east, north, up = np.empty(count), np.empty(count), np.empty(count)
    step_real, step_imag = np.empty((len(steps) + 1, count)), np.empty((len(steps) + 1, count))
    step_real[-1], step_imag[-1] = 1.0, 0.0
    amplitude, phase, from_east, from_north = rays[AMPLITUDE], rays[PHASE], rays[EAST], rays[NORTH]
    sin_az, cos_az, sin_el, cos_el = rays[SIN_AZ], rays[COS_AZ], rays[SIN_EL], rays[COS_EL]
    for t in range(len(out)):
        if gains[t, 0] == 0:
            continue
        x, y = sight.offset_m[t, 0] * turns_per_m, sight.offset_m[t, 1] * turns_per_m
        for p in range(count):
            c, s = phasor(phase[p] + from_east[p] * x + from_north[p] * y)
            real[p], imag[p] = amplitude[p] * c, amplitude[p] * s
        c, s = phasor(-sight.distance_m[t] * turns_per_m)
        real[0], imag[0] = amplitude[0] * gains[t, 1] * c, amplitude[0] * gains[t, 1] * s
        sin_b, cos_b = sight.bearing[t, 0], sight.bearing[t, 1]
        sin_e, cos_e = sight.elevation[t, 0], sight.elevation[t, 1]
        for p in range(count):
            level = cos_e * cos_el[p] - sin_e * sin_el[p]
            east[p] = level * (sin_b * cos_az[p] + cos_b * sin_az[p])
            north[p] = level * (cos_b * cos_az[p] - sin_b * sin_az[p])
            up[p] = sin_e * cos_el[p] + cos_e * sin_el[p]
        for step in range(len(steps)):
            dx, dy, dz = steps[step, 0], steps[step, 1], steps[step, 2]
            for p in range(count):
                step_real[step, p], step_imag[step, p] = phasor(dx * east[p] + dy * north[p] + dz * up[p])
        for n in range(out.shape[1]):
            turn_real, turn_imag = step_real[walk.order[n]], step_imag[walk.order[n]]
            sum_real, sum_imag = 0.0, 0.0
            for p in range(count):
                a = real[p] * turn_real[p] - imag[p] * turn_imag[p]
                b = real[p] * turn_imag[p] + imag[p] * turn_real[p]
                real[p], imag[p] = a, b
                sum_real += a
                sum_imag += b
            out[t, n] += complex(gains[t, 0] * sum_real, gains[t, 0] * sum_imag)
