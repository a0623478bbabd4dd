"""One experiment: a changed scenario, simulated over some stretches of its time."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dfrc_sim.report.yardstick import LIMIT, NAMES
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.scenario.loader import scenario_from_table, with_overrides
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.run import simulate
from dfrc_sim.studies.failure import failure_text
from dfrc_sim.studies.workers import Outcome

_MEANS = "radar_outage", "deadline_miss", "mean_power_w", "consumed_power_w", "throughput_mbps", "sidelobe_coverage"
_LEAN = {"monitor.keep_problems": False, "monitor.pattern_snapshots": 0}
Figures = dict[str, Any]  # "sinr_outage" and _MEANS, as in summary.json


class Stretch(NamedTuple):
    """The frames from ``begin_s`` to ``end_s`` count. The station starts cold at ``start_s``, which is no later."""

    start_s: float
    begin_s: float
    end_s: float


class Trial(NamedTuple):
    """A scenario's table with ``changes``, which are KEY=VALUE texts."""

    table: dict[str, Any]
    source: str
    changes: tuple[str, ...]
    stretches: tuple[Stretch, ...]


@dataclass(frozen=True)
class Measured:
    """The rows of the frames table that count, and by name each user's mean outage in them."""

    frames: pa.Table
    user_outage: dict[str, float]


def measure(scenario: Scenario, stretches: Sequence[Stretch]) -> Measured:
    """Simulate each stretch."""
    parts = []
    outage: defaultdict[str, float] = defaultdict(float)
    present: Counter[str] = Counter()
    for stretch in stretches:
        first, begin = (nanoseconds(time_s) // scenario.frame_ns for time_s in (stretch.start_s, stretch.begin_s))
        shortened = with_overrides(scenario, _LEAN | {"duration_s": min(stretch.end_s, scenario.duration_s)})
        run = simulate(shortened, first_frame=first)
        frames, users = (table.filter(table["frame"].to_numpy() >= begin) for table in (run.frames, run.users))
        parts.append(frames)
        for row in users.group_by("user").aggregate([("outage", "sum"), ("outage", "count")]).to_pylist():
            name = run.info["user_names"][row["user"]]
            outage[name] += row["outage_sum"] or 0
            present[name] += row["outage_count"]
    return Measured(pa.concat_tables(parts), {name: outage[name] / count for name, count in present.items() if count})


def column(frames: pa.Table, name: str) -> np.ndarray:
    """A column as floats, with NaN for null."""
    return frames[name].to_numpy().astype(float)


def figures_of(frames: pa.Table) -> Figures:
    """The summary's figures, over these frames."""
    users = column(frames, "mean_users")
    figures: Figures = {"sinr_outage": float(np.nansum(column(frames, "sinr_outage") * users) / (users.sum() or 1))}
    for name in _MEANS:
        values = column(frames, name)
        figures[name] = float(np.nanmean(values)) if np.isfinite(values).any() else None
    return figures


def perform(trial: Trial) -> Outcome:
    """A trial's "figures". Whatever it raises becomes its "error"."""
    try:
        scenario = scenario_from_table(trial.table, trial.changes, source=trial.source)
        return {"figures": figures_of(measure(scenario, trial.stretches).frames)}
    except Exception as error:
        return {"error": failure_text(error)}


def holds(figures: Figures) -> bool:
    """SINR outage, radar outage and deadline misses are each within the yardstick."""
    return all(figures[name] <= LIMIT for name in NAMES)


def failure(figures: Figures) -> float:
    """Those three shares, added up."""
    return math.fsum(figures[name] for name in NAMES)
