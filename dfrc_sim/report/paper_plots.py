"""The plots of the paper's experiments, from the content of paper.json."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dfrc_sim.model.array import AntennaArray, direction
from dfrc_sim.model.mask import RadarMask
from dfrc_sim.report.beampattern import draw_mask, response_dbw

_LOOKS: dict[str, dict[str, Any]] = {
    "optimum": {"color": "black", "linewidth": 3, "alpha": 0.45},
    "paper": {"color": "#D55E00", "marker": "s"},
    "paper-5000": {"color": "#D55E00", "marker": "D", "linestyle": ":"},
    "paper-refit": {"color": "#E69F00", "marker": "P"},
    "fpp-sca-cut": {"color": "#009E73", "marker": "v", "linestyle": ":"},
    "fpp-sca": {"color": "#009E73", "marker": "^"},
    "random": {"color": "#CC79A7", "marker": "X"},
    "admm": {"color": "#0072B2", "marker": "o"},
}
_IN_PATTERNS = ("optimum", "paper", "fpp-sca-cut", "admm")


def pattern_figure(results: dict[str, Any]) -> Figure:
    """Each method's design of median power, a panel for each K."""
    designs, mask = results["designs"], RadarMask(**results["mask"])
    chains, azimuths = sorted({design["rf_chains"] for design in designs}), np.linspace(-90, 90, 721)
    many = len({design["method"] for design in designs}) > len(_IN_PATTERNS)
    figure = Figure((11, 4.4), layout="constrained")
    for axes, count in zip(figure.subplots(1, len(chains), sharey=True), chains, strict=True):
        for design in designs:
            if design["rf_chains"] == count and (design["method"] in _IN_PATTERNS or not many):
                weights = np.array(design["real"]) + 1j * np.array(design["imag"])
                pattern = response_dbw(AntennaArray.ula(len(weights)), weights, direction(azimuths))
                axes.plot(azimuths, pattern, label=design["method"], **_LOOKS[design["method"]] | {"marker": ""})
        draw_mask(axes, mask, np.concatenate([mask.mainlobe_deg, mask.sidelobe_deg]))
        for azimuth in results["users_deg"]:
            axes.axvline(azimuth, color="0.4", linestyle=":", linewidth=1)
        axes.set(title=f"K = {count}", xlabel="azimuth (degrees); users dotted", xlim=(-90, 90), ylim=(-20, 16))
        axes.set_xticks(range(-90, 91, 30))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("response (dBW)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return figure


def trend_figure(results: dict[str, Any], experiment: str) -> Figure:
    """Power, MSRR and feasible share against K ("chains") or M ("users")."""
    key, label = ("rf_chains", "RF chains K") if experiment == "chains" else ("users", "users M")
    rows = [row for row in results["rows"] if row["experiment"] == experiment]
    figure = Figure((11, 4.2), layout="constrained")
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
        axes.grid(alpha=0.3)
    figure.axes[-1].set_ylim(-4, 104)
    figure.suptitle("Hollow marks: most of these designs break a constraint", size="medium")
    if rows:
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=8, frameon=False)
    return figure
