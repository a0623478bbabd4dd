"""What a band looks like over frequency: the users' SINRs, and the radar's spectrum."""

from typing import ClassVar

import numpy as np

from dfrc_sim.model.band import part_centres
from dfrc_sim.model.values import Floats, Ints
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.monitor.band_pattern import spectra_w
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Metric
from dfrc_sim.sim.monitor.metrics.patterns import snapshot_rows
from dfrc_sim.sim.monitor.point_sinr import point_sinrs
from dfrc_sim.sim.output.columns import FRAME, FRAME_END, INDICES, SINGLES, Column, Tables, list_column
from dfrc_sim.world.world import World

_MOST_VALUES = 288  # of a user's SINR at one instant: NR's widest carrier has 275 resource blocks


def _group_starts(points: int) -> Ints:
    """The first point of each logged value. The groups are as equal as can be."""
    values = -(-points // -(-points // _MOST_VALUES))
    return np.arange(values, dtype=np.int64) * points // values


def spectrum_offsets_mhz(scenario: Scenario) -> Floats:
    """Where SINRs are logged, from the carrier. It is empty for one frequency."""
    if (band := scenario.carrier_band) is None:
        return np.zeros(0)
    starts = _group_starts(band.points)
    centres = np.add.reduceat(part_centres(band.points), starts) / np.diff(starts, append=band.points)
    return np.asarray(scenario.channel.bandwidth_mhz * centres)


class Spectra(Metric):
    """At the instants of ``Patterns``."""

    columns: ClassVar = {
        "spectra": (
            FRAME,
            FRAME_END,
            Column("users", INDICES, "The M users who are present and have a stream."),
            Column("sinr_db", SINGLES, "Their SINRs (M, V) at `spectrum_offset_mhz` of run.json, row by row."),
            Column("target_w", SINGLES, "Each subband's response toward the radar's target, or the sector's centre."),
        )
    }

    @classmethod
    def applies(cls, scenario: Scenario) -> bool:
        return scenario.band is not None

    def __init__(self, world: World) -> None:
        super().__init__(world)
        assert world.band is not None
        self._band, self._starts = world.band, _group_starts(world.band.points)

    def measure(self, block: FrameBlock) -> Tables:
        chosen = snapshot_rows(self.scenario, block)
        if not len(chosen):
            return {}
        heard, truth, users, sinr_db = block.reception, block.truth, [], []
        each, noise_w = np.empty((len(truth.ids), self._band.points)), float(self.world.noise_power_w)
        for piece in heard.end_ns.searchsorted(block.end_ns[chosen]).tolist():
            slot, stream = heard.slot[piece], heard.stream[piece]
            point_sinrs(truth.channels[slot], block.spans.weights[heard.emission[piece]], stream, noise_w, each)
            served = truth.present[slot] & (stream >= 0)
            users.append(truth.ids[served])
            sinr_db.append(10 * np.log10(np.minimum.reduceat(each[served], self._starts, axis=1)).ravel())
        return {
            "spectra": {
                "frame": block.frames[chosen],
                "time_s": block.end_ns[chosen] / 1e9,
                "users": list_column(users, np.int32),
                "sinr_db": list_column(sinr_db, np.float32),
                "target_w": list_column(list(self._target_w(block, chosen)), np.float32),
            }
        }

    def _target_w(self, block: FrameBlock, chosen: Ints) -> Floats:
        if self.world.radar is None:
            return np.zeros((len(chosen), 0))
        directions = self.world.radar.target_directions(block.end_ns[chosen] - 1)
        each_w = spectra_w(self.world.array, self._band, directions, block.spans.weights, block.last_emission[chosen])
        return np.asarray(each_w.reshape(len(chosen), self._band.subbands, -1).mean(axis=2))
