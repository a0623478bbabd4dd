"""Responses toward many directions at once, in single precision."""

import numpy as np

from dfrc_sim.compiled.arrays import Indices, Rows
from dfrc_sim.compiled.linkage import inner
from dfrc_sim.compiled.simd import REAL, WIDTH, Vector, at, fma, load, spread
from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.values import Floats


def as_rows(values: np.ndarray) -> np.ndarray:
    """(R, L) real values as a kernel's rows, padded with zeros to whole vectors."""
    return np.ascontiguousarray(np.pad(values, ((0, 0), (0, -values.shape[1] % WIDTH))), REAL)


def steering_table(array: AntennaArray, directions: Floats) -> np.ndarray:
    """(2N, L) the steering vectors toward ``directions`` (L, 3): an antenna's real parts, then its imaginary ones."""
    return as_rows(array.steering_towards(directions).view(float).T)


@inner(forceinline=True)
def response(table: Rows, column: int, antennas: Indices, size: int, weights: Rows, first: int, streams: int) -> Vector:
    """|a^H W|^2 toward the eight directions from ``column``.

    Stream j is rows ``first + 2j`` and the next of ``weights``, whose column k is on antenna ``antennas[k]``.
    """
    power = spread(0)
    for row in range(first, first + 2 * streams, 2):
        p0 = p1 = p2 = p3 = spread(0)
        for k in range(size):
            re, im = load(table, 2 * antennas[k], column), load(table, 2 * antennas[k] + 1, column)
            w_re, w_im = at(weights, row, k), at(weights, row + 1, k)
            p0, p1, p2, p3 = fma(w_re, re, p0), fma(w_im, im, p1), fma(w_im, re, p2), fma(w_re, im, p3)
        power = fma(p0 + p1, p0 + p1, fma(p2 - p3, p2 - p3, power))
    return power
