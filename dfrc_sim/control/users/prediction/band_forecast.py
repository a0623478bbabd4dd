"""Turns a forecast's weights on the kept soundings into each subband's channel, drift and error.

Within a subband and the time on air, the channel leaves its mean in two directions: the slope s in frequency, and the
drift t in time, both RMS and less their parts along the channel. The solver has one leak row, so it gets the dominant
direction of s s^H + t t^H. The minor one counts as error, which has no direction.
"""

import math
from typing import NamedTuple

from dfrc_sim.compiled.lanes import (
    Phasors,
    get,
    plus_overlap,
    plus_power,
    plus_product,
    same,
    scaled,
    set_to,
    zeros,
)
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import Vector, at, fill, fma, if_less, most, negated, read, root, total, write
from dfrc_sim.control.tuning import BAND_KEPT
from dfrc_sim.control.users.prediction.forecast import LATE, MIDDLE
from dfrc_sim.control.users.prediction.history import Predictor, add_scaled
from dfrc_sim.control.users.prediction.subbands import MEAN, SLOPE, count_lane_work, first_kept
from dfrc_sim.solver.admm.band_data import BandData, first_antenna

_TINY = 1e-15  # a power that is nothing beside the channel's 1, and whose square single precision still holds


class _Axes(NamedTuple):
    """The dominant direction as a mix of s and t, of unit length, and the power that it leaves out."""

    of_slope: Phasors
    of_drift: Phasors
    minor: Vector


@inner
def _mix(predictor: Predictor, slot: int, band: BandData, first: int, block: int) -> None:
    """Write a block's channels from ``first`` on. Its s and t, antenna by antenna, go to the history's ``fresh``."""
    history = predictor.band
    weights = predictor.scratch
    means = first_kept(history, slot, MEAN, block)
    slopes = first_kept(history, slot, SLOPE, block)
    for n in range(band.antennas):
        h = s = t = zeros()
        for place in range(BAND_KEPT):
            mean = get(history.kept, means + n * BAND_KEPT + place)
            h = plus_product(h, mean, same(at(weights, MIDDLE, place), at(weights, MIDDLE + 1, place)))
            t = plus_product(t, mean, same(at(weights, LATE, place), at(weights, LATE + 1, place)))
        if history.parts > SLOPE:
            for place in range(BAND_KEPT):
                slope = get(history.kept, slopes + n * BAND_KEPT + place)
                s = plus_product(s, slope, same(at(weights, MIDDLE, place), at(weights, MIDDLE + 1, place)))
        set_to(band.channels, first + n, h)
        set_to(history.fresh, 2 * n, s)
        set_to(history.fresh, 2 * n + 1, t)


@inner(forceinline=True)
def _axes(slope_power: Vector, drift_power: Vector, overlap: Phasors) -> _Axes:
    """From the 2 x 2 Gram matrix of s and t, whose upper corner is ``overlap``."""
    half = 0.5 * (slope_power - drift_power)
    radius = root(plus_power(fma(half, half, _TINY * _TINY), overlap))
    larger = most(half, negated(half)) + radius
    scale = 1 / root(plus_power(larger * larger, overlap))
    of_slope = Phasors(if_less(half, 0, overlap.re, larger), if_less(half, 0, overlap.im, 0))
    of_drift = Phasors(if_less(half, 0, larger, overlap.re), if_less(half, 0, 0, negated(overlap.im)))
    return _Axes(scaled(of_slope, scale), scaled(of_drift, scale), most(0.5 * (slope_power + drift_power) - radius, 0))


@inner(forceinline=True)
def _write_drift(predictor: Predictor, band: BandData, first: int, follows: bool) -> tuple[Vector, Vector]:
    """Write a block's drift, in phase with the one there if it ``follows`` that. Returns |h|^2 and the minor power."""
    fresh = predictor.band.fresh
    power = fill(_TINY)
    slope_along = drift_along = zeros()
    for n in range(band.antennas):
        h = get(band.channels, first + n)
        power = plus_power(power, h)
        slope_along = plus_overlap(slope_along, h, get(fresh, 2 * n))
        drift_along = plus_overlap(drift_along, h, get(fresh, 2 * n + 1))
    slope_along = scaled(slope_along, -1 / power)
    drift_along = scaled(drift_along, -1 / power)
    slope_power = drift_power = fill(0)
    overlap = slope_before = drift_before = zeros()
    for n in range(band.antennas):
        h = get(band.channels, first + n)
        s = plus_product(get(fresh, 2 * n), h, slope_along)
        t = plus_product(get(fresh, 2 * n + 1), h, drift_along)
        set_to(fresh, 2 * n, s)
        set_to(fresh, 2 * n + 1, t)
        slope_power = plus_power(slope_power, s)
        drift_power = plus_power(drift_power, t)
        overlap = plus_overlap(overlap, s, t)
        slope_before = plus_overlap(slope_before, get(band.drift, first + n), s)
        drift_before = plus_overlap(drift_before, get(band.drift, first + n), t)
    axes = _axes(slope_power, drift_power, overlap)
    turn = same(1.0, 0.0)
    if follows:
        turn = plus_product(plus_product(same(_TINY, 0.0), axes.of_slope, slope_before), axes.of_drift, drift_before)
        turn = scaled(turn, 1 / root(most(plus_power(fill(0), turn), _TINY * _TINY)))
    of_slope = plus_overlap(zeros(), turn, axes.of_slope)
    of_drift = plus_overlap(zeros(), turn, axes.of_drift)
    for n in range(band.antennas):
        drift = plus_product(plus_product(zeros(), get(fresh, 2 * n), of_slope), get(fresh, 2 * n + 1), of_drift)
        set_to(band.drift, first + n, drift)
    return power, axes.minor


@linked
def spread_forecast(predictor: Predictor, slot: int, band: BandData, user: int, follows: bool) -> None:
    """Write the last ``forecast`` into ``band`` as ``user``, and complete the predictor's ``error`` and ``power``.

    Args:
        follows: whether ``band`` holds this user's forecast of the frame before there.
    """
    history = predictor.band
    scale = 1 / math.sqrt(predictor.power)
    add_scaled(predictor.scratch, MIDDLE, scale + 0j, predictor.scratch, MIDDLE, 0.0)
    add_scaled(predictor.scratch, LATE, scale / math.sqrt(3) + 0j, predictor.scratch, LATE, 0.0)  # a ramp's RMS
    band.unit[user] = predictor.unit[slot] / scale
    forecast_error = predictor.error + _TINY  # alike in all subbands: it hardly follows their fading
    power = error = fill(0)
    for block in range(band.blocks):
        first = first_antenna(band, user, block)
        _mix(predictor, slot, band, first, block)
        own_power, minor = _write_drift(predictor, band, first, follows)
        own_error = fma(read(history.rest, slot * band.blocks + block), scale * scale, minor + forecast_error)
        write(band.error_shape, user * band.blocks + block, own_error)
        power = fma(read(band.share, block), own_power, power)
        error = fma(read(band.share, block), own_error, error)
    for row in range(user * band.blocks, (user + 1) * band.blocks):
        write(band.error_shape, row, read(band.error_shape, row) * (1 / total(error)))
    predictor.error = min(total(error) / total(power), 1.0)
    predictor.power = total(power) * band.unit[user] ** 2
    by_antenna = 24.0 + 3 * BAND_KEPT * history.parts
    count_lane_work(history, band.blocks * (80.0 + band.antennas * by_antenna))
