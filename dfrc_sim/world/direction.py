"""The direction in which a recorded channel is strongest."""

import numpy as np

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.grid import Aperture, front_directions
from dfrc_sim.model.values import Complexes, Floats

_REFINING_BEAMS = 0.25, 0.05  # the steps of the search around the best of the grid


class BeamScanner:
    """Maximises |a(u)^H h| / |a(u)| in front of an array: on a grid, and then between its samples."""

    def __init__(self, array: AntennaArray) -> None:
        self._array, self._beam = AntennaArray(array.positions_wl), Aperture(array).beam  # the phases alone
        self._grid = front_directions(array)
        self._conjugates = self._array.steering_towards(self._grid).conj().T

    def strongest(self, channels: Complexes) -> Floats:
        """(T, 3) unit vectors in the array's axes, for (T, N) channels."""
        cosines = self._grid[np.abs(channels @ self._conjugates).argmax(axis=1)][:, ::2]
        for beams in _REFINING_BEAMS:
            for step in np.diag(beams * self._beam)[np.isfinite(self._beam)]:
                around = _in_front(cosines + np.array([-1, 0, 1])[:, None, None] * step)
                before, here, after = np.abs((self._array.steering_towards(around).conj() * channels).sum(axis=-1))
                bend = 2 * here - before - after
                vertex = np.divide(after - before, 2 * bend, out=np.zeros(len(bend)), where=bend > 1e-9 * here)
                cosines = cosines + np.clip(vertex, -1, 1)[:, None] * step
        return _in_front(cosines)


def _in_front(cosines: Floats) -> Floats:
    """(..., 3) from (..., 2) direction cosines along x and z; those beyond the rim are moved onto it."""
    across = cosines / np.maximum(np.linalg.norm(cosines, axis=-1, keepdims=True), 1)
    return np.insert(across, 1, np.sqrt(np.maximum(1 - (across**2).sum(axis=-1), 0)), axis=-1)
