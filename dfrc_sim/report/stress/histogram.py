"""Any number of times in constant memory, to one part in a thousand."""

import math

import numpy as np

from dfrc_sim.model.values import Floats

_LEAST_US, _RATIO, _BINS = 1e-3, 1.001, 35_000  # from 1 ns to over a week


class LogHistogram:
    """Bin i holds the times above ``tops_us[i - 1]``, up to ``tops_us[i]``. The extremes and the sum are exact."""

    tops_us = _LEAST_US * _RATIO ** np.arange(_BINS)

    def __init__(self) -> None:
        self.counts = np.zeros(_BINS, np.int64)
        self.total, self.sum, self.least, self.most = 0, 0.0, math.inf, 0.0

    def add(self, times_us: Floats) -> None:
        """Count times. NaN is none."""
        times_us = times_us[~np.isnan(times_us)]
        if len(times_us):
            self.counts += np.bincount(self.tops_us[:-1].searchsorted(times_us), minlength=_BINS)
            self.total, self.sum = self.total + len(times_us), self.sum + float(times_us.sum())
            self.least, self.most = min(self.least, float(times_us.min())), max(self.most, float(times_us.max()))

    def quantile(self, share: float) -> float:
        """The time that ``share`` of all are within: never under the nearest-rank value, and at most 0.1% over."""
        rank = max(math.ceil(round(share * self.total, 6)), 1)
        return min(float(self.tops_us[self.counts.cumsum().searchsorted(rank)]), self.most)

    def filled(self) -> tuple[Floats, np.ndarray]:
        """The top and the count of each bin that is not empty."""
        used = np.flatnonzero(self.counts)
        return np.minimum(self.tops_us[used], self.most), self.counts[used]
