"""What a sounding makes of a true channel: h + e, turned by a phase and a timing offset if it is not coherent.

e is white, with E|e|^2 = |h|^2 10^(csi.error_db / 10) at each point. Every draw depends on the seed, the user's name
and the sounding's number alone.
"""

from collections.abc import Callable
from functools import cache
from statistics import NormalDist

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.band import part_centres
from dfrc_sim.model.steering import phasor
from dfrc_sim.model.values import Floats, Ints
from dfrc_sim.world.destination import Destination
from dfrc_sim.world.draws import generator
from dfrc_sim.world.world import World

# Timing advance moves in steps of 16 x 64 Tc / 2 = 260 ns at 30 kHz (TS 38.213, 4.2), so half a step can remain.
TIMING_OFFSET_S = 130e-9
_CHUNK = 16  # soundings that share a random stream; changing it changes every run's errors
_LEVEL_BITS = 12  # a band's errors take so many Gaussian quantiles, which reach 3.7 deviations


def spoil(world: World, user: int, first: int, to: Destination) -> None:
    """Turn one user's true channels into estimates, in place. Row r holds sounding ``first`` + r."""
    csi, (_, points, _, antennas) = world.scenario.csi, to.channels.shape
    numbers, error = first + to.rows, 10 ** (csi.error_db / 10)
    turns = np.zeros((len(numbers), points))
    if not csi.coherent:
        phase, lag = _drawn(world, "sounding phase", user, numbers, lambda rng: rng.random((_CHUNK, 2))).T
        offsets_hz = 1e6 * world.scenario.channel.bandwidth_mhz * part_centres(points)
        turns = phase[:, None] + TIMING_OFFSET_S * (2 * lag[:, None] - 1) * offsets_hz
    if world.band:  # true Gaussians would cost more than the channel does
        words = -(-points * antennas // 2)
        stream = np.random.PCG64(generator(world.scenario.seed, "sounding", world.user_names[user]).integers(2**63))
        bits = stream.advance(first * words).random_raw((len(to.channels), words)).view(np.uint16)
        _spoil_band(to, bits, _levels(), error, turns)
        return
    size, channels = (_CHUNK, 2 * antennas), to.channels[to.rows, 0, to.column]
    noise = _drawn(world, "sounding", user, numbers, lambda rng: rng.normal(scale=0.5**0.5, size=size)).view(complex)
    channels += noise * np.sqrt((channels.real**2 + channels.imag**2).mean(axis=1, keepdims=True) * error)
    to.channels[to.rows, 0, to.column] = channels if csi.coherent else channels * np.exp(2j * np.pi * turns)


def _drawn(world: World, label: str, user: int, numbers: Ints, draw: Callable[[np.random.Generator], Floats]) -> Floats:
    """A row for each sounding. ``draw`` gives those of ``_CHUNK`` soundings."""
    chunks, chunk = np.unique(numbers // _CHUNK, return_inverse=True)
    streams = [generator(world.scenario.seed, label, world.user_names[user], each) for each in chunks.tolist()]
    return np.asarray(np.array([draw(stream) for stream in streams])[chunk, numbers % _CHUNK])


@cache
def _levels() -> Floats:
    """Equally likely values of a Gaussian with the variance 1/2."""
    levels = np.array([NormalDist().inv_cdf(share) for share in (part_centres(2**_LEVEL_BITS) + 0.5).tolist()])
    return np.asarray(levels / np.sqrt(2 * np.mean(levels**2)))


@kernel
def _spoil_band(to: Destination, bits: np.ndarray, levels: Floats, error: float, turns: Floats) -> None:
    """``bits`` (T, >= 2 P N) are random 16-bit numbers for every row, and ``turns`` (rows, P) is for the user's."""
    flat, spare, one = to.channels.reshape(-1), np.uint64(16 - _LEVEL_BITS), np.uint64(1)
    _, points, users, antennas = to.channels.shape
    spins, sizes = np.empty(points, np.complex128), np.empty(points)
    for t, row in enumerate(to.rows):
        first = (row * points * users + to.column) * antennas
        for point in range(points):
            spins[point] = phasor(turns[t, point])
        sizes[:] = 0
        for n in range(antennas):
            for point in range(points):
                value = flat[np.uint64(first + point * users * antennas + n)]  # unsigned indices need no test
                sizes[point] += value.real * value.real + value.imag * value.imag
        for point in range(points):
            size, spin = np.sqrt(error * sizes[point] / antennas), spins[point]
            for n in range(antennas):
                place, draw = np.uint64(first + point * users * antennas + n), np.uint64(2 * (point * antennas + n))
                real, imag = levels[bits[row, draw] >> spare], levels[bits[row, draw + one] >> spare]
                flat[place] = spin * (flat[place] + complex(size * real, size * imag))
