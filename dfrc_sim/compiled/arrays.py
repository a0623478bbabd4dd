"""The array types of a ``Struct``'s members, and of kernels' arguments."""

from typing import Annotated, Any

import numpy as np
from numba import types

from dfrc_sim.compiled.simd import REAL_TYPE

Rows = Annotated[np.ndarray, REAL_TYPE[:, ::1]]
Lanes = Annotated[np.ndarray, REAL_TYPE[:, ::1]]  # (rows, LANES): see ``lanes``
Indices = Annotated[np.ndarray, types.int64[::1]]
IndexRows = Annotated[np.ndarray, types.int64[:, ::1]]
Doubles = Annotated[np.ndarray, types.float64[::1]]
DoubleRows = Annotated[np.ndarray, types.float64[:, ::1]]
ComplexRows = Annotated[np.ndarray, types.complex128[:, ::1]]


def read_only_array(kind: Any, axes: int = 1) -> Any:
    """The numba type of a contiguous array that a kernel only reads. It accepts writable arrays too."""
    return types.Array(kind, axes, "C", readonly=True)
