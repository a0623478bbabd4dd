"""The log of a station's steps, and of events."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dfrc_sim.sim.monitor.metrics.base import Figures, Sums
from dfrc_sim.sim.output.columns import COUNT, FLAG, FRAME, FRAME_END, INDICES, INT, REAL, TEXT, Column, numbers

SKIPPED, UNAUDITED = "skipped", "unaudited"

STEP_COLUMNS = (
    FRAME,
    FRAME_END,
    Column("status", TEXT, "Of the design begun in this frame: feasible, degraded, infeasible, unaudited or skipped."),
    Column("budget_us", REAL, "The deadline in force."),
    Column("deadline_miss", FLAG, "This frame's design was late, or the frame was skipped behind a late one."),
    Column("compute_us", REAL, "The whole step, with slowdown and jitter. Null when skipped, as are the next five."),
    Column("solver_us", REAL, "The solver's part of that."),
    Column("iterations", INT, "Iterations, the subset search's included."),
    Column("feasible_at", INT, "Iterations up to the first feasible design; -1 if never or unknown."),
    Column("subsets", INT, "Other subsets tried."),
    Column("design_power_w", REAL, "The design's power."),
)
EVENT_COLUMNS = (
    FRAME,
    Column("time_s", REAL, "When it happened."),
    Column("kind", TEXT, "What happened."),
    Column("detail", TEXT, "Why, or by how much."),
    Column("user", COUNT, "The user concerned, or null."),
    Column("antennas_on", INDICES, "For start and switch: the antennas connected."),
    Column("antennas_off", INDICES, "Likewise, the antennas released."),
)


class StepRow(NamedTuple):
    """A frame's values of ``STEP_COLUMNS``."""

    frame: int
    time_s: float
    status: str
    budget_us: float
    deadline_miss: bool
    compute_us: float | None = None
    solver_us: float | None = None
    iterations: int | None = None
    feasible_at: int | None = None
    subsets: int | None = None
    design_power_w: float | None = None


class EventRow(NamedTuple):
    """An event's values of ``EVENT_COLUMNS``."""

    frame: int
    time_s: float
    kind: str
    detail: str
    user: int | None = None
    antennas_on: list[int] | None = None
    antennas_off: list[int] | None = None


def add_steps(sums: Sums, frames: pa.RecordBatch) -> None:
    """Count the next rows of the frames table."""
    ran, feasible = (
        test(frames["status"], status).to_numpy(zero_copy_only=False)
        for test, status in ((pc.not_equal, SKIPPED), (pc.equal, "feasible"))
    )
    compute_us = numbers(frames, "compute_us")[ran]
    sums.add("frames", np.ones(len(frames)))
    sums.add("designs", ran)
    sums.add("feasible", feasible)
    sums.add("deadline_miss", numbers(frames, "deadline_miss"))
    sums.add("iterations", np.nan_to_num(numbers(frames, "iterations")))
    sums.add("compute_us", compute_us)
    sums.keep_largest("max_compute_us", compute_us)
    found = feasible & (numbers(frames, "feasible_at") >= 0)
    sums.add("found_feasible", found)
    sums.add("feasible_after_us", _feasible_after_us(frames)[found])


def _feasible_after_us(frames: pa.RecordBatch) -> np.ndarray:
    """The step less the solver's time after its first feasible design, taking its iterations to be equally long."""
    iterations = numbers(frames, "iterations")
    after = (iterations - numbers(frames, "feasible_at")).clip(0) / iterations.clip(1)
    return np.asarray(numbers(frames, "compute_us") - np.nan_to_num(after * numbers(frames, "solver_us")))


def step_figures(sums: Sums) -> Figures:
    """The summary's figures on frames, designs and compute time."""
    return {
        "frames": int(sums["frames"]),
        "deadline_miss": sums.share("deadline_miss", "frames"),
        "designs": int(sums["designs"]),
        "feasible": sums.share("feasible", "designs"),
        "mean_iterations": sums.mean("iterations", "designs"),
        "mean_compute_us": sums.mean("compute_us", "designs"),
        "max_compute_us": sums["max_compute_us"] if sums["designs"] else None,
        "feasible_after_us": sums.mean("feasible_after_us", "found_feasible"),
    }
