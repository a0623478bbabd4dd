"""Columns of the run folder's tables, and cells that hold arrays."""

import math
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


def list_column(cells: Sequence[np.ndarray | None], dtype: DTypeLike = float) -> pa.Array:
    """A list for each array, whose rows are all of one shape. None is null, and complex numbers are ``packed``."""
    given = [cell for cell in cells if cell is not None]
    values: np.ndarray = np.concatenate(given) if given else np.zeros(0)
    offsets = np.zeros(len(cells) + 1, np.int32)
    missing = np.array([cell is None for cell in cells]) if len(given) < len(cells) else None
    offsets[1:][slice(None) if missing is None else ~missing] = np.fromiter(map(len, given), np.int32, len(given))
    if values.dtype.kind == "c":
        values = packed(values).reshape(len(values), 2 * math.prod(values.shape[1:]))
    offsets = offsets.cumsum(dtype=np.int32) * np.int32(math.prod(values.shape[1:]))
    mask = None if missing is None else pa.array(missing)
    return pa.ListArray.from_arrays(offsets, values.reshape(-1).astype(dtype, copy=False), mask=mask)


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
