"""Columns of the run folder's tables, and cells that hold arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike

from dfrc_sim.model.values import Complexes, Floats

INT, COUNT, REAL, TEXT, FLAG = pa.int64(), pa.int32(), pa.float64(), pa.string(), pa.bool_()
INDICES, REALS, SINGLES = pa.list_(pa.int32()), pa.list_(pa.float64()), pa.list_(pa.float32())

Tables = dict[str, dict[str, Any]]  # by table and column: anything that ``pyarrow.array`` takes


class Column(NamedTuple):
    """A stored column. Its description goes into the file's metadata."""

    name: str
    type: pa.DataType
    description: str


FRAME = Column("frame", INT, "The frame's number, from 0.")
FRAME_END = Column("time_s", REAL, "The frame's last instant.")


def packed(values: Complexes) -> Floats:
    """A complex array as one cell: row by row, real and imaginary parts in turn."""
    return np.ascontiguousarray(values).reshape(-1).view(float)


def list_column(cells: Sequence[np.ndarray | None], dtype: DTypeLike = float) -> pa.Array:
    """A list for each array, whose rows are all of one shape. None is null, and complex numbers are ``packed``."""
    given = [cell for cell in cells if cell is not None]
    values = np.concatenate(given) if given else np.zeros(0)
    offsets = np.zeros(len(cells) + 1, np.int32)
    np.cumsum([0 if cell is None else cell.size for cell in cells], out=offsets[1:])
    if values.dtype.kind == "c":
        values, offsets = packed(values), 2 * offsets
    missing = pa.array([cell is None for cell in cells]) if len(given) < len(cells) else None
    return pa.ListArray.from_arrays(offsets, values.reshape(-1).astype(dtype, copy=False), mask=missing)


def by_column(rows: Sequence[Any]) -> dict[str, Any]:
    """The columns of named records, under their fields' names."""
    return dict(zip(rows[0]._fields, zip(*rows, strict=True), strict=True)) if rows else {}


def numbers(batch: pa.RecordBatch, name: str) -> np.ndarray:
    """A column as an array, with NaN for null, and throughout where an older folder lacks the column."""
    if batch.schema.get_field_index(name) < 0:
        return np.full(len(batch), np.nan)
    return np.asarray(batch[name].to_numpy(zero_copy_only=False))
