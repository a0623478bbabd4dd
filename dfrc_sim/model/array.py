"""Antenna geometry and steering vectors."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.limits import MAX_ANTENNAS
from dfrc_sim.model.values import Complexes, Floats, Frozen, finite_array, whole_number


def direction(azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Floats:
    """Unit vectors u = (sin az cos el, cos az cos el, sin el) in the array's axes, shape (..., 3)."""
    az, el = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    return np.stack([np.sin(az) * np.cos(el), np.cos(az) * np.cos(el), np.sin(el)], axis=-1)


def angles_deg(directions: Floats) -> Floats:
    """(..., 2) azimuths and elevations of unit vectors: the inverse of ``direction``."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.stack([np.arctan2(x, y), np.arctan2(z, np.hypot(x, y))], axis=-1))


class AntennaArray(Frozen):
    """Isotropic elements at given positions.

    ``positions_wl`` is in wavelengths: (N,) along x, or (N, 3) with x along the array, y broadside and z up.
    """

    __slots__ = ("positions_wl",)

    def __init__(self, positions_wl: ArrayLike) -> None:
        positions = finite_array("positions_wl", positions_wl)
        if positions.ndim == 1:
            positions = np.column_stack([positions, np.zeros((len(positions), 2))])
        if positions.ndim != 2 or positions.shape[1] != 3:
            raise InputError(f"positions_wl has shape {positions.shape}. Give (N,) along x, or (N, 3) as x, y, z.")
        whole_number("the number of antennas", len(positions), 1, MAX_ANTENNAS)
        self.positions_wl: Floats = np.ascontiguousarray(positions)

    @classmethod
    def ula(cls, antennas: int, spacing_wl: float = 0.5) -> AntennaArray:
        """A uniform line: at half a wavelength a_n = exp(+j pi n sin(azimuth))."""
        return cls.planar(whole_number("antennas", antennas, 1, MAX_ANTENNAS), 1, spacing_wl)

    @classmethod
    def planar(cls, columns: int, rows: int, spacing_wl: float = 0.5) -> AntennaArray:
        """A grid in the x-z plane; the element in column ix and row iz has index rows * ix + iz."""
        count = whole_number("columns", columns, 1, MAX_ANTENNAS) * whole_number("rows", rows, 1, MAX_ANTENNAS)
        if not spacing_wl > 0:
            raise InputError(f"spacing_wl must be above zero, not {spacing_wl!r}.")
        ix, iz = np.divmod(np.arange(count), rows)
        return cls(spacing_wl * np.column_stack([ix, np.zeros(count), iz]))

    def __len__(self) -> int:
        return len(self.positions_wl)

    def __repr__(self) -> str:
        return f"AntennaArray({len(self)} antennas)"

    def steering(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Complexes:
        """a_n = exp(+j 2 pi p_n . u), not normalised, shape (..., N). The response to W is |a^H W|^2 in watts."""
        return np.exp(2j * np.pi * (direction(azimuth_deg, elevation_deg) @ self.positions_wl.T))
