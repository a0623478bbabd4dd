"""The true channels at the instants where the air is measured."""

from typing import NamedTuple

import numpy as np

from dfrc_sim.model.array import angles_deg
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints
from dfrc_sim.sim.monitor.sinr_meter import SinrMeter, new_meter
from dfrc_sim.world.world import World

_BLOCK_INSTANTS = 4096
_BLOCK_VALUES = 1 << 18
_BAND_FACTOR = 8  # times as many values over a band, or a block's fixed cost would fall on a few frames
_BLOCK_FRAMES = 1024


def block_instants(world: World) -> int:
    """How many instants to ask of the world at once: many, within a bounded memory."""
    points = world.band.points if world.band else 1
    values = max(world.max_present, 1) * len(world.array) * points
    return min(max(_BLOCK_VALUES * min(points, _BAND_FACTOR) // values, 1), _BLOCK_INSTANTS)


class Truth(NamedTuple):
    """U users in T slots. A frame is cut into equal slots, and each has the channel of its last nanosecond.

    Attributes:
        frames: those covered.
        edges_ns: (T + 1,) of the slots, on the run's clock.
        ids: (U,) rising.
        present: (T, U).
        channels: (T, P, U, N). One frequency has P = 1.
        meter: reads SINRs on them.
        positions_m, directions: (T, U, 3) on the map, and in the array's axes.
    """

    frames: range
    edges_ns: Ints
    ids: Ints
    present: Bools
    channels: Complexes
    meter: SinrMeter
    positions_m: Floats
    directions: Floats

    def angles_deg(self, slots: Ints, users: Ints) -> Floats:
        """(R, 2) azimuths and elevations of some users, each in one slot."""
        return angles_deg(self.directions[slots, users])


def sample_truth(world: World, first: int) -> Truth:
    """The truth from frame ``first`` on, for as many frames as are best asked for at once."""
    scenario = world.scenario
    slots, frame_ns = scenario.monitor.samples_per_frame, scenario.frame_ns  # a frame has at least as many ns
    frames = range(first, min(first + min(max(block_instants(world) // slots, 1), _BLOCK_FRAMES), scenario.frames))
    starts_ns = np.arange(frames.start, frames.stop, dtype=np.int64) * frame_ns
    ends_ns = (starts_ns[:, None] + np.arange(1, slots + 1, dtype=np.int64) * frame_ns // slots).ravel()
    block = world.sample(ends_ns - 1)
    edges_ns = np.concatenate([starts_ns[:1], ends_ns])
    channels = block.channels if world.band else block.channels[:, None]
    meter = new_meter(channels, float(world.noise_power_w))
    return Truth(frames, edges_ns, block.ids, block.present, channels, meter, block.positions_m, block.directions)
