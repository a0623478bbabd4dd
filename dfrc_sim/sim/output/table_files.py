"""The tables on disk: journals while a run lasts, Parquet once it ends.

A Parquet file cannot be read until its footer is written. So each table first grows as NAME.arrows, an Arrow IPC
stream that can be read up to its last whole batch, whenever the writer stopped.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from dfrc_sim.model.errors import InputError
from dfrc_sim.sim.output.atomic_write import append_file, drafted
from dfrc_sim.sim.output.schemas import SCHEMAS

TABLE_FILES = [f"{name}.{end}" for name in SCHEMAS for end in ("arrows", "parquet", "parquet.tmp") if name != "trace"]
TABLE_FILES += ["trace.arrows", "trace.npz", "trace.npz.tmp"]
_GROUP_BYTES = 1 << 20


class Journals:
    """Appends batches to one stream a table."""

    def __init__(self, folder: Path, tables: Iterable[str]) -> None:
        self._paths = {name: folder / f"{name}.arrows" for name in tables}
        for name, path in self._paths.items():
            append_file(path, SCHEMAS[name].serialize())

    def append(self, name: str, batch: pa.RecordBatch) -> None:
        """Hand a batch to the operating system, so that it outlives this process."""
        append_file(self._paths[name], batch.serialize())


def _journal_batches(path: Path) -> Iterator[pa.RecordBatch]:
    with pa.OSFile(str(path)) as file:
        try:
            yield from pa.ipc.open_stream(file)
        except (pa.ArrowInvalid, OSError):
            return  # the writer was stopped in the middle of this batch


def read_batches(folder: Path, name: str, frames: int | None = None, start: int = 0) -> Iterator[pa.RecordBatch]:
    """A table's rows in order, from either form.

    With ``frames``, the rows of later frames are left out. Rows before frame ``start`` may be.
    """
    for batch in _stored_batches(folder, name, start):
        yield batch if frames is None else batch.slice(0, int(batch["frame"].to_numpy().searchsorted(frames)))


def _stored_batches(folder: Path, name: str, start: int) -> Iterator[pa.RecordBatch]:
    sealed, journal = folder / f"{name}.parquet", folder / f"{name}.arrows"
    if sealed.exists():
        try:
            with pq.ParquetFile(sealed) as file:
                for group in range(file.num_row_groups):
                    known = file.metadata.row_group(group).column(0).statistics
                    if known is None or not known.has_min_max or known.max >= start:
                        yield from file.read_row_group(group, use_threads=False).to_batches()
        except (pa.ArrowInvalid, OSError) as error:
            raise InputError(f"{sealed} is damaged ({error}). Restore it, or run again.") from None
    elif journal.exists():
        yield from _journal_batches(journal)


def seal(folder: Path, name: str, frames: int) -> None:
    """Turn the first ``frames`` frames of a journal into Parquet, a row group at a time, and remove the journal."""
    schema = SCHEMAS[name]
    texts = [field.name for field in schema if field.type == pa.string()]
    with (
        drafted(folder / f"{name}.parquet") as draft,
        pq.ParquetWriter(draft, schema, compression="snappy", use_dictionary=texts, write_statistics=["frame"]) as file,
    ):
        group, size = [], 0
        for batch in read_batches(folder, name, frames):
            group.append(batch)
            size += batch.nbytes
            if size >= _GROUP_BYTES:
                file.write_table(pa.Table.from_batches(group, schema))
                group, size = [], 0
        if size:
            file.write_table(pa.Table.from_batches(group, schema))
    (folder / f"{name}.arrows").unlink(missing_ok=True)
