"""Quality against budget and against iterations, warm and cold.

In a simulation each station steers its own margins, and so its own problems. Here every point is instead given the
warm run's recorded problems, so that powers compare frame by frame. A budget is also simulated in full, for what only
the air can show: outage and deadline misses.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from dfrc_sim.model.design import Status
from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.loader import with_overrides
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.build import make_controller
from dfrc_sim.sim.output.results import Run
from dfrc_sim.sim.run import run_summary
from dfrc_sim.studies.compare.figures import Columns
from dfrc_sim.studies.compare.reference import gaps
from dfrc_sim.studies.compare.rule import BlockSums, Row

KEYS = {"budget_us": "compute.budget_us", "max_iterations": "controller.max_iterations"}
ON_AIR = "sinr_outage", "radar_outage", "sidelobe_coverage", "deadline_miss", "mean_power_w"
_MOST_CHOSEN, _MOST_GIVEN, _CHUNK_FRAMES = 16, 64, 500
_LEAST_S = 1e-9


@dataclass(frozen=True)
class CurvePoint:
    """The scenario with ``limit`` at ``value``. ``variant`` is warm or cold, or warm-fixed or cold-fixed."""

    limit: str
    value: float
    variant: str
    scenario: Scenario


def budgets_up_to(top_us: float) -> list[float]:
    """Round budgets from a thirty-second of ``top_us`` up to it."""
    decade = math.floor(math.log10(top_us))
    rounds = (float(f"{step}e{power}") for power in range(decade - 2, decade + 1) for step in (1, 1.5, 2, 3, 5, 7))
    return [*(value for value in rounds if max(top_us / 32, 0.001) <= value < 0.9 * top_us), top_us]


def iterations_up_to(top: float) -> list[int]:
    """4, 6, 8, 12, 16 and so on, to the first that is ``top`` or more. Only the powers of two where that is long."""
    limits = [4]
    while limits[-1] < top:
        limits.append(limits[-1] * 3 // 2 if limits[-1].bit_count() == 1 else limits[-1] * 4 // 3)
    return limits if len(limits) <= _MOST_CHOSEN else sorted({*limits[::2], limits[-1]})


def make_points(warm: Scenario, limit: str, values: Iterable[float]) -> list[CurvePoint]:
    """Warm and cold at each value, rising. Timed changes of budget are left out, as they would override the curve's."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"the values of {limit} must be a list, as [50, 100], not {values!r}.")
    events = [event.model_dump(exclude_none=True) for event in warm.events if event.kind != "budget"]
    given = list(islice(values, _MOST_GIVEN + 1))
    if len(given) > _MOST_GIVEN:
        raise InputError(f"a curve takes at most {_MOST_GIVEN} values of {limit}. Give fewer.")
    points = {}
    for variant in ("warm", "cold"):
        for value in given:
            changes = {KEYS[limit]: value, "controller.warm_start": variant == "warm", "events": events}
            scenario = with_overrides(warm, changes)
            points[variant != "warm", float(value)] = CurvePoint(limit, float(value), variant, scenario)
    return [points[key] for key in sorted(points)]


def usual_subset(run: Run) -> list[int]:
    """The antennas that were connected in most frames; none if the run's method has no search to tell apart."""
    counts: Counter[tuple[int, ...]] = Counter()
    for batch in run.batches("frames") if run.scenario.controller.method == "admm" else ():
        counts.update(map(tuple, filter(None, batch["antennas"].to_pylist())))
    subset = max(counts, key=counts.__getitem__, default=())
    return list(subset) if len(subset) < run.scenario.array.antennas else []


def on_subset(point: CurvePoint, subset: list[int]) -> CurvePoint:
    """The same point, held to these antennas."""
    scenario = with_overrides(point.scenario, {"controller.method": "fixed", "controller.antennas": subset})
    return CurvePoint(point.limit, point.value, f"{point.variant}-fixed", scenario)


def replay(
    points: Sequence[CurvePoint],
    run: Run,
    frames: Columns,
    reference_w: Mapping[int, float],
    progress: Callable[[float], None],
) -> tuple[list[Row], BlockSums]:
    """Give every point all of ``run``'s problems. Returns a row for each, and what the rule judges.

    A point's solver gets what is left of its budget after the rest of that frame's step, as ``frames`` logged it.
    """
    controllers = [make_controller(point.scenario) for point in points]
    tally, iterations = BlockSums(len(points), run.summary["designs"]), np.zeros(len(points))
    sampled: list[list[tuple[float, float]]] = [[] for _ in points]
    besides_us = np.nan_to_num(frames["compute_us"] - frames["solver_us"]) / run.scenario.compute.slowdown
    problems = run.problems()
    while chunk := list(islice(problems, _CHUNK_FRAMES)):  # not frame by frame, which would slow the wall clock's steps
        power_w = np.full((len(points), len(chunk)), np.nan)
        for index, (point, controller) in enumerate(zip(points, controllers, strict=True)):
            planned_us = point.scenario.compute.budget_us * (1 - point.scenario.compute.reserve)
            for column, (frame, problem) in enumerate(chunk):
                design = controller.step(problem, max(1e-6 * (planned_us - besides_us[frame]), _LEAST_S))
                iterations[index] += design.info.iterations
                if design.status is Status.FEASIBLE:
                    power_w[index, column] = problem.objective_w(design.weights)
                if frame in reference_w:
                    sampled[index].append((power_w[index, column], reference_w[frame]))
            progress((tally.frames + len(chunk) * (index + 1) / len(points)) / run.summary["designs"])
        tally.add(power_w)
    rows = []
    for index, point in enumerate(points):
        above = gaps(sampled[index])
        rows.append({
            "limit": point.limit,
            "value": point.value,
            "variant": point.variant,
            "power_above_reference": float(np.mean(above)) if above else None,
            "reference_frames": len(above),
            "mean_iterations": float(iterations[index]) / max(tally.frames, 1),
        })  # fmt: skip
    return rows, tally


def on_air(point: CurvePoint) -> dict[str, Any]:
    """The figures of a full simulation at a point."""
    summary = run_summary(point.scenario)
    return {name: summary[name] for name in ON_AIR}
