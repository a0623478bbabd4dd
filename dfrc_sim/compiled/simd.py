"""Eight floats at a time, for kernels; or, through ``read``, ``write`` and ``fill``, sixteen.

numba vectorises only long loops, and these are 8 to 64 numbers long. LLVM maps the vector type here onto whatever the
CPU has (AVX, SSE, NEON). Vectors take + - * /, and a plain number in an operation is spread to all eight places.
Rows are padded to a multiple of WIDTH. Loads and stores are checked only under NUMBA_BOUNDSCHECK=1.

The wide vector holds one number of each of LANES subbands (see ``lanes``). Every operation but ``put`` takes it too.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from dfrc_sim.compiled.linkage import intrinsic, lean

WIDTH = 8
LANES = 16  # one AVX-512 register; elsewhere, several independent ones, which keeps short loops busy
REAL = np.float32
REAL_TYPE = types.float32
_PLACES = ir.VectorType(ir.FloatType(), WIDTH)([float(place) for place in range(WIDTH)])
_INT = ir.IntType(32)
Vector = Any


class _VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"dfrc_vector{width}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), kind.width))


_vector = _VectorType(WIDTH)
_wide = _VectorType(LANES)


def _widen(context: Any, builder: Any, kind: Any, value: Any, to: _VectorType) -> Any:
    if kind == to:
        return value
    empty = context.get_value_type(to)(ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, REAL_TYPE), _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, to.width)([0] * to.width))


def _address(context: Any, builder: Any, kinds: Any, values: Any, width: int = WIDTH) -> Any:
    """The address of array[row, column], given those three, to touch ``width`` numbers there."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    row, column = (context.cast(builder, values[i], kinds[i], types.intp) for i in (1, 2))
    if context.enable_boundscheck:
        for index, axis in ((row, 0), (column, 1), (builder.add(column, column.type(width - 1)), 1)):
            cgutils.do_boundscheck(context, builder, index, builder.extract_value(array.shape, axis), axis)
    offset = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), column)
    return builder.bitcast(builder.gep(array.data, [offset], inbounds=True), _pointer(width))


def _row_address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """The address of array[row], given those two, for an array of shape (rows, LANES)."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    row = context.cast(builder, values[1], kinds[1], types.intp)
    if context.enable_boundscheck:
        for axis, index in enumerate((row, row.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, builder.extract_value(array.shape, axis), axis)
    return builder.gep(builder.bitcast(array.data, _pointer(LANES)), [row], inbounds=True)


def _pointer(width: int) -> Any:
    return (ir.FloatType() if width == 1 else ir.VectorType(ir.FloatType(), width)).as_pointer()


def _is_rows(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.ndim, array.layout) == (REAL_TYPE, 2, "C")


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + WIDTH]"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=4)

    return (_vector(array, row, column), emit) if _is_rows(array) else None


@intrinsic
def at(_: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column], without the test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values, 1))

    return (REAL_TYPE(array, row, column), emit) if _is_rows(array) else None


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """array[row, column : column + WIDTH] = value"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        builder.store(_widen(context, builder, signature.args[3], values[3], _vector), address, align=4)
        return context.get_dummy_value()

    return (types.none(array, row, column, value), emit) if _is_rows(array) else None


@intrinsic
def read(_: Any, array: Any, row: Any) -> Any:
    """array[row] as a wide vector, for an array of shape (rows, LANES)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, signature.args, values), align=4)

    return (_wide(array, row), emit) if _is_rows(array) else None


@intrinsic
def write(_: Any, array: Any, row: Any, value: Any) -> Any:
    """array[row] = value, for an array of shape (rows, LANES)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _row_address(context, builder, signature.args, values)
        builder.store(_widen(context, builder, signature.args[2], values[2], _wide), address, align=4)
        return context.get_dummy_value()

    return (types.none(array, row, value), emit) if _is_rows(array) else None


def _widest(kinds: Any) -> _VectorType:
    return _wide if _wide in kinds else _vector


