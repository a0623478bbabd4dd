"""Snapshots of the beampattern on air."""

from functools import lru_cache
from typing import ClassVar

import numpy as np

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.values import Floats
from dfrc_sim.sim.monitor.beampattern import response_w, split_steering
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Metric
from dfrc_sim.sim.output.columns import FRAME, FRAME_END, REAL, REALS, SINGLES, Column, Tables, list_column, runs
from dfrc_sim.world.world import World


def pattern_azimuths_deg(array: AntennaArray) -> Floats:
    """Where beampatterns are logged: every degree, or finer for a long array."""
    return np.linspace(-90, 90, 180 * min(1 + int(np.ptp(array.positions_wl[:, 0]) / 12), 8) + 1)


class Patterns(Metric):
    """At most ``monitor.pattern_snapshots`` frames' last instants, evenly spread over the run."""

    columns: ClassVar = {
        "patterns": (
            FRAME,
            FRAME_END,
            Column("elevation_deg", REAL, "The elevation of the cut: the radar sector's, or 0."),
            Column("response_w", SINGLES, "The response at `pattern_azimuth_deg` of run.json."),
            Column("weights", SINGLES, "The weights on air (N, streams), packed."),
            Column("openings", REALS, "The centres of the openings granted: unit vectors (M, 3), row by row."),
            Column("sector_deg", REALS, "The sector judged: azimuth, elevation, width, height. Empty without a radar."),
        )
    }

    def __init__(self, world: World) -> None:
        super().__init__(world)
        frames, snapshots = self.scenario.frames, self.scenario.monitor.pattern_snapshots
        self._stride = -(-frames // snapshots) if snapshots else frames + 1
        self._cut = lru_cache(1)(self._steering)
        response_w(self._cut(0.0), np.zeros((len(world.array), 1), complex))  # loads the kernel

    def measure(self, block: FrameBlock) -> Tables:
        chosen = np.flatnonzero((block.frames + 1) % self._stride == 0)
        if not len(chosen):
            return {}
        emissions = [block.emissions[emission] for emission in block.last_emission[chosen].tolist()]
        if self.world.radar is None:
            sectors, elevations_deg = np.zeros((len(chosen), 0)), [0.0] * len(chosen)
        else:
            sectors = block.sectors[block.last_span[chosen]]
            elevations_deg = sectors[:, 1].tolist()
        cuts = [response_w(self._cut(up), each.weights) for up, each in zip(elevations_deg, emissions, strict=True)]
        openings, stretch = runs([emission.command.openings for emission in emissions])
        return {
            "patterns": {
                "frame": block.frames[chosen],
                "time_s": block.end_ns[chosen] / 1e9,
                "elevation_deg": elevations_deg,
                "response_w": list_column(cuts, np.float32),
                "weights": list_column([emission.weights.ravel() for emission in emissions], np.float32),
                "openings": list_column([centres[~np.isnan(centres[:, 0])] for centres in openings]).take(stretch),
                "sector_deg": list_column(list(sectors)),
            }
        }

    def _steering(self, elevation_deg: float) -> Floats:
        azimuths_deg = pattern_azimuths_deg(self.world.array)
        angles_deg = np.column_stack([azimuths_deg, np.full(len(azimuths_deg), elevation_deg)])
        return split_steering(self.world.array, angles_deg)
