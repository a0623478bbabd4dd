"""Memory that a kernel knows only by its address, as a C caller hands it over. Nothing here is checked."""

from typing import Any

from numba import types

from dfrc_sim.compiled.linkage import intrinsic


def viewer(kind: Any) -> Any:
    """A function for kernels that takes an address as ``kind``, a numba pointer type or that of a Struct."""

    def view(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(kind))

        return kind(types.int64), emit

    return intrinsic(view)


bytes_at = viewer(types.CPointer(types.uint8))
words_at = viewer(types.CPointer(types.int64))
doubles_at = viewer(types.CPointer(types.float64))
complexes_at = viewer(types.CPointer(types.complex128))


@intrinsic
def address_of(_: Any, array: Any) -> Any:
    """The address of an array's first element."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.ptrtoint(
            context.make_array(array)(context, builder, values[0]).data, context.get_value_type(types.int64)
        )

    return types.int64(array), emit
