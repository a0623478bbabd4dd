"""The plots of the paper's experiments, from the content of paper.json."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dfrc_sim.model.array import AntennaArray, direction
from dfrc_sim.model.mask import RadarMask
from dfrc_sim.report.beampattern import draw_mask, response_dbw
from dfrc_sim.report.style import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, new_figure

_LOOKS: dict[str, dict[str, Any]] = {
    "optimum": {"color": INK, "linewidth": 3, "alpha": 0.45},
    "paper": {"color": RED, "marker": "s"},
    "paper-5000": {"color": RED, "marker": "D", "linestyle": ":"},
    "paper-refit": {"color": ORANGE, "marker": "P"},
    "fpp-sca-cut": {"color": GREEN, "marker": "v", "linestyle": ":"},
    "fpp-sca": {"color": GREEN, "marker": "^"},
    "random": {"color": PINK, "marker": "X"},
    "admm": {"color": BLUE, "marker": "o"},
}
_IN_PATTERNS = ("optimum", "paper", "fpp-sca-cut", "admm")


def pattern_figure(results: dict[str, Any]) -> Figure:
    """Each method's design of median power, a panel for each K."""
    designs, mask = results["designs"], RadarMask(**results["mask"])
    chains, azimuths = sorted({design["rf_chains"] for design in designs}), np.linspace(-90, 90, 721)
    many = len({design["method"] for design in designs}) > len(_IN_PATTERNS)
    figure = new_figure(3.9)
    for axes, count in zip(figure.subplots(1, len(chains), sharey=True), chains, strict=True):
        for design in designs:
            if design["rf_chains"] == count and (design["method"] in _IN_PATTERNS or not many):
                weights = np.array(design["real"]) + 1j * np.array(design["imag"])
                pattern = response_dbw(AntennaArray.ula(len(weights)), weights, direction(azimuths))
                axes.plot(azimuths, pattern, label=design["method"], **_LOOKS[design["method"]] | {"marker": ""})
        draw_mask(axes, mask, np.concatenate([mask.mainlobe_deg, mask.sidelobe_deg]))
        for azimuth in results["users_deg"]:
            axes.axvline(azimuth, color=GREY, linestyle=":", linewidth=1)
        axes.set(title=f"K = {count}", xlabel="azimuth (degrees); users dotted", xlim=(-90, 90), ylim=(-20, 16))
        axes.set_xticks(range(-90, 91, 30))
    figure.axes[0].set_ylabel("response (dBW)")
    _legend(figure)
    return figure


def trend_figure(results: dict[str, Any], experiment: str) -> Figure:
    """Power, MSRR and feasible share against K ("chains") or M ("users")."""
    key, label = ("rf_chains", "RF chains K") if experiment == "chains" else ("users", "users M")
    rows = [row for row in results["rows"] if row["experiment"] == experiment]
    figure = new_figure(3.8)
    panels = ("power_w", 1, "mean power (W)"), ("msrr_db", 1, "mean MSRR (dB)"), ("feasible_share", 100, "feasible (%)")
    for axes, (column, factor, title) in zip(figure.subplots(1, 3), panels, strict=True):
        for method in dict.fromkeys(row["method"] for row in rows):
            own, look = [row for row in rows if row["method"] == method], _LOOKS[method]
            x, y = np.array([[row[key], factor * row[column]] for row in own]).T
            sound = np.array([row["feasible_share"] >= 0.5 for row in own])
            axes.plot(x, y, label=method, **look | {"marker": look.get("marker", "_")})
            if "marker" in look:
                axes.plot(x[~sound], y[~sound], **look | {"linestyle": "", "markerfacecolor": "white"})
        axes.set(xlabel=label, ylabel=title, xticks=sorted({row[key] for row in rows}))
    figure.axes[-1].set_ylim(-4, 104)
    if rows:
        _legend(figure)
    return figure


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=8, frameon=False, fontsize=9, columnspacing=1)
