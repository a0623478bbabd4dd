"""What the stored forms of comparisons and sweeps share: a run's figures as columns, markers and Parquet files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from dfrc_sim.model.errors import InputError
from dfrc_sim.sim.output.atomic_write import drafted
from dfrc_sim.sim.output.folder import read_json
from dfrc_sim.sim.output.summary import Totals


def summary_fields() -> list[pa.Field]:
    """A column for each figure of a run's summary."""
    return [
        pa.field(name, pa.int64() if type(zero) is int else pa.float64()) for name, zero in Totals().figures().items()
    ]


def read_marker(path: Path, newest_version: int, needed: Iterable[str]) -> dict[str, Any]:
    """A study's JSON file, refused if it is newer than ``newest_version`` or lacks a key of ``needed``."""
    info = read_json(path, newest_version)
    for key in needed:
        if key not in info:
            raise InputError(f"{path} is damaged (it has no {key!r}). Restore it, or run again with --force.")
    return info


def read_table(path: Path) -> pa.Table:
    """A whole Parquet file."""
    try:
        with pq.ParquetFile(path) as file:
            return file.read(use_threads=False)
    except FileNotFoundError:
        raise InputError(f"{path.parent} has lost {path.name}. Restore it, or run again.") from None
    except (pa.ArrowInvalid, OSError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or run again.") from None


def write_table(path: Path, table: pa.Table) -> None:
    """Replace a Parquet file in one step."""
    with drafted(path) as draft:
        pq.write_table(table, draft)
