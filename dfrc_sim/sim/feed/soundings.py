"""The channel estimates that reach the station."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dfrc_sim.control.io.messages import Sounding
from dfrc_sim.model.frozen import read_only
from dfrc_sim.model.values import Complexes, Ints
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.sim.monitor.truth import block_instants
from dfrc_sim.world.draws import generator
from dfrc_sim.world.world import World

_ERROR_CHUNK = 16  # soundings that share a random stream; changing it changes every run's errors


class Delivery(NamedTuple):
    """A sounding, and when it is in the station's hands.

    Attributes:
        present: who is connected, heard or not. It is the same object from one delivery to the next while they are.
    """

    arrives_ns: int
    present: Ints
    sounding: Sounding


def _errors(world: World, user: int, numbers: Ints) -> Complexes:
    """(T, N) unit complex Gaussians that depend on the seed, the user's name and the soundings' numbers alone."""
    chunks, chunk = np.unique(numbers // _ERROR_CHUNK, return_inverse=True)
    streams = [generator(world.scenario.seed, "sounding", world.user_names[user], each) for each in chunks.tolist()]
    parts = np.array([stream.normal(scale=0.5**0.5, size=(_ERROR_CHUNK, 2 * len(world.array))) for stream in streams])
    return np.asarray(parts.view(complex)[chunk, numbers % _ERROR_CHUNK])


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
            noise = np.zeros_like(estimates)
            for column, user in enumerate(block.ids.tolist()):
                rows = np.flatnonzero(block.present[:, column])
                noise[rows, column] = _errors(world, user, first + rows)
            gain = (estimates.real**2 + estimates.imag**2).mean(axis=2, keepdims=True)
            estimates = estimates + noise * np.sqrt(gain * 10 ** (csi.error_db / 10))
            heard = heard & ~np.array([world.timeline.at(time_ns).csi_lost[block.ids] for time_ns in times_ns.tolist()])
        changed = np.append(True, (np.diff(block.present, axis=0) | np.diff(heard, axis=0)).any(axis=1))
        for row, (time_ns, new) in enumerate(zip(times_ns.tolist(), changed.tolist(), strict=True)):
            if new:
                columns, connected = np.flatnonzero(heard[row]), block.ids[block.present[row]]
                ids = read_only(block.ids[columns])
            sounding = Sounding(time_ns, ids, read_only(estimates[row].take(columns, axis=0)))
            yield Delivery(time_ns + delay_ns, connected, sounding)
