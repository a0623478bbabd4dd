"""A sweep's pictures: lines over one key, heat maps over two, and each key's own effect among more."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from dfrc_sim.report.figures import PLOTTED, SHARES, figure_estimate
from dfrc_sim.report.intervals import Estimate
from dfrc_sim.report.keys import grouped, point_text, value_text
from dfrc_sim.report.style import BLUE, FAINT, HEAT, INK, label, look, new_figure

Rows = Sequence[dict[str, Any]]  # the runs that ended well
Levels = dict[str, list[Any]]  # each key's values, as the table holds them
_MOST_TICKS, _MOST_NUMBERED = 12, 8


def lines(rows: Rows, levels: Levels, across: str, series: str | None = None) -> Figure:
    """Each figure over one key, with a line for each value of another. Any further keys are averaged over."""
    figure, panels = _panels(len(PLOTTED), 3, 2.5)
    values = levels[across]
    each = 1
    if rest := [key for key in levels if key not in (across, series)]:  # every value is averaged over the same points
        shared = [part for part in grouped(rows, rest).values() if len(grouped(part, [across])) == len(values)]
        rows, each = [row for part in shared for row in part], len(shared)
    groups = grouped(rows, [across] + ([series] if series else []))
    for axes, name in zip(panels, PLOTTED, strict=True):
        places, joined = _across(axes, across, values)
        others = levels[series] if series else [None]
        for index, other in enumerate(others):
            found = [_over_seeds(groups.get((v, other) if series else (v,), []), name, each) for v in values]
            mean, low, high = _scale(name) * np.array([estimate[1:] for estimate in found], float).T
            style: dict[str, Any] = look(index) | ({} if joined else {"linestyle": "none"})
            shift = 0 if joined else 0.5 * ((index + 0.5) / len(others) - 0.5)
            style |= {"markersize": 4, "capsize": 2, "elinewidth": 0.9, "label": label(value_text(other))}
            axes.errorbar(places + shift, mean, [mean - low, high - mean], **style)
        _up(axes, name)
    if series:
        keys, names = panels[0].get_legend_handles_labels()
        place: dict[str, Any] = {"loc": "outside upper center", "ncols": 7 if max(map(len, names)) < 8 else 4}
        figure.legend(keys, names, title=label(series, 60), frameon=False, fontsize=9, title_fontsize=9.5, **place)
    return figure


def by_seed(rows: Rows) -> Figure:
    """Each run's figures, over their mean and its interval."""
    figure, panels = _panels(len(PLOTTED), 3, 2.5)
    for axes, name in zip(panels, PLOTTED, strict=True):
        found, scale = _over_seeds(rows, name, 1), _scale(name)
        axes.plot([scale * row[name] for row in rows], "o", color=BLUE, markersize=4)
        axes.axhline(scale * (found.mean or 0.0), color=INK, linewidth=1)
        if found.low is not None and found.high is not None:
            axes.axhspan(scale * found.low, scale * found.high, color=FAINT, zorder=0)
        _ticks(axes.xaxis, "seed", [row["seed"] for row in rows])
        _up(axes, name)
    return figure


def heat_maps(rows: Rows, levels: Levels, across: str, up: str) -> Figure:
    """Each figure's mean over two keys."""
    figure, panels = _panels(len(PLOTTED), 2, 2.6)
    for axes, name in zip(panels, PLOTTED, strict=True):
        means = _means(rows, levels, across, up, name)
        figure.colorbar(_heat(axes, means, _span([means]), levels, across, up), ax=axes).ax.tick_params(labelsize=8)
        axes.set_title(_title(name), size=10, color=INK, loc="left")
    return figure


