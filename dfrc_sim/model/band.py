"""An OFDM carrier, cut into equal subbands that each have a precoder.

A precoder W_b is in the watts that it would take over the whole band, so a power is a mean over the subbands.
Positions are in wavelengths of the carrier, so at a frequency f the steering vector's phases are f / f_c times theirs.
That is the beam squint.
"""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.limits import MAX_BAND_POINTS, MAX_SUBBANDS
from dfrc_sim.model.values import Complexes, Floats, whole_number


def part_centres(parts: int) -> Floats:
    """(parts,) the centres of equal parts of a band, from its middle, as shares of its width."""
    return (np.arange(parts) + 0.5) / parts - 0.5


def frequency_ratios(parts: int, fractional_bandwidth: float) -> Floats:
    """(parts,) f / f_c at those centres."""
    return 1 + fractional_bandwidth * part_centres(parts)


def checked_fraction(fractional_bandwidth: object) -> float:
    """A bandwidth over its carrier frequency."""
    if not (isinstance(fractional_bandwidth, Real) and 0 <= float(fractional_bandwidth) <= 1):
        raise InputError(
            f"fractional_bandwidth must be the bandwidth over the carrier frequency, from 0 to 1, "
            f"not {fractional_bandwidth!r}."
        )
    return float(fractional_bandwidth)


@dataclass(frozen=True)
class Band:
    """The frequencies that a station hears, and how many precoders it makes of them.

    Args:
        subbands: B, the precoders. 1 is one for the whole band.
        points: P, the frequencies sounded, at the centres of equal parts of the band. It is a multiple of B.
        fractional_bandwidth: the bandwidth over the carrier frequency, which sets the squint; 0 for none.
    """

    subbands: int
    points: int
    fractional_bandwidth: float = 0.0

    def __post_init__(self) -> None:
        whole_number("subbands", self.subbands, 1, MAX_SUBBANDS)
        whole_number("points", self.points, 1, MAX_BAND_POINTS)
        checked_fraction(self.fractional_bandwidth)
        if self.points % self.subbands:
            nearest = self.subbands * max(round(self.points / self.subbands), 1)
            raise InputError(
                f"points is {self.points}, which {self.subbands} equal subbands do not divide. Give a multiple of "
                f"subbands, such as {nearest}."
            )

    @property
    def points_per_subband(self) -> int:
        """P / B. Point p lies in subband p // (P / B)."""
        return self.points // self.subbands


def side_by_side(weights: Complexes) -> Complexes:
    """(N, B streams) from (B, N, streams), with each antenna's power kept. Weights (N, streams) stay as they are."""
    if weights.ndim != 3:
        return weights
    subbands, antennas, streams = weights.shape
    return np.ascontiguousarray(weights.transpose(1, 0, 2)).reshape(antennas, subbands * streams) / math.sqrt(subbands)


def antennas_on(weights: Complexes) -> np.ndarray:
    """(N,) booleans, for weights (N, streams) or (B, N, streams)."""
    return np.asarray(weights.any(axis=(0, 2) if weights.ndim == 3 else 1))


def mean_power_w(weights: Complexes) -> float:
    """|W|^2, or with a band its mean over the subbands."""
    return float(np.vdot(weights, weights).real) / (len(weights) if weights.ndim == 3 else 1)
