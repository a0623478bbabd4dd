"""The explorer's content as one compressed block, which unpack.js opens.

Inflated, it is a 4-byte length, that much JSON, and the arrays' bytes. In the JSON an array is
``{"$array": type, "at": offset, "count": values}``. Its bytes are stored a plane at a time, and 8-bit values as
differences, since those compress best.
"""

import json
import zlib
from typing import Any

import numpy as np


def packed(content: dict[str, Any]) -> bytes:
    """``content`` is JSON with NumPy arrays in it. They are flattened, and floats keep 16 significant bits."""
    data = bytearray()

    def place(values: np.ndarray) -> dict[str, Any]:
        flat, at = np.ravel(values), len(data)
        if flat.dtype in (np.uint8, np.bool_):
            kind, stored = "uint8", np.diff(flat.astype(np.uint8), prepend=np.uint8(0))
        elif flat.dtype.kind == "f":
            kind, stored = "float32", ((flat.astype(np.float32).view(np.uint32) + 0x80) & 0xFFFFFF00).astype("<u4")
        else:
            kind, stored = "int32", flat.astype("<i4")
        data.extend(stored.view(np.uint8).reshape(-1, stored.itemsize).T.tobytes())
        return {"$array": kind, "at": at, "count": len(flat)}

    head = json.dumps(content, default=place, allow_nan=False, separators=(",", ":")).encode()
    return zlib.compress(len(head).to_bytes(4, "little") + head + data, 4)
