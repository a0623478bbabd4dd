"""The radar equation, the square-law detector, and the bounds on what one detection measures.

An SNR here is a ratio, over one coherent interval and all the receive antennas, at the target's mean RCS.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.values import Floats

LIGHT_MPS = 299_792_458.0
THERMAL_NOISE_W_PER_HZ = 1.380649e-23 * 290
NEAREST_RANGE_M = 1.0  # a nearer target has the echo of this range
_CERTAIN_SNR = 400.0  # a steady target is detected for certain, at any false-alarm rate from 1e-15
_CURVE_STEP_DB = 0.02


class CrossSection(NamedTuple):
    """A target's radar cross-section.

    Attributes:
        mean_dbsm: its linear mean, in dB over a square metre.
        fluctuation: "none", "swerling1" (exponential) or "lognormal"; drawn anew in each interval.
        deviation_db: the standard deviation of "lognormal".
    """

    mean_dbsm: float
    fluctuation: str = "none"
    deviation_db: float = 0.0

    @property
    def mean_m2(self) -> float:
        return float(10 ** (self.mean_dbsm / 10))

    def factors(self, normals: Floats) -> Floats:
        """(T,) draws of the RCS over its mean, from (T, 2) standard normal numbers."""
        if self.fluctuation == "swerling1":
            return np.asarray((normals**2).mean(axis=1))
        if self.fluctuation == "lognormal":
            return np.asarray(10 ** ((_median_db(self.deviation_db) + self.deviation_db * normals[:, 0]) / 10))
        return np.ones(len(normals))


RCS_CLASSES = {  # TR 38.901, release 19
    "small_uav": CrossSection(-12.81, "lognormal", 3.74),
    "human": CrossSection(-1.37, "lognormal", 3.94),
    "vehicle": CrossSection(11.25, "lognormal", 3.41),
}


def _median_db(deviation_db: float) -> float:
    """Of a log-normal factor whose linear mean is 1."""
    return -math.log(10) / 20 * deviation_db**2


def _steady_probability(snr: Floats, false_alarm: float) -> Floats:
    from scipy.special import chndtr  # slow to import, and most commands never detect

    probability, unsure = np.ones(snr.shape), snr < _CERTAIN_SNR
    probability[unsure] = 1 - chndtr(-2 * math.log(false_alarm), 2, 2 * snr[unsure])
    return np.maximum(probability, false_alarm)


@lru_cache(64)
def _lognormal_curve(deviation_db: float, false_alarm: float) -> tuple[Floats, Floats]:
    """SNRs in dB, and the probability at each: the steady target's curve, smoothed by the fluctuation."""
    reach = math.ceil(7 * deviation_db / _CURVE_STEP_DB)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _CURVE_STEP_DB / deviation_db) ** 2)
    levels_db = _CURVE_STEP_DB * np.arange(-3000 - reach, 1400 + reach)
    steady = np.pad(_steady_probability(10 ** (levels_db / 10), false_alarm), reach, mode="edge")
    smoothed = np.convolve(steady, weights / weights.sum(), mode="valid")
    return levels_db - _median_db(deviation_db), np.minimum(np.maximum.accumulate(smoothed), 1.0)


def detection_probability(snr: ArrayLike, rcs: CrossSection, false_alarm: float) -> Floats:
    """The chance that echo and noise cross the threshold -ln(``false_alarm``), in the shape of ``snr``."""
    ratio = np.asarray(snr, float)
    if rcs.fluctuation == "swerling1":
        return np.asarray(false_alarm ** (1 / (1 + ratio)))
    if rcs.fluctuation == "lognormal":
        snr_db = 10 * np.log10(np.maximum(ratio, 1e-300))
        return np.asarray(np.interp(snr_db, *_lognormal_curve(rcs.deviation_db, false_alarm)))
    return _steady_probability(ratio, false_alarm)


def required_snr(probability: float, rcs: CrossSection, false_alarm: float) -> float:
    """The inverse of ``detection_probability``, for a ``probability`` above ``false_alarm``."""
    from scipy.special import chndtrinc

    if rcs.fluctuation == "swerling1":
        return math.log(false_alarm) / math.log(probability) - 1
    if rcs.fluctuation == "lognormal":
        levels_db, curve = _lognormal_curve(rcs.deviation_db, false_alarm)
        return float(10 ** (np.interp(probability, curve, levels_db) / 10))
    return float(chndtrinc(-2 * math.log(false_alarm), 2, 1 - probability)) / 2


class EchoBudget(NamedTuple):
    """A monostatic receiver's side of the radar equation.

        SNR = illumination T G lambda^2 RCS / ((4 pi)^3 R^4 loss (k 290 K F + leakage P / B))

    The illumination is |a^H W|^2 and P is |W|^2, both averaged over the interval T. G is the number of receive
    antennas times an element's gain.

    Attributes:
        array: the receive antennas.
        noise_figure, loss: F and the loss, as ratios.
        leakage: the share of the radiated power that is left in each receive chain, spread over the band B.
        false_alarm: the probability for one cell in one interval.
        swath_m: the ranges in which noise is tested.
    """

    array: AntennaArray
    wavelength_m: float
    bandwidth_hz: float
    integration_s: float
    noise_figure: float
    loss: float
    leakage: float
    false_alarm: float
    swath_m: float

    def snr_per_w(self, rcs_m2: ArrayLike, range_m: ArrayLike, directions: Floats) -> Floats:
        """The SNR that a watt of illumination gives over thermal noise, toward (..., 3) unit vectors."""
        gain = len(self.array) * self.array.element_gain(directions)
        noise = THERMAL_NOISE_W_PER_HZ * self.noise_figure * self.loss
        spreading = (4 * math.pi) ** 3 * np.maximum(range_m, NEAREST_RANGE_M) ** 4
        return np.asarray(self.integration_s * gain * self.wavelength_m**2 * np.asarray(rcs_m2) / (spreading * noise))

    @property
    def noise_rise_per_w(self) -> float:
        """Self-interference over thermal noise, for each watt radiated."""
        return self.leakage / (self.bandwidth_hz * THERMAL_NOISE_W_PER_HZ * self.noise_figure)

    @property
    def resolution(self) -> Floats:
        """(3,) one cell in range (m), and in the direction cosines u and v, which span 2."""
        return np.r_[LIGHT_MPS / (2 * self.bandwidth_hz), 1 / np.maximum(math.sqrt(12) * self._spread_wl, 0.5)]

    @property
    def cells(self) -> int:
        """How many independent cells are tested in an interval: a beam an antenna, at each range."""
        return len(self.array) * math.ceil(self.swath_m / self.resolution[0])

    @property
    def unit_error(self) -> Floats:
        """(3,) the Cramer-Rao bounds on range (m), u and v at an SNR of 1. They fall as its square root.

        Each is 1 / (2 pi sqrt(2) spread): the spread is the RMS bandwidth, in cycles a metre of range, or the
        antennas' RMS distance from their centre along x or z, in wavelengths. With no spread it is infinite.
        """
        spreads = np.r_[2 * self.bandwidth_hz / (math.sqrt(12) * LIGHT_MPS), self._spread_wl]
        return np.divide(1, 2 * math.pi * math.sqrt(2) * spreads, out=np.full(3, np.inf), where=spreads > 1e-12)

    @property
    def _spread_wl(self) -> Floats:
        return np.asarray(self.array.positions_wl[:, ::2].std(axis=0))
