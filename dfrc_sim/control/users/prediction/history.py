"""Each user's recent soundings, and the sums that a fit needs.

A vector is two rows (real, imaginary) over the beams, in single precision and in units of the user's first sounding.
"""

import math

import numpy as np

from dfrc_sim.compiled.arrays import ComplexRows, DoubleRows, Doubles, Indices, Rows
from dfrc_sim.compiled.linkage import inner
from dfrc_sim.compiled.memory import allocate
from dfrc_sim.compiled.simd import WIDTH, at, fma, load, spread, store, total
from dfrc_sim.compiled.struct import Struct
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.radar.response import as_rows
from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.grid import Aperture, front_directions

WINDOW = 48  # soundings that the common fit covers
FORGETTING = 1 - 1 / 48  # of each beam's covariance, a sounding
ORDER = 12
PAIRS = (ORDER + 1) * (ORDER + 2) // 2  # of lags i <= j
REACH = 6  # sounding periods; beyond it the prediction is held
BEHIND = 3  # soundings before the newest that the interpolation leans on
POINTS = 2 * BEHIND + 2
KNOTS = REACH + POINTS
KEPT = ORDER + BEHIND + 1  # soundings kept whole
RISE, FALL = 0.5, 0.15  # the share of the gap to the newest innovation that the running one closes
MAX_RESCALE = 1e10  # a change of power by more than this starts the history afresh


class Predictor(Struct):
    """The histories of U users, by slot. Powers are summed over the beams."""

    antennas: int
    enabled: bool
    work: Doubles
    to_beams: Rows  # (2N, N) a unitary matrix, and its inverse
    to_antennas: Rows
    count: Indices  # (U,) evenly spaced soundings so far
    time_ns: Indices  # (U,) of the newest
    period_ns: Indices
    unit: Doubles  # (U,) the amplitude that the stored vectors are relative to
    history: Rows  # (U KEPT 2, N) a ring a user
    lags: ComplexRows  # (U WINDOW, ORDER + 1) h_t^H h_(t-k), a ring a user
    covariance: Rows  # (U PAIRS 2, N + 2 WIDTH) each beam's running conj(y_(t-i)) y_(t-j), from column WIDTH on
    fitted: Indices  # (U,) the count at the last fit
    order: Indices  # (U,) 0 while the newest sounding is held
    taps: Rows  # (U (ORDER + 1) 2, N) each beam's a_0 = 1 and a_k = -c_k
    residual: Doubles  # (U,) the fit's error a step, allowing for its degrees of freedom
    innovation: Doubles  # (U,) running power of a sounding less its prediction
    turn: Doubles  # (U,) the common phase step that the interpolation removes, in radians a period
    extended: Indices  # (U,) the count at which the knots were made
    knots: Rows  # (U KNOTS 2, N) the series from BEHIND before the newest sounding on
    known: Indices  # (U,) knots made so far
    growth: DoubleRows  # (U, REACH + 1) error power so many periods ahead, over the innovation's
    gram: ComplexRows  # (ORDER + 1, ORDER + 1)
    whole_gram: ComplexRows  # the same, before elimination
    common: ComplexRows  # (1, ORDER + 1) the taps that fit all beams
    beam_gram: Rows  # (2 PAIRS, WIDTH)
    spare: Rows  # (2 (BEHIND + 1), N)
    channel: ComplexRows  # (2, N) the last forecast, and its drift
    error: float  # its error power, relative to its own
    fade: float  # the least power along it over the time asked for, relative to its own


def beam_basis(array: AntennaArray) -> np.ndarray:
    """(N, N) orthonormal columns, each a beam, neighbours side by side.

    They are the eigenvectors of the sum over directions of f(u) a(u) a(u)^H, with f rising across the directions.
    """
    directions, aperture = front_directions(array), Aperture(array)
    u, v = directions[:, 0], directions[:, 2]
    rank = np.floor((u + 1) / aperture.beam[0]) + (v + 3) / 2.2 if aperture.tall else u + 2
    steering = AntennaArray(array.positions_wl).steering_towards(directions)
    return np.linalg.eigh((steering.T * rank) @ steering.conj())[1]


def new_predictor(basis: np.ndarray, enabled: bool, work: np.ndarray) -> Predictor:
    """A predictor with room for nobody yet, on the beams ``basis``. If not ``enabled`` it always holds."""
    forth, back = (as_rows(np.stack([m.real, m.imag], axis=1).reshape(-1, len(m))) for m in (basis.conj(), basis.T))
    return Predictor(antennas=len(basis), enabled=enabled, work=work, to_beams=forth, to_antennas=back)


def size_predictor(p: Predictor, users: int) -> None:
    """Make room for so many users, keeping those known."""
    across, lags = p.to_beams.shape[1], ORDER + 1
    names = "count time_ns period_ns unit fitted order residual innovation turn extended known"
    allocate(p, **dict.fromkeys(names.split(), (users,)))
    allocate(p, history=(users * KEPT * 2, across), knots=(users * KNOTS * 2, across), taps=(users * lags * 2, across))
    allocate(
        p, lags=(users * WINDOW, lags), covariance=(users * PAIRS * 2, across + 2 * WIDTH), growth=(users, REACH + 1)
    )
    allocate(p, gram=(lags, lags), whole_gram=(lags, lags), common=(1, lags), beam_gram=(2 * PAIRS, WIDTH))
    allocate(p, spare=(2 * BEHIND + 2, across), channel=(2, p.antennas))


