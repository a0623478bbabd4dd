"""Quality against budget and against iterations, warm and cold, and the smallest of each that tracks.

In a simulation each controller steers its own margins, and so its own problems. Here every point is instead given the
warm run's recorded problems, so that powers compare frame by frame. A budget is also simulated in full, for what only
the air can show: outage and deadline misses.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from dfrc_sim.model.design import Status
from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.loader import with_overrides
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.inputs import make_controller
from dfrc_sim.sim.results import Run
from dfrc_sim.sim.run import run_summary
from dfrc_sim.studies.compare.reference import gaps

LEAST_SOLVED, MOST_MISSED = 0.99, 0.01
KEYS = {"budget_us": "compute.budget_us", "max_iterations": "controller.max_iterations"}
_MOST_RUNGS, _MOST_GIVEN, _CHUNK_FRAMES = 16, 64, 500
Row = dict[str, Any]


@dataclass(frozen=True)
class Rung:
    """One point of a curve: the scenario with ``limit`` at ``value``, warm or cold."""

    limit: str
    value: float
    variant: str
    scenario: Scenario


def budget_ladder(top_us: float) -> list[float]:
    """Round budgets from a thirty-second of ``top_us`` up to it."""
    decade = math.floor(math.log10(top_us))
    rounds = (float(f"{step}e{power}") for power in range(decade - 2, decade + 1) for step in (1, 1.5, 2, 3, 5, 7))
    return [*(value for value in rounds if max(top_us / 32, 0.001) <= value < 0.9 * top_us), top_us]


def iteration_ladder(top: float) -> list[int]:
    """4, 6, 8, 12, 16 and so on, to the first that is ``top`` or more. Only the powers of two where that is long."""
    rungs = [4]
    while rungs[-1] < top:
        rungs.append(rungs[-1] * 3 // 2 if rungs[-1].bit_count() == 1 else rungs[-1] * 4 // 3)
    return rungs if len(rungs) <= _MOST_RUNGS else sorted({*rungs[::2], rungs[-1]})


def make_rungs(warm: Scenario, limit: str, values: Iterable[float]) -> list[Rung]:
    """Warm and cold at each value, rising. Timed changes of budget are left out, as they would override the curve's."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"the values of {limit} must be a list, as [50, 100], not {values!r}.")
    events = [event.model_dump(exclude_none=True) for event in warm.events if event.kind != "budget"]
    given = list(islice(values, _MOST_GIVEN + 1))
    if len(given) > _MOST_GIVEN:
        raise InputError(f"a curve takes at most {_MOST_GIVEN} values of {limit}. Give fewer.")
    rungs = {}
    for variant in ("warm", "cold"):
        for value in given:
            changes = {KEYS[limit]: value, "controller.warm_start": variant == "warm", "events": events}
            scenario = with_overrides(warm, changes)
            rungs[variant != "warm", float(value)] = Rung(limit, float(value), variant, scenario)
    return [rungs[key] for key in sorted(rungs)]


def replay(
    rungs: Sequence[Rung], run: Run, reference_w: Mapping[int, float], progress: Callable[[float], None]
) -> tuple[list[Row], dict[str, int]]:
    """Give every rung all of ``run``'s problems. Returns a row for each, and the counts of frames.

    A frame is solvable if any rung solved it. ``excess`` is a rung's mean power over the least that any rung used, on
    the frames that it solved.
    """
    controllers = [make_controller(rung.scenario) for rung in rungs]
    solved, iterations, ratios, weighed = np.zeros((4, len(rungs)))
    sampled: list[list[tuple[float, float]]] = [[] for _ in rungs]
    counts, problems = {"frames": 0, "solvable": 0}, run.problems()
    while chunk := list(islice(problems, _CHUNK_FRAMES)):  # not frame by frame, which would slow the wall clock's steps
        power_w = np.full((len(rungs), len(chunk)), np.nan)
        for index, controller in enumerate(controllers):
            for column, (frame, problem) in enumerate(chunk):
                design = controller.step(problem)
                iterations[index] += design.info.iterations
                if design.status is Status.FEASIBLE:
                    power_w[index, column] = design.power_w
                if frame in reference_w:
                    sampled[index].append((power_w[index, column], reference_w[frame]))
            progress((counts["frames"] + len(chunk) * (index + 1) / len(rungs)) / run.summary["designs"])
        least_w = np.fmin.reduce(power_w)
        over = power_w[:, least_w > 0] / least_w[least_w > 0]
        solved += np.isfinite(power_w).sum(axis=1)
        ratios += np.nansum(over, axis=1)
        weighed += np.isfinite(over).sum(axis=1)
        counts["frames"] += len(chunk)
        counts["solvable"] += int(np.isfinite(least_w).sum())
    rows = []
    for index, rung in enumerate(rungs):
        above = gaps(sampled[index])
        rows.append({
            "limit": rung.limit,
            "value": rung.value,
            "variant": rung.variant,
            "solved": float(solved[index]) / max(counts["solvable"], 1),
            "excess": float(ratios[index] / weighed[index]) if weighed[index] else 1.0 if solved[index] else None,
            "power_above_reference": float(np.mean(above)) if above else None,
            "reference_frames": len(above),
            "mean_iterations": float(iterations[index]) / max(counts["frames"], 1),
        })  # fmt: skip
    return rows, counts


def on_air(rung: Rung) -> Row:
    """The figures of a full simulation at a rung."""
    summary = run_summary(rung.scenario)
    return {name: summary[name] for name in ("sinr_outage", "radar_outage", "deadline_miss", "mean_power_w")}


def judge(rows: Sequence[Row], tolerance: float) -> dict[str, dict[str, float | None]]:
    """Fill in ``power_above_best``, ``tracks`` and ``warm_matches_at``. Returns each curve's least value that tracks.

    A point tracks if it solves LEAST_SOLVED of the solvable frames, with power within ``tolerance`` of the best point
    that does, and misses at most MOST_MISSED of its deadlines. A curve tracks from a value if all larger do too.
    """
    most = min(max((row["solved"] for row in rows), default=0.0), LEAST_SOLVED)
    best = min((row["excess"] for row in rows if row["solved"] >= most and row["excess"]), default=1.0)
    for row in rows:
        row["power_above_best"] = None if row["excess"] is None else row["excess"] / best - 1
        on_time = row.get("deadline_miss", 0.0) <= MOST_MISSED
        row["tracks"] = bool(row["solved"] >= LEAST_SOLVED and on_time and row["power_above_best"] <= tolerance)
    tracks_from = {}
    for limit in dict.fromkeys(row["limit"] for row in rows):
        warm, cold = ([r for r in rows if (r["limit"], r["variant"]) == (limit, name)] for name in ("warm", "cold"))
        tracks_from[limit] = {
            name: _onset(curve, [row["tracks"] for row in curve]) for name, curve in (("warm", warm), ("cold", cold))
        }
        for row in cold:
            row["warm_matches_at"] = _onset(warm, [_as_good(other, row) for other in warm]) if row["solved"] else None
    return tracks_from


def _as_good(row: Row, other: Row) -> bool:
    return bool(
        row["solved"] >= min(other["solved"], LEAST_SOLVED)
        and row["excess"] <= other["excess"]
        and row.get("deadline_miss", 0.0) <= max(other.get("deadline_miss", 0.0), MOST_MISSED)
    )


def _onset(curve: Sequence[Row], passes: Sequence[bool]) -> float | None:
    """The least value from which all pass."""
    first = max((index + 1 for index, good in enumerate(passes) if not good), default=0)
    return curve[first]["value"] if first < len(curve) else None
