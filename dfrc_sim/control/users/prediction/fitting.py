"""Fits a user's autoregressions: one for all beams, and from that one for each."""

import cmath
import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, Vector, fma, load, most, spread, store
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.tuning import (
    AR_ORDER,
    BEAM_RIDGE,
    COMMON_WEIGHT,
    FIT_WINDOW,
    HORIZON,
    INDEPENDENT_ANTENNAS,
    INTERPOLATION_BAND_RAD,
    MAX_FIT_ERROR_SHARE,
    MAX_NOISE_SHARE,
    MIN_EQUATIONS_PER_TAP,
    MIN_FREEDOM_SHARE,
    NEIGHBOUR_WEIGHT,
    OWN_FIT_AFTER,
    RIDGE,
)
from dfrc_sim.control.users.prediction.history import PAIRS, Predictor, lag_product, pair_row

TINY = 1e-20


@inner
def _fill_gram(predictor: Predictor, slot: int, order: int, count: int) -> None:
    """gram[i, j] = the sum over t of h_(t-i)^H h_(t-j), and the same with time reversed; the upper triangle."""
    gram = predictor.gram
    first = slot * FIT_WINDOW
    for i in range(order + 1):
        for j in range(i, order + 1):
            gram[i, j] = 0
    ring = (predictor.count[slot] - 1) % FIT_WINDOW
    for step in range(count - order):  # the first row's sums wait in the first column
        for lag in range(order + 1):
            gram[lag, 0] = predictor.lags[first + ring, lag] + (gram[lag, 0] if step else 0j)
        ring = ring - 1 if ring else FIT_WINDOW - 1
    corner = gram[0, 0]
    gram[0, 0] = 0
    for lag in range(order + 1):
        window = gram[lag, 0] if lag else corner
        for i in range(order - lag + 1):
            if i:
                window += lag_product(predictor, slot, count - order + i - 1, lag) - lag_product(
                    predictor, slot, i - 1, lag
                )
            gram[i, i + lag] += window
            gram[order - i - lag, order - i] += window


@inner
def _noise_share(predictor: Predictor, slot: int) -> float:
    """Of the innovation, the share that is the sounding's own noise: about 1 / |a|^2 for a narrow Doppler spectrum."""
    size = 0.0
    for k in range(predictor.order[slot] + 1):
        size += predictor.common[0, k].real ** 2 + predictor.common[0, k].imag ** 2
    return 1 / size


@inner
def _error_growth(predictor: Predictor, slot: int) -> None:
    """The error h periods ahead is the sum of the impulse response's first h powers, less the sounding's noise."""
    response = predictor.gram[0]
    noise = min(_noise_share(predictor, slot), MAX_NOISE_SHARE)
    response[0] = 1
    predictor.growth[slot, 0] = noise
    predictor.growth[slot, 1] = 1 - noise
    for ahead in range(1, HORIZON):
        response[ahead] = 0
        for k in range(1, min(ahead, predictor.order[slot]) + 1):
            response[ahead] -= predictor.common[0, k] * response[ahead - k]
        predictor.growth[slot, ahead + 1] = (
            predictor.growth[slot, ahead] + response[ahead].real ** 2 + response[ahead].imag ** 2
        )


@inner(forceinline=True)
def _around(predictor: Predictor, row: int, other: int, c: int) -> Vector:
    """Two rows of the covariance added up, on eight beams and their neighbours."""
    sums = predictor.covariance
    beside = (
        load(sums, row, c + WIDTH - 1)
        + load(sums, row, c + WIDTH + 1)
        + load(sums, other, c + WIDTH - 1)
        + load(sums, other, c + WIDTH + 1)
    )
    return fma(NEIGHBOUR_WEIGHT, beside, load(sums, row, c + WIDTH) + load(sums, other, c + WIDTH))