@inner
def pair_row(i: int, j: int) -> int:
    """The row of lags i <= j among the PAIRS."""
    return j * (j + 1) + 2 * i


@inner
def sounding_row(p: Predictor, slot: int, back: int) -> int:
    """The row of ``history`` with the sounding ``back`` periods before the newest."""
    return 2 * (slot * KEPT + (p.count[slot] - 1 - back) % KEPT)


@inner
def lag_product(p: Predictor, slot: int, back: int, lag: int) -> complex:
    return p.lags[slot * WINDOW + (p.count[slot] - 1 - back) % WINDOW, lag]


@inner
def strength(p: Predictor, slot: int) -> float:
    """|h|^2 of the newest sounding; 0 if there is none."""
    return lag_product(p, slot, 0, 0).real * p.unit[slot] ** 2 if p.count[slot] else 0.0


@inner
def dot(left: Rows, i: int, right: Rows, j: int) -> complex:
    re = im = spread(0)
    for c in range(0, left.shape[1], WIDTH):
        a, b, x, y = load(left, i, c), load(left, i + 1, c), load(right, j, c), load(right, j + 1, c)
        re, im = fma(a, x, fma(b, y, re)), fma(a, y, im) - b * x
    return complex(total(re), total(im))


@inner
def add_scaled(out: Rows, i: int, factor: complex, source: Rows, j: int, keep: float) -> None:
    """out[i] = keep out[i] + factor source[j]"""
    re, im = spread(factor.real), spread(factor.imag)
    for c in range(0, out.shape[1], WIDTH):
        x, y = load(source, j, c), load(source, j + 1, c)
        a, b = (load(out, i, c), load(out, i + 1, c)) if keep else (spread(0), spread(0))
        store(out, i, c, fma(re, x, a * keep) - im * y)
        store(out, i + 1, c, fma(re, y, fma(im, x, b * keep)))


@inner
def bill(p: Predictor, vectors: int, scalars: float) -> None:
    add_work(p.work, 0.0, 2.0 * vectors * p.spare.shape[1], 0.0, scalars + 2.0 * vectors)


@inner
def transform(p: Predictor, out: Rows, row: int, matrix: Rows, source: int) -> None:
    """out[row] = spare[source] @ matrix"""
    for c in range(0, out.shape[1], WIDTH):
        p0 = p1 = p2 = p3 = spread(0)
        for n in range(p.antennas):
            re, im, x, y = (
                load(matrix, 2 * n, c),
                load(matrix, 2 * n + 1, c),
                at(p.spare, source, n),
                at(p.spare, source + 1, n),
            )
            p0, p1, p2, p3 = fma(x, re, p0), fma(y, im, p1), fma(x, im, p2), fma(y, re, p3)
        store(out, row, c, p0 - p1)
        store(out, row + 1, c, p2 + p3)
    add_work(p.work, 0.0, 0.0, 5.0 * p.antennas * out.shape[1], 0.0)


@inner
def _add_covariance(p: Predictor, slot: int, keep: float) -> None:
    """Add the newest sounding's products to each beam's covariance, after multiplying that by ``keep``."""
    history, sums, first = p.history, p.covariance, 2 * slot * PAIRS
    for i in range(ORDER + 1):
        left = sounding_row(p, slot, i)
        for j in range(i, ORDER + 1):
            right, row = sounding_row(p, slot, j), first + pair_row(i, j)
            for c in range(0, history.shape[1], WIDTH):
                a, b, x, y = (
                    load(history, left, c),
                    load(history, left + 1, c),
                    load(history, right, c),
                    load(history, right + 1, c),
                )
                store(sums, row, c + WIDTH, fma(a, x, fma(b, y, load(sums, row, c + WIDTH) * keep)))
                store(sums, row + 1, c + WIDTH, fma(a, y, load(sums, row + 1, c + WIDTH) * keep) - b * x)
    bill(p, PAIRS // 2, 0.0)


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
        p.spare[0, n], p.spare[1, n] = channels[row, n].real * scale, channels[row, n].imag * scale
    transform(p, p.history, newest, p.to_beams, 0)
    if count >= ORDER and p.enabled:
        _add_covariance(p, slot, FORGETTING if count > ORDER else 0.0)
    for lag in range(lags):
        p.lags[slot * WINDOW + count % WINDOW, lag] = dot(p.history, newest, p.history, sounding_row(p, slot, lag))
    if p.order[slot] and p.extended[slot] == count:
        add_scaled(p.spare, 0, 1 + 0j, p.history, newest, 0.0)
        add_scaled(p.spare, 0, -1 + 0j, p.knots, 2 * (slot * KNOTS + BEHIND + 1), 1.0)
        gap = dot(p.spare, 0, p.spare, 0).real - p.innovation[slot]
        p.innovation[slot] += gap * (RISE if gap > 0 else FALL)
    bill(p, lags + 3, 2.0 * p.antennas + 3 * lags)
