"""A diagnosis's pictures."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from dfrc_sim.report.diagnose.words import Diagnosis, Row
from dfrc_sim.report.style import COLOURS, INK, legend_above, new_figure
from dfrc_sim.sim.verdict import CRITERIA


def causes(diagnosis: Diagnosis) -> Figure:
    """What each experiment leaves of the outage."""
    names = ["as it is", *(row["experiment"] for row in diagnosis["causes"])]
    return _stacked(names, [diagnosis["stretch"], *diagnosis["causes"]])


def remedies(diagnosis: Diagnosis) -> Figure:
    """What each remedy leaves of the outage."""
    names = ["as it is", *(f"remedy {place + 1}" for place in range(len(diagnosis["remedies"])))]
    return _stacked(names, [diagnosis["baseline"], *diagnosis["remedies"]])


def _stacked(names: Sequence[str], rows: Sequence[Row]) -> Figure:
    """A bar a row."""
    figure = new_figure(0.95 + 0.27 * len(rows))
    axes, places, totals = figure.subplots(), range(len(rows)), np.zeros(len(rows))
    for criterion, colour in zip(CRITERIA.values(), cycle(COLOURS)):
        shares = 100 * np.array([criterion.failing(row) for row in rows])
        words = "no " * criterion.counts_success + criterion.words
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
