"""A sweep's pictures: lines over one key, each key's own effect among more, and the radar's trade with the users."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from dfrc_sim.report.figures import SHARES, SHOWN, figure_estimate, known, under_target
from dfrc_sim.report.intervals import Estimate
from dfrc_sim.report.keys import grouped, point_text, value_text
from dfrc_sim.report.style import BLUE, FAINT, INK, label, look, new_figure

Rows = Sequence[dict[str, Any]]  # the runs that ended well
Levels = dict[str, list[Any]]  # each key's values, as the table holds them
_MOST_TICKS = 12


def lines(rows: Rows, levels: Levels, across: str, series: str | None = None) -> Figure:
    """Each figure over one key, with a line for each value of another. Any further keys are averaged over."""
    names = known(SHOWN, rows)
    figure, panels = new_panels(len(names), 3, 2.3)
    values = levels[across]
    each = 1
    if rest := [key for key in levels if key not in (across, series)]:  # every value is averaged over the same points
        shared = [part for part in grouped(rows, rest).values() if len(grouped(part, [across])) == len(values)]
        rows, each = [row for part in shared for row in part], len(shared)
    groups = grouped(rows, [across] + ([series] if series else []))
    for axes, name in zip(panels, names, strict=True):
        places, joined = _across(axes, across, values)
        others = levels[series] if series else [None]
        for index, other in enumerate(others):
            found = [over_seeds(groups.get((v, other) if series else (v,), []), name, each) for v in values]
            mean, low, high = scale_of(name) * np.array([estimate[1:] for estimate in found], float).T
            style: dict[str, Any] = look(index) | ({} if joined else {"linestyle": "none"})
            shift = 0 if joined else 0.5 * ((index + 0.5) / len(others) - 0.5)
            style |= {"markersize": 4, "capsize": 2, "elinewidth": 0.9, "label": label(value_text(other))}
            axes.errorbar(places + shift, mean, [mean - low, high - mean], **style)
        _up(axes, name)
    if series:
        keys, texts = panels[0].get_legend_handles_labels()
        place: dict[str, Any] = {"loc": "outside upper center", "ncols": 7 if max(map(len, texts)) < 8 else 4}
        figure.legend(keys, texts, title=label(series, 60), frameon=False, fontsize=9, title_fontsize=9.5, **place)
    return figure


def by_seed(rows: Rows) -> Figure:
    """Each run's figures, over their mean and its interval."""
    names = known(SHOWN, rows)
    figure, panels = new_panels(len(names), 3, 2.3)
    for axes, name in zip(panels, names, strict=True):
        found, scale = over_seeds(rows, name, 1), scale_of(name)
        axes.plot(scale * np.array([row[name] for row in rows], float), "o", color=BLUE, markersize=4)
        axes.axhline(scale * (found.mean or 0.0), color=INK, linewidth=1)
        if found.low is not None and found.high is not None:
            axes.axhspan(scale * found.low, scale * found.high, color=FAINT, zorder=0)
        set_ticks(axes.xaxis, "seed", [row["seed"] for row in rows])
        _up(axes, name)
    return figure


def trade(rows: Rows, levels: Levels) -> Figure:
    """The users' goodput, SINR and outage over the detection range, along the key that moves the range most."""

    def spread(key: str) -> float:
        return float(
            np.ptp([fmean(run["detection_range_m"] for run in runs) for runs in grouped(rows, [key]).values()])
        )

    along = max(levels, key=spread)
    rest = [key for key in levels if key != along]
    names = known(("goodput_mbps", "mean_sinr_db", under_target(*rows)), rows)
    figure, panels = new_panels(len(names), len(names), 3.6)
    series = grouped(rows, rest)
    for axes, name in zip(panels, names, strict=True):
        for index, (others, part) in enumerate(series.items()):
            points = grouped(part, [along])
            values = [value for value in levels[along] if (value,) in points]
            across, up = ([over_seeds(points[v,], each).mean for v in values] for each in ("detection_range_m", name))
            ranges, heights = np.array(across, float), scale_of(name) * np.array(up, float)
            axes.plot(ranges, heights, **look(index), markersize=4, label=label(point_text(rest, others), 40))
            for value, x, y in zip(values, ranges, heights, strict=True) if index == 0 and len(values) <= 12 else ():
                offset: dict[str, Any] = {"xytext": (3, 4), "textcoords": "offset points"}
                axes.annotate(label(value_text(value), 12), (x, y), **offset, size=8, color=INK)
        axes.margins(0.1)
        axes.set_xlabel(f"Detection range (m),\nalong {label(along, 26)}")
        _up(axes, name)
    if 1 < len(series) <= _MOST_TICKS:
        figure.legend(
            *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False, fontsize=9
        )
    return figure


