"""Fits one analog matrix to a band. Each subband has a baseband part of its own, so only F_RF's span matters.

With R the covariance of a digital design over the band, and P the projector off the other chains, a chain's shifters
f are set to catch the most of what the others leave:

    maximise  f^H P R P f / f^H P f
"""

from dfrc_sim.compiled.arrays import ComplexRows
from dfrc_sim.compiled.lanes import get, plus_overlap, scaled, zeros
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import read, total
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.hybrid.state import HybridState
from dfrc_sim.control.tuning import MIN_NEW_PART, SPAN_PHASE_BITS, SPAN_SWEEPS
from dfrc_sim.model.steering import phasor
from dfrc_sim.model.values import Complexes
from dfrc_sim.solver.admm.band_data import first_antenna
from dfrc_sim.solver.admm.data import ProblemData, Solution


@inner
def _dot(left: Complexes, right: Complexes, size: int) -> complex:
    """The sum of left x right over the first ``size`` entries, with no conjugate."""
    value = 0j
    for k in range(size):
        value += left[k] * right[k]
    return value


@linked
def measure_covariance(state: HybridState, data: ProblemData, solution: Solution) -> None:
    """R, the mean of W_b W_b^H on the antennas that are on."""
    band = data.band
    weights = solution.band.weights
    for k in range(state.size):
        for j in range(k + 1):
            value = zeros()
            for stream in range(state.streams):
                for block in range(band.blocks):
                    first = first_antenna(band, stream, block)
                    weighted = scaled(get(weights, first + state.antennas[j]), read(band.share, block))
                    value = plus_overlap(value, weighted, get(weights, first + state.antennas[k]))
            state.covariance[k, j] = complex(total(value.re), total(value.im))
            state.covariance[j, k] = state.covariance[k, j].conjugate()
    add_work(state.work, 1.0, 0.0, 0.0, state.size**2 * (4.0 + 2 * state.streams * band.blocks))


@linked
def invert_shifters(state: HybridState, chains: int, left_out: int) -> None:
    """Fill ``trial_inverse`` and ``outside`` for the first ``chains`` of ``shifters`` but one, by Greville's recursion.

    A chain that adds next to nothing to the span gets a row of zeros, and so carries no signal.
    """
    size = state.size
    inverse = state.trial_inverse
    outside = state.outside
    new = state.vector[0]
    for k in range(size):
        for j in range(size):
            outside[k, j] = 1.0 if k == j else 0.0
    for chain in range(chains):
        shifters = state.shifters[chain]
        length = 0.0
        for k in range(size):
            new[k] = _dot(outside[k], shifters, size)
            length += new[k].real ** 2 + new[k].imag ** 2
        scale = 1 / length if length > MIN_NEW_PART and chain != left_out else 0.0
        for k in range(size):
            inverse[chain, k] = new[k].conjugate() * scale
        for other in range(chain):
            overlap = _dot(inverse[other], shifters, size)
            for k in range(size):
                inverse[other, k] -= overlap * inverse[chain, k]
        for k in range(size):
            for j in range(size):
                outside[k, j] -= new[k] * inverse[chain, j]
    add_work(state.work, 1.0, 0.0, 0.0, 1.0 * chains * size * (2 * size + chains))


@inner
def _times_adjoint(out: ComplexRows, left: ComplexRows, right: ComplexRows, size: int) -> None:
    """out = left right^H"""
    for k in range(size):
        for j in range(size):
            value = 0j
            for i in range(size):
                value += left[k, i] * right[j, i].conjugate()
            out[k, j] = value


@inner
def _changed(form: float, slope: complex, curvature: float, change: complex) -> float:
    """f^H A f after entry k of f has changed, from its value before, (A f)[k] and A[k, k]."""
    return form + 2 * (change.conjugate() * slope).real + curvature * (change.real**2 + change.imag**2)


@linked
def fit_chain(state: HybridState, chains: int, chain: int) -> None:
    """Set one of ``chains`` rows of ``shifters``, a shifter at a time, each to the best of its phases."""
    size = state.size
    outside = state.outside
    uncaught = state.uncaught
    shifters = state.shifters[chain]
    steps = 1 << min(state.phase_bits or SPAN_PHASE_BITS, SPAN_PHASE_BITS)
    invert_shifters(state, chains, chain)
    _times_adjoint(state.trial_inverse, outside, state.covariance, size)  # the inverse is not needed here
    _times_adjoint(uncaught, state.trial_inverse, outside, size)
    caught = 0.0
    length = MIN_NEW_PART
    for k in range(size):
        caught += (shifters[k].conjugate() * _dot(uncaught[k], shifters, size)).real
        length += (shifters[k].conjugate() * _dot(outside[k], shifters, size)).real
    for _ in range(SPAN_SWEEPS):
        for k in range(size):
            caught_slope = _dot(uncaught[k], shifters, size)
            length_slope = _dot(outside[k], shifters, size)
            was, was_caught, was_length = shifters[k], caught, length
            for step in range(steps):
                setting = phasor(step / steps)
                would_catch = _changed(was_caught, caught_slope, uncaught[k, k].real, setting - was)
                would_span = _changed(was_length, length_slope, outside[k, k].real, setting - was)
                if would_catch * length > caught * would_span:
                    shifters[k], caught, length = setting, would_catch, would_span
    add_work(state.work, 1.0, 0.0, 0.0, size * (2.0 * size * (size + 1) + SPAN_SWEEPS * (2 * size + 12 * steps)))
