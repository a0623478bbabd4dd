"""Measures users' SINRs on the true channels. Their reports and the log both read it, so they agree."""

from typing import Annotated

import numpy as np
from numba import types

from dfrc_sim.compiled.arrays import DoubleRows, Indices
from dfrc_sim.compiled.jit import kernel
from dfrc_sim.compiled.struct import Struct
from dfrc_sim.model.measure import TOLERANCE_RATIO, stream_sinr
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.sim.monitor.effective_sinr import eesm_beta, effective_sinr
from dfrc_sim.sim.monitor.point_sinr import point_sinrs

_Channels = Annotated[np.ndarray, types.complex128[:, :, :, ::1]]
_KEPT = 2  # readings a slot: one for the weights that it begins with, and one for the next


class SinrMeter(Struct):
    """The channels of U users in T slots at P points. A band's readings are dear, so the latest R are kept."""

    channels: _Channels  # (T, P, U, N)
    noise_w: float
    by_point: DoubleRows  # (U, P)
    since_ns: Indices  # (R,) of the emission that each reading is of; -1 for none
    sinr: DoubleRows  # (R, U) as a ratio, and over a band the effective SINR; 0 without a stream
    points_short: DoubleRows  # (R, U) the share of a band's points that are under the target


def new_meter(channels: Complexes, noise_w: float) -> SinrMeter:
    """For the channels of a ``Truth``."""
    slots, points, users, _ = channels.shape
    readings = _KEPT * slots if points > 1 else 1
    return SinrMeter(
        channels=channels,
        noise_w=noise_w,
        by_point=np.empty((users, points)),
        since_ns=np.full(readings, -1, np.int64),
        sinr=np.empty((readings, users)),
        points_short=np.empty((readings, users)),
    )


def user_needs(target_db: Floats, given_beta: float | None) -> Floats:
    """(..., 2) for each target: the least ratio that meets it within the tolerance, and its effective SINR's beta."""
    return np.stack([TOLERANCE_RATIO * 10 ** (target_db / 10), eesm_beta(given_beta, target_db)], axis=-1)


@kernel
def take_reading(meter: SinrMeter, slot: int, since_ns: int, weights: Complexes, stream: Ints, needs: Floats) -> int:
    """The meter's row for one slot under the emission that began at ``since_ns``. It holds until the next call.

    ``weights`` are (B, N, S), ``stream`` (U,) is each user's column or -1, and ``needs`` (U, 2) their ``user_needs``.
    """
    channels, points = meter.channels[slot], meter.channels.shape[1]
    if points == 1:
        for user in range(len(stream)):
            sinr = stream_sinr(channels[0, user], weights[0], stream[user], meter.noise_w) if stream[user] >= 0 else 0.0
            meter.sinr[0, user], meter.points_short[0, user] = sinr, not sinr >= needs[user, 0]
        return 0
    for row in range(_KEPT * slot, _KEPT * (slot + 1)):
        if meter.since_ns[row] == since_ns:
            return row
        if meter.since_ns[row] < 0:
            break
    meter.since_ns[row] = since_ns
    point_sinrs(channels, weights, stream, meter.noise_w, meter.by_point)
    for user in range(len(stream)):
        each, least, met = meter.by_point[user], needs[user, 0], 0
        for point in range(points):
            met += each[point] >= least
        meter.points_short[row, user] = (points - met) / points
        meter.sinr[row, user] = effective_sinr(each, needs[user, 1]) if stream[user] >= 0 else 0.0
    return row
