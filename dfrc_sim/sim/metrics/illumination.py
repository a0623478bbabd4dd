"""The radar's floor and ceiling, on the monitor's own grid."""

from functools import lru_cache
from itertools import groupby
from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.control.messages import Sector
from dfrc_sim.model.jit import kernel
from dfrc_sim.model.measure import TOLERANCE_RATIO, measure_response
from dfrc_sim.model.values import Bools, Complexes, Floats
from dfrc_sim.sim.beampattern import response_w, split_steering
from dfrc_sim.sim.block import FrameBlock
from dfrc_sim.sim.columns import REAL, Column, Tables, numbers
from dfrc_sim.sim.judge import JudgeGrid, Neighbourhood, exempt
from dfrc_sim.sim.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.spans import padded
from dfrc_sim.world.world import World

_VERDICT = np.dtype([("least_w", float), ("peak_w", float), ("ratio", float), ("coverage", float)])
_SECTORS_KEPT = 16


@kernel
def _judge(
    mainlobe: Floats,
    sidelobe: Floats,
    cosines: Floats,
    beyond_guard: Bools,
    opening: Neighbourhood,
    weights: Complexes,
    openings: Floats,
    verdicts: np.ndarray,
) -> None:
    """Fill ``verdicts`` (E,) for weights (E, N, S) and their openings (E, M, 3), in one sector."""
    samples = np.count_nonzero(beyond_guard)
    for emission in range(len(weights)):
        judged = beyond_guard.copy()
        exempt(judged, cosines, openings[emission], opening)
        main_w, side_w = response_w(mainlobe, weights[emission]), response_w(sidelobe, weights[emission])
        count, peak_w, sum_w = 0, 0.0, 0.0
        for sample in range(len(judged)):
            if judged[sample]:
                count, peak_w, sum_w = count + 1, max(peak_w, side_w[sample]), sum_w + side_w[sample]
        verdict = verdicts[emission]
        verdict.least_w, verdict.peak_w = main_w.min(), peak_w
        verdict.ratio, verdict.coverage = main_w.mean() / (sum_w / count), count / max(samples, 1)


@kernel
def _each_response_w(steering: Complexes, weights: Complexes) -> Floats:
    """(F,) |a_f^H W_f|^2, for steering (F, N) and weights (F, N, S)."""
    each_w = np.empty(len(steering))
    for frame in range(len(steering)):
        measure_response(steering[frame : frame + 1], weights[frame], each_w[frame : frame + 1])
    return each_w


class Illumination(Metric):
    """Radar outage, and how much of the sidelobe grid that verdict rests on."""

    columns: ClassVar = {
        "frames": (
            Column("radar_outage", REAL, "The share of the frame with the floor or the ceiling broken."),
            Column("sidelobe_coverage", REAL, "The share of the sidelobe grid judged. NaN before the first design."),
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
        if world.radar is not None:
            self._grid = JudgeGrid(world.scenario)
            self._sidelobe = split_steering(world.array, self._grid.sidelobe_deg)
            self._mainlobe = lru_cache(_SECTORS_KEPT)(self._mainlobe_steering)

    def measure(self, block: FrameBlock) -> Tables:
        radar, settings, frames = self.world.radar, self.scenario.radar, len(block.frames)
        if radar is None:
            unmeasured = {column.name: np.full(frames, np.nan) for column in self.columns["frames"]}
            return {"frames": unmeasured | {"radar_outage": np.zeros(frames)}}
        verdicts, floor_w = self._verdicts(block), self.scenario.floor_w
        held = verdicts["least_w"] >= TOLERANCE_RATIO * floor_w
        held &= verdicts["peak_w"] * TOLERANCE_RATIO <= settings.ceiling_w
        least_w = np.minimum.reduceat(verdicts["least_w"], block.first_span)
        peak_w = np.maximum.reduceat(verdicts["peak_w"], block.first_span)
        begun = np.array([command.frame >= 0 for command in block.commands])[block.spans.emission]
        target = np.ascontiguousarray(radar.target_steering(block.end_ns - 1))
        return {
            "frames": {
                "radar_outage": block.frame_means(~held),
                "sidelobe_coverage": block.frame_means(verdicts["coverage"] * begun) / block.frame_means(begun),
                "min_mainlobe_w": least_w,
                "peak_sidelobe_w": peak_w,
                "mainlobe_margin_db": 10 * np.log10(least_w / floor_w),
                "sidelobe_margin_db": -10 * np.log10(peak_w / settings.ceiling_w),
                "msrr_db": 10 * np.log10(verdicts["ratio"][block.last_span]),
                "radar_azimuth_deg": [block.sectors[span].azimuth_deg for span in block.last_span.tolist()],
                "target_w": _each_response_w(target, block.spans.weights[block.last_emission]),
            }
        }

    def _verdicts(self, block: FrameBlock) -> np.ndarray:
        """(P,) for each span. An emission is measured once for each sector that it meets."""
        grid, spans = self._grid, block.spans
        openings = padded([command.openings for command in block.commands], np.nan)
        verdicts, span = np.empty(len(spans.frame), _VERDICT), 0
        for sector, alike in groupby(block.sectors):
            emissions = spans.emission[span : span + len(list(alike))]
            met = slice(emissions[0], emissions[-1] + 1)
            found = np.empty(met.stop - met.start, _VERDICT)
            side = self._sidelobe, grid.sidelobe_cosines, grid.sector_grid(sector).beyond_guard
            _judge(self._mainlobe(sector), *side, grid.opening, spans.weights[met], openings[met], found)
            verdicts[span : span + len(emissions)] = found[emissions - met.start]
            span += len(emissions)
        return verdicts

    def _mainlobe_steering(self, sector: Sector) -> Floats:
        return split_steering(self.world.array, self._grid.mainlobe_deg(sector))

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        sums.add("radar_outage", numbers(batch, "radar_outage"))
        coverage = numbers(batch, "sidelobe_coverage")
        sums.add("sidelobe_coverage", np.nan_to_num(coverage))
        sums.add("covered_frames", ~np.isnan(coverage))
        if "sidelobe_coverage" in batch.schema.names:
            sums.add("radar_frames", ~np.isnan(numbers(batch, "min_mainlobe_w")))

    @staticmethod
    def figures(sums: Sums) -> Figures:
        return {
            "radar_outage": sums.share("radar_outage", "frames"),
            "sidelobe_coverage": sums.share("sidelobe_coverage", "covered_frames") if sums["radar_frames"] else None,
        }
