"""Snapshots of the beampattern on air."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import ClassVar

import numpy as np

from dfrc_sim.model.array import AntennaArray, direction
from dfrc_sim.model.band import side_by_side
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.scenario.air import MAX_PATTERN_FRAMES
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.frontend.command_check import silence
from dfrc_sim.sim.monitor.band_pattern import SquintedPattern
from dfrc_sim.sim.monitor.beampattern import response_w, split_steering
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Metric
from dfrc_sim.sim.monitor.spans import padded
from dfrc_sim.sim.output.columns import FRAME, FRAME_END, REAL, REALS, SINGLES, Column, Tables, list_column, runs
from dfrc_sim.world.world import World

_LOOK_BACK_FRAMES = 2 * MAX_PATTERN_FRAMES


def pattern_azimuths_deg(array: AntennaArray) -> Floats:
    """Where beampatterns are logged: every degree, or finer for a long array."""
    return np.linspace(-90, 90, 180 * min(1 + int(np.ptp(array.positions_wl[:, 0]) / 12), 8) + 1)


def snapshot_rows(scenario: Scenario, block: FrameBlock) -> Ints:
    """The places in ``block`` of the frames whose last instants are logged.

    The run is cut into equal strides, and each gives its last frame that ends in downlink time.
    """
    frames, snapshots = scenario.frames, scenario.monitor.pattern_snapshots
    stride = -(-frames // snapshots) if snapshots else frames + 1
    ends = np.arange(block.frames[0] // stride + 1, block.frames[-1] // stride + 2, dtype=np.int64) * stride
    ends = ends[ends <= frames, None] - np.arange(min(stride, _LOOK_BACK_FRAMES))
    lit = scenario.air_time.is_downlink(ends * scenario.frame_ns - 1)
    return np.flatnonzero(np.isin(block.frames + 1, ends[lit & (lit.cumsum(axis=1) == 1)]))


def _mean_factor(weights: Complexes) -> Complexes:
    """(N, at most N) a V with V V^H = the mean of W_b W_b^H, for weights (B, N, S). One precoder stays as it is."""
    return weights[0] if len(weights) == 1 else np.asarray(np.linalg.qr(side_by_side(weights).T, mode="r")).T


class Patterns(Metric):
    """At most ``monitor.pattern_snapshots`` frames' last instants, evenly spread over the run."""

    columns: ClassVar = {
        "patterns": (
            FRAME,
            FRAME_END,
            Column("elevation_deg", REAL, "The elevation of the cut: the radar sector's, or 0."),
            Column("response_w", SINGLES, "The response at `pattern_azimuth_deg` of run.json."),
            Column(
                "weights",
                SINGLES,
                "The weights on air (N, streams), packed. Of several subbands, a factor of their mean W W^H.",
            ),
            Column("openings", REALS, "The centres of the openings granted: unit vectors (M, 3), row by row."),
            Column("sector_deg", REALS, "The sector judged: azimuth, elevation, width, height. Empty without a radar."),
        )
    }

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._cut = lru_cache(1)(self._cutter)
        self._cut(0.0)([silence(self.scenario).weights])  # loads the kernels

    def measure(self, block: FrameBlock) -> Tables:
        chosen = snapshot_rows(self.scenario, block)
        if not len(chosen):
            return {}
        emissions = [block.emissions[emission] for emission in block.last_emission[chosen].tolist()]
        if self.world.radar is None:
            sectors, elevations_deg = np.zeros((len(chosen), 0)), [0.0] * len(chosen)
        else:
            sectors = block.sectors[block.last_span[chosen]]
            elevations_deg = sectors[:, 1].tolist()
        cuts: list[Floats] = []
        for elevation_deg, same in groupby(zip(elevations_deg, emissions, strict=True), itemgetter(0)):
            cuts.extend(self._cut(elevation_deg)([emission.weights for _, emission in same]))
        openings, stretch = runs([emission.command.openings for emission in emissions])
        return {
            "patterns": {
                "frame": block.frames[chosen],
                "time_s": block.end_ns[chosen] / 1e9,
                "elevation_deg": elevations_deg,
                "response_w": list_column(cuts, np.float32),
                "weights": list_column([_mean_factor(each.weights).ravel() for each in emissions], np.float32),
                "openings": list_column([centres[~np.isnan(centres[:, 0])] for centres in openings]).take(stretch),
                "sector_deg": list_column(list(sectors)),
            }
        }

    def _cutter(self, elevation_deg: float) -> Callable[[list[Complexes]], Iterable[Floats]]:
        """What gives the responses of several weights (B, N, S) along the cut."""
        azimuths_deg = pattern_azimuths_deg(self.world.array)
        angles_deg = np.column_stack([azimuths_deg, np.full(len(azimuths_deg), elevation_deg)])
        if self.world.band:
            pattern = SquintedPattern(self.world.array, self.world.band, direction(*angles_deg.T))
            return lambda several: pattern.over_band_w(padded(several, 0, axis=2))
        steering = split_steering(self.world.array, angles_deg)
        return lambda several: [response_w(steering, weights[0]) for weights in several]
