"""Predicts each user's channel from its past soundings alone, and says how wrong that is likely to be.

Every antenna sees the same Doppler shifts, so one autoregression h_t = sum_k c_k h_(t-k) is fitted to all antennas by
forward-backward least squares. It smooths the newest soundings, runs ahead, and is interpolated between periods. The
newest sounding is held while there are too few, and whenever the fit does not clearly beat holding.

Vectors are kept in single precision as two rows (real, imaginary), in units of the user's first sounding.
"""

import cmath
import math

from dfrc_sim.model.compiled.arrays import ComplexRows, DoubleRows, Doubles, Indices, Rows
from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.memory import allocate
from dfrc_sim.model.compiled.simd import WIDTH, at, fma, load, spread, store, total
from dfrc_sim.model.compiled.struct import Struct
from dfrc_sim.model.compiled.work import add_work

WINDOW = 48  # soundings that a fit covers
ORDER = 12
REACH = 6  # sounding periods; beyond it the prediction is held
BEHIND = 3  # soundings before the newest that the interpolation leans on
POINTS = 2 * BEHIND + 2
KNOTS = REACH + POINTS
KEPT = ORDER + BEHIND + 1  # soundings kept whole; of older ones only the inner products are
YOUNG = 2 * ORDER  # a history shorter than this is fitted again at every sounding
BAND = 0.5 * math.pi  # the turn a period up to which the interpolation is accurate
RIDGE = 1e-6  # single precision's rounding
WORTHWHILE = 0.7  # the fit must leave less than this share of the error of holding
UNKNOWN_ERROR = 0.05  # relative error power assumed before a second sounding
RISE, FALL = 0.5, 0.15  # the share of the gap to the newest innovation that the running one closes
MAX_RESCALE = 1e10  # a change of power by more than this starts the history afresh
EARLY, MIDDLE, LATE = 0, 2, 4  # rows of Predictor.spare


class Predictor(Struct):
    """The histories of U users, by slot. Powers are summed over the antennas."""

    antennas: int
    enabled: bool
    work: Doubles
    count: Indices  # (U,) evenly spaced soundings so far
    time_ns: Indices  # (U,) of the newest
    period_ns: Indices
    unit: Doubles  # (U,) the amplitude that the stored vectors are relative to
    history: Rows  # (U KEPT 2, N) a ring a user
    lags: ComplexRows  # (U WINDOW, ORDER + 1) h_t^H h_(t-k), a ring a user
    fitted: Indices  # (U,) the count at the last fit
    order: Indices  # (U,) 0 while the newest sounding is held
    taps: ComplexRows  # (U, ORDER + 1) a_0 = 1 and a_k = -c_k
    residual: Doubles  # (U,) the fit's error a step, allowing for its degrees of freedom
    innovation: Doubles  # (U,) running power of a sounding less its prediction
    turn: Doubles  # (U,) the common phase step that the interpolation removes, in radians a period
    extended: Indices  # (U,) the count at which the knots were made
    knots: Rows  # (U KNOTS 2, N) the series from BEHIND before the newest sounding on
    known: Indices  # (U,) knots made so far
    growth: DoubleRows  # (U, REACH + 1) error power so many periods ahead, over the innovation's
    gram: ComplexRows  # (ORDER + 1, ORDER + 1)
    spare: Rows  # (2 (BEHIND + 1), N)
    channel: ComplexRows  # (2, N) the last forecast, and its drift
    error: float  # its error power, relative to its own
    fade: float  # the least power along it over the time asked for, relative to its own


