"""Immutable records, and the read-only arrays that they hold."""

import math
from numbers import Real
from struct import pack
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import Bools, Floats, finite_array

_set_attribute = object.__setattr__


class Frozen:
    """Attributes are set once. Compiled code relies on the shapes and types that the constructor checked.

    ``_arguments`` names the constructor's arguments, each also an attribute. Copies and pickles are made from them,
    through the constructor.
    """

    __slots__ = ()
    _arguments: ClassVar[tuple[str, ...]]

    def _set(self, **attributes: Any) -> None:
        if hasattr(self, self._arguments[0]):
            raise self._unchangeable(self._arguments[0])
        for name, value in attributes.items():
            _set_attribute(self, name, value)

    def _unchangeable(self, name: str) -> AttributeError:
        return AttributeError(f"{type(self).__name__}.{name} cannot be changed. Make a new {type(self).__name__}.")

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, name) or name in self._arguments:
            raise self._unchangeable(name)
        _set_attribute(self, name, value)

    def __delattr__(self, name: str) -> None:
        raise self._unchangeable(name)

    def _as_arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._arguments}

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return self._as_arguments(), getattr(self, "__dict__", {})

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        arguments, added_by_subclass = state
        record: Any = next(kind for kind in type(self).__mro__ if "_arguments" in vars(kind))
        record.__init__(self, **arguments)
        for name, value in added_by_subclass.items():
            setattr(self, name, value)


def read_only(array: np.ndarray) -> np.ndarray:
    """A C-ordered copy whose memory is a ``bytes`` object, so that NumPy refuses to make it writable again."""
    return np.ndarray(array.shape, array.dtype, array.tobytes())


def one_or_each(name: str, value: ArrayLike, count: int, each: str, *, positive: bool = False) -> Floats:
    """``count`` read-only values, from one value or from one for ``each`` thing."""
    if isinstance(value, float | int) and (0 if positive else -1e300) < value < 1e300:
        return np.frombuffer(pack("d", value) * count)
    if type(value) is np.ndarray and value.shape == (count,) and value.dtype == float and 0 < count <= 64:
        values = value.tolist()  # for a few numbers, far quicker than NumPy's reductions
        if math.isfinite(sum(values)) and not (positive and min(values) <= 0):
            return np.frombuffer(value.tobytes())
    array = finite_array(name, value)
    if positive and array.size and array.min() <= 0:
        raise InputError(f"{name} must be above zero, not {array.min():g}.")
    if array.ndim and array.shape != (count,):
        raise InputError(f"{name} has shape {array.shape}. Give one value, or {count} (one {each}).")
    return read_only(array if array.ndim else np.full(count, array))


def flags(name: str, value: ArrayLike, count: int, each: str) -> Bools:
    """``count`` read-only booleans, one for ``each`` thing."""
    array = np.asarray(value)
    if array.shape != (count,) or (count and array.dtype != bool):
        raise InputError(f"{name} must be {count} booleans, one {each}.")
    return np.frombuffer(array.tobytes(), bool)


def watts(name: str, value: object, *, positive: bool) -> float:
    """One finite power, not negative."""
    if isinstance(value, float | Real) and not isinstance(value, bool):
        power_w = float(value)
        if 0 < power_w < math.inf or (power_w == 0 and not positive):
            return power_w
    raise InputError(f"{name} must be a power in watts, {'above zero' if positive else 'zero or more'}, not {value!r}.")
