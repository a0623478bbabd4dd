"""What a stress test records of each frame, and the file that holds it."""

from collections.abc import Iterable
from enum import IntFlag, auto
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from dfrc_sim.report.stress.words import FORMAT_VERSION
from dfrc_sim.sim.files import drafted

SAMPLE_FILES = ["samples.arrows", "samples.parquet", "samples.parquet.tmp"]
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
    },
    metadata={"format_version": str(FORMAT_VERSION)},
)


class Cause(IntFlag):
    """What happened in a frame that may explain its time."""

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


@cache
def cause_words(causes: int) -> str:
    """As "cold start, preemption"."""
    return ", ".join(str(cause.name).lower().replace("_", " ") for cause in Cause(causes))


def append_samples(folder: Path, batch: pa.RecordBatch) -> None:
    """Add to the journal, which ``sim.store.read_batches`` reads up to its last whole batch."""
    with (folder / "samples.arrows").open("ab") as file:
        if not file.tell():
            file.write(SCHEMA.serialize())
        file.write(batch.serialize())


def seal_samples(folder: Path, batches: Iterable[pa.RecordBatch]) -> None:
    """Write samples.parquet in place of the journal."""
    with drafted(folder / "samples.parquet") as draft, pq.ParquetWriter(draft, SCHEMA, compression="zstd") as file:
        for batch in batches:
            file.write_batch(batch)
    (folder / "samples.arrows").unlink(missing_ok=True)
