"""The least power that sampled frames allow: the proved optimum where the search ends in time, and else a bound.

Margins adapt to each variant's own reports, so variants meet different problems in the same frame. Each is therefore
set against the reference of the very problem that it was given.
"""

import math
import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Bools
from dfrc_sim.report.intervals import estimate
from dfrc_sim.solver.certify.certificate import certify, subset_bound
from dfrc_sim.studies.compare.figures import Columns
from dfrc_sim.world.draws import generator


@dataclass(frozen=True)
class Reference:
    """``kind`` is "exact", "bound" or "infeasible". ``solvable`` is None where the search left that open."""

    kind: str
    power_w: float
    all_antenna_w: float
    solvable: bool | None


def sampled_frames(designed: Bools, count: int, seed: int) -> list[int]:
    """One frame from each of ``count`` equal stretches of the run; where it was skipped, the next one designed.

    The place within a stretch is drawn, as even steps could all fall on one phase of the sounding period.
    """
    usable, count = np.flatnonzero(designed), min(count, len(designed))
    if not usable.size or not count:
        return []
    edges = np.arange(count + 1) * len(designed) // count
    wanted = generator(seed, "reference").integers(edges[:-1], edges[1:])
    return np.unique(usable[np.minimum(np.searchsorted(usable, wanted), usable.size - 1)]).tolist()


class References:
    """Finds references, once for each problem.

    A search that runs out of time would do so again, so later frames go straight to the all-antenna bound.
    """

    def __init__(self, time_limit_s: float) -> None:
        self._limit_s = time_limit_s
        self._known: dict[bytes, Reference] = {}
        self._searching = {True: True, False: True}  # by whether the variant's design was feasible
        self._samples: list[tuple[dict[str, Any], Reference]] = []

    @property
    def exhaustive(self) -> bool:
        """Every search behind a power figure has ended in time."""
        return self._searching[True]

    def add(self, variant: str, frame: int, problem: Problem, frames: Columns) -> None:
        """Find the reference for one of a variant's frames."""
        feasible, key = bool(frames["feasible"][frame]), pickle.dumps(problem)
        if key not in self._known:
            self._known[key] = self._find(problem, feasible)
        row: dict[str, Any] = {"variant": variant, "frame": frame, "feasible": feasible}
        row |= {name: float(frames[name][frame]) for name in ("time_s", "design_power_w")}
        aired = min(int(np.searchsorted(frames["design_frame"], frame)), len(frames["antennas"]) - 1)
        row["design_objective_w"] = frames["design_power_w"][frame] + problem.chain_cost_w * frames["antennas"][aired]
        self._samples.append((row, self._known[key]))

    def rows(self) -> list[dict[str, Any]]:
        """The samples. Once a search has failed to end, all take the all-antenna bound, so that variants compare."""
        rows = []
        for row, found in self._samples:
            kind, power_w = found.kind, found.power_w
            if not self.exhaustive and kind != "infeasible":
                kind, power_w = "bound", found.all_antenna_w
            solvable = True if row["feasible"] and found.solvable is None else found.solvable
            rows.append(row | {"reference": kind, "reference_w": power_w, "solvable": solvable})
        return rows

    def _find(self, problem: Problem, feasible: bool) -> Reference:
        if not (self.exhaustive and self._searching[feasible]):
            bound_w = subset_bound(problem, time_limit_s=max(self._limit_s, 10.0))
            if bound_w == math.inf:
                return Reference("infeasible", bound_w, bound_w, False)
            return Reference("bound", bound_w, bound_w, None)
        proof = certify(problem, time_limit_s=self._limit_s)
        if proof.status == "infeasible":
            return Reference("infeasible", math.inf, math.inf, False)
        all_w = proof.all_antenna_bound_w
        if proof.status == "time_limit":  # the limit may have cut even the first bound short
            self._searching[feasible], all_w = False, subset_bound(problem, time_limit_s=max(self._limit_s, 10.0))
        solvable = None if proof.weights is None else True
        return Reference("exact" if proof.status == "optimal" else "bound", proof.lower_bound_w, all_w, solvable)


def gaps(pairs: Iterable[tuple[float, float]]) -> list[float]:
    """Power over reference, less 1. Pairs with no feasible design (NaN), or with nothing to radiate, are left out."""
    return [power / least - 1 for power, least in pairs if not math.isnan(power) and 0 < least < math.inf]


def reference_figures(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """One variant's columns, from its samples. Only feasible designs count: one that falls short can use any power."""
    met = [row for row in rows if row["feasible"] and 0 < row["reference_w"] < math.inf]
    count, mean, low, high = estimate(gaps((row["design_objective_w"], row["reference_w"]) for row in met))
    return {
        "power_above_reference": mean,
        "power_above_reference_low": low,
        "power_above_reference_high": high,
        "reference_frames": count,
        "reference": None if not met else "exact" if all(row["reference"] == "exact" for row in met) else "bound",
        "missed_frames": sum(bool(row["solvable"]) and not row["feasible"] for row in rows),
    }
