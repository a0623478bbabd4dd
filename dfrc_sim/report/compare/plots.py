"""A comparison's pictures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from dfrc_sim.report.compare.record import ComparisonRecord
from dfrc_sim.report.compare.words import Row, curve
from dfrc_sim.report.style import GREY, INK, label, legend_above, look, new_figure

_ACROSS = {"budget_us": "Budget (µs)", "max_iterations": "Limit on iterations a frame"}
_BARS = {
    "power_above_reference": ("Power above reference (%)", 100),
    "sinr_outage": ("SINR outage (%)", 100),
    "radar_outage": ("Radar outage (%)", 100),
    "deadline_miss": ("Deadline misses (%)", 100),
    "iterations_to_feasible": ("Iterations until feasible", 1),
    "recovery_frames": ("Frames to recover", 1),
    "switches": ("Switches", 1),
    "mean_compute_us": ("Compute time (µs)", 1),
}


def quality(result: ComparisonRecord, limit: str) -> Figure:
    """Warm and cold over a limit. A filled marker tracks, and an upright line stands where a curve begins to."""
    rule = result.info["rule"]
    panels = [
        ("power_above_best", "Power above the best point (%)", rule["tolerance"]),
        ("solved", "Frames left unsolved (%)", 1 - rule["least_solved"]),
    ]
    if limit == "budget_us":
        panels += [("sinr_outage", "SINR outage (%)", None), ("radar_outage", "Radar outage (%)", None)]
        panels += [("deadline_miss", "Deadline misses (%)", rule["most_missed"])]
        panels += [("power_above_reference", "Power above reference (%)", None)]
    figure = new_figure(0.3 + 1.25 * len(panels) if len(panels) > 2 else 3.3)
    for axes, (column, title, bar) in zip(figure.subplots(len(panels) // 2, 2).flat, panels, strict=True):
        highest = 0.0
        for index, variant in enumerate(("warm", "cold")):
            rows, style = curve(result, limit, variant), look(index)
            across, tracks = _column(rows, "value"), _column(rows, "tracks") > 0
            up = 100 * (1 - _column(rows, column) if column == "solved" else _column(rows, column))
            axes.plot(across, up, **style, markersize=5, markerfacecolor="white", label=variant)
            axes.plot(across[tracks], up[tracks], **style | {"linestyle": "none"}, markersize=5)
            if (onset := result.info["tracks_from"][limit][variant]) is not None:
                axes.axvline(onset, color=style["color"], linewidth=1 + 1.5 * (1 - index), alpha=0.45, zorder=1)
            highest = max(highest, np.nanmax(up, initial=0))
        if bar is not None:
            axes.axhline(100 * bar, color=GREY, linewidth=1, linestyle="--")
        _quality_axes(axes, across, highest)
        axes.set_xlabel(_ACROSS[limit])
        axes.set_title(title, size=10, color=INK, loc="left")
    keys = [*figure.axes[0].get_legend_handles_labels()[0]]
    keys.append(Line2D([], [], color=INK, marker="o", markersize=5, linestyle="none", label="filled: tracks"))
    keys.append(Line2D([], [], color=GREY, linewidth=1, linestyle="--", label="the rule's limit"))
    figure.legend(handles=keys, loc="outside upper left", ncols=4, frameon=False, fontsize=9, labelcolor=INK)
    return figure


def _quality_axes(axes: Axes, across: np.ndarray, highest: float) -> None:
    axes.set_xlim(across[0] / 1.2, across[-1] * 1.2)  # or a panel with no points would have no range
    axes.set_xscale("log")
    shown = across[:: -(-len(across) // 10)]
    axes.set_xticks(shown, [f"{value:g}" for value in shown])
    axes.xaxis.set_minor_locator(NullLocator())
    low = min(axes.dataLim.y0, 0)
    if highest > 20:  # the rule's limits would be lost at the foot of a linear axis
        axes.set_yscale("symlog", linthresh=2)
        axes.set_yticks([tick for tick in (0, 1, 2, 5, 10, 20, 50, 100, 1e3, 1e4, 1e5) if tick <= 2 * highest])
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylim(1.2 * low - 0.25, 1.4 * highest)
    else:
        top = max(axes.dataLim.y1, 1.0)
        axes.set_ylim(low - 0.05 * top, 1.08 * top)


def bars(result: ComparisonRecord) -> Figure:
    """The variants side by side, a panel a figure."""
    rows = [row for row in result.variants.to_pylist() if row["error"] is None]
    figure = new_figure(2 * (0.75 + 0.26 * len(rows)))
    for axes, (column, (title, scale)) in zip(figure.subplots(2, 4, sharey=True).flat, _BARS.items(), strict=True):
        values = scale * _column(rows, column)
        axes.barh(range(len(rows)), np.nan_to_num(values), 0.65, color=[look(i)["color"] for i in range(len(rows))])
        for place, value in enumerate(values.tolist()):
            text = "none" if value != value else f"{value:,.0f}" if value >= 100 else f"{value:z.3g}"
            axes.text(value if value > 0 else 0, place, f" {text}", va="center", size=8, color=INK)
        axes.set_xlim(0, 1.35 * (np.nanmax(values, initial=0) or 1))
        axes.set_yticks(range(len(rows)), [label(row["variant"], 18) for row in rows])
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.grid(False, axis="y")
        bounded = column == "power_above_reference" and any(row["reference"] == "bound" for row in rows)
        axes.set_title(title.replace("reference", "bound") if bounded else title, size=9.5, color=INK, loc="left")
    return figure


def samples(result: ComparisonRecord) -> Figure:
    """Each feasible design's power above its reference, over time."""
    figure = new_figure(3.2)
    axes, rows = figure.subplots(), weighed_samples(result)
    names = [row["variant"] for row in result.variants.to_pylist() if row["error"] is None]
    for index, name in enumerate(names):
        if own := [row for row in rows if row["variant"] == name]:
            gap = 100 * (_column(own, "design_power_w") / _column(own, "reference_w") - 1)
            axes.plot(_column(own, "time_s"), gap, **look(index), markersize=4, linewidth=0.8, label=label(name))
    bounded = any(row["reference"] == "bound" for row in rows)
    axes.set(xlabel="Time (s)", ylabel=f"Power above the {'lower bound' if bounded else 'optimum'} (%)")
    legend_above(axes)
    return figure


def weighed_samples(result: ComparisonRecord) -> list[Row]:
    """The sampled frames that have a power gap."""
    return [row for row in result.reference.to_pylist() if row["feasible"] and 0 < row["reference_w"] < np.inf]


def _column(rows: list[Row], name: str) -> np.ndarray:
    return np.array([row[name] for row in rows], float)
