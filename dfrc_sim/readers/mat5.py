"""The numeric arrays of a MATLAB v5 to v7 file, those inside structs and cells included.

SciPy is not used here: it can neither list a struct's fields nor tell a complex array without loading it, and it trusts
the file's tags, so that a damaged one can crash the interpreter.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from dfrc_sim.readers import limits

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_NUMERIC = ("double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64")
_CLASSES = ("unknown", "cell", "struct", "object", "char", "sparse", *_NUMERIC, "function", "opaque")
_STORED_AS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}  # by tag
_PIECE_BYTES = 2**20
_MOST_ELEMENTS = 64  # of a cell or struct array whose contents are listed
_MOST_DEPTH = 16


@dataclass(frozen=True)
class MatArray:
    """One array, named as ``chan/coeff``, ``c(2)/coeff`` or ``H{2}`` where it lies inside another.

    Attributes:
        kind: MATLAB's class, or "complex".
        start: where in the file the top-level variable that holds it begins.
        read: gives its values, if called before the walk goes on. None if it holds no plain numbers.
    """

    name: str
    shape: tuple[int, ...]
    kind: str
    start: int
    read: Callable[[], np.ndarray] | None


def walk_arrays(file: BinaryIO, start: int = _HEADER_BYTES) -> Iterator[MatArray]:
    """The file's arrays in order, from the top-level variable at ``start``."""
    file.seek(_HEADER_BYTES - 2)
    order = "<" if file.read(2) == b"IM" else ">"
    while True:
        file.seek(start)
        if not (tag := file.read(8)):
            return
        kind, size = struct.unpack(f"{order}II", tag)
        stream = _Stream(file, order, start, packed=kind == _COMPRESSED)
        yield from _arrays(stream, stream.matrix_size() if kind == _COMPRESSED else size, None, 0)
        start += 8 + size


class _Stream:
    """The bytes of one top-level variable, unpacked as they are asked for."""

    def __init__(self, file: BinaryIO, order: str, start: int, packed: bool) -> None:
        self.order, self.start, self.position = order, start, 0
        self._file, self._unpacker = file, zlib.decompressobj() if packed else None

    def read(self, count: int) -> bytearray:
        data = bytearray()
        while len(data) < count:
            wanted = min(count - len(data), _PIECE_BYTES)
            if self._unpacker is None:
                source = piece = self._file.read(wanted)
            else:
                source = b"" if self._unpacker.eof else self._unpacker.unconsumed_tail or self._file.read(2**16)
                piece = self._unpacker.decompress(source, wanted)
            if not (source or piece):
                raise ValueError("it ends inside a variable")
            data += piece
        self.position += count
        return data

    def skip_to(self, position: int) -> None:
        if position < self.position:
            raise ValueError("a variable is longer than it declares")
        while self.position < position:
            self.read(min(position - self.position, _PIECE_BYTES))

    def matrix_size(self) -> int:
        kind, size = struct.unpack(f"{self.order}II", self.read(8))
        if kind != _MATRIX:
            raise ValueError("a variable is not an array")
        return int(size)

    def numbers(self, count: int | None = None) -> np.ndarray:
        """The next data element: ``count`` numbers, or else a short list of them."""
        tag = self.read(8)
        kind, size = struct.unpack(f"{self.order}II", tag)
        small = kind >> 16  # up to four bytes of data stand inside the tag
        kind, size = kind & 0xFFFF, small or size
        dtype = np.dtype(self.order + _STORED_AS.get(kind, "u1"))
        if size > _PIECE_BYTES if count is None else (kind not in _STORED_AS or size != count * dtype.itemsize):
            raise ValueError("its data does not fit its shape")
        return np.frombuffer(tag[4:] if small else self.read(size + -size % 8), dtype, size // dtype.itemsize)


def _arrays(stream: _Stream, size: int, name: str | None, depth: int) -> Iterator[MatArray]:
    """The array that begins here, or those inside it."""
    flags = int(stream.numbers(2)[0])
    kind = "logical" if flags & _LOGICAL_FLAG else _CLASSES[flags & 0xFF]
    shape = () if kind == "opaque" else tuple(map(int, stream.numbers()))
    own_name = _text(stream.numbers().tobytes())
    name, count = name or own_name, math.prod(shape)
    if min(shape, default=0) < 0:
        raise ValueError("an axis has a negative length")

    def read() -> np.ndarray:
        values = stream.numbers(count)
        if flags & _COMPLEX_FLAG:
            values = values.astype(np.result_type(values, np.complex64 if kind == "single" else complex))
            values.imag = stream.numbers(count)
        return values.reshape(shape, order="F")

    opens = 0 < count <= _MOST_ELEMENTS and depth < _MOST_DEPTH and size <= limits.MAX_ARRAY_BYTES
    if kind in ("struct", "cell") and opens:
        for member in _members(stream, name, kind, count):
            inner_size = stream.matrix_size()
            end = stream.position + inner_size
            if inner_size:
                yield from _arrays(stream, inner_size, member, depth + 1)
            stream.skip_to(end)
    elif name:  # MATLAB's own store of objects has none
        numeric = kind in _NUMERIC
        listed = "complex" if numeric and flags & _COMPLEX_FLAG else kind
        yield MatArray(name, shape, listed, stream.start, read if numeric else None)


def _members(stream: _Stream, name: str, kind: str, count: int) -> Iterator[str]:
    """The names of a cell's or a struct's contents, in the order in which they are stored."""
    if kind == "cell":
        return (f"{name}{{{number + 1}}}" for number in range(count))
    width, names = int(stream.numbers(1)[0]), stream.numbers().tobytes()
    fields = [_text(names[at : at + width]) for at in range(0, len(names), width or 1)]
    elements = [name] if count == 1 else [f"{name}({number + 1})" for number in range(count)]
    return (f"{element}/{field}" for element in elements for field in fields)


def _text(data: bytes) -> str:
    return data.partition(b"\0")[0].decode("utf-8", "replace")
