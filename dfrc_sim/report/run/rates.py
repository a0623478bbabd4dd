"""What users get: their rates over time, and the distributions of SINR and rate."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dfrc_sim.model.values import Floats
from dfrc_sim.report.bins import Distribution
from dfrc_sim.report.figures import rate_words
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.run.strips import column_strip, stairs, strips
from dfrc_sim.report.style import COLOURS, GREY, INK, label, legend_above, new_figure


def rate_figure(digest: Digest) -> Figure:
    """All users together, beside the bound, and each of a few."""
    users = digest.users
    figure, rows = strips(digest, [1.1] * (1 + (len(users.named) > 1)))
    column_strip(rows[0], digest, digest.rate, "in all (Mbit/s)", mean=rate_words(digest.rate).lower())
    bound = digest.frames.series["throughput_mbps"]
    if digest.rate != "throughput_mbps":
        stairs(rows[0], digest.steps, bound.mean, GREY, rate_words("throughput_mbps").lower())
    rows[0].set_ylim(0, 1.08 * np.nanmax(bound.high) or 1)
    legend_above(rows[0])
    for axes in rows[1:]:
        for user, colour in zip(users.named, COLOURS, strict=False):
            stairs(axes, digest.steps, users.rate_mbps.mean[user], colour, label(digest.names[user], 16))
        axes.set(ylabel="each (Mbit/s)", ylim=(0, 1.08 * np.nanmax(users.rate_mbps.mean) or 1))
        legend_above(axes)
    return figure


def cdf_figure(digest: Digest) -> Figure:
    """The share of user-frames at or under each SINR and, where it was logged, each rate."""
    users, figure = digest.users, new_figure(3.0, layout=None)
    figure.subplots_adjust(left=0.08, right=0.98, bottom=0.16, top=0.9, wspace=0.16)
    panels = figure.subplots(1, 1 + digest.has_rates, squeeze=False)[0]
    _draw_cdfs(panels[0], digest, users.sinr_spread, linear=False)
    if not digest.adaptive:
        targets = users.totals["target_db"]
        levels_db = sorted({float(np.nanmin(targets.low)), float(np.nanmax(targets.high))})
        panels[0].vlines(levels_db, 0, 1, GREY, "dashed", linewidth=1.1, label="target")
    panels[0].set(xlabel=digest.sinr_title, ylabel="share at or under")
    if digest.has_rates:
        _draw_cdfs(panels[1], digest, users.rate_spread, linear=True)
        if not len(users.named):
            means = np.sort(users.totals[digest.rate].mean[users.seen])
            _staircase(panels[1], means, np.linspace(0, 1, len(means) + 1), color=COLOURS[1], label="users' means")
        panels[1].set(xlabel=f"a user's {rate_words(digest.rate).lower()} (Mbit/s)")
    if len(users.named):
        legend_above(panels[0], 7)
    else:
        for axes in panels:
            legend_above(axes)
    return figure


def _draw_cdfs(axes: Axes, digest: Digest, spread: Distribution, linear: bool) -> None:
    """No stream is -inf dB, and 0 on a linear scale."""
    named = digest.users.named.tolist()
    curves = [(user, colour, label(digest.names[user], 12)) for user, colour in zip(named, COLOURS, strict=False)]
    for row, colour, name in curves + [(None, INK, "all users")] * (len(named) != 1):
        levels, shares = spread.cdf(row)
        if linear:
            levels, shares = np.r_[0, 10 ** (levels / 10)], np.r_[0, shares]
        _staircase(axes, levels, shares, color=colour, label=name, linewidth=1.6 if row is None else 1.1)
    axes.set_ylim(-0.02, 1.02)


def _staircase(axes: Axes, levels: Floats, shares: Floats, **look: object) -> None:
    """At each of (L,) rising levels the curve climbs from one of (L + 1,) shares to the next."""
    axes.plot(np.repeat(levels, 2), np.repeat(shares, 2)[1:-1], **look)  # type: ignore[arg-type]
