"""The direction in which a recorded channel is strongest."""

import numpy as np

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.grid import Aperture, front_directions
from dfrc_sim.model.values import Complexes, Floats

_REFINING_BEAMS = 0.25, 0.05  # the steps of the search around the best of the grid


class BeamScanner:
    """Maximises |a(u)^H h| / |a(u)| in front of an array: on a grid, and then between its samples.

    Over a band the power is summed, with the carrier's a(u): the squint below it cancels that above.
    """

    def __init__(self, array: AntennaArray) -> None:
        self._array, self._beam = AntennaArray(array.positions_wl), Aperture(array).beam  # the phases alone
        self._grid = front_directions(array)
        self._conjugates = self._array.steering_towards(self._grid).conj().T

    def strongest(self, channels: Complexes) -> Floats:
        """(T, 3) unit vectors in the array's axes, for (T, P, N) channels."""
        cosines = self._grid[self._scan(channels).argmax(axis=1)][:, ::2]
        for beams in _REFINING_BEAMS:
            for step in np.diag(beams * self._beam)[np.isfinite(self._beam)]:
                around = _in_front(cosines + np.array([-1, 0, 1])[:, None, None] * step)
                before, here, after = _amplitudes(self._array.steering_towards(around).conj(), channels)
                bend = 2 * here - before - after
                vertex = np.divide(after - before, 2 * bend, out=np.zeros(len(bend)), where=bend > 1e-9 * here)
                cosines = cosines + np.clip(vertex, -1, 1)[:, None] * step
        return _in_front(cosines)

    def _scan(self, channels: Complexes) -> Floats:
        """(T, grid) values that rise with the power."""
        _, points, antennas = channels.shape
        if points == 1:
            return np.abs(channels[:, 0] @ self._conjugates)
        if points <= antennas:
            return np.array([np.linalg.norm(step @ self._conjugates, axis=0) for step in channels])
        grams = (step.conj().T @ step for step in channels)
        return np.array([(self._conjugates.conj() * (gram @ self._conjugates)).real.sum(axis=0) for gram in grams])


def _amplitudes(conjugates: Complexes, channels: Complexes) -> Floats:
    """(K, T) the root of the power over the points, in (K, T, N) beams of (T, P, N) channels."""
    if channels.shape[1] == 1:
        return np.asarray(np.abs((conjugates * channels[:, 0]).sum(axis=-1)))
    return np.asarray(np.linalg.norm(conjugates.swapaxes(0, 1) @ channels.swapaxes(1, 2), axis=2).T)


def _in_front(cosines: Floats) -> Floats:
    """(..., 3) from (..., 2) direction cosines along x and z; those beyond the rim are moved onto it."""
    across = cosines / np.maximum(np.linalg.norm(cosines, axis=-1, keepdims=True), 1)
    return np.insert(across, 1, np.sqrt(np.maximum(1 - (across**2).sum(axis=-1), 0)), axis=-1)
