"""The radar's floor and ceiling, on the monitor's own grid."""

from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.control.io.messages import Sector
from dfrc_sim.model.array import direction
from dfrc_sim.model.measure import TOLERANCE_RATIO, measure_response
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints
from dfrc_sim.sim.monitor.band_pattern import SquintedPattern, spectra_w
from dfrc_sim.sim.monitor.beampattern import response_w, split_steering
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.monitor.metrics.downlink import downlink_shares
from dfrc_sim.sim.monitor.radar_grid import JudgeGrid, Neighbourhood, exempt
from dfrc_sim.sim.monitor.spans import padded
from dfrc_sim.sim.output.columns import REAL, Column, Tables, numbers, runs
from dfrc_sim.world.world import World

_VERDICT = np.dtype([("least_w", float), ("peak_w", float), ("ratio", float), ("coverage", float)])
_SECTORS_KEPT = 16
_MOST_RESPONSES = 1 << 21  # of a band, held at once


@kernel
def _joined(mainlobe: Floats, sidelobe: Floats, judged: Ints) -> Floats:
    """The ``split_steering`` of the mainlobe, followed by that of the ``judged`` sidelobe samples."""
    floors = mainlobe.shape[2]
    steering = np.empty((len(mainlobe), 2, floors + len(judged)))
    for n in range(len(mainlobe)):
        for part in range(2):
            for sample in range(floors):
                steering[n, part, sample] = mainlobe[n, part, sample]
            for sample in range(len(judged)):
                steering[n, part, floors + sample] = sidelobe[n, part, judged[sample]]
    return steering


@kernel
def _sum_up(mainlobe_w: Floats, judged_w: Floats, ceilings: int, verdict: Any) -> None:
    """Fill a ``_VERDICT``. ``judged_w`` are the sidelobe responses that openings leave of so many ``ceilings``."""
    least_w, peak_w, main_w, side_w = np.inf, 0.0, 0.0, 0.0
    for sample_w in mainlobe_w:
        least_w, main_w = min(least_w, sample_w), main_w + sample_w
    for sample_w in judged_w:
        peak_w, side_w = max(peak_w, sample_w), side_w + sample_w
    verdict.least_w, verdict.peak_w = least_w, peak_w
    verdict.ratio = (main_w / len(mainlobe_w)) / (side_w / len(judged_w))
    verdict.coverage = len(judged_w) / max(ceilings, 1)


@kernel
def _judge(
    mainlobe: Floats,
    sidelobe: Floats,
    cosines: Floats,
    beyond_guard: Bools,
    opening: Neighbourhood,
    openings: Floats,
    opened: Ints,
    weights: Complexes,
    verdicts: np.ndarray,
) -> None:
    """Fill ``verdicts`` (E,) for weights (E, 1, N, S) in a sector. ``opened`` (E,) picks ``openings`` (O, M, 3)."""
    floors, ceilings = mainlobe.shape[2], np.count_nonzero(beyond_guard)
    steering, judged = mainlobe, np.zeros_like(beyond_guard)
    for emission in range(len(weights)):
        if not emission or opened[emission] != opened[emission - 1]:
            before, judged = judged, beyond_guard.copy()
            exempt(judged, cosines, openings[opened[emission]], opening)
            if not np.array_equal(judged, before):
                steering = _joined(mainlobe, sidelobe, np.flatnonzero(judged))
        each_w = response_w(steering, weights[emission, 0])
        _sum_up(each_w[:floors], each_w[floors:], ceilings, verdicts[emission])


@kernel
def _judge_band(
    mainlobe_w: Floats,
    sidelobe_w: Floats,
    cosines: Floats,
    beyond_guard: Bools,
    opening: Neighbourhood,
    openings: Floats,
    opened: Ints,
    verdicts: np.ndarray,
) -> None:
    """As ``_judge``, from the responses in each subband (E, B, F), and those over the band (E, L)."""
    ceilings = np.count_nonzero(beyond_guard)
    for emission in range(len(verdicts)):
        judged = beyond_guard.copy()
        exempt(judged, cosines, openings[opened[emission]], opening)
        _sum_up(mainlobe_w[emission].ravel(), sidelobe_w[emission][judged], ceilings, verdicts[emission])


@kernel
def _each_response_w(steering: Complexes, weights: Complexes) -> Floats:
    """(F,) |a_f^H W_f|^2, for steering (F, N) and weights (F, N, S)."""
    each_w = np.empty(len(steering))
    for frame in range(len(steering)):
        measure_response(steering[frame : frame + 1], weights[frame], each_w[frame : frame + 1])
    return each_w


