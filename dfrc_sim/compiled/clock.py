"""The wall clock, for kernels."""

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from dfrc_sim.compiled.linkage import inner, intrinsic
from dfrc_sim.compiled.struct import Struct

# The C function behind time.perf_counter_ns: one clock for Python and the kernels, on every platform.
_BY_POINTER = sys.version_info >= (3, 13)
_COUNTER = ctypes.pythonapi["PyTime_PerfCounterRaw" if _BY_POINTER else "_PyTime_GetPerfCounter"]
COUNTER_SYMBOL = "dfrc_perf_counter"
binding.add_symbol(COUNTER_SYMBOL, ctypes.cast(_COUNTER, ctypes.c_void_p).value)


@intrinsic
def _perf_counter_ns(_: Any) -> Any:
    """time.perf_counter_ns()"""

    def emit(_: Any, builder: Any, *__: Any) -> Any:
        word = ir.IntType(64)
        kind = ir.FunctionType(ir.IntType(32), [word.as_pointer()]) if _BY_POINTER else ir.FunctionType(word, [])
        counter = cgutils.get_or_insert_function(builder.module, kind, COUNTER_SYMBOL)
        if not _BY_POINTER:
            return builder.call(counter, [])
        result = cgutils.alloca_once(builder, word)
        builder.call(counter, [result])
        return builder.load(result)

    return types.int64(), emit


@intrinsic
def _call(_: Any, function: Any, context: Any) -> Any:
    """int64_t function(void *context), given both addresses."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        word, pointer = ir.IntType(64), ir.IntType(8).as_pointer()
        callee = builder.inttoptr(values[0], ir.FunctionType(word, [pointer]).as_pointer())
        return builder.call(callee, [builder.inttoptr(values[1], pointer)])

    return types.int64(types.int64, types.int64), emit


class Clock(Struct):
    """Where a kernel reads the time: Python's own counter, or in an exported station its caller's function."""

    function: int  # the address of int64_t function(void *context); 0 for Python's counter
    context: int


@inner
def now_ns(clock: Clock) -> int:
    """The time by ``clock``."""
    return _call(clock.function, clock.context) if clock.function else _perf_counter_ns()
