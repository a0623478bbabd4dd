"""Fits a user's autoregressions: one for all beams, and from that one for each."""

import cmath
import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, Vector, fma, load, most, spread, store
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.users.prediction.history import (
    ORDER,
    PAIRS,
    REACH,
    WINDOW,
    Predictor,
    lag_product,
    pair_row,
)

YOUNG = 2 * ORDER  # a history shorter than this is fitted again at every sounding
OWN_FIT_AFTER = 3  # soundings in a beam's covariance before it gets taps of its own
PRIOR = 0.1  # the common covariance's weight in a beam's, once that is full
NEIGHBOURS = 0.25  # the weight of the two beams beside it
BAND = 0.5 * math.pi  # the turn a period up to which the interpolation is accurate
RIDGE, BEAM_RIDGE = 1e-6, 1e-5  # for single precision's rounding
WORTHWHILE = 0.7  # the fit must leave less than this share of the error of holding
TINY = 1e-20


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
                window += lag_product(p, slot, count - order + i - 1, lag) - lag_product(p, slot, i - 1, lag)
            gram[i, i + lag] += window
            gram[order - i - lag, order - i] += window


@inner
def _noise_share(p: Predictor, slot: int) -> float:
    """Of the innovation, the share that is the sounding's own noise: about 1 / |a|^2 for a narrow Doppler spectrum."""
    size = 0.0
    for k in range(p.order[slot] + 1):
        size += p.common[0, k].real ** 2 + p.common[0, k].imag ** 2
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
            response[ahead] -= p.common[0, k] * response[ahead - k]
        p.growth[slot, ahead + 1] = p.growth[slot, ahead] + response[ahead].real ** 2 + response[ahead].imag ** 2


@inner(forceinline=True)
def _around(p: Predictor, row: int, other: int, c: int) -> Vector:
    """Two rows of the covariance added up, on eight beams and their neighbours."""
    sums = p.covariance
    beside = (
        load(sums, row, c + WIDTH - 1)
        + load(sums, row, c + WIDTH + 1)
        + load(sums, other, c + WIDTH - 1)
        + load(sums, other, c + WIDTH + 1)
    )
    return fma(NEIGHBOURS, beside, load(sums, row, c + WIDTH) + load(sums, other, c + WIDTH))


@inner
def _fit_beams(p: Predictor, slot: int, c: int) -> None:
    """The taps of the eight beams from ``c``, eliminating as ``fit`` does."""
    gram, taps, first, last = p.beam_gram, p.taps, 2 * slot * PAIRS, pair_row(ORDER, ORDER)
    scale = 1 / (_around(p, first, first + last, c) + TINY)
    prior = PRIOR * max(1.0, (WINDOW - ORDER) / (p.count[slot] - ORDER)) / p.whole_gram[0, 0].real
    for j in range(ORDER + 1):
        for i in range(j + 1):
            row, reverse, common = pair_row(i, j), first + pair_row(ORDER - j, ORDER - i), prior * p.whole_gram[i, j]
            store(gram, row, 0, fma(_around(p, first + row, reverse, c), scale, common.real + BEAM_RIDGE * (i == j)))
            store(gram, row + 1, 0, fma(_around(p, first + row + 1, reverse + 1, c), scale, common.imag))
    for pivot in range(ORDER, 0, -1):
        reciprocal = 1 / most(load(gram, pair_row(pivot, pivot), 0), BEAM_RIDGE)
        store(gram, pair_row(pivot, pivot), 0, reciprocal)
        for j in range(pivot):
            x, y = load(gram, pair_row(j, pivot), 0) * reciprocal, load(gram, pair_row(j, pivot) + 1, 0) * reciprocal
            source, target = pair_row(0, pivot), pair_row(0, j)
            for i in range(0, 2 * j + 2, 2):
                a, b = load(gram, source + i, 0), load(gram, source + i + 1, 0)
                store(gram, target + i, 0, load(gram, target + i, 0) - fma(a, x, b * y))
                store(gram, target + i + 1, 0, fma(a, y, load(gram, target + i + 1, 0)) - b * x)
    row = 2 * slot * (ORDER + 1)
    store(taps, row, c, 1)
    store(taps, row + 1, c, 0)
    for k in range(1, ORDER + 1):
        re = im = spread(0)
        for i in range(k):
            a, b = load(gram, pair_row(i, k), 0), load(gram, pair_row(i, k) + 1, 0)
            x, y = load(taps, row + 2 * i, c), load(taps, row + 2 * i + 1, c)
            re, im = fma(a, x, fma(b, y, re)), fma(a, y, im) - b * x
        store(taps, row + 2 * k, c, 0 - re * load(gram, pair_row(k, k), 0))
        store(taps, row + 2 * k + 1, c, 0 - im * load(gram, pair_row(k, k), 0))
    add_work(p.work, 1.0, WIDTH * (4.0 * PAIRS + ORDER**3 / 5), 0.0, PAIRS)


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
        for j in range(i, order + 1):
            p.whole_gram[i, j] = gram[i, j]
    for pivot in range(order, 0, -1):
        reciprocal = 1 / gram[pivot, pivot].real
        for i in range(pivot):
            factor = gram[i, pivot] * reciprocal
            for j in range(i, pivot):
                gram[i, j] -= factor * gram[j, pivot].conjugate()
    p.common[0, 0] = 1
    for k in range(1, order + 1):
        known = 0j
        for i in range(k):
            known += gram[i, k].conjugate() * p.common[0, i]
        p.common[0, k] = -known * (1 / gram[k, k].real)
    steps = count - order
    spare_share = 1 - order / (2 * steps * min(p.antennas, 3))  # neighbouring antennas are far from independent
    error = gram[0, 0].real / max(spare_share, 0.2) ** 2
    p.residual[slot] = error / (2 * steps)
    if 0 < error < WORTHWHILE * held:
        p.order[slot] = order
        # A slow user's paths have shifts around zero, and are left there. Near the Nyquist rate all the turn goes.
        p.turn[slot] = turn - math.copysign(min(abs(turn), (math.pi - abs(turn)) * BAND / (math.pi - BAND)), turn)
        _error_growth(p, slot)
        if p.count[slot] >= ORDER + OWN_FIT_AFTER and order == ORDER:
            for c in range(0, p.taps.shape[1], WIDTH):
                _fit_beams(p, slot, c)
        else:
            for k in range(order + 1):
                for c in range(0, p.taps.shape[1], WIDTH):
                    store(p.taps, 2 * (slot * (ORDER + 1) + k), c, p.common[0, k].real)
                    store(p.taps, 2 * (slot * (ORDER + 1) + k) + 1, c, p.common[0, k].imag)
    add_work(p.work, 1.0, 0.0, 0.0, 0.6 * steps * order + order**3 / 4 + 6.0 * order * order)
