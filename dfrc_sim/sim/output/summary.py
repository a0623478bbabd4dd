"""A run's headline figures, added up from its tables a batch at a time."""

import math

import pyarrow as pa

from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.monitor.metrics.registry import METRICS
from dfrc_sim.sim.monitor.metrics.throughput import RATES, user_means_mbps
from dfrc_sim.sim.monitor.metrics.waiting import user_longest_waits_ms
from dfrc_sim.sim.output.step_log import add_steps, step_figures

_FIRST = "frames", "sinr_outage", "radar_outage", "deadline_miss", "mean_power_w", "switches"
COUNTED_TABLES = {table for metric in METRICS if metric.add is not Metric.add for table in metric.columns}


def _known(value: float | None) -> float | None:
    return value if value is None or math.isfinite(value) else None


class Totals:
    """Running sums over frames, in memory that does not grow with them."""

    def __init__(self) -> None:
        self._sums = Sums()

    @property
    def frames(self) -> int:
        """How many were counted."""
        return int(self._sums["frames"])

    def add(self, batch: pa.RecordBatch, table: str = "frames") -> None:
        """Count the next rows of a table."""
        if table == "frames":
            add_steps(self._sums, batch)
        for metric in METRICS:
            if table in metric.columns:
                metric.add(self._sums, table, batch)

    def figures(self) -> Figures:
        """Shares are of 1. A share of nothing is 0, and a mean of nothing is None."""
        figures: Figures = dict.fromkeys(_FIRST) | step_figures(self._sums)
        for metric in METRICS:
            figures |= metric.figures(self._sums)
        return {name: _known(value) for name, value in figures.items()}

    def by_user(self, users: int) -> dict[str, list[float | None]]:
        """The figures that have a value for each of so many users, by id; None for one who was never present."""
        means = {f"user_{rate}": user_means_mbps(self._sums, rate).tolist() for rate in RATES}
        means["user_longest_wait_ms"] = user_longest_waits_ms(self._sums).tolist()
        return {name: [*map(_known, each), *[None] * (users - len(each))] for name, each in means.items()}
