"""Means over seeds or sampled frames, with confidence intervals."""

import math
from collections.abc import Iterable
from typing import NamedTuple

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean of ``samples`` values, and its interval. One value has no interval, and none has no mean."""

    samples: int
    mean: float | None
    low: float | None
    high: float | None


def estimate(values: Iterable[float | None], least: float = -math.inf, most: float = math.inf) -> Estimate:
    """Student's interval, mean +- t s / sqrt(n), cut to the range that the figure can take. None is left out."""
    known = [value for value in values if value is not None]
    count = len(known)
    if count < 2:
        return Estimate(count, float(known[0]) if known else None, None, None)
    from scipy.special import stdtrit

    mean = min(max(math.fsum(known) / count, min(known)), max(known))  # equal values give that value, to the bit
    deviation = math.sqrt(math.fsum((value - mean) ** 2 for value in known) / (count - 1))
    half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * deviation / math.sqrt(count)
    return Estimate(count, float(mean), float(max(mean - half, least)), float(min(mean + half, most)))
