"""A stress test's folder: stress.json, and the samples, in a journal while the test runs."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from dfrc_sim.report.page import Page
from dfrc_sim.sim.output.atomic_write import append_file, drafted
from dfrc_sim.sim.output.folder import read_json
from dfrc_sim.sim.output.table_files import read_batches
from dfrc_sim.studies.timing.samples import FORMAT_VERSION, SCHEMA

MARKER = "stress.json"
FILES = ["scenario.toml", "report.html", "report.pdf", "samples.arrows", "samples.parquet", "samples.parquet.tmp"]


def append_samples(folder: Path, batch: pa.RecordBatch) -> None:
    """Add to the journal, which ``read_batches`` reads up to its last whole batch."""
    path = folder / "samples.arrows"
    append_file(path, (b"" if path.exists() else SCHEMA.serialize().to_pybytes()) + batch.serialize().to_pybytes())


def seal_samples(folder: Path, batches: Iterable[pa.RecordBatch]) -> None:
    """Write samples.parquet in place of the journal."""
    with drafted(folder / "samples.parquet") as draft, pq.ParquetWriter(draft, SCHEMA, compression="zstd") as file:
        for batch in batches:
            file.write_batch(batch)
    (folder / "samples.arrows").unlink(missing_ok=True)


def read_result(folder: Path) -> dict[str, Any]:
    """The content of stress.json. An early release stored no stages, and its verdict only as ``holds``."""
    stored = read_json(folder / MARKER, FORMAT_VERSION)
    return {"stages": {}} | ({"keeps_time": stored["holds"]} if "holds" in stored else {}) | stored


def load_page(folder: Path) -> Page:
    """The report of a stored test, finished or not."""
    from dfrc_sim.report.stress.page import stress_page

    result, scenario = read_result(folder), folder / "scenario.toml"
    text = scenario.read_text(encoding="utf-8", errors="replace") if scenario.is_file() else None
    return stress_page(result, lambda: read_batches(folder, "samples", result["frames"]), text)
