"""Shrinks a log of any length to a fixed number of steps in time, keeping each step's extremes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dfrc_sim.model.values import Bools, Floats, Ints
from dfrc_sim.sim.output.results import Run

MOST_STEPS = 800  # fewer than a plot is pixels wide


def column(batch: pa.RecordBatch | pa.Table, name: str) -> np.ndarray:
    """A column as an array, with NaN for null."""
    return batch[name].to_numpy(zero_copy_only=False)


def batches(run: Run, table: str) -> Iterator[pa.RecordBatch]:
    """A table's rows within the summary's frames: a run that is still going writes more while it is being read."""
    for batch in run.batches(table):
        if rows := int(column(batch, "frame").searchsorted(run.summary["frames"])):
            yield batch.slice(0, rows)


class Steps:
    """``count`` steps of ``stride`` frames each; the last may be shorter."""

    def __init__(self, frames: int, frame_s: float, most: int = MOST_STEPS) -> None:
        self.frames, self.frame_s = frames, frame_s
        self.stride = max(-(-frames // most), 1)
        self.count = -(-frames // self.stride)
        edges = np.minimum(np.arange(self.count + 1) * self.stride, frames)
        self.sizes, self.edges_s, self.end_s = np.diff(edges), edges * frame_s, frames * frame_s
        self.middles_s = (self.edges_s[:-1] + self.edges_s[1:]) / 2


class Envelope:
    """The least, the greatest and the mean of the values in each cell. NaN is no value; infinities are in no mean."""

    def __init__(self, *shape: int) -> None:
        self.low, self.high = np.full(shape, np.nan), np.full(shape, np.nan)
        self.total, self.count = np.zeros(shape), np.zeros(shape)

    def add(self, cells: Ints, values: np.ndarray) -> None:
        """Count each value in its cell, given as an index into the flattened shape."""
        values = values.astype(float, copy=False)
        finite = np.isfinite(values)
        np.fmin.at(self.low.reshape(-1), cells, values)
        np.fmax.at(self.high.reshape(-1), cells, values)
        np.add.at(self.total.reshape(-1), cells, np.where(finite, values, 0))
        np.add.at(self.count.reshape(-1), cells, finite.astype(float))

    @property
    def mean(self) -> Floats:
        """NaN where a cell has no finite value."""
        return self.total / np.where(self.count > 0, self.count, np.nan)


class Distribution:
    """Histograms of levels in dB, to 0.02 dB, one a row. Levels beyond 150 dB either way count as 150; NaN is none."""

    _STEP_DB, _HALF = 0.02, 7500

    def __init__(self, rows: int = 1) -> None:
        self._counts = np.zeros((rows, 2 * self._HALF + 2))  # the first bin is -inf

    def add(self, levels_db: Floats, rows: Ints | int = 0) -> None:
        """Count each level in its row."""
        known = ~np.isnan(levels_db)
        bins = np.clip(np.rint(levels_db / self._STEP_DB), -self._HALF, self._HALF) + self._HALF + 1
        cells = np.where(levels_db == -np.inf, 0, bins) + np.multiply(rows, self._counts.shape[1])
        np.add.at(self._counts.reshape(-1), cells[known].astype(np.int64), 1.0)

    def cdf(self, row: int | None = None) -> tuple[Floats, Floats]:
        """The (L,) finite levels in a row, or in all; and (L + 1,) the shares at -inf, and at or under each level."""
        counts = self._counts.sum(axis=0) if row is None else self._counts[row]
        used = np.flatnonzero(counts[1:])
        levels_db = np.asarray((used - self._HALF) * self._STEP_DB, float)
        return levels_db, counts.cumsum()[np.r_[0, used + 1]] / (counts.sum() or 1)

    def median(self) -> float:
        """Of all finite levels; NaN if there is none."""
        levels_db, shares = self.cdf()
        return float(levels_db[shares[1:].searchsorted((shares[0] + 1) / 2)]) if len(levels_db) else np.nan


def decibels(watts: np.ndarray | float) -> Floats:
    """10 log10, with -inf for nothing."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(watts)


@dataclass
class Spells:
    """Unbroken stretches of flagged frames, counted across batches."""

    frames: int = 0
    count: int = 0
    longest: int = 0
    longest_from: int = 0
    _begin: int = -1
    _last: int = -2

    def add(self, frames: Ints, flags: Bools) -> None:
        """Count the next frames."""
        hit = frames[flags]
        if not len(hit):
            return
        opens = np.diff(hit, prepend=self._last) > 1
        begins = np.maximum.accumulate(np.where(opens, hit, self._begin))
        best = int(np.argmax(hit - begins))
        if hit[best] - begins[best] + 1 > self.longest:
            self.longest, self.longest_from = int(hit[best] - begins[best]) + 1, int(begins[best])
        self.frames, self.count = self.frames + len(hit), self.count + int(opens.sum())
        self._begin, self._last = int(begins[-1]), int(hit[-1])
