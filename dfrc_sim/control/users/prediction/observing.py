"""Adds a sounding to its user's history.

No SINR depends on a sounding's phase, but an autoregression does. So soundings that ``coherence`` finds to have random
phases are turned to follow one another. A band's always are.
"""

import cmath
import math

import numpy as np

from dfrc_sim.compiled.arrays import ComplexRows
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, fma, load, put, store
from dfrc_sim.control.io.ports import Inputs
from dfrc_sim.control.tuning import (
    AR_ORDER,
    BAND_KEPT,
    BEHIND,
    FIT_WINDOW,
    FORGETTING,
    INNOVATION_FALL,
    INNOVATION_RISE,
    MAX_RESCALE,
    PERIOD_TOLERANCE,
)
from dfrc_sim.control.users.prediction.coherence import weigh_step
from dfrc_sim.control.users.prediction.history import (
    KNOTS,
    PAIRS,
    Predictor,
    add_scaled,
    count_work,
    dot,
    lag_product,
    overlap,
    pair_row,
    sounding_row,
    transform,
)
from dfrc_sim.control.users.prediction.subbands import NOBODY, add_sounding


@inner
def start_history(predictor: Predictor, slot: int) -> None:
    """A newcomer has no soundings, and they count as coherent until they show otherwise."""
    predictor.count[slot] = predictor.coherence.incoherent[slot] = 0
    predictor.coherence.evidence[slot] = 0.0


@inner
def _forget_fit(predictor: Predictor, slot: int) -> None:
    predictor.innovation[slot] = 0.0
    predictor.order[slot] = predictor.fitted[slot] = predictor.extended[slot] = 0


@inner
def _is_predicted(predictor: Predictor, slot: int) -> bool:
    """Whether the knots hold a prediction of the newest sounding."""
    return predictor.order[slot] > 0 and predictor.extended[slot] == predictor.count[slot] - 1


@inner
def _predicted_row(slot: int) -> int:
    return 2 * (slot * KNOTS + BEHIND + 1)


