"""Plots against time that share one scale, so that an instant lines up down the whole page."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure

from dfrc_sim.model.values import Bools, Floats
from dfrc_sim.report.bins import Steps
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.style import BLUE, GREY, INK, RED, WIDTH_IN, new_figure

MARK_PT = 1.5  # the least width of a mark: three pixels, of which two are never blended
_LEFT_IN, _RIGHT_IN, _BOTTOM_IN = 1.2, 0.85, 0.48
_MOST_EVENT_LINES = 16


def strips(
    digest: Digest, heights_in: Sequence[float], gap_in: float = 0.34, top_in: float = 0.3
) -> tuple[Figure, list[Axes]]:
    """A figure of stacked axes over the run's time, with the scenario's timed events dotted across them."""
    height = sum(heights_in) + gap_in * (len(heights_in) - 1) + top_in + _BOTTOM_IN
    figure, end_s = new_figure(height, layout=None), digest.steps.end_s
    margins = {"left": _LEFT_IN / WIDTH_IN, "right": 1 - _RIGHT_IN / WIDTH_IN}
    margins |= {"top": 1 - top_in / height, "bottom": _BOTTOM_IN / height, "hspace": gap_in / np.mean(heights_in)}
    grid = figure.add_gridspec(len(heights_in), 1, height_ratios=heights_in, **margins)
    rows, moments = [figure.add_subplot(grid[index]) for index in range(len(heights_in))], _event_times_s(digest)
    for axes in rows:
        axes.set_xlim(-0.004 * end_s, 1.004 * end_s)  # so that the frame around the axes hides no mark
        axes.tick_params(labelbottom=axes is rows[-1])
        axes.locator_params("y", nbins=4, steps=[1, 2, 5, 10])
        if 0 < len(moments) <= _MOST_EVENT_LINES:
            axes.vlines(moments, 0, 1, GREY, "dotted", linewidth=0.9, transform=axes.get_xaxis_transform(), zorder=1.5)
    rows[-1].set_xlabel("time (s)")
    return figure, rows


def _event_times_s(digest: Digest) -> list[float]:
    """When the scenario's timed events begin or end, within the frames written."""
    times = {time for event in digest.scenario.events for time in (event.at_s, event.until_s) if time is not None}
    return sorted(time for time in times if time < digest.steps.end_s)


def stairs(axes: Axes, steps: Steps, values: Floats, colour: str = BLUE, label: str = "", dashed: bool = False) -> None:
    """A level for each step, broken where there is none."""
    look = {"linestyle": (0, (4, 2)), "linewidth": 1.1, "zorder": 3} if dashed else {"linewidth": 0.9, "zorder": 2.2}
    axes.plot(np.repeat(steps.edges_s, 2)[1:-1], np.repeat(values, 2), color=colour, label=label, **look)


def band(axes: Axes, steps: Steps, low: Floats, high: Floats, colour: str = BLUE, label: str = "") -> None:
    """Each step's range."""
    times = np.repeat(steps.edges_s, 2)[1:-1]
    axes.fill_between(times, np.repeat(low, 2), np.repeat(high, 2), color=colour, alpha=0.3, linewidth=0.5, label=label)


def marks(axes: Axes, steps: Steps, where: Bools, low: Floats | float, high: Floats | float, **look: object) -> None:
    """A bar over each flagged step, never thinner than MARK_PT. Heights are in data units unless ``look`` says not."""
    if where.any():
        low, high = (np.broadcast_to(value, where.shape)[where] for value in (low, high))
        left, right = steps.edges_s[:-1][where], steps.edges_s[1:][where]
        style: dict = {"color": RED, "zorder": 2.5} | look
        axes.vlines((left + right) / 2, low, high, linewidth=MARK_PT, **style)
        if steps.count < 400:  # a step is wider than a mark
            x, y = np.column_stack([left, right, left * np.nan]).ravel(), (np.repeat(low, 3), np.repeat(high, 3))
            style["label"] = ""
            axes.fill_between(x, y[0], y[1], linewidth=0, **style)


def flags(axes: Axes, steps: Steps, where: Bools, label: str, foot: float = 0.0, colour: str = RED) -> None:
    """Marks along the foot of the axes, or from a share of their height, whatever their scale."""
    marks(axes, steps, where, foot, foot + 0.09, transform=axes.get_xaxis_transform(), label=label, color=colour)


def colour_bar(axes: Axes, image: ScalarMappable, label: str, width: float = 0.016) -> Colorbar:
    """In the right margin, so that the axes keep their width, of which ``width`` is a share."""
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.012, 0, width, 1)))
    bar.set_label(label, size=9, color=INK)
    bar.ax.tick_params(labelsize=8.5, color=GREY, labelcolor=INK)
    bar.outline.set_visible(False)
    return bar


def limits(whole: Sequence[Floats], worst: Floats | None = None, depth_db: float = 0.0) -> tuple[float, float]:
    """A range in dB that fits every finite value of ``whole``, and most of ``worst``.

    Rare dips of ``worst`` further than ``depth_db`` under the rest would flatten it, and are left to ``pinned``.
    """
    known = np.concatenate([np.ravel(part) for part in whole])
    known = known[np.isfinite(known)]
    known = known if len(known) else np.zeros(1)
    low, high = known.min() - 0.5, known.max() + 0.5
    if worst is not None and len(dips := worst[np.isfinite(worst)]):
        low = min(low, max(dips.min(), min(low - depth_db, np.quantile(dips, 0.1))))
        high = max(high, dips.max())
    return float(low - 0.16 * (high - low)), float(high + 0.06 * (high - low))


def pinned(values: Floats, foot: float, top: float) -> Floats:
    """``values`` held just above the flags at the foot of the range that ``limits`` gave."""
    return np.maximum(values, foot + 0.1 * (top - foot))


def column_strip(axes: Axes, digest: Digest, name: str, title: str, scale: float = 1.0, mean: str = "") -> None:
    """The frames table's column ``name`` times ``scale``: its range in each step, and its mean, labelled ``mean``."""
    series, steps = digest.frames.series[name], digest.steps
    if steps.stride > 1:
        band(axes, steps, scale * series.low, scale * series.high, label="range")
    stairs(axes, steps, scale * series.mean, label=mean or ("mean" if steps.stride > 1 else "each frame"))
    axes.set_ylabel(title)
