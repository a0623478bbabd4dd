"""Moves numbers between the lanes of wide vectors, and into them from a caller's doubles."""

from typing import Any

from llvmlite import ir
from numba import types

from dfrc_sim.compiled.arrays import Lanes
from dfrc_sim.compiled.linkage import inner, intrinsic
from dfrc_sim.compiled.simd import LANES, _wide, read, write

_ORDER = ir.VectorType(ir.IntType(32), LANES)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)


def _every_other(first: int) -> Any:
    order = _ORDER(list(range(first, 2 * LANES, 2)))
    return _wide(_wide, _wide), lambda _, builder, __, values: builder.shuffle_vector(*values, order)


@intrinsic
def evens(_: Any, a: Any, b: Any) -> Any:
    """Lanes 0, 2, ... of ``a``, and then those of ``b``."""
    return _every_other(0)


@intrinsic
def odds(_: Any, a: Any, b: Any) -> Any:
    """Lanes 1, 3, ... of ``a``, and then those of ``b``."""
    return _every_other(1)


@intrinsic
def narrowed(_: Any, address: Any, scale: Any) -> Any:
    """The LANES doubles at ``address``, times ``scale``, in single precision. The address is not checked."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        doubles = builder.load(builder.inttoptr(values[0], _DOUBLES.as_pointer()), align=8)
        first = builder.insert_element(_DOUBLES(ir.Undefined), values[1], ir.IntType(32)(0))
        scales = builder.shuffle_vector(first, first, _ORDER([0] * LANES))
        return builder.fptrunc(builder.fmul(doubles, scales), context.get_value_type(_wide))

    return _wide(types.int64, types.float64), emit


@inner(forceinline=True)
def _unzip(array: Lanes, to: int, source: int) -> None:
    for pair in range(LANES // 2):
        a = read(array, source + 2 * pair)
        b = read(array, source + 2 * pair + 1)
        write(array, to + pair, evens(a, b))
        write(array, to + LANES // 2 + pair, odds(a, b))


@inner
def transpose(array: Lanes, first: int, spare: int) -> None:
    """Transpose the LANES rows from ``first``. As many from ``spare`` are overwritten.

    Unzipping rotates the eight bits of (row, lane) by one, so four times swaps the two.
    """
    for _ in range(2):
        _unzip(array, spare, first)
        _unzip(array, first, spare)
