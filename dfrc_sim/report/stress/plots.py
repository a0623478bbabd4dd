"""A stress test's pictures: the histogram, the tail, and the times in order."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dfrc_sim.report.bins import Envelope, Steps, column
from dfrc_sim.report.stress.histogram import LogHistogram
from dfrc_sim.report.style import BLUE, GREEN, INK, ORANGE, RED, legend_above, new_figure

_SERIES = {"compute": ("Compute", BLUE), "wake": ("Wake-up", ORANGE), "response": ("Response", GREEN)}
_BARS = 160
_FLOOR_US = 0.1  # where a log axis starts at the least


class StressPlots:
    """Reads the first ``frames`` samples once, in constant memory."""

    def __init__(self, batches: Iterable[pa.RecordBatch], frames: int, paced: bool) -> None:
        self._times = {name: LogHistogram() for name in (_SERIES if paced else ["compute"])}
        self._steps, self._paced = Steps(frames, 1.0), paced
        self._envelopes = {
            name: Envelope(self._steps.count) for name in ("response_us", "deadline_us", "deadline_miss")
        }
        for batch in batches:
            for name, histogram in self._times.items():
                histogram.add(column(batch, f"{name}_us"))
            for name, envelope in self._envelopes.items():
                envelope.add(column(batch, "frame") // self._steps.stride, column(batch, name))

    def __bool__(self) -> bool:
        return bool(self._times["compute"].total)

    def histogram(self) -> Figure:
        """Compute and wake-up each on their own axis, with counts on a log scale so that a single step shows."""
        names = ["compute", "wake"] if self._paced else ["compute"]
        figure = new_figure(3.0)
        for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True):
            (times_us, counts), (title, colour) = self._times[name].filled(), _SERIES[name]
            times_us = np.maximum(times_us, _FLOOR_US)
            edges_us = np.geomspace(times_us[0] / 1.05, times_us[-1] * 1.05, _BARS // len(names) + 1)
            axes.stairs(np.histogram(times_us, edges_us, weights=counts)[0], edges_us, fill=True, color=colour)
            axes.set(xscale="log", yscale="log", xlabel=f"{title} time (us)", ylabel="Steps", ylim=(0.5, None))
            if name == "compute":
                self._mark_deadlines(axes)
            legend_above(axes)
        return figure

    def tail(self) -> Figure:
        """The share of steps that take at least each time."""
        figure = new_figure(3.4)
        axes = figure.subplots()
        for name, histogram in self._times.items():
            (times_us, counts), (title, colour) = histogram.filled(), _SERIES[name]
            shares = np.append(counts[::-1].cumsum()[::-1], 0.5) / histogram.total
            times_us = np.maximum(np.append(times_us, times_us[-1]), _FLOOR_US)
            axes.step(times_us, shares, where="pre", color=colour, label=title, linewidth=1.4)
        axes.set(xscale="log", yscale="log", xlabel="Time (us)", ylabel="Share of steps at least this long")
        self._mark_deadlines(axes)
        legend_above(axes)
        return figure

    def history(self) -> Figure:
        """The range of times in each stretch of frames, and where deadlines were missed."""
        figure = new_figure(3.0)
        axes, edges, times = figure.subplots(), self._steps.edges_s, self._envelopes["response_us"]
        title, colour = _SERIES["response" if self._paced else "compute"]
        middles = self._steps.middles_s
        axes.vlines(middles, times.low, times.high, color=colour, alpha=0.55, linewidth=0.9, label="Least to most")
        axes.stairs(times.mean, edges, baseline=None, color=colour, label="Mean")
        axes.stairs(self._envelopes["deadline_us"].low, edges, baseline=None, color=INK, ls="--", label="Deadline")
        missed = middles[self._envelopes["deadline_miss"].high > 0]
        if len(missed):
            top = axes.get_xaxis_transform()
            axes.plot(missed, np.full(len(missed), 0.98), "|", color=RED, transform=top, label="Missed")
        axes.set(yscale="log", xlabel="Frame", ylabel=f"{title} time (us)", xlim=(0, edges[-1]))
        axes.margins(y=0.12)
        legend_above(axes)
        return figure

    def _mark_deadlines(self, axes: Axes) -> None:
        deadlines = self._envelopes["deadline_us"]
        for index, deadline_us in enumerate({np.nanmin(deadlines.low), np.nanmax(deadlines.high)}):
            axes.axvline(deadline_us, color=INK, linestyle="--", linewidth=1, label=None if index else "Deadline")
