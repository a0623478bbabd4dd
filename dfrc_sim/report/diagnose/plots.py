"""A diagnosis's pictures."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from dfrc_sim.report.diagnose.words import Diagnosis, Row
from dfrc_sim.report.style import COLOURS, INK, legend_above, new_figure
from dfrc_sim.sim.verdict import OwnLimits


def causes(diagnosis: Diagnosis) -> Figure:
    """What each experiment leaves of the outage."""
    names = ["as it is", *(row["experiment"] for row in diagnosis["causes"])]
    return _stacked(names, [diagnosis["stretch"], *diagnosis["causes"]])


def remedies(diagnosis: Diagnosis) -> Figure:
    """What each remedy leaves of the outage."""
    names = ["as it is", *(f"remedy {place + 1}" for place in range(len(diagnosis["remedies"])))]
    return _stacked(names, [diagnosis["baseline"], *diagnosis["remedies"]])


def _failing(row: Row) -> dict[str, float]:
    """The shares that fail, by their words, under that row's own limits."""
    shares = {}
    for criterion in OwnLimits(*map(row.get, OwnLimits._fields)).criteria().values():
        words = "no " * criterion.counts_success + criterion.words
        shares[words if criterion.least_mbps is None else "goodput missing"] = criterion.failing(row)
    return shares


def _stacked(names: Sequence[str], rows: Sequence[Row]) -> Figure:
    """A bar a row."""
    figure = new_figure(0.95 + 0.27 * len(rows))
    axes, places, totals = figure.subplots(), range(len(rows)), np.zeros(len(rows))
    parts = [_failing(row) for row in rows]
    for words, colour in zip(dict.fromkeys(words for part in parts for words in part), cycle(COLOURS)):
        shares = 100 * np.array([part.get(words, 0.0) for part in parts])
        if shares.any():
            axes.barh(places, shares, 0.65, left=totals, color=colour, label=words)
        totals = totals + shares
    for place, total in enumerate(totals.tolist()):
        axes.text(total, place, f" {total:.3g}", va="center", size=8, color=INK)
    axes.set_yticks(places, names)
    axes.set(xlim=(0, 1.1 * (totals.max() or 1)), ylim=(len(rows) - 0.5, -0.5), xlabel="Shares, added up (%)")
    axes.grid(False, axis="y")
    legend_above(axes)
    return figure
