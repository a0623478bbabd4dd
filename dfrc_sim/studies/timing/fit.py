"""From timed steps to a profile's costs and jitter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dfrc_sim.model.values import Bools, Floats

_PASSES = 5
_LEAST_BAND_FACTOR = 0.05  # a profile needs one above zero
_SETTLING_STEPS, _NEIGHBOURS = 6, 4
_SHARES = (0, 0.01, 0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9998, 0.9999, 1)


class Timings(NamedTuple):
    """Steps of one size and workload.

    Attributes:
        work: (steps, kinds) counted work.
        times_ns: (steps,) as measured.
        preempted: (steps,) which lost the core.
        drift: (steps,) how slow the machine was then, against its median over the calibration.
    """

    work: Floats
    times_ns: Floats
    preempted: Bools
    drift: Floats

    def undisturbed(self) -> "Timings":
        """What the work costs: times at the median speed, of the steps that were not preempted (or of all, if none)."""
        kept = ~self.preempted | self.preempted.all()
        times_ns = (self.times_ns / self.drift)[kept]
        return Timings(self.work[kept], times_ns, self.preempted[kept], np.ones(len(times_ns)))


def fit_costs(cases: Sequence[Timings]) -> Floats:
    """Costs c >= 0 that minimise the sum over cases of (w . c / t - 1)^2.

    w is a case's mean work, and t the typical time of that much work: its prediction times the median of measured
    over predicted. A median ignores stalls; as t depends a little on c, the fit is repeated.
    """
    from scipy.optimize import nnls

    cases = [case.undisturbed() for case in cases]
    work = np.array([case.work.mean(axis=0) for case in cases])
    times_ns = np.array([np.median(case.times_ns) for case in cases])
    for _ in range(_PASSES):
        rows = work / times_ns[:, None]
        scale = np.where(rows.any(axis=0), np.linalg.norm(rows, axis=0), 1.0)  # the kinds differ a millionfold
        cost_ns: Floats = nnls(rows / scale, np.ones(len(rows)))[0] / scale
        times_ns = work @ cost_ns * [np.median(_ratios(case, cost_ns)) for case in cases]
    return cost_ns


def fit_band_factor(without: Sequence[Timings], at_one: Sequence[Timings], cost_ns: Floats) -> float | None:
    """The factor f that minimises the sum over cases of ((a + f b) / t - 1)^2, with t as in ``fit_costs``.

    ``without`` and ``at_one`` are the same cases, with their work counted at the factors 0 and 1. Priced, they give a
    and a + b. Returns None if no factor changes anything.
    """
    pairs = [(low.undisturbed(), high.undisturbed()) for low, high in zip(without, at_one, strict=True)]
    steps = [(low.work @ cost_ns, (high.work - low.work) @ cost_ns, low.times_ns) for low, high in pairs]
    rest_ns, wide_ns = (np.array([case[part].mean() for case in steps]) for part in (0, 1))
    if not wide_ns.any():
        return None
    factor = 1.0
    for _ in range(_PASSES):
        times_ns = (rest_ns + factor * wide_ns) * [np.median(taken / (a + factor * b)) for a, b, taken in steps]
        slopes = wide_ns / times_ns
        factor = max(float(slopes @ (1 - rest_ns / times_ns) / (slopes @ slopes)), _LEAST_BAND_FACTOR)
    return float(f"{factor:.3g}")


def fit_jitter(stretches: Sequence[Timings], cost_ns: Floats) -> tuple[tuple[float, float], ...]:
    """The quantiles of the factor by which the machine lengthens a step, from stretches against a wall deadline.

    A station that watches the clock answers a slow machine with less work, and a hard frame with more. Neither makes
    it late. So a step's time, and its time for its work, are each divided by the median of its neighbours'; the factor
    is the one nearer to 1, or 1 if they disagree.
    """

    def against_neighbours(values: Floats) -> Floats:
        windows = sliding_window_view(values[_SETTLING_STEPS:], 2 * _NEIGHBOURS + 1)
        return windows[:, _NEIGHBOURS] / np.median(windows, axis=1)

    longer = np.concatenate([against_neighbours(steps.times_ns) for steps in stretches])
    slower = np.concatenate([against_neighbours(_ratios(steps, cost_ns)) for steps in stretches])
    factors = np.quantile(np.median([longer, slower, np.ones(len(longer))], axis=0), _SHARES)
    return tuple((float(share), float(f"{factor:.4g}")) for share, factor in zip(_SHARES, factors, strict=True))


def median_error(case: Timings, cost_ns: Floats) -> dict[str, float]:
    """The undisturbed steps' median, its prediction and their relative error; and that error for the raw times."""
    figures: dict[str, float] = {}
    for prefix, steps in (("", case.undisturbed()), ("raw_", case)):
        measured_us, predicted_us = (float(np.median(ns)) / 1e3 for ns in (steps.times_ns, steps.work @ cost_ns))
        figures |= {f"{prefix}measured_us": measured_us, f"{prefix}error": round(predicted_us / measured_us - 1, 4)}
        figures.setdefault("predicted_us", predicted_us)
    return figures


def _ratios(case: Timings, cost_ns: Floats) -> Floats:
    return case.times_ns / (case.work @ cost_ns)
