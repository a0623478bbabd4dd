"""A stress test's figures, gathered batch by batch in constant memory."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.special import betaincinv  # not on first use: loading it starts threads, and that would be in mid-test

from dfrc_sim.model.errors import InputError
from dfrc_sim.report.bins import Spells, column
from dfrc_sim.report.stress.histogram import LogHistogram
from dfrc_sim.studies.timing.samples import TIMED_PARTS, Cause, cause_words

WORST_FRAMES = 15
_PERCENTILES = {"p50_us": 0.5, "p99_us": 0.99, "p999_us": 0.999}
_UNJUDGED = {cause_words(Cause.IMPOSSIBLE), cause_words(Cause.CHANNEL_JUMP)}


def miss_bound(frames: int, misses: int, runs: int) -> float:
    """The one-sided 95% Clopper-Pearson bound on the miss rate.

    Misses come in bursts, so each of the ``runs`` counts as one event, in a test shortened by their mean length.
    """
    if misses == frames:
        return 1.0
    trials = frames * runs / misses if misses else frames
    return float(betaincinv(runs + 1, trials - runs, 0.95))


@dataclass(frozen=True)
class Limits:
    """What "keeps time" means. The station stops itself before a deadline, so the first alone would prove nothing."""

    max_miss_rate: float
    min_feasible: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, int | float) or not 0 <= value <= 1:
                raise InputError(f"{name} must be a share from 0 to 1, not {value!r}.")

    def missed(self, figures: dict[str, Any]) -> list[str]:
        """Which of "deadline" and "feasibility" a ``Tally``'s figures fail."""
        miss = 1.0 if figures["deadline_miss"] is None else figures["deadline_miss"]
        failed = {"deadline": miss > self.max_miss_rate, "feasibility": (figures["feasible"] or 0) < self.min_feasible}
        return [name for name, fails in failed.items() if fails]


class Tally:
    """Takes batches of ``samples.SCHEMA`` in order."""

    def __init__(self) -> None:
        self.frames = 0
        self.misses = Spells()
        self._times = {name: LogHistogram() for name in ("compute", "wake", "response", *TIMED_PARTS)}
        self._judged = self._feasible = self._late = 0
        self._power_w = 0.0
        self._worst: list[dict[str, Any]] = []
        self._causes: dict[str, dict[str, Any]] = {}

    def add(self, batch: pa.RecordBatch) -> None:
        """Count the next frames."""
        missed, response_us = column(batch, "deadline_miss"), column(batch, "response_us")
        stepped, feasible = ~np.isnan(response_us), column(batch, "status") == "feasible"
        self.frames += len(batch)
        self.misses.add(column(batch, "frame"), missed)
        for name, histogram in self._times.items():
            histogram.add(column(batch, f"{name}_us"))
        judged, causes = stepped & (column(batch, "status") != "unknown"), batch["causes"].dictionary_encode()
        for code, words in enumerate(causes.dictionary.to_pylist()):
            these = stepped & (causes.indices.to_numpy() == code)
            for cause in (words or "none").split(", ") if these.any() else ():
                row = self._causes.setdefault(cause, {"steps": 0, "misses": 0, "feasible": 0, "max_us": 0.0})
                for key, counted in (("steps", these), ("misses", these & missed), ("feasible", these & feasible)):
                    row[key] += int(counted.sum())
                row["max_us"] = max(row["max_us"], float(response_us[these].max()))
                if cause in _UNJUDGED:
                    judged &= ~these
        self._late += int((stepped & missed).sum())
        self._judged += int(judged.sum())
        self._feasible += int((judged & feasible).sum())
        self._power_w += float(column(batch, "power_w")[judged].sum())
        slowest = np.argsort(-response_us, kind="stable")[: min(WORST_FRAMES, stepped.sum())]
        found = self._worst + batch.take(slowest).to_pylist()
        self._worst = sorted(found, key=lambda row: -row["response_us"])[:WORST_FRAMES]

    def figures(self) -> dict[str, Any]:
        """The measured part of stress.json. A figure with nothing behind it is None."""
        frames, misses, steps = self.frames, self.misses, self._times["compute"].total
        return {
            "frames": frames,
            "steps": steps,
            **self._spread("compute"),
            "wake": self._spread("wake") if self._times["wake"].total else None,
            "response": self._spread("response"),
            "stages": {part: self._spread(part) for part in TIMED_PARTS if self._times[part].total},
            "deadline_miss": misses.frames / frames if frames else None,
            "deadline_miss_bound": miss_bound(frames, misses.frames, misses.count) if frames else None,
            "misses": misses.frames,
            "late_steps": self._late,
            "miss_runs": misses.count,
            "longest_miss_run": misses.longest,
            "longest_miss_run_from": misses.longest_from if misses.longest else None,
            "feasible": self._feasible / self._judged if self._judged else None,
            "mean_power_w": self._power_w / self._judged if self._judged else None,
            "causes": dict(sorted(self._causes.items(), key=lambda item: -item[1]["max_us"])),
            "worst_frames": self._worst,
        }

    def verdict(self, limits: Limits) -> dict[str, Any]:
        """The figures, and whether the machine keeps time. ``holds`` is a released alias of ``keeps_time``."""
        figures = self.figures()
        missed = limits.missed(figures)
        return {"keeps_time": not missed, "holds": not missed, "missed": missed, "limits": asdict(limits)} | figures

    def _spread(self, name: str) -> dict[str, float | None]:
        times = self._times[name]
        if not times.total:
            return dict.fromkeys(["min_us", *_PERCENTILES, "max_us", "mean_us"])
        middle = {key: round(times.quantile(share), 3) for key, share in _PERCENTILES.items()}
        return {"min_us": times.least, **middle, "max_us": times.most, "mean_us": round(times.sum / times.total, 3)}
