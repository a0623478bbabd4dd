"""Random maps that vary smoothly over the ground: shadowing, and where there is a line of sight."""

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.steering import phasor
from dfrc_sim.model.values import Floats

WAVES = 128


@kernel
def _sum_waves(offset_m: Floats, east: Floats, north: Floats, turns: Floats) -> Floats:
    out = np.empty(len(offset_m))
    for t in range(len(out)):
        x, y, total = offset_m[t, 0], offset_m[t, 1], 0.0
        for wave in range(len(turns)):
            total += phasor(east[wave] * x + north[wave] * y + turns[wave]).real
        out[t] = total * np.sqrt(2 / len(turns))
    return out


class RandomField:
    """Nearly Gaussian, with mean 0, variance 1 and correlation exp(-d / ``distance_m``) between points d apart.

    It is a sum of plane waves. That correlation puts the share 1 - (1 + (k distance)^2)^-1/2 of the power below the
    wavenumber k; the finest ``1 - share`` of it is left out, so that the field has a slope.
    """

    def __init__(self, rng: np.random.Generator, distance_m: float, share: float = 0.98) -> None:
        below = share * (np.arange(WAVES) + rng.random(WAVES)) / WAVES
        turns_per_m = np.sqrt((1 - below) ** -2 - 1) / (2 * np.pi * distance_m)
        bearing = rng.uniform(0, 2 * np.pi, WAVES)
        self._waves = turns_per_m * np.sin(bearing), turns_per_m * np.cos(bearing), rng.random(WAVES)

    def __call__(self, offset_m: Floats) -> Floats:
        """(T,) values at (T, 2) places."""
        return np.asarray(_sum_waves(offset_m, *self._waves))