@inner
def _add_covariance(predictor: Predictor, slot: int, keep: float) -> None:
    """Add the newest sounding's products to each beam's covariance, after multiplying that by ``keep``."""
    history = predictor.history
    sums = predictor.covariance
    first = 2 * slot * PAIRS
    for i in range(AR_ORDER + 1):
        left = sounding_row(predictor, slot, i)
        for j in range(i, AR_ORDER + 1):
            right = sounding_row(predictor, slot, j)
            row = first + pair_row(i, j)
            for c in range(0, history.shape[1], WIDTH):
                a, b = load(history, left, c), load(history, left + 1, c)
                x, y = load(history, right, c), load(history, right + 1, c)
                store(sums, row, c + WIDTH, fma(a, x, fma(b, y, load(sums, row, c + WIDTH) * keep)))
                store(sums, row + 1, c + WIDTH, fma(a, y, load(sums, row + 1, c + WIDTH) * keep) - b * x)
    count_work(predictor, PAIRS // 2, 0.0)


@inner
def _add_lag_products(predictor: Predictor, slot: int, back: int) -> None:
    """Those of the sounding ``back`` periods before the newest."""
    history = predictor.history
    before = predictor.count[slot] - 1 - back
    row = sounding_row(predictor, slot, back)
    for lag in range(min(before, AR_ORDER) + 1):
        product = dot(history, row, history, sounding_row(predictor, slot, back + lag))
        predictor.lags[slot * FIT_WINDOW + before % FIT_WINDOW, lag] = product


@inner
def _turn(predictor: Predictor, row: int, match: complex) -> complex:
    """Take the phase of ``match`` out of ``history[row]``. Returns the factor."""
    turn = cmath.rect(1.0, -cmath.phase(np.complex128(match)))
    add_scaled(predictor.history, row, turn, predictor.history, row, 0.0)
    count_work(predictor, 2, 40.0)
    return turn


@inner
def _change_verdict(predictor: Predictor, slot: int) -> None:
    """Mend the older soundings, whose phases are random. Where sums hold them already, only the newest is kept."""
    history = predictor.history
    count = predictor.count[slot]
    _forget_fit(predictor, slot)
    if predictor.coherence.incoherent[slot] and count <= AR_ORDER + 1:
        for back in range(count - 2, 0, -1):
            row = sounding_row(predictor, slot, back)
            _turn(predictor, row, dot(history, sounding_row(predictor, slot, back + 1), history, row))
            _add_lag_products(predictor, slot, back)
        count_work(predictor, count * count // 2, 0.0)
    else:
        newest = sounding_row(predictor, slot, 0)
        predictor.count[slot] = 1
        add_scaled(history, sounding_row(predictor, slot, 0), 1 + 0j, history, newest, 0.0)


@inner
def _follow_phase(predictor: Predictor, slot: int) -> None:
    """Weigh the newest sounding's phase. If phases are random, turn it toward its prediction, or else the last one."""
    coherence = predictor.coherence
    history = predictor.history
    newest = sounding_row(predictor, slot, 0)
    last = sounding_row(predictor, slot, 1)
    if predictor.count[slot] == 1:
        coherence.step[slot, 0] = 0
    else:
        power = 0.5 * (dot(history, newest, history, newest).real + lag_product(predictor, slot, 1, 0).real)
        if weigh_step(coherence, slot, dot(history, last, history, newest) * coherence.turn[slot, 0] * (1 / power)):
            _change_verdict(predictor, slot)
    coherence.turn[slot, 0] = 1
    if coherence.incoherent[slot] and predictor.count[slot] > 1:
        if _is_predicted(predictor, slot):
            match = dot(predictor.knots, _predicted_row(slot), history, newest)
        else:
            match = dot(history, last, history, newest)
        coherence.turn[slot, 0] = _turn(predictor, newest, match)


@inner
def _add_beams(predictor: Predictor, slot: int, channels: ComplexRows, row: int) -> None:
    """Keep ``channels[row]`` as the newest sounding, with its products."""
    scale = 1 / predictor.unit[slot]
    for n in range(predictor.antennas):
        predictor.scratch[0, n] = channels[row, n].real * scale
        predictor.scratch[1, n] = channels[row, n].imag * scale
    transform(predictor, predictor.history, sounding_row(predictor, slot, 0), predictor.to_beams, 0)
    if predictor.enabled:  # holding does not depend on phases
        _follow_phase(predictor, slot)
        if predictor.count[slot] > AR_ORDER:
            _add_covariance(predictor, slot, FORGETTING if predictor.count[slot] > AR_ORDER + 1 else 0.0)
    _add_lag_products(predictor, slot, 0)
    predictor.sounded_power[slot] = lag_product(predictor, slot, 0, 0).real * predictor.unit[slot] ** 2


@inner
def _add_band(predictor: Predictor, slot: int, last: int, inputs: Inputs, row: int) -> None:
    """The same over a band. The sounding is turned toward the one at the place ``last`` of the ring."""
    before = predictor.count[slot] - 1
    newest = sounding_row(predictor, slot, 0)
    place = before % BAND_KEPT
    overlaps = predictor.band.overlaps
    add_sounding(predictor.band, slot, place, last, inputs, row, predictor.unit[slot])
    store(predictor.history, newest, 0, put(0, place, 1))
    for lag in range(min(before, predictor.max_order) + 1):
        older = 2 * (slot * BAND_KEPT + (before - lag) % BAND_KEPT)
        product = complex(overlaps[older, place], overlaps[older + 1, place])
        predictor.lags[slot * FIT_WINDOW + before % FIT_WINDOW, lag] = product
    predictor.sounded_power[slot] = inputs.sounding_power[row]


@linked
def observe(predictor: Predictor, slot: int, inputs: Inputs, row: int) -> None:
    """Add the inputs' sounding ``row``. One that is zero, or out of step, starts the history afresh."""
    count = predictor.count[slot]
    time_ns = inputs.sounding_time_ns[row]
    spacing_ns = time_ns - predictor.time_ns[slot]
    power = inputs.sounding_power[row]
    last = (count - 1) % BAND_KEPT if count else NOBODY
    if count and spacing_ns <= 0:
        return
    in_step = count == 1 or abs(spacing_ns - predictor.period_ns[slot]) <= PERIOD_TOLERANCE * spacing_ns
    if not (count and in_step and 1 / MAX_RESCALE < power / predictor.unit[slot] ** 2 < MAX_RESCALE):
        count = 0
        predictor.unit[slot] = math.sqrt(power)
        _forget_fit(predictor, slot)
    predictor.count[slot] = count + 1 if 0 < power < math.inf else 0
    predictor.time_ns[slot] = time_ns
    predictor.period_ns[slot] = spacing_ns
    if not predictor.count[slot]:
        return
    if predictor.band.subbands:
        _add_band(predictor, slot, last, inputs, row)
    else:
        _add_beams(predictor, slot, inputs.sounding_channels, row)
    if _is_predicted(predictor, slot):
        add_scaled(predictor.scratch, 0, 1 + 0j, predictor.history, sounding_row(predictor, slot, 0), 0.0)
        add_scaled(predictor.scratch, 0, -1 + 0j, predictor.knots, _predicted_row(slot), 1.0)
        gap = max(overlap(predictor, slot, 0, 0).real, 0.0) - predictor.innovation[slot]
        predictor.innovation[slot] += gap * (INNOVATION_RISE if gap > 0 else INNOVATION_FALL)
    lags = min(count, predictor.max_order) + 1
    count_work(predictor, lags + 3, 2.0 * predictor.antennas + 3 * lags)
