"""The channel estimates that reach the station."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dfrc_sim.control.io.messages import Sounding
from dfrc_sim.model.band import part_centres
from dfrc_sim.model.frozen import read_only
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.sim.monitor.truth import block_instants
from dfrc_sim.world.draws import generator
from dfrc_sim.world.world import World

_ERROR_CHUNK = 16  # soundings that share a random stream; changing it changes every run's errors
# Timing advance moves in steps of 16 x 64 Tc / 2 = 260 ns at 30 kHz (TS 38.213, 4.2), so half a step can remain.
TIMING_OFFSET_S = 130e-9


class Delivery(NamedTuple):
    """A sounding, and when it is in the station's hands.

    Attributes:
        present: who is connected, heard or not. It is the same object from one delivery to the next while they are.
    """

    arrives_ns: int
    present: Ints
    sounding: Sounding


def _drawn(world: World, label: str, user: int, numbers: Ints, draw: Callable[[np.random.Generator], Floats]) -> Floats:
    """A row a sounding, which depends on the seed, the user's name and the sounding's number alone.

    ``draw`` gives the rows of ``_ERROR_CHUNK`` soundings.
    """
    chunks, chunk = np.unique(numbers // _ERROR_CHUNK, return_inverse=True)
    streams = [generator(world.scenario.seed, label, world.user_names[user], each) for each in chunks.tolist()]
    return np.asarray(np.array([draw(stream) for stream in streams])[chunk, numbers % _ERROR_CHUNK])


def _estimates(world: World, user: int, numbers: Ints, channels: Complexes) -> Complexes:
    """What the soundings ``numbers`` (T,) make of one user's channels (T, P, N)."""
    csi, (_, points, antennas) = world.scenario.csi, channels.shape
    size = _ERROR_CHUNK, points, 2 * antennas
    noise = _drawn(world, "sounding", user, numbers, lambda rng: rng.normal(scale=0.5**0.5, size=size)).view(complex)
    gain = (channels.real**2 + channels.imag**2).mean(axis=2, keepdims=True)
    estimates = channels + noise * np.sqrt(gain * 10 ** (csi.error_db / 10))
    if not csi.coherent:
        phase, lag = _drawn(world, "sounding phase", user, numbers, lambda rng: rng.random((_ERROR_CHUNK, 2))).T
        offsets_hz = 1e6 * world.scenario.channel.bandwidth_mhz * part_centres(points)
        turns = phase[:, None] + TIMING_OFFSET_S * (2 * lag[:, None] - 1) * offsets_hz
        estimates *= np.exp(2j * np.pi * turns)[:, :, None]
    return np.asarray(estimates)


def deliveries(world: World, from_ns: int = 0) -> Iterator[Delivery]:
    """The soundings from ``from_ns`` on: estimate = h + e, with e white and E|e|^2 = |h|^2 10^(csi.error_db / 10)."""
    scenario, csi = world.scenario, world.scenario.csi
    period_ns = scenario.frame_ns if csi.perfect else nanoseconds(csi.period_ms / 1e3)
    delay_ns = 0 if csi.perfect else nanoseconds(csi.delay_ms / 1e3)
    count, size = -(-scenario.end_ns // period_ns), block_instants(world)
    connected: Ints = np.zeros(0, np.int64)
    for first in range(-(-from_ns // period_ns), count, size):
        times_ns = np.arange(first, min(first + size, count), dtype=np.int64) * period_ns
        block = world.sample(times_ns)
        estimates, heard = block.channels, block.present
        if not csi.perfect:
            by_point = estimates if world.band else estimates[:, None]
            for column, user in enumerate(block.ids.tolist()):
                rows = np.flatnonzero(block.present[:, column])
                by_point[rows, :, column] = _estimates(world, user, first + rows, by_point[rows, :, column])
            heard = heard & ~np.array([world.timeline.at(time_ns).csi_lost[block.ids] for time_ns in times_ns.tolist()])
        changed = np.append(True, (np.diff(block.present, axis=0) | np.diff(heard, axis=0)).any(axis=1))
        for row, (time_ns, new) in enumerate(zip(times_ns.tolist(), changed.tolist(), strict=True)):
            if new:
                columns, connected = np.flatnonzero(heard[row]), block.ids[block.present[row]]
                ids = read_only(block.ids[columns])
            sounding = Sounding(time_ns, ids, read_only(estimates[row].take(columns, axis=-2)))
            yield Delivery(time_ns + delay_ns, connected, sounding)