class Illumination(Metric):
    """Radar outage, and how much of the sidelobe grid that verdict rests on.

    Over a band the floor counts in each subband, and the ceiling on the band's mean.
    """

    columns: ClassVar = {
        "frames": (
            Column("radar_outage", REAL, "The share of its downlink time with the floor or the ceiling broken, or 0."),
            Column("sidelobe_coverage", REAL, "The share of the sidelobe grid judged. NaN before the first design."),
            Column("floor_w", REAL, "The floor in force at the last instant."),
            Column("min_mainlobe_w", REAL, "The least mainlobe response in the frame."),
            Column("peak_sidelobe_w", REAL, "The greatest judged sidelobe response in the frame."),
            Column("mainlobe_margin_db", REAL, "The least response over its floor; negative is short."),
            Column("sidelobe_margin_db", REAL, "The least ceiling over its response; negative is over."),
            Column("msrr_db", REAL, "Mean mainlobe response over mean sidelobe response, at the last instant."),
            Column("radar_azimuth_deg", REAL, "The centre of the radar's sector at the last instant."),
            Column("target_w", REAL, "The response toward the target, or the sector's centre, at the last instant."),
        )
    }

    def __init__(self, world: World) -> None:
        super().__init__(world)
        if world.radar is None:
            return
        self._grid = JudgeGrid(world.scenario)
        if world.band:
            self._band_sidelobe = SquintedPattern(world.array, world.band, direction(*self._grid.sidelobe_deg.T))
        else:
            self._sidelobe = split_steering(world.array, self._grid.sidelobe_deg)
            self._mainlobe = lru_cache(_SECTORS_KEPT)(self._mainlobe_steering)

    def measure(self, block: FrameBlock) -> Tables:
        radar, settings, frames = self.world.radar, self.scenario.radar, len(block.frames)
        if radar is None:
            unmeasured = {column.name: np.full(frames, np.nan) for column in self.columns["frames"]}
            return {"frames": unmeasured | {"radar_outage": np.zeros(frames)}}
        verdicts, downlink = self._verdicts(block), block.spans.downlink
        floor_w = self.scenario.sector_floor_w(block.sectors)
        held = verdicts["least_w"] >= TOLERANCE_RATIO * floor_w
        held &= verdicts["peak_w"] * TOLERANCE_RATIO <= settings.ceiling_w
        least_w = block.downlink_least(verdicts["least_w"])
        over_floor = block.downlink_least(verdicts["least_w"] / floor_w)
        peak_w = -block.downlink_least(-verdicts["peak_w"])
        begun = np.array([command.frame >= 0 for command in block.commands])[block.spans.emission] & downlink
        return {
            "frames": {
                "radar_outage": np.nan_to_num(block.frame_means(~held & downlink) / block.downlink),
                "sidelobe_coverage": block.frame_means(verdicts["coverage"] * begun) / block.frame_means(begun),
                "floor_w": floor_w[block.last_span],
                "min_mainlobe_w": least_w,
                "peak_sidelobe_w": peak_w,
                "mainlobe_margin_db": 10 * np.log10(over_floor),
                "sidelobe_margin_db": -10 * np.log10(peak_w / settings.ceiling_w),
                "msrr_db": 10 * np.log10(verdicts["ratio"][block.last_span]),
                "radar_azimuth_deg": block.sectors[block.last_span, 0],
                "target_w": np.where(downlink[block.last_span], self._target_w(block), np.nan),
            }
        }

    def _verdicts(self, block: FrameBlock) -> np.ndarray:
        """(P,) for each span. An emission is measured once for each sector that it meets."""
        spans = block.spans
        each_openings, opened = runs([command.openings for command in block.commands])
        openings, verdicts = padded(each_openings, np.nan), np.empty(len(spans.frame), _VERDICT)
        for sector, stretch, met in block.steady_sectors():
            found = np.empty(met.stop - met.start, _VERDICT)
            self._judge(sector, openings, opened[met], spans.weights[met], found)
            verdicts[stretch] = found[spans.emission[stretch] - met.start]
        return verdicts

    def _judge(self, sector: Sector, openings: Floats, opened: Ints, weights: Complexes, verdicts: np.ndarray) -> None:
        grid, band = self._grid, self.world.band
        exemptions = grid.sidelobe_cosines, grid.sector_grid(sector).beyond_guard, grid.opening, openings
        if band is None:
            _judge(self._mainlobe(sector), self._sidelobe, *exemptions, opened, weights, verdicts)
            return
        mainlobe = SquintedPattern(self.world.array, band, direction(*grid.mainlobe_deg(sector).T))
        count = max(_MOST_RESPONSES // (band.subbands * len(grid.mainlobe_deg(sector)) + len(grid.sidelobe_deg)), 1)
        for first in range(0, len(weights), count):
            some = slice(first, first + count)
            responses_w = mainlobe.by_subband_w(weights[some]), self._band_sidelobe.over_band_w(weights[some])
            _judge_band(*responses_w, *exemptions, opened[some], verdicts[some])

    def _target_w(self, block: FrameBlock) -> Floats:
        radar, band, weights = self.world.radar, self.world.band, block.spans.weights
        assert radar is not None
        if band is None:
            steering = np.ascontiguousarray(radar.target_steering(block.end_ns - 1))
            return np.asarray(_each_response_w(steering, weights[block.last_emission, 0]))
        directions = radar.target_directions(block.end_ns - 1)
        return np.asarray(spectra_w(self.world.array, band, directions, weights, block.last_emission).mean(axis=1))

    def _mainlobe_steering(self, sector: Sector) -> Floats:
        return split_steering(self.world.array, self._grid.mainlobe_deg(sector))

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        sums.add("radar_outage", numbers(batch, "radar_outage") * downlink_shares(batch))
        coverage = numbers(batch, "sidelobe_coverage")
        sums.add("sidelobe_coverage", np.nan_to_num(coverage))
        sums.add("covered_frames", ~np.isnan(coverage))
        if "sidelobe_coverage" in batch.schema.names:
            sums.add("radar_frames", ~np.isnan(numbers(batch, "min_mainlobe_w")))

    @staticmethod
    def figures(sums: Sums) -> Figures:
        return {
            "radar_outage": sums.share("radar_outage", "downlink"),
            "sidelobe_coverage": sums.share("sidelobe_coverage", "covered_frames") if sums["radar_frames"] else None,
        }
