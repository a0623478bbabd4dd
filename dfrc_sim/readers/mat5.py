"""Checks a MATLAB v5 variable's tags, which SciPy's reader trusts: a damaged one can crash the interpreter."""

import math
import struct
import zlib
from collections.abc import Callable
from typing import BinaryIO

_HEADER_BYTES = 128
_COMPRESSED = 15
_COMPLEX_FLAG = 0x800
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}  # by the tag's type
_PIECE_BYTES = 2**20

Read = Callable[[int], bytes]


def check_numeric_variable(file: BinaryIO, position: int, shape: tuple[int, ...]) -> None:
    """Raise ValueError unless the file's variable at this position, from 0, holds as many numbers as ``shape``."""
    order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
    for _ in range(position):
        file.seek(struct.unpack(f"{order}II", file.read(8))[1], 1)
    read: Read = file.read
    if struct.unpack(f"{order}II", read(8))[0] == _COMPRESSED:
        read = _unpacking(file)
        read(8)
    flags = struct.unpack(f"{order}4I", read(16))[2]
    # After the flags come the dimensions, the name, the real part and perhaps the imaginary part.
    for part in range(4 if flags & _COMPLEX_FLAG else 3):
        kind, size = struct.unpack(f"{order}II", read(8))
        left = size + -size % 8
        if kind >> 16:  # up to four bytes of data stand inside the tag
            kind, size, left = kind & 0xFFFF, kind >> 16, 0
        if part >= 2 and (kind not in _ITEM_BYTES or size != math.prod(shape) * _ITEM_BYTES[kind]):
            raise ValueError("its data does not fit its shape")
        while left and (piece := read(min(left, _PIECE_BYTES))):
            left -= len(piece)


def _unpacking(file: BinaryIO) -> Read:
    stream = zlib.decompressobj()

    def read(count: int) -> bytes:
        data = b""
        while len(data) < count and not stream.eof:
            packed = stream.unconsumed_tail or file.read(_PIECE_BYTES)
            piece = stream.decompress(packed, count - len(data))
            if not (packed or piece):
                break
            data += piece
        return data

    return read
