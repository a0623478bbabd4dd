"""A recording's channels at the points of a band."""

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.band import part_centres
from dfrc_sim.model.steering import phasor
from dfrc_sim.model.tracks import CsiSeries
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.world.destination import Destination


class Response:
    """Gives the steps of a series at P points. Without a spectrum there is one, which stands for them all.

    Attributes:
        points: P, or 1.
    """

    def __init__(self, series: CsiSeries, points: int, bandwidth_hz: float) -> None:
        self._series, self.points = series, points if series.spectrum else 1
        self._offsets_hz = bandwidth_hz * part_centres(points)
        self._last: tuple[bytes, Complexes] | None = None  # delays and their factors, since they seldom change

    def at(self, steps: range, user: int) -> Complexes:
        """(S, P, N) for one user."""
        spectrum, rows = self._series.spectrum, slice(steps.start, steps.stop)
        if spectrum is None:
            return np.ascontiguousarray(self._series.channels[rows, user, None])
        parts = spectrum.parts[rows, user].swapaxes(1, 2)
        if spectrum.delays_s is None:
            return np.ascontiguousarray(resampled(parts, self.points))
        delays_s = np.broadcast_to(spectrum.delays_s, (*spectrum.parts.shape[:2], *spectrum.delays_s.shape[2:]))
        out = np.empty((len(parts), self.points, parts.shape[2]), complex)
        for step, paths, delays in zip(out, parts, delays_s[rows, user], strict=True):
            if len(delays) == 1:
                np.matmul(self._turned(delays[0]), paths, out=step)
            else:
                for antenna, own in enumerate(delays):
                    step[:, antenna] = self._turned(own) @ paths[:, antenna]
        return out

    def _turned(self, delays_s: Floats) -> Complexes:
        """(P, L) exp(j 2 pi (f - f_c) tau), since a user hears the conjugate."""
        if self._last is None or self._last[0] != delays_s.tobytes():
            self._last = delays_s.tobytes(), _phasors(self._offsets_hz, np.ascontiguousarray(delays_s))
        return self._last[1]


def resampled(subcarriers: Complexes, points: int) -> Complexes:
    """(T, P, N) from (T, S, N), both at the centres of equal parts of one band.

    It is linear once each step's mean delay is taken out, since that alone can turn neighbours far apart.
    """
    count = subcarriers.shape[1]
    if count == points:
        return subcarriers
    places = count * (part_centres(points) + 0.5) - 0.5
    below = np.clip(np.floor(places), 0, count - 2).astype(int)
    share = (places - below)[:, None]
    slope = np.array([np.angle(np.vdot(step[:-1], step[1:])) for step in subcarriers])[:, None, None]
    lower, upper = (1 - share) * np.exp(1j * slope * share), share * np.exp(1j * slope * (share - 1))
    return np.asarray(lower * subcarriers[:, below] + upper * subcarriers[:, below + 1])


@kernel
def _phasors(offsets_hz: Floats, delays_s: Floats) -> Complexes:
    out = np.empty((len(offsets_hz), len(delays_s)), np.complex128)
    for point in range(len(offsets_hz)):
        for path in range(len(delays_s)):
            out[point, path] = phasor(offsets_hz[point] * delays_s[path])
    return out


@kernel
def blend(to: Destination, steps: Complexes, before: Ints, shares: Floats, gain: float) -> None:
    """Store gain (a + share (b - a)) in each row, for a = steps[before] and b the next. ``steps`` is (S, P or 1, N)."""
    values, out = steps.view(np.float64), to.channels.view(np.float64)
    for t, row in enumerate(to.rows):
        for point in range(out.shape[1]):
            own, share = min(point, values.shape[1] - 1), shares[t]
            a, b = values[before[t], own], values[min(before[t] + 1, len(values) - 1), own]
            into = out[row, point, to.column]
            for n in range(len(a)):
                into[n] = gain * (a[n] + share * (b[n] - a[n]))