def heat_facets(rows: Rows, levels: Levels, across: str, up: str, name: str) -> Figure:
    """One figure's mean over two keys, with a map for each combination of the others, on one scale."""
    rest = [key for key in levels if key not in (across, up)]
    maps = {point: _means(part, levels, across, up, name) for point, part in grouped(rows, rest).items()}
    figure, panels = _panels(len(maps), 2 if len(maps) in (1, 2, 4) else 3, 2.4)
    for axes, (point, means) in zip(panels, maps.items(), strict=True):
        image = _heat(axes, means, _span(list(maps.values())), levels, across, up)
        lines = [label(point_text([key], [value]), 36) for key, value in zip(rest, point, strict=True)]
        axes.set_title("\n".join(lines), size=9, color=INK, loc="left")
    bar = figure.colorbar(image, ax=panels)
    bar.set_label(_title(name), size=9.5)
    bar.ax.tick_params(labelsize=8)
    return figure


def _over_seeds(rows: Rows, name: str, each: int) -> Estimate:
    """Runs with one seed share a world, so a seed is one sample: the mean of its ``each`` runs, if it has them all."""
    whole = [runs for runs in grouped(rows, ["seed"]).values() if len(runs) == each]
    return figure_estimate(name, (fmean(run[name] for run in runs) for runs in whole))


def _means(rows: Rows, levels: Levels, across: str, up: str, name: str) -> np.ndarray:
    groups = grouped(rows, [across, up])
    cells = [[_over_seeds(groups.get((x, y), []), name, 1).mean for x in levels[across]] for y in levels[up]]
    return _scale(name) * np.array(cells, float)


def _span(maps: Sequence[np.ndarray]) -> tuple[float, float]:
    known = np.array(maps)[np.isfinite(maps)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 0.0)
    return (low, high) if low < high else (0.0, high or 1.0)


def _heat(axes: Axes, means: np.ndarray, span: tuple[float, float], levels: Levels, across: str, up: str) -> Any:
    low, high = span
    image = axes.imshow(means, cmap=HEAT, vmin=low, vmax=high, origin="lower", aspect="auto", interpolation="nearest")
    axes.grid(False)
    _ticks(axes.xaxis, across, levels[across])
    _ticks(axes.yaxis, up, levels[up])
    if max(means.shape) <= _MOST_NUMBERED:
        for (y, x), value in np.ndenumerate(means):
            text = "no run" if math.isnan(value) else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
            text = ">99.9" if text == "100" and value < 100 else text  # a share that is not quite whole
            colour = "white" if (value - low) / (high - low) < 0.55 else INK
            axes.text(x, y, text, ha="center", va="center", size=8 if means.shape[1] < 6 else 6.5, color=colour)
    return image


def _panels(count: int, columns: int, height_in: float) -> tuple[Figure, list[Axes]]:
    down = math.ceil(count / columns)
    figure = new_figure(height_in * down)
    return figure, [figure.add_subplot(down, columns, index + 1) for index in range(count)]


def _across(axes: Axes, key: str, values: Sequence[Any]) -> tuple[np.ndarray, bool]:
    """Set up the horizontal axis. Returns each value's place, and whether they are numbers for a line to join."""
    if not all(type(value) in (int, float) for value in values):
        _ticks(axes.xaxis, key, values)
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


def _ticks(axis: Any, key: str, values: Sequence[Any]) -> None:
    shown = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    texts = [label(f"{values[i]:g}" if type(values[i]) is float else value_text(values[i]), 18) for i in shown]
    slanted = axis.axis_name == "x" and len(texts) * (max(map(len, texts)) + 1) > 30
    axis.set_ticks(shown, texts, **({"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}))
    axis.set_label_text(label(key, 34))


def _up(axes: Axes, name: str) -> None:
    axes.set_title(_title(name), size=10, color=INK, loc="left")
    axes.yaxis.set_major_locator(MaxNLocator(5))
    low, high = axes.dataLim.intervaly
    if low == high:  # a constant would get an axis that runs below zero or above 100%
        top = high or 1.0
        axes.set_ylim(-0.05 * top, 1.05 * top)


def _scale(name: str) -> float:
    return 100.0 if name in SHARES else 1.0


def _title(name: str) -> str:
    return PLOTTED[name] + " (%)" * (name in SHARES)
