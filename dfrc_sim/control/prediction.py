"""Predicts a user's channel from its past soundings alone."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.audit import inner_product
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.jit import kernel
from dfrc_sim.model.values import Complexes, finite_array

_WINDOW = 48  # soundings kept
_ORDER = 12
_REACH = 6  # sounding periods; beyond it the prediction is held
_BEHIND = 5  # soundings before the newest that the interpolation leans on
_POINTS = 2 * _BEHIND + 2
_KNOTS = _REACH + _POINTS
_BAND = 0.6 * math.pi  # the turn a period up to which the interpolation is accurate
_RIDGE = 1e-9
_WORTHWHILE = 0.7  # the fit must leave less than this share of the error of holding the last sounding
_LENGTH_RANGE = (0.5, 2.0)  # a prediction's norm, relative to the newest sounding's


@kernel
def _taps(series: Complexes, order: int) -> tuple[Complexes, bool]:
    """c minimising the forward and backward error of g_t = sum_k c_k g_(t-k), and whether that beats holding."""
    count = len(series)
    gram = np.zeros((order + 1, order + 1), np.complex128)  # gram[i, j] = sum_t g_(t-i)^H g_(t-j), both ways
    before = np.empty(count + 1, np.complex128)  # before[t] = sum over s < t of g_s^H g_(s-lag)
    for lag in range(order + 1):
        before[lag] = 0
        for t in range(lag, count):
            before[t + 1] = before[t] + inner_product(series[t], series[t - lag])
        for i in range(order - lag + 1):
            window = before[count - i] - before[order - i]
            gram[i, i + lag] += window
            gram[order - i - lag, order - i] += window
    for i in range(order + 1):
        gram[i, i] *= 1 + _RIDGE
        for j in range(i):
            gram[i, j] = gram[j, i].conjugate()
    held = (gram[0, 0] + gram[1, 1]).real - 2 * abs(gram[0, 1])  # a common phase changes no SINR
    for pivot in range(1, order + 1):  # Gauss-Jordan: column 0 ends as the taps, and the corner as the error left
        gram[pivot] /= gram[pivot, pivot]
        for row in range(order + 1):
            if row != pivot:
                factor = gram[row, pivot]
                for column in range(order + 1):
                    gram[row, column] -= factor * gram[pivot, column]
    return gram[1:, 0].copy(), gram[0, 0].real < _WORTHWHILE * held


@kernel
def _extend(history: Complexes, knots: Complexes) -> tuple[float, bool]:
    """Fill ``knots`` with the series around and after its newest sounding, less a common turn if it turns fast.

    Returns that turn in radians a period, and whether the prediction is worth using.
    """
    count, antennas = history.shape
    order = min(_ORDER, count // 2) if count > _BEHIND else 0
    while order > 0 and antennas * (count - order) < 4 * order:  # too few equations would fit the noise
        order -= 1
    if order < 2:
        return 0.0, False
    lagged = 0j
    for t in range(1, count):
        lagged += inner_product(history[t - 1], history[t])
    if not abs(lagged) > 0:
        return 0.0, False
    turn = math.atan2(lagged.imag, lagged.real)
    # A slow user's paths have shifts around zero, and are left there. Near the Nyquist rate the whole turn is removed.
    turn -= math.copysign(min(abs(turn), (math.pi - abs(turn)) * _BAND / (math.pi - _BAND)), turn)
    series = np.zeros((count + _KNOTS - _BEHIND - 1, antennas), np.complex128)
    for t in range(count):
        back = np.exp(1j * turn * (count - 1 - t))
        for n in range(antennas):
            series[t, n] = history[t, n] * back
    taps, worthwhile = _taps(series[:count], order)
    for t in range(count, len(series)):
        for k in range(order):
            for n in range(antennas):
                series[t, n] += taps[k] * series[t - 1 - k, n]
    for t in range(_KNOTS):
        for n in range(antennas):
            knots[t, n] = series[count - 1 - _BEHIND + t, n]
    return turn, worthwhile


@kernel
def _interpolate(knots: Complexes, turn: float, periods: float) -> Complexes:
    """The Lagrange polynomial through the knots, ``periods`` after the newest sounding, turned back."""
    first = int(periods)
    out = np.zeros(knots.shape[1], np.complex128)
    for i in range(_POINTS):
        above = below = 1.0
        for j in range(_POINTS):
            if j != i:
                above, below = above * (periods - first + _BEHIND - j), below * (i - j)
        weight = above / below
        for n in range(len(out)):
            out[n] += weight * knots[first + i, n]
    length = math.sqrt(inner_product(out, out).real / inner_product(knots[_BEHIND], knots[_BEHIND]).real)
    if not 0 < length < math.inf:
        return knots[_BEHIND].copy()
    scale = np.exp(1j * turn * periods) * min(max(length, _LENGTH_RANGE[0]), _LENGTH_RANGE[1]) / length
    for n in range(len(out)):
        out[n] *= scale
    return out


class ChannelPredictor:
    """Linear prediction of one user's channel from evenly spaced soundings.

    Every antenna sees the same Doppler shifts, so one autoregression h_t = sum_k c_k h_(t-k), of order up to 12, is
    fitted to all antennas over the last 48 soundings. It is run forward and interpolated between periods. The newest
    sounding is held while there are too few, and whenever the fit does not clearly beat holding. A change of spacing,
    such as a lost sounding, starts the history afresh.
    """

    def __init__(self) -> None:
        self._history = np.zeros((_WINDOW, 0), complex)
        self._knots = np.zeros((_KNOTS, 0), complex)
        self._count = self._end = 0  # the soundings in use are the _count rows before row _end
        self._time_s, self._period_s = -math.inf, math.inf
        self._fit: tuple[float, bool] | None = None

    def observe(self, time_s: float, channel: ArrayLike) -> None:
        """Add the estimate (N,) that was sounded at ``time_s``."""
        estimate = finite_array("channel", channel, complex)
        if estimate.ndim != 1 or (self._count and estimate.shape != self._history.shape[1:]):
            raise InputError(f"channel has shape {estimate.shape}. Give one user's (antennas,), the same each time.")
        if not self._time_s < time_s < math.inf:
            raise InputError(f"time_s must be finite and rise from one sounding to the next, not {time_s!r}.")
        if not self._count:
            self._history = np.zeros((2 * _WINDOW, len(estimate)), complex)
            self._knots = np.zeros((_KNOTS, len(estimate)), complex)
        spacing_s = time_s - self._time_s
        if not math.isclose(spacing_s, self._period_s, rel_tol=0.01):
            self._count = min(self._count, 1)
        if self._end == len(self._history):
            self._history[:_WINDOW], self._end = self._history[_WINDOW:], _WINDOW
        self._history[self._end] = estimate
        self._end += 1
        self._count = min(self._count + 1, _WINDOW)
        self._time_s, self._period_s, self._fit = time_s, spacing_s, None

    def predict(self, time_s: float) -> Complexes:
        """The channel (N,) expected at ``time_s``. Before the newest sounding's time, that sounding."""
        if not self._count:
            raise InputError("there is nothing to predict from. Call observe first.")
        if self._fit is None:
            self._fit = _extend(self._history[self._end - self._count : self._end], self._knots)
        turn, worthwhile = self._fit
        if not (worthwhile and time_s > self._time_s):
            return self._history[self._end - 1].copy()
        return _interpolate(self._knots, turn, min((time_s - self._time_s) / self._period_s, float(_REACH)))


def load_predictor() -> None:
    """Compile the kernels or load them from the cache, so that no frame pays for it."""
    knots = np.ones((_KNOTS, 1), complex)
    _interpolate(knots, _extend(knots[:1], knots)[0], 0.5)
