"""Stores one user's sounding in a station's inputs, for callers in Python and in C alike."""

import math

from dfrc_sim.compiled.lanes import Phasors, get, plus_power, set_to
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.pointers import complexes_at
from dfrc_sim.compiled.shuffle import evens, narrowed, odds
from dfrc_sim.compiled.simd import LANES, fill, total
from dfrc_sim.control.io.ports import Inputs

COMPLEX_BYTES = 16
_HALF = LANES // 2  # complex numbers in a wide vector
_LEAST_UNIT = 1e-300  # its reciprocal is finite
_SAFE_POWER = 1e8  # within this ratio of 1, products of stored numbers stay in single precision's range


@inner
def _narrow(inputs: Inputs, row: int, address: int, stride: int, unit: float) -> float:
    """Store a band's sounding in units of ``unit``. Returns its mean |h|^2 in those."""
    antennas = len(inputs.antenna_works)
    stored = inputs.sounding_points
    inputs.sounding_unit[row] = max(unit, _LEAST_UNIT)
    scale = 1 / inputs.sounding_unit[row]
    index = row * inputs.points * ((antennas + LANES - 1) // LANES)
    power = fill(0)
    for point in range(inputs.points):
        for first in range(0, antennas, LANES):
            source = address + COMPLEX_BYTES * (point * stride + first)
            left = antennas - first
            low = narrowed(source, scale) if left >= _HALF else fill(0)
            high = narrowed(source + COMPLEX_BYTES * _HALF, scale) if left >= LANES else fill(0)
            set_to(stored, index, Phasors(evens(low, high), odds(low, high)))
            for lane in range(left - left % _HALF, min(left, LANES)):
                stored[2 * index, lane] = scale * complexes_at(source)[lane].real
                stored[2 * index + 1, lane] = scale * complexes_at(source)[lane].imag
            power += plus_power(fill(0), get(stored, index))
            index += 1
    return total(power) / inputs.points


@inner
def _largest_part(address: int, stride: int, points: int, antennas: int) -> float:
    largest = 0.0
    for point in range(points):
        for n in range(antennas):
            h = complexes_at(address)[point * stride + n]
            largest = max(largest, abs(h.real), abs(h.imag))
    return largest


@linked
def store_sounding(inputs: Inputs, row: int, address: int, stride: int) -> bool:
    """Store a user's channel as sounding ``row``. Returns whether its |h|^2 is finite.

    Args:
        address: of its N complex doubles; with a band, of those of the first point.
        stride: complex numbers from one point to the next.
    """
    antennas = len(inputs.antenna_works)
    power = 0.0
    if inputs.points:
        power = _narrow(inputs, row, address, stride, _largest_part(address, stride, 1, antennas))
        if not 1 / _SAFE_POWER < power < _SAFE_POWER:  # the first point was no guide to the others
            power = _narrow(inputs, row, address, stride, _largest_part(address, stride, inputs.points, antennas))
        power *= inputs.sounding_unit[row] ** 2
    else:
        for n in range(antennas):
            h = inputs.sounding_channels[row, n] = complexes_at(address)[n]
            power += h.real**2 + h.imag**2
    inputs.sounding_power[row] = power
    return power < math.inf
