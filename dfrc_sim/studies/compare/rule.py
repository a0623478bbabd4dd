"""Which points of the curves track, from which value a curve does, and how sure that is.

A point tracks if it solves LEAST_SOLVED of the frames that any point solved, with power within a tolerance of the best
point that does, and misses at most MOST_MISSED of its deadlines. Neighbouring frames are alike, so the run is cut into
BLOCKS stretches, and the rule is applied again to sets of them drawn with replacement (a block bootstrap).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dfrc_sim.model.values import Bools, Floats
from dfrc_sim.report.intervals import CONFIDENCE

LEAST_SOLVED, MOST_MISSED = 0.99, 0.01
BLOCKS, LEAST_FRAMES = 10, 490  # in fewer frames, start-up alone can use up what LEAST_SOLVED allows
_DRAWS, _TAIL = 1000, (1 - CONFIDENCE) / 2
Row = dict[str, Any]


class BlockSums:
    """Sums by point and block, (P, BLOCKS), over a run of ``planned`` problems.

    Attributes:
        solved: frames with a feasible design.
        ratios, weighed: each such design's power over the least that any point used in its frame; and their count.
        solvable: (BLOCKS,) frames that any point solved.
    """

    def __init__(self, points: int, planned: int) -> None:
        self.solved, self.ratios, self.weighed = np.zeros((3, points, BLOCKS))
        self.solvable, self.frames, self._planned = np.zeros(BLOCKS), 0, planned

    def add(self, power_w: Floats) -> None:
        """Count the next frames: (P, F) powers, with NaN where a design is not feasible."""
        numbers = self.frames + np.arange(power_w.shape[1], dtype=np.int64)
        in_block = (numbers * BLOCKS // self._planned)[:, None] == np.arange(BLOCKS)
        least_w = np.fmin.reduce(power_w)
        over = power_w / np.where(least_w > 0, least_w, np.nan)
        self.solved += np.isfinite(power_w).astype(float) @ in_block
        self.ratios += np.nan_to_num(over) @ in_block
        self.weighed += np.isfinite(over).astype(float) @ in_block
        self.solvable += np.isfinite(least_w).astype(float) @ in_block
        self.frames += len(numbers)


class Onset(NamedTuple):
    """Of the values above the last that surely fails, the least that tracks; that may; and that surely does."""

    value: float | None
    low: float | None
    high: float | None


class TrackingFindings(NamedTuple):
    """What the rule found.

    Attributes:
        onsets: by limit and variant.
        ample: warm's power over cold's, less 1, at the largest budget: "budget_us", "mean", "low" and "high".
    """

    onsets: dict[str, dict[str, Onset]]
    ample: dict[str, float] | None


def judge(rows: Sequence[Row], tally: BlockSums, tolerance: float) -> TrackingFindings:
    """Fill in each row's ``solved``, ``power_above_best``, ``tracks``, ``tracks_share`` and ``warm_matches_at``."""
    draws = np.random.default_rng(0).multinomial(BLOCKS, np.full(BLOCKS, 1 / BLOCKS), _DRAWS)
    weights = np.vstack([np.ones(BLOCKS), draws])  # the run itself comes first
    solved = weights @ tally.solved.T / np.maximum(weights @ tally.solvable, 1)[:, None]
    weighed = weights @ tally.weighed.T
    excess = np.where(weighed > 0, weights @ tally.ratios.T / np.maximum(weighed, 1), np.where(solved > 0, 1.0, np.nan))
    enough = solved >= np.minimum(solved.max(axis=1, keepdims=True), LEAST_SOLVED)
    above = excess / np.fmin.reduce(np.where(enough, excess, np.nan), axis=1, keepdims=True) - 1
    on_time = np.array([row.get("deadline_miss", 0.0) <= MOST_MISSED for row in rows])
    tracks = (solved >= LEAST_SOLVED) & (above <= tolerance) & on_time
    curves: dict[tuple[str, str], list[int]] = {}
    for index, row in enumerate(rows):
        curves.setdefault((row["limit"], row["variant"]), []).append(index)
        row |= {"solved": float(solved[0, index]), "tracks": bool(tracks[0, index])}
        row["tracks_share"] = float(tracks[1:, index].mean())
        row["power_above_best"] = None if np.isnan(above[0, index]) else float(above[0, index])
    onsets: dict[str, dict[str, Onset]] = {}
    for (limit, variant), indices in curves.items():
        onsets.setdefault(limit, {})[variant] = _onset([rows[index]["value"] for index in indices], tracks[:, indices])
        if variant.startswith("cold"):
            warm = [rows[index] for index in curves[limit, variant.replace("cold", "warm")]]
            for cold in (rows[index] for index in indices):
                cold["warm_matches_at"] = _matches_at(warm, cold) if cold["solved"] else None
    ample = None
    if "budget_us" in onsets:
        warm_top, cold_top = (curves["budget_us", variant][-1] for variant in ("warm", "cold"))
        gap = excess[:, warm_top] / excess[:, cold_top] - 1
        if np.isfinite(gap[0]):
            low, high = np.nanquantile(gap[1:], [_TAIL, 1 - _TAIL]).tolist()
            ample = {"budget_us": rows[warm_top]["value"], "mean": float(gap[0]), "low": low, "high": high}
    return TrackingFindings(onsets, ample)


def _onset(values: list[float], tracks: Bools) -> Onset:
    """``tracks`` is (1 + draws, values). A larger value that fails within the noise does not move the onset."""
    itself, share = tracks[0], tracks[1:].mean(axis=0)
    may = itself | (share > _TAIL)
    first = max(np.flatnonzero(~may).tolist(), default=-1) + 1

    def least(passes: Bools) -> float | None:
        return next((value for value, good in zip(values[first:], passes[first:], strict=True) if good), None)

    return Onset(least(itself), least(may), least(itself & (share >= 1 - _TAIL)))


def _matches_at(warm: Sequence[Row], cold: Row) -> float | None:
    """The least value from which all warm points are as good as ``cold``."""
    first = max((index + 1 for index, row in enumerate(warm) if not _as_good(row, cold)), default=0)
    return warm[first]["value"] if first < len(warm) else None


def _as_good(row: Row, other: Row) -> bool:
    return bool(
        row["solved"] >= min(other["solved"], LEAST_SOLVED)
        and row["power_above_best"] <= other["power_above_best"]
        and row.get("deadline_miss", 0.0) <= max(other.get("deadline_miss", 0.0), MOST_MISSED)
    )
