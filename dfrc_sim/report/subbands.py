"""How many subbands a carrier needs, and what they cost: the same answer from a sweep and from a comparison."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from dfrc_sim.report.figures import FEASIBLE_AFTER, SHARES, SHOWN, figure_text, known, under_target
from dfrc_sim.report.page import Headline, PageSection, Plot, Table
from dfrc_sim.report.style import INK, label, look, new_figure
from dfrc_sim.report.words import counted, listed, number, rounded

KEY = "band.subbands"
TITLES = {name: SHOWN[name].title for name in ("sinr_outage", "block_errors", "radar_outage", "deadline_miss")}
TITLES |= {name: SHOWN[name].title for name in ("goodput_mbps", "mean_power_w")}
TITLES |= {FEASIBLE_AFTER: "Feasible after (us)", "mean_compute_us": "Whole step (us)"}
_PLOTTED = "goodput_mbps", "mean_power_w", FEASIBLE_AFTER
_MOST_SERIES = 7
_CAPTION = (
    "Feasible after: about how long a step takes to its first feasible design, over the steps that find one. The "
    "station spends the rest of the whole step on lowering its power."
)


class SubbandCount(NamedTuple):
    """A count that was tried. ``figures`` has those of TITLES that are known, named as in the summary."""

    subbands: int
    width_mhz: float
    holds: bool
    figures: Mapping[str, Any]


# Rising counts, under the words for whatever else was varied; under "" if nothing was.
Series = Mapping[str, Sequence[SubbandCount]]


def answer_lines(series: Series) -> list[str]:
    """The fewest subbands that hold, and what they cost."""
    lines = []
    for setting, counts in list(series.items())[:_MOST_SERIES]:
        said = list(filter(None, [_fewest_words(counts), _cost_words(counts)]))
        lines += [f"With {setting}: {' '.join(said)}"] if setting else said
    return lines + ["The table of subbands has the other settings."] * (len(series) > _MOST_SERIES)


def _fewest(counts: Sequence[SubbandCount]) -> SubbandCount | None:
    return next((count for count in counts if count.holds), None)


def _fewest_words(counts: Sequence[SubbandCount]) -> str:
    if (fewest := _fewest(counts)) is None:
        return f"No count of subbands holds, of {listed([number(count.subbands) for count in counts])}."
    failing = [count.subbands for count in counts if not count.holds]
    fewer, more = ([count for count in failing if (count > fewest.subbands) == above] for above in (False, True))
    text = f"The fewest subbands that hold, of those tried: {fewest.subbands:,}, {rounded(fewest.width_mhz)} MHz wide."
    if fewer:
        text += f" It does not hold with {fewer[-1]:,}."
    elif fewest.subbands > 1:
        text += " Fewer may do."
    return text + f" More are not always safe: it fails with {listed(list(map(number, more)), 'or')}." * bool(more)


def _cost_words(counts: Sequence[SubbandCount]) -> str:
    """Of the fewest and the most that hold."""
    held = [count for count in counts if count.holds and count.figures.get(FEASIBLE_AFTER) is not None]
    if not held:
        return ""
    (first_us, first_w), (last_us, last_w) = (
        (rounded(count.figures[FEASIBLE_AFTER]), rounded(count.figures["mean_power_w"]))
        for count in (held[0], held[-1])
    )
    text = f"With {counted(held[0].subbands, 'subband')} a step is feasible after about {first_us} us, on {first_w} W"
    return text + f"; with {held[-1].subbands:,}, after {last_us} us, on {last_w} W" * (len(held) > 1) + "."


def headlines(series: Series) -> list[Headline]:
    """The answer as a figure, where there is just one."""
    if len(series) != 1:
        return []
    (counts,) = series.values()
    if (fewest := _fewest(counts)) is None:
        return [Headline("Fewest subbands", "none", "of those tried holds", "bad")]
    return [Headline("Fewest subbands", number(fewest.subbands), f"that hold; {rounded(fewest.width_mhz)} MHz each")]


def table(series: Series) -> Table:
    """A row a count."""
    names = known(TITLES, (count.figures for counts in series.values() for count in counts))
    rows = [
        [*[setting] * any(series), count.subbands, count.width_mhz, count.holds, *map(count.figures.get, names)]
        for setting, counts in series.items()
        for count in counts
    ]
    columns = [*["With"] * any(series), "Subbands", "MHz each", "Holds", *(TITLES[name] for name in names)]
    formats = {TITLES[name]: partial(figure_text, name) if name in SHARES else rounded for name in names}
    return Table("subbands", columns, rows, _CAPTION, formats | {"MHz each": rounded})


def sections(series: Series) -> list[PageSection]:
    """None if no counts were set against each other."""
    if not series:
        return []
    plots = [Plot("subbands", partial(_figure, series))] * (len(series) <= _MOST_SERIES)
    return [PageSection("How many subbands?", blocks=[*plots, table(series)])]


def _figure(series: Series) -> Figure:
    figure = new_figure(2.7)
    ticks = sorted({count.subbands for counts in series.values() for count in counts})
    ticks = ticks[:: -(-len(ticks) // 6)]
    plotted = under_target(*(count.figures for counts in series.values() for count in counts)), *_PLOTTED
    for axes, name in zip(figure.subplots(1, len(plotted)), plotted, strict=True):
        for index, (setting, counts) in enumerate(series.items()):
            across, held = np.array([count.subbands for count in counts]), [count.holds for count in counts]
            up = np.array([count.figures.get(name) for count in counts], float) * (100 if name in SHARES else 1)
            axes.plot(across, up, **look(index), markersize=5, markerfacecolor="white", label=label(setting, 40))
            axes.plot(across[held], up[held], **look(index) | {"linestyle": "none"}, markersize=5)
        axes.set(xscale="log", xlabel="subbands", xlim=(ticks[0] / 1.3, None))
        axes.set_xticks(ticks, map(str, ticks))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, 1.0 if name in SHARES else 1e-9))
        axes.set_title(TITLES[name] + " (%)" * (name in SHARES), size=10, color=INK, loc="left")
    keys = [*figure.axes[0].get_legend_handles_labels()[0]]
    keys.append(Line2D([], [], color=INK, marker="o", markersize=5, linestyle="none", label="filled: holds"))
    figure.legend(handles=keys, loc="outside upper left", ncols=4, frameon=False, fontsize=9, labelcolor=INK)
    return figure