def size_predictor(predictor: Predictor, users: int) -> None:
    """Make room for so many users, keeping those known."""
    across = -(-predictor.antennas // WIDTH) * WIDTH
    names = "count time_ns period_ns unit fitted order residual innovation turn extended known"
    allocate(predictor, **dict.fromkeys(names.split(), (users,)))
    allocate(predictor, history=(users * KEPT * 2, across), knots=(users * KNOTS * 2, across))
    allocate(predictor, lags=(users * WINDOW, ORDER + 1), taps=(users, ORDER + 1), growth=(users, REACH + 1))
    allocate(predictor, gram=(ORDER + 1, ORDER + 1), spare=(2 * BEHIND + 2, across), channel=(2, predictor.antennas))


@inner
def sounding_row(p: Predictor, slot: int, back: int) -> int:
    """The row of ``history`` with the sounding ``back`` periods before the newest."""
    return 2 * (slot * KEPT + (p.count[slot] - 1 - back) % KEPT)


@inner
def _lag(p: Predictor, slot: int, back: int, lag: int) -> complex:
    return p.lags[slot * WINDOW + (p.count[slot] - 1 - back) % WINDOW, lag]


@inner
def strength(p: Predictor, slot: int) -> float:
    """|h|^2 of the newest sounding; 0 if there is none."""
    return _lag(p, slot, 0, 0).real * p.unit[slot] ** 2 if p.count[slot] else 0.0


@inner
def _dot(left: Rows, i: int, right: Rows, j: int) -> complex:
    re = im = spread(0)
    for c in range(0, left.shape[1], WIDTH):
        a, b, x, y = load(left, i, c), load(left, i + 1, c), load(right, j, c), load(right, j + 1, c)
        re, im = fma(a, x, fma(b, y, re)), fma(a, y, im) - b * x
    return complex(total(re), total(im))


@inner
def _add(out: Rows, i: int, factor: complex, source: Rows, j: int, keep: float) -> None:
    """out[i] = keep out[i] + factor source[j]"""
    re, im = spread(factor.real), spread(factor.imag)
    for c in range(0, out.shape[1], WIDTH):
        x, y = load(source, j, c), load(source, j + 1, c)
        a, b = (load(out, i, c), load(out, i + 1, c)) if keep else (spread(0), spread(0))
        store(out, i, c, fma(re, x, a * keep) - im * y)
        store(out, i + 1, c, fma(re, y, fma(im, x, b * keep)))


@inner
def _bill(p: Predictor, vectors: int, scalars: float) -> None:
    add_work(p.work, 0.0, 2.0 * vectors * p.spare.shape[1], 0.0, scalars + 2.0 * vectors)


@inner
def observe(p: Predictor, slot: int, time_ns: int, channels: ComplexRows, row: int) -> None:
    """Add the sounding ``channels[row]``. One that is zero, or out of step, starts the history afresh."""
    count, spacing_ns, power = p.count[slot], time_ns - p.time_ns[slot], 0.0
    if count and spacing_ns <= 0:
        return
    for n in range(p.antennas):
        power += channels[row, n].real ** 2 + channels[row, n].imag ** 2
    in_step = count == 1 or abs(spacing_ns - p.period_ns[slot]) <= 0.01 * spacing_ns
    if not (count and in_step and 1 / MAX_RESCALE < power / p.unit[slot] ** 2 < MAX_RESCALE):
        count, p.unit[slot], p.innovation[slot] = 0, math.sqrt(power), 0.0
        p.order[slot] = p.fitted[slot] = p.extended[slot] = 0
    p.count[slot], p.time_ns[slot], p.period_ns[slot] = count + 1 if 0 < power < math.inf else 0, time_ns, spacing_ns
    if not p.count[slot]:
        return
    newest, scale, lags = sounding_row(p, slot, 0), 1 / p.unit[slot], min(count, ORDER) + 1
    for n in range(p.antennas):
        p.history[newest, n], p.history[newest + 1, n] = channels[row, n].real * scale, channels[row, n].imag * scale
    for lag in range(lags):
        p.lags[slot * WINDOW + count % WINDOW, lag] = _dot(p.history, newest, p.history, sounding_row(p, slot, lag))
    if p.order[slot] and p.extended[slot] == count:
        _add(p.spare, 0, 1 + 0j, p.history, newest, 0.0)
        _add(p.spare, 0, -1 + 0j, p.knots, 2 * (slot * KNOTS + BEHIND + 1), 1.0)
        gap = _dot(p.spare, 0, p.spare, 0).real - p.innovation[slot]
        p.innovation[slot] += gap * (RISE if gap > 0 else FALL)
    _bill(p, lags + 3, 2.0 * p.antennas + 3 * lags)


@inner
def _fill_gram(p: Predictor, slot: int, order: int, count: int) -> None:
    """gram[i, j] = the sum over t of h_(t-i)^H h_(t-j), and the same with time reversed; the upper triangle."""
    gram, first = p.gram, slot * WINDOW
    for i in range(order + 1):
        for j in range(i, order + 1):
            gram[i, j] = 0
    ring = (p.count[slot] - 1) % WINDOW
    for _ in range(count - order):  # the first row's sums wait in the first column
        for lag in range(order + 1):
            gram[lag, 0] = p.lags[first + ring, lag] + (gram[lag, 0] if _ else 0j)
        ring = ring - 1 if ring else WINDOW - 1
    corner, gram[0, 0] = gram[0, 0], 0
    for lag in range(order + 1):
        window = gram[lag, 0] if lag else corner
        for i in range(order - lag + 1):
            if i:
                window += _lag(p, slot, count - order + i - 1, lag) - _lag(p, slot, i - 1, lag)
            gram[i, i + lag] += window
            gram[order - i - lag, order - i] += window


@inner
def _noise_share(p: Predictor, slot: int) -> float:
    """Of the innovation, the share that is the sounding's own noise: about 1 / |a|^2 for a narrow Doppler spectrum."""
    size = 0.0
    for k in range(p.order[slot] + 1):
        size += p.taps[slot, k].real ** 2 + p.taps[slot, k].imag ** 2
    return 1 / size


@inner
def _error_growth(p: Predictor, slot: int) -> None:
    """The error h periods ahead is the sum of the impulse response's first h powers, less the sounding's noise.

    At most half counts as noise, because a channel that is sounded too seldom looks just like it.
    """
    response, noise = p.gram[0], min(_noise_share(p, slot), 0.5)
    response[0], p.growth[slot, 0], p.growth[slot, 1] = 1, noise, 1 - noise
    for ahead in range(1, REACH):
        response[ahead] = 0
        for k in range(1, min(ahead, p.order[slot]) + 1):
            response[ahead] -= p.taps[slot, k] * response[ahead - k]
        p.growth[slot, ahead + 1] = p.growth[slot, ahead] + response[ahead].real ** 2 + response[ahead].imag ** 2


@linked
def fit(p: Predictor, slot: int) -> None:
    """Fit a user's taps to its history, by Cholesky elimination from the oldest lag to the newest."""
    count, gram = min(p.count[slot], WINDOW), p.gram
    order = min(ORDER, (2 * count) // 3)
    while order > 0 and p.antennas * (count - order) < 4 * order:  # too few equations would fit the noise
        order -= 1
    p.fitted[slot], p.order[slot], p.extended[slot] = p.count[slot], 0, 0
    if order < 2 or not p.enabled:
        return
    _fill_gram(p, slot, order, count)
    held, turn = (gram[0, 0] + gram[1, 1]).real - 2 * abs(gram[0, 1]), cmath.phase(gram[0, 1].conjugate())
    for i in range(order + 1):
        gram[i, i] *= 1 + RIDGE
    for pivot in range(order, 0, -1):
        reciprocal = 1 / gram[pivot, pivot].real
        for i in range(pivot):
            factor = gram[i, pivot] * reciprocal
            for j in range(i, pivot):
                gram[i, j] -= factor * gram[j, pivot].conjugate()
    p.taps[slot, 0] = 1
    for k in range(1, order + 1):
        known = 0j
        for i in range(k):
            known += gram[i, k].conjugate() * p.taps[slot, i]
        p.taps[slot, k] = -known * (1 / gram[k, k].real)
    steps = count - order
    spare_share = 1 - order / (2 * steps * min(p.antennas, 3))  # neighbouring antennas are far from independent
    error = gram[0, 0].real / max(spare_share, 0.2) ** 2
    p.residual[slot] = error / (2 * steps)
    if 0 < error < WORTHWHILE * held:
        p.order[slot] = order
        # A slow user's paths have shifts around zero, and are left there. Near the Nyquist rate all the turn goes.
        p.turn[slot] = turn - math.copysign(min(abs(turn), (math.pi - abs(turn)) * BAND / (math.pi - BAND)), turn)
        _error_growth(p, slot)
    add_work(p.work, 1.0, 0.0, 0.0, 0.6 * steps * order + order**3 / 4 + 6.0 * order * order)


@inner
def _start_knots(p: Predictor, slot: int) -> None:
    """The newest soundings less the noise that later innovations reveal in them; older ones are predicted backward."""
    order, count, first, noise = p.order[slot], p.count[slot], 2 * slot * KNOTS, _noise_share(p, slot)
    smoothed = min(BEHIND + 1, count - order)
    for back in range(smoothed):
        for k in range(order + 1):
            _add(p.spare, 2 * back, p.taps[slot, k], p.history, sounding_row(p, slot, back + k), 1.0 * (k > 0))
    for back in range(BEHIND + 1):
        row = first + 2 * (BEHIND - back)
        if back < count:
            _add(p.knots, row, 1 + 0j, p.history, sounding_row(p, slot, back), 0.0)
            for later in range(max(back - order, 0), min(back + 1, smoothed)):
                _add(p.knots, row, -noise * p.taps[slot, back - later].conjugate(), p.spare, 2 * later, 1.0)
        else:
            for k in range(1, order + 1):
                _add(p.knots, row, -p.taps[slot, k].conjugate(), p.knots, row + 2 * k, 1.0 * (k > 1))
    p.extended[slot], p.known[slot] = count, BEHIND + 1
    _bill(p, smoothed * (order + 1) + (BEHIND + 1) * (BEHIND + 4) // 2, 3.0 * smoothed * order)


@inner
def _extend(p: Predictor, slot: int, knots: int) -> None:
    """Run the autoregression until a user has so many knots."""
    if p.extended[slot] != p.count[slot]:
        _start_knots(p, slot)
    for knot in range(p.known[slot], knots):
        row, ahead = 2 * (slot * KNOTS + knot), knot - BEHIND
        for k in range(1, p.order[slot] + 1):
            if k < ahead:
                _add(p.knots, row, -p.taps[slot, k], p.knots, row - 2 * k, 1.0 * (k > 1))
            else:
                _add(p.knots, row, -p.taps[slot, k], p.history, sounding_row(p, slot, k - ahead), 1.0 * (k > 1))
        p.known[slot] = knot + 1
        _bill(p, p.order[slot], 2.0 * p.order[slot])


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
        _add(p.spare, row, weight, p.knots, 2 * (slot * KNOTS + first + i), 1.0 * (i > 0))
        weight *= back * ((i + 1 - POINTS) * (place - i) / ((i + 1) * (place - i - 1)))
    _bill(p, POINTS, 20.0 + 5 * POINTS)


@inner
def _holding_error(p: Predictor, slot: int, periods: float) -> float:
    """The error power of the newest sounding so many periods on: a + b k^2, fitted to the change over k periods."""
    count, power = p.count[slot], _lag(p, slot, 0, 0).real
    if count == 1:
        return UNKNOWN_ERROR * power
    longest, near, far = min(count - 1, 3), 0.0, 0.0
    steps = min(count - longest, 4)
    for back in range(steps):
        own = _lag(p, slot, back, 0).real
        near += max(own + _lag(p, slot, back + 1, 0).real - 2 * abs(_lag(p, slot, back, 1)), 0.0) / steps
        far += max(own + _lag(p, slot, back + longest, 0).real - 2 * abs(_lag(p, slot, back, longest)), 0.0) / steps
    slope = min(max(far - near, 0.0) / (longest * longest - 1), near) if longest > 1 else near
    add_work(p.work, 0.0, 0.0, 0.0, 30.0 * steps)
    return max(0.5 * (near - slope), 0.25 * near) + slope * periods * periods


@inner
def _predicted_error(p: Predictor, slot: int, periods: float) -> float:
    whole = min(int(periods), REACH - 1)
    low, high = math.sqrt(p.growth[slot, whole]), math.sqrt(p.growth[slot, whole + 1])
    return max(p.innovation[slot], p.residual[slot]) * (low + (high - low) * (periods - whole)) ** 2


@linked
def forecast(p: Predictor, slot: int, begin_ns: int, end_ns: int) -> None:
    """Fill ``channel``, ``error`` and ``fade`` for a design that is on air from ``begin_ns`` to ``end_ns``.

    The drift is half the change over that time, less its part along the channel.
    """
    spare, newest, period_ns = p.spare, sounding_row(p, slot, 0), max(p.period_ns[slot], 1)
    early, late = max(begin_ns - p.time_ns[slot], 0) / period_ns, max(end_ns - p.time_ns[slot], 0) / period_ns
    sounded, power = _lag(p, slot, 0, 0).real, 0.0
    if p.order[slot]:
        _interpolate(p, slot, min(0.5 * (early + late), REACH), MIDDLE)
        power = _dot(spare, MIDDLE, spare, MIDDLE).real
    p.fade = 1.0
    if 0.01 * sounded < power < 4 * sounded:
        for row, periods in ((EARLY, early), (LATE, late)):
            _interpolate(p, slot, min(periods, REACH), row)
            along = _dot(spare, MIDDLE, spare, row) / power
            size = max(abs(along), 1e-3)
            p.fade = min(p.fade, size * size)
            _add(spare, row, -along, spare, MIDDLE, 1.0)
            _add(spare, row, along.conjugate() * (0.5 / size), spare, row, 0.0)
        _add(spare, EARLY, 1 + 0j, spare, LATE, 1.0)  # the bend: how far the ends lie off a straight line
        _add(spare, LATE, -1 + 0j, spare, EARLY, 2.0)
        _add(spare, MIDDLE, 0.5 + 0j, spare, EARLY, 1.0)
        error = _predicted_error(p, slot, 0.25 * early + 0.75 * late) + 0.25 * _dot(spare, EARLY, spare, EARLY).real
    else:
        _add(spare, MIDDLE, 1 + 0j, p.history, newest, 0.0)
        _add(spare, LATE, 0j, p.history, newest, 0.0)
        power, error = sounded, _holding_error(p, slot, late)
    p.error, unit = min(error / power, 1.0), p.unit[slot]
    for n in range(p.antennas):
        p.channel[0, n] = complex(unit * at(spare, MIDDLE, n), unit * at(spare, MIDDLE + 1, n))
        p.channel[1, n] = complex(unit * at(spare, LATE, n), unit * at(spare, LATE + 1, n))
    _bill(p, 12, 60.0 + 2 * p.antennas)
