"""The radar's floor and ceiling, on the monitor's own grid."""

from functools import lru_cache
from itertools import pairwise
from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.control.io.messages import Sector
from dfrc_sim.model.measure import TOLERANCE_RATIO, measure_response
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints
from dfrc_sim.sim.monitor.beampattern import response_w, split_steering
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.monitor.radar_grid import JudgeGrid, Neighbourhood, exempt
from dfrc_sim.sim.monitor.spans import padded
from dfrc_sim.sim.output.columns import REAL, Column, Tables, numbers, runs
from dfrc_sim.world.world import World

_VERDICT = np.dtype([("least_w", float), ("peak_w", float), ("ratio", float), ("coverage", float)])
_SECTORS_KEPT = 16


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
    """Fill ``verdicts`` (E,) for weights (E, N, S) in one sector. ``opened`` (E,) picks ``openings`` (O, M, 3)."""
    floors, ceilings = mainlobe.shape[2], np.count_nonzero(beyond_guard)
    steering, judged = mainlobe, np.zeros_like(beyond_guard)
    for emission in range(len(weights)):
        if not emission or opened[emission] != opened[emission - 1]:
            before, judged = judged, beyond_guard.copy()
            exempt(judged, cosines, openings[opened[emission]], opening)
            if not np.array_equal(judged, before):
                steering = _joined(mainlobe, sidelobe, np.flatnonzero(judged))
        each_w, verdict = response_w(steering, weights[emission]), verdicts[emission]
        least_w, peak_w, main_w, side_w, count = np.inf, 0.0, 0.0, 0.0, len(each_w) - floors
        for sample_w in each_w[:floors]:
            least_w, main_w = min(least_w, sample_w), main_w + sample_w
        for sample_w in each_w[floors:]:
            peak_w, side_w = max(peak_w, sample_w), side_w + sample_w
        verdict.least_w, verdict.peak_w = least_w, peak_w
        verdict.ratio, verdict.coverage = (main_w / floors) / (side_w / count), count / max(ceilings, 1)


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
        if world.radar is not None:
            self._grid = JudgeGrid(world.scenario)
            self._sidelobe = split_steering(world.array, self._grid.sidelobe_deg)
            self._mainlobe = lru_cache(_SECTORS_KEPT)(self._mainlobe_steering)

    def measure(self, block: FrameBlock) -> Tables:
        radar, settings, frames = self.world.radar, self.scenario.radar, len(block.frames)
        if radar is None:
            unmeasured = {column.name: np.full(frames, np.nan) for column in self.columns["frames"]}
            return {"frames": unmeasured | {"radar_outage": np.zeros(frames)}}
        verdicts = self._verdicts(block)
        floor_w = self.scenario.sector_floor_w(block.sectors)
        held = verdicts["least_w"] >= TOLERANCE_RATIO * floor_w
        held &= verdicts["peak_w"] * TOLERANCE_RATIO <= settings.ceiling_w
        least_w = np.minimum.reduceat(verdicts["least_w"], block.first_span)
        over_floor = np.minimum.reduceat(verdicts["least_w"] / floor_w, block.first_span)
        peak_w = np.maximum.reduceat(verdicts["peak_w"], block.first_span)
        begun = np.array([command.frame >= 0 for command in block.commands])[block.spans.emission]
        target = np.ascontiguousarray(radar.target_steering(block.end_ns - 1))
        return {
            "frames": {
                "radar_outage": block.frame_means(~held),
                "sidelobe_coverage": block.frame_means(verdicts["coverage"] * begun) / block.frame_means(begun),
                "floor_w": floor_w[block.last_span],
                "min_mainlobe_w": least_w,
                "peak_sidelobe_w": peak_w,
                "mainlobe_margin_db": 10 * np.log10(over_floor),
                "sidelobe_margin_db": -10 * np.log10(peak_w / settings.ceiling_w),
                "msrr_db": 10 * np.log10(verdicts["ratio"][block.last_span]),
                "radar_azimuth_deg": block.sectors[block.last_span, 0],
                "target_w": _each_response_w(target, block.spans.weights[block.last_emission]),
            }
        }

    def _verdicts(self, block: FrameBlock) -> np.ndarray:
        """(P,) for each span. An emission is measured once for each sector that it meets."""
        grid, spans = self._grid, block.spans
        each_openings, opened = runs([command.openings for command in block.commands])
        openings, verdicts = padded(each_openings, np.nan), np.empty(len(spans.frame), _VERDICT)
        moves = 1 + np.flatnonzero(np.diff(block.sectors, axis=0).any(axis=1))
        for first, end in pairwise([0, *moves.tolist(), len(verdicts)]):
            sector, emissions = Sector(*block.sectors[first].tolist()), spans.emission[first:end]
            met = slice(emissions[0], emissions[-1] + 1)
            found = np.empty(met.stop - met.start, _VERDICT)
            side = self._sidelobe, grid.sidelobe_cosines, grid.sector_grid(sector).beyond_guard
            _judge(self._mainlobe(sector), *side, grid.opening, openings, opened[met], spans.weights[met], found)
            verdicts[first:end] = found[emissions - met.start]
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
