"""Beam squint: how far it goes, and a short series for it."""

import math

import numpy as np

from dfrc_sim.model.values import Complexes, Floats

SQUINT_ERROR = 2e-3  # of a ray's amplitude, at worst: -54 dB, far under any sounding's error or any null that lasts


def squint_beams(positions_wl: Floats, fractional_bandwidth: float) -> float:
    """How far a beam along the array's longest diagonal moves from the carrier to the band's edge."""
    return float(np.linalg.norm(np.ptp(positions_wl, axis=0))) * fractional_bandwidth / 2


def squint_lever_wl(positions_wl: Floats) -> Floats:
    """(N, 3) the positions from where delays are counted: the origin, or the nearest point of the array's box to it."""
    return np.asarray(positions_wl - np.clip(0, positions_wl.min(axis=0), positions_wl.max(axis=0)))


def squint_terms(turns: float) -> int:
    """How many terms ``squint_series`` takes. Term k is at most 2 (pi turns)^k / k!, which bounds those left out."""
    x, count = math.pi * turns, 1
    while x >= count + 1 or 2 * x**count / math.factorial(count) / (1 - x / (count + 1)) > SQUINT_ERROR:
        count += 1
    return count


def squint_series(turns: Floats) -> Complexes:
    """(P, K) the c for which exp(j 2 pi turns[p] s) = sum_k c[p, k] T_k(s) within ``SQUINT_ERROR``, for |s| <= 1."""
    count = squint_terms(float(np.abs(turns).max()))
    angles = np.pi * (np.arange(2 * count + 8) + 0.5) / (2 * count + 8)
    series = np.exp(2j * np.pi * np.outer(turns, np.cos(angles))) @ np.cos(np.outer(angles, np.arange(count)))
    return np.asarray(series * np.where(np.arange(count), 2, 1) / len(angles))
