"""How allocation-free kernels are compiled and joined.

None uses numba's runtime: they count no references, and one that tried to allocate would not compile.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import binding
from numba import extending, types

from dfrc_sim.compiled.jit import announce_compiling, kernel
from dfrc_sim.compiled.struct import numba_type

intrinsic: Any = extending.intrinsic  # its callers pass no typing context, which its annotation does not know
lean = partial(kernel, _nrt=False, no_cfunc_wrapper=True)
inner = partial(lean, no_cpython_wrapper=True)  # callable from other kernels only
LINKED: dict[str, Any] = {}  # each linked kernel's dispatcher, by its symbol; the code is freed with the dispatcher


def linked(function: Callable[..., Any]) -> Any:
    """Compile now, for the annotated types, and let other kernels call it by address.

    numba otherwise copies a callee into every caller above it and optimises it again in each, which for the large
    kernels takes most of the compile time.
    """
    *arguments, result = map(numba_type, function.__annotations__.values())
    compiled = inner(function, no_cfunc_wrapper=False)
    with announce_compiling():
        compiled.compile(tuple(arguments))
    built = compiled.overloads[tuple(arguments)]
    if built.signature.return_type != result:
        raise TypeError(f"{function.__name__} returns {built.signature.return_type}, not {result}")
    symbol = f"{function.__module__}.{function.__name__}"
    binding.add_symbol(symbol, built.library.get_pointer_to_function(built.fndesc.llvm_cfunc_wrapper_name))
    LINKED[symbol] = compiled
    result, *arguments = (types.uint8 if kind is types.boolean else kind for kind in (result, *arguments))
    return types.ExternalFunction(symbol, result(*arguments))
