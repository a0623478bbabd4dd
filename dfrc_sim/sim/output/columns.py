"""Columns of the run folder's tables, and cells that hold arrays."""

from collections.abc import Sequence
from operator import is_not
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike

from dfrc_sim.model.values import Complexes, Floats, Ints

INT, COUNT, REAL, TEXT, FLAG = pa.int64(), pa.int32(), pa.float64(), pa.string(), pa.bool_()
INDICES, REALS, SINGLES = pa.list_(pa.int32()), pa.list_(pa.float64()), pa.list_(pa.float32())

Item = TypeVar("Item")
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


def list_column(cells: Sequence[np.ndarray], dtype: DTypeLike = float) -> pa.Array:
    """A list for each of at least one array, whose rows are all of one shape. Complex numbers are ``packed``."""
    values: np.ndarray = np.concatenate(cells)
    offsets = np.cumsum([0, *(cell.size for cell in cells)], dtype=np.int32)
    if values.dtype.kind == "c":
        values, offsets = packed(values), 2 * offsets
    return pa.ListArray.from_arrays(offsets, values.reshape(-1).astype(dtype, copy=False))


def runs(items: Sequence[Item]) -> tuple[list[Item], Ints]:
    """One item for each stretch in which it is the same object, and each item's stretch.

    Most of a command is the same object from frame to frame, so work on it need be done only once a stretch.
    """
    new = np.ones(len(items), bool)
    new[1:] = np.frombuffer(bytes(map(is_not, items[1:], items)), bool)
    return [items[place] for place in np.flatnonzero(new).tolist()], new.cumsum(dtype=np.int64) - 1


def by_column(rows: Sequence[Any]) -> dict[str, Any]:
    """The columns of named records, under their fields' names."""
    return dict(zip(rows[0]._fields, zip(*rows, strict=True), strict=True)) if rows else {}


def numbers(batch: pa.RecordBatch, name: str) -> np.ndarray:
    """A column as an array, with NaN for null, and throughout where an older folder lacks the column."""
    if batch.schema.get_field_index(name) < 0:
        return np.full(len(batch), np.nan)
    return np.asarray(batch[name].to_numpy(zero_copy_only=False))
