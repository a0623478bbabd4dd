"""Measures what was really on air against the truth. It knows the scenario and the world, and no station."""

from collections.abc import Sequence

import numpy as np

from dfrc_sim.control.io.messages import Detection, SinrReport
from dfrc_sim.sim.feed.sinr_reports import Reporters
from dfrc_sim.sim.frontend.air import Emission
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Metric
from dfrc_sim.sim.monitor.spans import frame_spans
from dfrc_sim.sim.monitor.truth import sample_truth
from dfrc_sim.sim.output.columns import Tables
from dfrc_sim.world.world import World


class Monitor:
    """Only what is fed back to the station is worked out frame by frame. The metrics measure blocks of frames.

    Attributes:
        senses: some metric feeds detections back.
        measured: the first frame that is still to be measured.
        horizon: ``measure`` must be called before this frame begins, if not sooner.
    """

    def __init__(self, world: World, metrics: Sequence[type[Metric]], dark: Emission) -> None:
        """``dark`` is the emission before the first command. It is measured once, so that every kernel is loaded."""
        self._world, self._frame_ns = world, world.scenario.frame_ns
        self.measured = first = dark.since_ns // self._frame_ns
        self._sample()
        self._measure([metric(world) for metric in metrics], range(first, first + 1), [dark])
        self._metrics = [metric(world) for metric in metrics]
        self._sensors = [metric for metric in self._metrics if metric.senses]
        self.senses = bool(self._sensors)

    def report(self, frame: int, emissions: list[Emission]) -> SinrReport | None:
        """What users report of the frame that has just ended."""
        return self._reporters.report(frame, emissions)

    def detections(self, frame: int, emissions: list[Emission]) -> list[Detection]:
        """What the radar's receiver passes on by the end of that frame."""
        first = len(emissions) - 1
        while emissions[first].since_ns > frame * self._frame_ns:
            first -= 1
        spans = frame_spans(emissions[first:], frame, self._frame_ns)
        return [detection for sensor in self._sensors for detection in sensor.sense(spans)]

    def measure(self, ended: int, emissions: list[Emission]) -> Tables:
        """The metrics' columns for the frames before ``ended`` that were not yet measured."""
        tables = self._measure(self._metrics, range(self.measured, ended), emissions)
        self.measured = ended
        if ended == self.horizon < self._world.scenario.frames:
            self._sample()
        return tables

    def _sample(self) -> None:
        self._truth = sample_truth(self._world, self.measured)
        self._reporters = Reporters(self._world, self._truth)
        self.horizon = self._truth.frames.stop

    def _measure(self, metrics: list[Metric], frames: range, emissions: list[Emission]) -> Tables:
        block = FrameBlock(self._world, self._truth, frames, emissions)
        tables: Tables = {}
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # silence is -inf dB; 0 of 0 is NaN
            for metric in metrics:
                for name, columns in metric.measure(block).items():
                    tables.setdefault(name, {}).update(columns)
        return tables