@inner
def _fit_beams(predictor: Predictor, slot: int, c: int) -> None:
    """The taps of the eight beams from ``c``, eliminating as ``fit`` does."""
    gram = predictor.beam_gram
    taps = predictor.taps
    first = 2 * slot * PAIRS
    last = pair_row(AR_ORDER, AR_ORDER)
    scale = 1 / (_around(predictor, first, first + last, c) + TINY)
    prior = (
        COMMON_WEIGHT
        * max(1.0, (FIT_WINDOW - AR_ORDER) / (predictor.count[slot] - AR_ORDER))
        / predictor.whole_gram[0, 0].real
    )
    for j in range(AR_ORDER + 1):
        for i in range(j + 1):
            row = pair_row(i, j)
            reverse = first + pair_row(AR_ORDER - j, AR_ORDER - i)
            common = prior * predictor.whole_gram[i, j]
            store(
                gram,
                row,
                0,
                fma(_around(predictor, first + row, reverse, c), scale, common.real + BEAM_RIDGE * (i == j)),
            )
            store(gram, row + 1, 0, fma(_around(predictor, first + row + 1, reverse + 1, c), scale, common.imag))
    for pivot in range(AR_ORDER, 0, -1):
        reciprocal = 1 / most(load(gram, pair_row(pivot, pivot), 0), BEAM_RIDGE)
        store(gram, pair_row(pivot, pivot), 0, reciprocal)
        for j in range(pivot):
            x, y = load(gram, pair_row(j, pivot), 0) * reciprocal, load(gram, pair_row(j, pivot) + 1, 0) * reciprocal
            source = pair_row(0, pivot)
            target = pair_row(0, j)
            for i in range(0, 2 * j + 2, 2):
                a, b = load(gram, source + i, 0), load(gram, source + i + 1, 0)
                store(gram, target + i, 0, load(gram, target + i, 0) - fma(a, x, b * y))
                store(gram, target + i + 1, 0, fma(a, y, load(gram, target + i + 1, 0)) - b * x)
    row = 2 * slot * (AR_ORDER + 1)
    store(taps, row, c, 1)
    store(taps, row + 1, c, 0)
    for k in range(1, AR_ORDER + 1):
        re = im = spread(0)
        for i in range(k):
            a, b = load(gram, pair_row(i, k), 0), load(gram, pair_row(i, k) + 1, 0)
            x, y = load(taps, row + 2 * i, c), load(taps, row + 2 * i + 1, c)
            re, im = fma(a, x, fma(b, y, re)), fma(a, y, im) - b * x
        store(taps, row + 2 * k, c, 0 - re * load(gram, pair_row(k, k), 0))
        store(taps, row + 2 * k + 1, c, 0 - im * load(gram, pair_row(k, k), 0))
    add_work(predictor.work, 1.0, WIDTH * (4.0 * PAIRS + AR_ORDER**3 / 5), 0.0, PAIRS)


@linked
def fit(predictor: Predictor, slot: int) -> None:
    """Fit a user's taps a, with a_0 = 1, to minimise sum_t |sum_k a_k h_(t-k)|^2 forward and backward in time.

    That is a^H gram a, which Cholesky elimination solves from the oldest lag to the newest.
    """
    count = min(predictor.count[slot], FIT_WINDOW)
    gram = predictor.gram
    order = min(predictor.max_order, (2 * count) // 3)
    while order > 0 and predictor.antennas * (count - order) < MIN_EQUATIONS_PER_TAP * order:
        order -= 1
    predictor.fitted[slot] = predictor.count[slot]
    predictor.order[slot] = 0
    predictor.extended[slot] = 0
    if order < 2 or not predictor.enabled:
        return
    _fill_gram(predictor, slot, order, count)
    holding_error = (gram[0, 0] + gram[1, 1]).real - 2 * abs(gram[0, 1])
    phase_step = cmath.phase(gram[0, 1].conjugate())
    for i in range(order + 1):
        gram[i, i] *= 1 + RIDGE
        for j in range(i, order + 1):
            predictor.whole_gram[i, j] = gram[i, j]
    for pivot in range(order, 0, -1):
        reciprocal = 1 / gram[pivot, pivot].real
        for i in range(pivot):
            factor = gram[i, pivot] * reciprocal
            for j in range(i, pivot):
                gram[i, j] -= factor * gram[j, pivot].conjugate()
    predictor.common[0, 0] = 1
    for k in range(1, order + 1):
        known = 0j
        for i in range(k):
            known += gram[i, k].conjugate() * predictor.common[0, i]
        predictor.common[0, k] = -known * (1 / gram[k, k].real)
    steps = count - order
    freedom_share = 1 - order / (2 * steps * min(predictor.antennas, INDEPENDENT_ANTENNAS))
    error = gram[0, 0].real / max(freedom_share, MIN_FREEDOM_SHARE) ** 2
    predictor.residual[slot] = error / (2 * steps)
    if 0 < error < MAX_FIT_ERROR_SHARE * holding_error:
        predictor.order[slot] = order
        # A slow user's paths have shifts around zero, and are left there. Near the Nyquist rate all the step goes.
        limit = (math.pi - abs(phase_step)) * INTERPOLATION_BAND_RAD / (math.pi - INTERPOLATION_BAND_RAD)
        predictor.phase_step[slot] = phase_step - math.copysign(min(abs(phase_step), limit), phase_step)
        _error_growth(predictor, slot)
        if predictor.count[slot] >= AR_ORDER + OWN_FIT_AFTER and order == AR_ORDER:
            for c in range(0, predictor.taps.shape[1], WIDTH):
                _fit_beams(predictor, slot, c)
        else:
            for k in range(order + 1):
                for c in range(0, predictor.taps.shape[1], WIDTH):
                    store(predictor.taps, 2 * (slot * (AR_ORDER + 1) + k), c, predictor.common[0, k].real)
                    store(predictor.taps, 2 * (slot * (AR_ORDER + 1) + k) + 1, c, predictor.common[0, k].imag)
    add_work(predictor.work, 1.0, 0.0, 0.0, 0.6 * steps * order + order**3 / 4 + 6.0 * order * order)
