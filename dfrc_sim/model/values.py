"""Checked conversion of arguments to the arrays that the model stores."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from dfrc_sim.model.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


class Frozen:
    """Attributes are set once. Compiled code relies on the shapes and types that the constructor checked."""

    __slots__ = ()

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, name):
            raise AttributeError(f"{type(self).__name__}.{name} cannot be changed. Make a new {type(self).__name__}.")
        object.__setattr__(self, name, value)


def finite_array(name: str, value: ArrayLike, dtype: DTypeLike = float) -> np.ndarray:
    """A C-ordered copy of ``value`` that holds only finite numbers."""
    try:
        array = np.array(value, dtype=dtype, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a number or a rectangular array of numbers ({error}).") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.")
    return array


def one_or_each(name: str, value: ArrayLike, count: int, each: str, *, positive: bool = False) -> Floats:
    """``count`` values, from one value or from one for ``each`` thing."""
    array = finite_array(name, value)
    if positive and array.size and array.min() <= 0:
        raise InputError(f"{name} must be above zero, not {array.min():g}.")
    if array.ndim == 0:
        return np.full(count, array)
    if array.shape != (count,):
        raise InputError(f"{name} has shape {array.shape}. Give one value, or {count} (one {each}).")
    return array


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """``value`` as an int within low..high."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)
