"""From wide vectors of single-precision parts to NumPy's complex doubles. numba would move them one at a time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from dfrc_sim.compiled.linkage import intrinsic
from dfrc_sim.compiled.simd import LANES

_INTERLEAVED = ir.VectorType(ir.IntType(32), 2 * LANES)([at // 2 + at % 2 * LANES for at in range(2 * LANES)])
_DOUBLES = ir.VectorType(ir.DoubleType(), 2 * LANES)


@intrinsic
def add_widened(_: Any, out: Any, start: Any, real: Any, imag: Any, gain: Any) -> Any:
    """out[start : start + LANES] += gain (real + j imag), for a contiguous row of complex doubles."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, (first, re, im, factor) = context.make_array(out)(context, builder, values[0]), values[1:]
        if context.enable_boundscheck:
            for index in (first, builder.add(first, first.type(LANES - 1))):
                cgutils.do_boundscheck(context, builder, index, array.nitems, 0)
        address = builder.bitcast(builder.gep(array.data, [first], inbounds=True), _DOUBLES.as_pointer())
        factors = builder.insert_element(_DOUBLES(ir.Undefined), factor, ir.IntType(32)(0))
        factors = builder.shuffle_vector(factors, factors, _INTERLEAVED.type([0] * 2 * LANES))
        added = builder.fmul(builder.fpext(builder.shuffle_vector(re, im, _INTERLEAVED), _DOUBLES), factors)
        builder.store(builder.fadd(builder.load(address, align=8), added), address, align=8)
        return context.get_dummy_value()

    fits = out == types.complex128[::1] and getattr(real, "width", 0) == LANES and real == imag
    return (types.none(out, types.intp, real, imag, types.float64), emit) if fits else None
