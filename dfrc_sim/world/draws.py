"""Random streams that are told apart by name, so that adding one disturbs no other."""

import hashlib

import numpy as np


def generator(seed: int, *labels: str | int) -> np.random.Generator:
    """The stream that belongs to ``seed`` and ``labels``, as ``generator(7, "rays", "car")``."""
    digest = hashlib.sha256(repr([int(seed), *map(str, labels)]).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "little")))
