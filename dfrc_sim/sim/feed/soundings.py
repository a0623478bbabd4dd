"""The channel estimates that reach the station."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dfrc_sim.control.io.messages import Sounding
from dfrc_sim.model.frozen import read_only
from dfrc_sim.model.values import Ints
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.sim.feed.estimates import spoil
from dfrc_sim.sim.monitor.truth import block_instants
from dfrc_sim.world.destination import Destination
from dfrc_sim.world.world import World


class Delivery(NamedTuple):
    """A sounding, and when it is in the station's hands.

    Attributes:
        present: who is connected, heard or not. It is the same object from one delivery to the next while they are.
    """

    arrives_ns: int
    present: Ints
    sounding: Sounding


def deliveries(world: World, from_ns: int = 0) -> Iterator[Delivery]:
    """The soundings from ``from_ns`` on, as ``estimates`` describes them."""
    scenario, csi = world.scenario, world.scenario.csi
    period_ns = scenario.air_time.period_ns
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
                spoil(world, user, first, Destination(by_point, np.flatnonzero(block.present[:, column]), column))
            heard = heard & ~np.array([world.timeline.at(time_ns).csi_lost[block.ids] for time_ns in times_ns.tolist()])
        changed = np.append(True, (np.diff(block.present, axis=0) | np.diff(heard, axis=0)).any(axis=1))
        for row, (time_ns, new) in enumerate(zip(times_ns.tolist(), changed.tolist(), strict=True)):
            if new:
                columns, connected = np.flatnonzero(heard[row]), block.ids[block.present[row]]
                ids = read_only(block.ids[columns])
            own = estimates[row] if len(ids) == len(block.ids) else estimates[row].take(columns, axis=-2)
            sounding = Sounding(time_ns, ids, read_only(own))
            yield Delivery(time_ns + delay_ns, connected, sounding)
