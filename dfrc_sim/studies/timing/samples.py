"""What a stress test records of each frame."""

from collections.abc import Sequence
from enum import IntFlag, auto
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dfrc_sim.control.io.ports import STAGES

FORMAT_VERSION = 1  # of stress.json and its samples
TIMED_PARTS = (
    *STAGES,
    "interface",
)  # the last is the rest of the call
SCHEMA = pa.schema(
    {
        "frame": pa.int64(),
        "scenario_frame": pa.int64(),
        "status": pa.string(),
        "deadline_us": pa.float64(),
        "deadline_miss": pa.bool_(),
        "wake_us": pa.float64(),
        "compute_us": pa.float64(),
        "response_us": pa.float64(),
        "iterations": pa.int64(),
        "power_w": pa.float64(),
        "users": pa.int64(),
        "causes": pa.string(),
    }
    | {f"{part}_us": pa.float64() for part in TIMED_PARTS},
    metadata={"format_version": str(FORMAT_VERSION)},
)


class Cause(IntFlag):
    """What happened in a frame that may explain its time. An exported replay writes the same bits."""

    NONE = 0
    COLD_START = auto()
    CHANNEL_JUMP = auto()
    IMPOSSIBLE = auto()
    SWITCH = auto()
    ARRIVAL = auto()
    DEPARTURE = auto()
    MASK_CHANGE = auto()
    HARDWARE_CHANGE = auto()
    PREEMPTION = auto()
    PAGE_FAULT = auto()
    GARBAGE_COLLECTION = auto()
    LATE_WAKE = auto()
    AFTER_PAUSE = auto()
    SOUNDING = auto()


class Sample(NamedTuple):
    """One frame. A skipped one has only the first four fields. ``stage_ns`` is empty if there are no stages."""

    scenario_frame: int
    status: str
    deadline_ns: int
    missed: bool
    wake_ns: int = 0
    compute_ns: int = 0
    iterations: int = 0
    power_w: float = 0.0
    users: int = 0
    causes: int = 0
    stage_ns: tuple[float, ...] = ()


@cache
def cause_words(causes: int) -> str:
    """As "cold start, preemption"."""
    return ", ".join(str(cause.name).lower().replace("_", " ") for cause in Cause(causes))


def sample_batch(first_frame: int, samples: Sequence[Sample], paced: bool) -> pa.RecordBatch:
    """The rows of ``SCHEMA`` for successive frames."""

    def column(name: str, dtype: type = float) -> np.ndarray:
        return np.array([getattr(sample, name) for sample in samples], dtype)

    skipped = np.array([sample.status == "skipped" for sample in samples], bool)
    wake_ns, compute_ns = column("wake_ns"), column("compute_ns")
    stage_ns = np.array([sample.stage_ns or [np.nan] * len(STAGES) for sample in samples]).reshape(-1, len(STAGES)).T
    parts_ns = [*stage_ns, np.maximum(compute_ns - stage_ns.sum(axis=0), 0)]
    columns = [
        first_frame + np.arange(len(samples), dtype=np.int64),
        column("scenario_frame", np.int64),
        [sample.status for sample in samples],
        column("deadline_ns") / 1e3,
        column("missed", bool),
        pa.array(wake_ns / 1e3, mask=skipped | (not paced)),
        pa.array(compute_ns / 1e3, mask=skipped),
        pa.array((wake_ns + compute_ns) / 1e3, mask=skipped),
        pa.array(column("iterations", np.int64), mask=skipped),
        pa.array(column("power_w"), mask=skipped),
        column("users", np.int64),
        [cause_words(sample.causes) for sample in samples],
        *(pa.array(times_ns / 1e3, mask=skipped | np.isnan(times_ns)) for times_ns in parts_ns),
    ]
    return pa.record_batch(columns, schema=SCHEMA)
