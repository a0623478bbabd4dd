"""The figures of a run's summary, as the pages of studies show them."""

import math
from collections.abc import Iterable

from dfrc_sim.report.intervals import Estimate, estimate

SHARES = frozenset({"sinr_outage", "radar_outage", "deadline_miss", "unserved", "feasible"})
PLOTTED = {
    "sinr_outage": "SINR outage",
    "radar_outage": "Radar outage",
    "deadline_miss": "Deadline misses",
    "feasible": "Feasible designs",
    "mean_power_w": "Mean power (W)",
    "switches": "Switches",
}


def figure_estimate(figure: str, values: Iterable[float | None]) -> Estimate:
    """The estimate of a figure of the summary."""
    return estimate(values, 0.0, 1.0 if figure in SHARES else math.inf)
