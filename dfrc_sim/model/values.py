"""Checked conversion of arguments to the arrays that the model stores."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from dfrc_sim.model.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def finite_array(name: str, value: ArrayLike, dtype: DTypeLike = float) -> np.ndarray:
    """A C-ordered copy of ``value`` that holds only finite numbers."""
    try:
        array = np.array(value, dtype=dtype, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a number or a rectangular array of numbers ({error}).") from None
    if np.count_nonzero(np.isfinite(array)) < array.size:
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.")
    return array


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """``value`` as an int within low..high."""
    if isinstance(value, bool) or not isinstance(value, (int, Integral)) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)
