"""A Parquet file's rows as the cells of a text table, so that both kinds are read by the same rules."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from dfrc_sim.model.errors import InputError
from dfrc_sim.readers import limits
from dfrc_sim.readers.options import SECONDS_PER_UNIT
from dfrc_sim.readers.rows import Row, TableCells, is_data
from dfrc_sim.readers.text import open_binary, quoted

_FIRST_ROWS = 200
_BATCH_CELLS = 2**17


def is_parquet(path: Path) -> bool:
    with open_binary(path) as file:
        return file.read(5) == b"PAR1\x15"


def read_parquet_cells(path: Path) -> TableCells:
    """The columns' names as the header, and the rows numbered from 1."""
    rows = _rows(path)
    _, header = next(rows)
    first = list(islice(rows, _FIRST_ROWS))
    return TableCells(header, [cells for _, cells in first if is_data(cells)], chain(first, rows), ",")


def _rows(path: Path) -> Iterator[Row]:
    """The header as row 0, and then the rows."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with open_binary(path) as raw, pq.ParquetFile(raw) as file:
            _check_size(path, file.metadata)
            # Lists and structs hold no time, id or position, and nor does the unnamed index of pandas.
            fields = [f for f in file.schema_arrow if not (f.type.num_fields or f.name.startswith("__index_level_"))]
            yield 0, [f"{f.name} (s)" if pa.types.is_duration(f.type) else f.name for f in fields]
            names, number = [f.name for f in fields], 1
            for batch in file.iter_batches(_BATCH_CELLS // (len(names) or 1), columns=names, use_threads=False):
                yield from enumerate(map(list, zip(*map(_texts, batch.columns), strict=True)), number)
                number += batch.num_rows
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{path} is damaged or cut short as Parquet ({quoted(error)}). Save or copy it again."
        ) from None


def _check_size(path: Path, metadata: Any) -> None:
    size = sum(metadata.row_group(number).total_byte_size for number in range(metadata.num_row_groups))
    for what, count, limit in (
        ("rows", metadata.num_rows, limits.MAX_SAMPLES),
        ("columns", metadata.num_columns, limits.MAX_COLUMNS),
        ("bytes", size, limits.MAX_TRACE_BYTES),
    ):
        if count > limit:
            raise InputError(f"{path} holds more than the limit of {limit} {what}. Keep only the part you need.")


def _texts(column: Any) -> list[str]:
    """A column's values as text that loses no digit; "" for a null."""
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_duration(column.type):
        per_s = round(1 / SECONDS_PER_UNIT[column.type.unit])
        return ["" if count is None else repr(count / per_s) for count in column.cast(pa.int64()).to_pylist()]
    if pa.types.is_timestamp(column.type):  # in UTC, which needs no table of time zones
        column = column.cast(pa.timestamp(column.type.unit))
    try:
        values = column.cast(pa.string()).to_pylist()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # bytes that are no text, such as a geometry or a UUID
        values = [value.hex() if isinstance(value, bytes) else value for value in column.to_pylist()]
    return ["" if value is None else str(value) for value in values]
