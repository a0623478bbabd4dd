from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import binom

from dfrc_sim.studies.timing.samples import SCHEMA
from dfrc_sim.studies.timing.tally import WORST_FRAMES, Tally, miss_bound


@pytest.mark.parametrize("seed", range(5))
def test_figures_match_numpy_however_the_samples_are_split(seed):
    draws = np.random.default_rng(seed)
    count = int(draws.integers(50, 4000))
    times_us, causes = draws.lognormal(5.5, 1, count), draws.choice(["", "switch", "impossible, switch"], count)
    feasible, missed = draws.random(count) < 0.8, times_us > 400
    rows = [
        {"frame": i, "compute_us": us, "response_us": us, "deadline_miss": late, "causes": why, "power_w": 2.0}
        | {"status": "feasible" if good else "degraded"}
        for i, (us, late, why, good) in enumerate(zip(times_us, missed, causes, feasible, strict=True))
    ]
    batch, tally = pa.RecordBatch.from_pylist(rows, SCHEMA), Tally()
    cuts = [0, *sorted(draws.integers(0, count, 8)), count, count]
    for begin, end in pairwise(cuts):
        tally.add(batch.slice(begin, end - begin))
    figures = tally.figures()
    for key, share in {"p50_us": 0.5, "p99_us": 0.99, "p999_us": 0.999}.items():
        exact = np.quantile(times_us, share, method="inverted_cdf")
        assert exact - 1e-3 <= figures[key] <= 1.001 * exact + 1e-3
    assert (figures["min_us"], figures["max_us"], figures["wake"]) == (times_us.min(), times_us.max(), None)
    runs = [len(list(run)) for late, run in groupby(missed) if late]
    assert (figures["misses"], figures["miss_runs"], figures["longest_miss_run"]) == (sum(runs), len(runs), max(runs))
    assert figures["deadline_miss"] == pytest.approx(missed.mean())
    assert figures["feasible"] == pytest.approx(feasible[causes != "impossible, switch"].mean())
    assert [row["frame"] for row in figures["worst_frames"]] == np.argsort(-times_us)[:WORST_FRAMES].tolist()
    assert figures["causes"]["switch"]["steps"] == (causes != "").sum()
    assert figures["causes"]["none"]["max_us"] == times_us[causes == ""].max()


@pytest.mark.parametrize(("frames", "misses"), [(1, 0), (1000, 0), (1000, 3), (100_000, 250)])
def test_the_bound_of_lone_misses_leaves_5_percent_in_the_binomial_tail(frames, misses):
    assert binom.cdf(misses, frames, miss_bound(frames, misses, misses)) == pytest.approx(0.05)


def test_the_bound_covers_misses_that_come_in_bursts():
    frames, burst, rate = 20_000, 20, 0.005
    runs = np.random.default_rng(0).binomial(frames // burst, rate, 2000)
    runs = runs[runs > 0]  # a test that meets no burst cannot know of them
    assert np.mean([miss_bound(frames, burst * k, k) >= rate for k in runs]) >= 0.95
    assert np.mean([miss_bound(frames, burst * k, burst * k) >= rate for k in runs]) < 0.8
    assert miss_bound(10, 10, 1) == 1
