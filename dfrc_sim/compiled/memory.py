"""Gives a ``Struct`` its arrays."""

import numpy as np

from dfrc_sim.compiled.struct import Struct


def allocate(record: Struct, **shapes: tuple[int, ...]) -> None:
    """Give array members these shapes, filled with zeros. One that grows keeps its contents."""
    for name, shape in shapes.items():
        new: np.ndarray = np.zeros(shape, str(record._numba_type_.members[name][0].dtype))
        old = record.__dict__.get(name)
        if old is not None:
            new[tuple(slice(length) for length in old.shape)] = old
        setattr(record, name, new)
