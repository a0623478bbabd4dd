"""The array's response to a plane wave. Everything that needs a steering vector gets it here.

    a_n(u) = g(u) exp(+j 2 pi p_n . u)

with p_n in wavelengths, u a unit vector (x along the array, y broadside, z up) and g the element's amplitude.
"""

import math

import numpy as np

from dfrc_sim.compiled.linkage import lean
from dfrc_sim.model.values import Complexes, Floats

ISOTROPIC = 0  # its index in AntennaArray's ELEMENTS; the other is TR 38.901's
_PEAK_DBI, _BEAMWIDTH_RAD, _MOST_LOSS_DB = 8.0, math.radians(65.0), 30.0
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))


@lean(forceinline=True)
def phasor(turns: float) -> complex:
    """exp(j 2 pi turns) to about 1e-15: a series at a quarter of the angle, squared twice.

    It has no branch and calls no library, so it is quick and rounds alike on every processor.
    """
    angle = (turns - np.floor(turns + 0.5)) * (math.pi / 2)
    square, sine, cosine = angle * angle, 0.0, 0.0
    for k in range(len(_SINE)):
        sine, cosine = sine * square + _SINE[k], cosine * square + _COSINE[k]
    sine *= angle
    sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
    return complex((cosine - sine) * (cosine + sine), 2 * sine * cosine)


@lean(forceinline=True)
def plane_wave(px: float, py: float, pz: float, x: float, y: float, z: float) -> complex:
    """exp(+j 2 pi p . u) at one position p, in wavelengths."""
    return phasor(px * x + py * y + pz * z)


@lean
def element_amplitude(element: int, x: float, y: float, z: float) -> float:
    """g(u), the square root of the element's gain. TR 38.901's is 8 - min(12 (az^2 + el^2) / 65^2, 30) dBi."""
    if element == ISOTROPIC:
        return 1.0
    azimuth, elevation = math.atan2(x, y), math.atan2(z, math.sqrt(x * x + y * y))
    loss_db = min(12 * (azimuth * azimuth + elevation * elevation) / _BEAMWIDTH_RAD**2, _MOST_LOSS_DB)
    return math.exp((_PEAK_DBI - loss_db) * (math.log(10) / 20))


@lean
def steer(positions_wl: Floats, element: int, x: float, y: float, z: float, out: Complexes) -> None:
    """out[n] = a_n(x, y, z), for ``positions_wl`` (N, 3) and ``out`` (>= N,)."""
    amplitude = element_amplitude(element, x, y, z)
    for n in range(len(positions_wl)):
        unit = plane_wave(positions_wl[n, 0], positions_wl[n, 1], positions_wl[n, 2], x, y, z)
        out[n] = complex(amplitude * unit.real, amplitude * unit.imag)


@lean
def steer_each(positions_wl: Floats, element: int, directions: Floats, out: Complexes) -> None:
    """out[l] = a(directions[l]), for ``directions`` (L, 3) and ``out`` (>= L, >= N)."""
    for row in range(len(directions)):
        steer(positions_wl, element, directions[row, 0], directions[row, 1], directions[row, 2], out[row])
