"""A run's headline figures, added up from its frames table a batch at a time."""

from collections import defaultdict

import numpy as np
import pyarrow as pa

from dfrc_sim.model.design import Status

Figures = dict[str, float | int | None]


def _add(total: float, values: np.ndarray) -> float:
    """Strictly in order, so that the sum does not depend on where the batches end."""
    return float(np.cumsum(np.r_[total, values])[-1])


class Totals:
    """Running sums over frames, in constant memory."""

    def __init__(self) -> None:
        self.frames = 0
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._longest_us = 0.0

    def add(self, frames: pa.RecordBatch) -> None:
        """Count the next rows of the frames table."""

        def column(name: str) -> np.ndarray:
            return frames[name].to_numpy(zero_copy_only=False)

        status, users = column("status"), column("mean_users")
        ran = status != "skipped"
        terms = {name: column(name) for name in ("radar_outage", "deadline_miss", "mean_power_w", "switches")}
        terms |= {name: np.nan_to_num(column(name)) * users for name in ("sinr_outage", "unserved")}
        terms |= {name: column(name)[ran] for name in ("compute_us", "iterations")}
        terms |= {"users": users, "designs": ran, "feasible": status == Status.FEASIBLE.value}
        for name, values in terms.items():
            self._sums[name] = _add(self._sums[name], values)
        self._longest_us = max(self._longest_us, float(terms["compute_us"].max(initial=0)))
        self.frames += len(frames)

    def figures(self) -> Figures:
        """Shares are of 1. A share of nothing is 0, and a mean of nothing is None."""
        sums, frames, designs = self._sums, self.frames, int(self._sums["designs"])

        def share(name: str, whole: float) -> float:
            return sums[name] / whole if whole else 0.0

        return {
            "frames": frames,
            "sinr_outage": share("sinr_outage", sums["users"]),
            "radar_outage": share("radar_outage", frames),
            "deadline_miss": share("deadline_miss", frames),
            "mean_power_w": share("mean_power_w", frames),
            "switches": int(sums["switches"]),
            "unserved": share("unserved", sums["users"]),
            "mean_users": share("users", frames),
            "designs": designs,
            "feasible": share("feasible", designs),
            "mean_iterations": sums["iterations"] / designs if designs else None,
            "mean_compute_us": sums["compute_us"] / designs if designs else None,
            "max_compute_us": self._longest_us if designs else None,
        }
