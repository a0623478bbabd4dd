"""Runs a user's autoregressions ahead, to the time that a design is on air."""

import cmath
import math

from dfrc_sim.compiled.arrays import Rows
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, Vector, at, fma, load, spread, store
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.users.prediction.history import (
    BEHIND,
    KNOTS,
    ORDER,
    POINTS,
    REACH,
    WINDOW,
    Predictor,
    add_scaled,
    bill,
    dot,
    lag_product,
    sounding_row,
    transform,
)

UNKNOWN_ERROR = 0.05  # relative error power assumed before a second sounding
EARLY, MIDDLE, LATE = 0, 2, 4  # rows of Predictor.spare


@inner(forceinline=True)
def _tapped(
    p: Predictor, slot: int, k: int, turn: float, source: Rows, row: int, c: int, re: Vector, im: Vector
) -> tuple[Vector, Vector]:
    """(re, im) + a_k source[row] on eight beams; with ``turn`` -1, the tap is conjugated."""
    tap = 2 * (slot * (ORDER + 1) + k)
    a, b, x, y = load(p.taps, tap, c), load(p.taps, tap + 1, c) * turn, load(source, row, c), load(source, row + 1, c)
    return fma(a, x, re) - b * y, fma(a, y, fma(b, x, im))


@inner
def _start_knots(p: Predictor, slot: int) -> None:
    """The newest soundings less the noise that later innovations reveal in them; older ones are predicted backward.

    Of an innovation, about 1 / |a|^2 is the sounding's own noise.
    """
    order, count, first, taps = p.order[slot], p.count[slot], 2 * slot * KNOTS, 2 * slot * (ORDER + 1)
    smoothed = min(BEHIND + 1, count - order)
    for c in range(0, p.spare.shape[1], WIDTH):
        size = spread(0)
        for row in range(taps, taps + 2 * order + 2):
            size = fma(load(p.taps, row, c), load(p.taps, row, c), size)
        for back in range(smoothed):
            re = im = spread(0)
            for k in range(order + 1):
                re, im = _tapped(p, slot, k, 1.0, p.history, sounding_row(p, slot, back + k), c, re, im)
            store(p.spare, 2 * back, c, re / size)
            store(p.spare, 2 * back + 1, c, im / size)
        for back in range(BEHIND + 1):
            row, re, im = first + 2 * (BEHIND - back), spread(0), spread(0)
            if back < count:
                re, im = (
                    0 - load(p.history, sounding_row(p, slot, back), c),
                    0 - load(p.history, sounding_row(p, slot, back) + 1, c),
                )
                for later in range(max(back - order, 0), min(back + 1, smoothed)):
                    re, im = _tapped(p, slot, back - later, -1.0, p.spare, 2 * later, c, re, im)
            else:
                for k in range(1, order + 1):
                    re, im = _tapped(p, slot, k, -1.0, p.knots, row + 2 * k, c, re, im)
            store(p.knots, row, c, 0 - re)
            store(p.knots, row + 1, c, 0 - im)
    p.extended[slot], p.known[slot] = count, BEHIND + 1
    bill(p, (smoothed + 1) * (order + 1) // 2 + BEHIND * BEHIND, 0.0)


@inner
def _extend(p: Predictor, slot: int, knots: int) -> None:
    """Run the autoregressions until a user has so many knots."""
    if p.extended[slot] != p.count[slot]:
        _start_knots(p, slot)
    for knot in range(p.known[slot], knots):
        row, ahead = 2 * (slot * KNOTS + knot), knot - BEHIND
        for c in range(0, p.spare.shape[1], WIDTH):
            re = im = spread(0)
            for k in range(1, min(ahead, p.order[slot] + 1)):
                re, im = _tapped(p, slot, k, 1.0, p.knots, row - 2 * k, c, re, im)
            for k in range(ahead, p.order[slot] + 1):
                re, im = _tapped(p, slot, k, 1.0, p.history, sounding_row(p, slot, k - ahead), c, re, im)
            store(p.knots, row, c, 0 - re)
            store(p.knots, row + 1, c, 0 - im)
        p.known[slot] = knot + 1
        bill(p, p.order[slot] // 2 + 1, 0.0)


@inner
def _interpolate(p: Predictor, slot: int, periods: float, row: int) -> None:
    """spare[row] = the Lagrange polynomial through the knots, ``periods`` after the newest sounding, up to a phase."""
    first = int(periods)
    place = periods - first + BEHIND + 1e-9  # never on a knot
    _extend(p, slot, first + POINTS)
    weight, back = 1 + 0j, cmath.rect(1.0, -p.turn[slot])
    for j in range(1, POINTS):
        weight *= (j - place) / j
    for i in range(POINTS):
        add_scaled(p.spare, row, weight, p.knots, 2 * (slot * KNOTS + first + i), 1.0 * (i > 0))
        weight *= back * ((i + 1 - POINTS) * (place - i) / ((i + 1) * (place - i - 1)))
    bill(p, POINTS, 20.0 + 5 * POINTS)


@inner
def _holding_error(p: Predictor, slot: int, periods: float) -> float:
    """The error power of the newest sounding so many periods on: a + b k^2, fitted to the change over k periods."""
    count, power = p.count[slot], lag_product(p, slot, 0, 0).real
    if count == 1:
        return UNKNOWN_ERROR * power
    longest, near, far = min(count - 1, 3), 0.0, 0.0
    steps = min(count - longest, 4)
    for back in range(steps):
        own = lag_product(p, slot, back, 0).real
        near += max(own + lag_product(p, slot, back + 1, 0).real - 2 * abs(lag_product(p, slot, back, 1)), 0.0) / steps
        far += (
            max(own + lag_product(p, slot, back + longest, 0).real - 2 * abs(lag_product(p, slot, back, longest)), 0.0)
            / steps
        )
    slope = min(max(far - near, 0.0) / (longest * longest - 1), near) if longest > 1 else near
    add_work(p.work, 0.0, 0.0, 0.0, 30.0 * steps)
    return max(0.5 * (near - slope), 0.25 * near) + slope * periods * periods


@inner
def _predicted_error(p: Predictor, slot: int, periods: float) -> float:
    whole = min(int(periods), REACH - 1)
    low, high = math.sqrt(p.growth[slot, whole]), math.sqrt(p.growth[slot, whole + 1])
    return (
        p.innovation[slot]
        if p.count[slot] > WINDOW // 2 and p.innovation[slot] > 0
        else max(p.innovation[slot], p.residual[slot])
    ) * (low + (high - low) * (periods - whole)) ** 2


@linked
def forecast(p: Predictor, slot: int, begin_ns: int, end_ns: int) -> None:
    """Fill ``channel``, ``error`` and ``fade`` for a design that is on air from ``begin_ns`` to ``end_ns``.

    The drift is half the change over that time, less its part along the channel.
    """
    spare, newest, period_ns = p.spare, sounding_row(p, slot, 0), max(p.period_ns[slot], 1)
    early, late = max(begin_ns - p.time_ns[slot], 0) / period_ns, max(end_ns - p.time_ns[slot], 0) / period_ns
    sounded, power = lag_product(p, slot, 0, 0).real, 0.0
    if p.order[slot]:
        _interpolate(p, slot, min(0.5 * (early + late), REACH), MIDDLE)
        power = dot(spare, MIDDLE, spare, MIDDLE).real
    p.fade = 1.0
    if 0.01 * sounded < power < 4 * sounded:
        for row, periods in ((EARLY, early), (LATE, late)):
            _interpolate(p, slot, min(periods, REACH), row)
            along = dot(spare, MIDDLE, spare, row) / power
            size = max(abs(along), 1e-3)
            p.fade = min(p.fade, size * size)
            add_scaled(spare, row, -along, spare, MIDDLE, 1.0)
            add_scaled(spare, row, along.conjugate() * (0.5 / size), spare, row, 0.0)
        add_scaled(spare, EARLY, 1 + 0j, spare, LATE, 1.0)  # the bend: how far the ends lie off a straight line
        add_scaled(spare, LATE, -1 + 0j, spare, EARLY, 2.0)
        add_scaled(spare, MIDDLE, 0.5 + 0j, spare, EARLY, 1.0)
        error = _predicted_error(p, slot, 0.25 * early + 0.75 * late) + 0.25 * dot(spare, EARLY, spare, EARLY).real
    else:
        add_scaled(spare, MIDDLE, 1 + 0j, p.history, newest, 0.0)
        add_scaled(spare, LATE, 0j, p.history, newest, 0.0)
        power, error = sounded, _holding_error(p, slot, late)
    p.error, unit = min(error / power, 1.0), p.unit[slot]
    transform(p, spare, EARLY, p.to_antennas, MIDDLE)
    transform(p, spare, MIDDLE, p.to_antennas, LATE)
    for n in range(p.antennas):
        p.channel[0, n] = complex(unit * at(spare, EARLY, n), unit * at(spare, EARLY + 1, n))
        p.channel[1, n] = complex(unit * at(spare, MIDDLE, n), unit * at(spare, MIDDLE + 1, n))
    bill(p, 12, 60.0 + 2 * p.antennas)
