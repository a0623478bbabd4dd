"""Gives a ``Struct`` its arrays."""

import math

import numpy as np

from dfrc_sim.compiled.struct import Struct

ALIGNMENT = 64  # bytes: a cache line. A wide vector that straddles two loads at half the speed


def aligned_zeros(shape: tuple[int, ...], kind: str) -> np.ndarray:
    """Zeros that begin on a cache line."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    room = np.zeros(size + ALIGNMENT, np.uint8)
    return np.ndarray(shape, kind, room, -room.ctypes.data % ALIGNMENT)


def allocate(record: Struct, **shapes: tuple[int, ...]) -> None:
    """Give array members these shapes, filled with zeros. One that grows keeps its contents."""
    for name, shape in shapes.items():
        new = aligned_zeros(shape, str(record._numba_type_.members[name][0].dtype))
        old = record.__dict__.get(name)
        if old is not None:
            new[tuple(slice(length) for length in old.shape)] = old
        setattr(record, name, new)