def over_seeds(rows: Rows, name: str, each: int = 1) -> Estimate:
    """Runs with one seed share a world, so a seed is one sample: the mean of its ``each`` runs, if it has them all."""
    whole = [runs for runs in grouped(rows, ["seed"]).values() if len(runs) == each]
    whole = [runs for runs in whole if all(run[name] is not None for run in runs)]
    return figure_estimate(name, (fmean(run[name] for run in runs) for runs in whole))


def new_panels(count: int, columns: int, height_in: float) -> tuple[Figure, list[Axes]]:
    """A figure of ``count`` panels, each ``height_in`` high."""
    down = math.ceil(count / columns)
    figure = new_figure(height_in * down)
    return figure, [figure.add_subplot(down, columns, index + 1) for index in range(count)]


def _across(axes: Axes, key: str, values: Sequence[Any]) -> tuple[np.ndarray, bool]:
    """Set up the horizontal axis. Returns each value's place, and whether they are numbers for a line to join."""
    if not all(type(value) in (int, float) for value in values):
        set_ticks(axes.xaxis, key, values)
        axes.set_xlim(-0.5, len(values) - 0.5)
        return np.arange(len(values), dtype=float), False
    places = np.array(values, float)
    spread = places
    if (
        places[0] > 0
        and len(places) > 2
        and np.diff(np.log(places)).std() / np.log(places[-1] / places[0])
        < (np.diff(places).std() / (places[-1] - places[0]))
    ):  # the values are more evenly spaced on a logarithmic axis
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        spread = np.log(places)
    shown, room = [0], (spread[-1] - spread[0]) / 7.5
    for index in range(1, len(places)):
        if spread[index] - spread[shown[-1]] >= room:
            shown.append(index)
    axes.set_xticks(places[shown], [f"{place:g}" for place in places[shown]])
    axes.set_xlabel(label(key, 34))
    return places, True


def set_ticks(axis: Any, key: str, values: Sequence[Any]) -> None:
    """Name a key's values at 0, 1, 2 and so on."""
    shown = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    texts = [label(f"{values[i]:g}" if type(values[i]) is float else value_text(values[i]), 18) for i in shown]
    slanted = axis.axis_name == "x" and len(texts) * (max(map(len, texts)) + 1) > 30
    axis.set_ticks(shown, texts, **({"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}))
    axis.set_label_text(label(key, 34))


def _up(axes: Axes, name: str) -> None:
    """The vertical axis is at least as long as a difference that matters, so that noise looks small."""
    axes.set_title(title_of(name), size=10, color=INK, loc="left")
    axes.yaxis.set_major_locator(MaxNLocator(5))
    low, high = axes.dataLim.intervaly
    least = 1.0 if name in SHARES or name.endswith("_db") else 0.1 * abs(high) or 1.0
    if 0 <= high - low < least:
        bottom = (low + high - least) / 2
        if not name.endswith("_db"):
            bottom = min(max(bottom, 0.0), 100 - least if name in SHARES else math.inf)
        axes.set_ylim(bottom - 0.05 * least, bottom + 1.05 * least)


def scale_of(name: str) -> float:
    """Shares are drawn in per cent."""
    return 100.0 if name in SHARES else 1.0


def title_of(name: str) -> str:
    """With the unit in which a figure is drawn."""
    return SHOWN[name].title + " (%)" * (name in SHARES)