def _on_vectors(result: Any, kinds: tuple[Any, ...], build: Callable[..., Any]) -> Any:
    """An operation on vectors of one width. A ``result`` of None stands for such a vector."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        to = _widest((signature.return_type, *signature.args))
        pairs = zip(signature.args, values, strict=True)
        return build(builder, *(_widen(context, builder, kind, value, to) for kind, value in pairs))

    return (result or _widest(kinds))(*kinds), emit


def _pick(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _fold(builder: Any, vector: Any, join: Callable[[Any, Any], Any]) -> Any:
    width = vector.type.count
    step = width // 2
    while step:
        order = ir.VectorType(_INT, width)([place ^ step for place in range(width)])
        vector, step = join(vector, builder.shuffle_vector(vector, vector, order)), step // 2
    return builder.extract_element(vector, _INT(0))


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """A number in every place."""
    return _on_vectors(_vector, (value,), lambda _, vector: vector)


@intrinsic
def fill(_: Any, value: Any) -> Any:
    """A number in every lane of a wide vector."""
    return _on_vectors(_wide, (value,), lambda _, vector: vector)


@intrinsic
def places(_: Any, first: Any) -> Any:
    """first, first + 1, ..."""
    return _on_vectors(_vector, (first,), lambda b, x: b.fadd(x, _PLACES))


@intrinsic
def put(_: Any, a: Any, place: Any, value: Any) -> Any:
    """``a`` with ``value`` at one place; unchanged if there is no such place."""
    return _on_vectors(
        _vector, (a, place, value), lambda b, x, at, new: b.select(b.fcmp_ordered("==", at, _PLACES), new, x)
    )


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then`` where a < b, and ``otherwise`` elsewhere, NaN included."""
    return _on_vectors(None, (a, b, then, otherwise), _pick)


@intrinsic
def least(_: Any, a: Any, b: Any) -> Any:
    """The smaller, place by place; ``b`` where either is NaN."""
    return _on_vectors(None, (a, b), lambda builder, x, y: _pick(builder, x, y, x, y))


@intrinsic
def most(_: Any, a: Any, b: Any) -> Any:
    """The larger, place by place; ``b`` where either is NaN."""
    return _on_vectors(None, (a, b), lambda builder, x, y: _pick(builder, y, x, x, y))


def _builtin(name: str) -> Callable[..., Any]:
    def build(builder: Any, *vectors: Any) -> Any:
        vector = vectors[0].type
        kind = ir.FunctionType(vector, [vector] * len(vectors))
        full_name = f"llvm.{name}.v{vector.count}f{REAL_TYPE.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), vectors)

    return build


@intrinsic
def root(_: Any, a: Any) -> Any:
    """The square root, place by place."""
    return _on_vectors(None, (a,), _builtin("sqrt"))


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the CPU has it."""
    return _on_vectors(None, (a, b, c), _builtin("fmuladd"))


@intrinsic
def negated(_: Any, a: Any) -> Any:
    """-a, which inside ``fma`` costs nothing."""
    return _on_vectors(None, (a,), lambda builder, x: builder.fneg(x))


@intrinsic
def total(_: Any, a: Any) -> Any:
    """The sum over places."""
    return _on_vectors(REAL_TYPE, (a,), lambda builder, x: _fold(builder, x, builder.fadd))


@intrinsic
def peak(_: Any, a: Any) -> Any:
    """The largest over places."""
    return _on_vectors(REAL_TYPE, (a,), lambda b, x: _fold(b, x, lambda p, q: _pick(b, q, p, p, q)))


def _define_operator(functions: tuple[Any, ...], instruction: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = all(isinstance(kind, _VectorType | types.Float | types.Integer) for kind in (a, b))
        vectors = {kind for kind in (a, b) if isinstance(kind, _VectorType)}
        return vectors.pop() if fits and len(vectors) == 1 else None

    emit = _on_vectors(_vector, (), lambda builder, a, b: getattr(builder, instruction)(a, b))[1]
    for function in functions:
        type_callable(function)(lambda _: typer)
        for kinds in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
            lower_builtin(function, *kinds)(emit)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv,), "fdiv")


@lean
def padded(count: int) -> int:
    """``count`` rounded up to whole vectors."""
    return (count + WIDTH - 1) & -WIDTH
