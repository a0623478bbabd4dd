"""Sets the phase shifters.

A complex number of modulus up to 2 is a sum of two of modulus 1, so two chains give one stream any weights:

    w_n = g (exp(j (arg w_n + t_n)) + exp(j (arg w_n - t_n))),    cos t_n = |w_n| / (2 g),    2 g >= max |w_n|
"""

import math

import numpy as np

from dfrc_sim.compiled.arrays import ComplexRows, Doubles
from dfrc_sim.compiled.linkage import inner
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.hybrid.state import HybridState
from dfrc_sim.control.tuning import PHASE_OFFSETS
from dfrc_sim.model.steering import phasor


@inner
def _best_offset(turns: Doubles, size: int, steps: float) -> float:
    """The common phase, in turns, after whose removal ``turns`` round best. The baseband part puts it back."""
    best = 0.0
    least = math.inf
    for trial in range(PHASE_OFFSETS):
        error = 0.0
        for slot in range(size):
            place = turns[slot] * steps - trial / PHASE_OFFSETS
            error += (place - np.floor(place + 0.5)) ** 2
        if error < least:
            best = trial / (PHASE_OFFSETS * steps)
            least = error
    return best


@inner
def set_pairs(state: HybridState, weights: ComplexRows, headroom: float) -> None:
    """Fill ``shifters`` with two chains a stream, and ``current``'s baseband part with the g that go with them.

    2 g is ``headroom`` times the least. Every headroom from 1 up is exact with ideal shifters, and rounds differently.
    """
    size = state.size
    steps = float(1 << state.phase_bits)
    turns = state.turns
    for stream in range(state.streams):
        peak = 0.0
        for slot in range(size):
            weight = weights[stream, state.antennas[slot]]
            peak = max(peak, weight.real**2 + weight.imag**2)
        for slot in range(size):
            weight = weights[stream, state.antennas[slot]]
            share = (weight.real**2 + weight.imag**2) / (peak * headroom**2) if peak else 0.0
            centre = math.atan2(weight.imag, weight.real)
            apart = math.atan2(math.sqrt(max(1 - share, 0.0)), math.sqrt(share))
            turns[0, slot] = (centre + apart) / (2 * math.pi)
            turns[1, slot] = (centre - apart) / (2 * math.pi)
        for chain in range(state.chains):
            state.current[stream, state.first_chain + chain] = 0
        for half in range(2):
            chain = 2 * stream + half
            offset = _best_offset(turns[half], size, steps) if state.phase_bits else 0.0
            for slot in range(size):
                turn = turns[half, slot] - offset
                state.shifters[chain, slot] = phasor(np.floor(turn * steps + 0.5) / steps if state.phase_bits else turn)
            state.current[stream, state.first_chain + chain] = phasor(offset) * (headroom * math.sqrt(peak) / 2)
    add_work(state.work, 1.0, 0.0, 0.0, state.streams * size * (55.0 + (2 * PHASE_OFFSETS if state.phase_bits else 0)))


@inner
def set_square(state: HybridState, weights: ComplexRows) -> None:
    """As ``set_pairs``, with a chain for each of the k antennas. This is exact even with one bit.

    F_RF is 1 1^T - 2 I, whose inverse is 1 1^T / (2 (k - 2)) - I / 2; for k = 2 it is [[1, 1], [1, -1]].
    """
    size = state.size
    for chain in range(size):
        for slot in range(size):
            state.shifters[chain, slot] = -1.0 if chain == slot and (size != 2 or slot == 1) else 1.0
    for stream in range(state.streams):
        total = 0j
        for slot in range(size):
            total += weights[stream, state.antennas[slot]]
        for chain in range(size):
            own = weights[stream, state.antennas[chain]]
            mixed = total * 0.5 - own * chain if size == 2 else total * (0.5 / (size - 2)) - own * 0.5
            state.current[stream, state.first_chain + chain] = mixed
    add_work(state.work, 1.0, 0.0, 0.0, size * (size + 3.0 * state.streams))
