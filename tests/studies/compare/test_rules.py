import numpy as np
import pytest

from dfrc_sim.studies.compare.curves import budget_ladder, iteration_ladder, judge
from dfrc_sim.studies.compare.figures import frames_to_recover
from dfrc_sim.studies.compare.reference import sampled_frames


def curve(variant, *points):
    keys = "value", "solved", "excess", "deadline_miss"
    return [{"limit": "budget_us", "variant": variant} | dict(zip(keys, point, strict=True)) for point in points]


def test_a_curve_tracks_from_the_value_after_its_last_failure():
    warm = curve("warm", (1, 1, 1.1, 0), (2, 0.98, 1.0, 0), (3, 0.99, 1.12, 0.01), (4, 1, 1.1, 0))
    cold = curve("cold", (1, 0, None, 0), (2, 1, 1.11, 0.02), (3, 1, 1.11, 0), (4, 1, 1.13, 0))
    assert judge(warm + cold, 0.02) == {"budget_us": {"warm": 3, "cold": None}}
    assert [row["tracks"] for row in warm + cold] == [True, False, True, True, False, False, True, False]
    assert cold[3]["power_above_best"] == pytest.approx(
        1.13 / 1.1 - 1
    )  # a point that solves too little is not the best
    assert [row["warm_matches_at"] for row in cold] == [None, 4, 4, 3]
    assert judge(warm + cold, 0.03)["budget_us"]["cold"] == 3


def test_recovery_agrees_with_a_plain_loop():
    rng = np.random.default_rng(1)
    for _ in range(500):
        frames, hold = rng.integers(1, 40), rng.integers(1, 6)
        good = rng.random(frames) < rng.random()
        events = np.unique(rng.integers(frames, size=3)).tolist()
        expected = [
            next(
                (f - start for f in range(start, min(max(end, start + 2 * hold), frames)) if good[f:][:hold].all()),
                None,
            )
            for start, end in zip(events, [*events[1:], frames], strict=True)
        ]
        assert frames_to_recover(good, events, hold) == expected


def test_samples_cover_the_run_and_every_phase_and_skip_no_design():
    frames = sampled_frames(np.ones(2000, bool), 40, 1)
    assert [frame // 50 for frame in frames] == list(range(40)) and len({frame % 5 for frame in frames}) == 5
    assert sampled_frames(np.arange(10) % 4 == 1, 99, 1) == [1, 5, 9]
    assert sampled_frames(np.zeros(10, bool), 4, 1) == []


def test_ladders_rise_to_their_top():
    assert budget_ladder(500) == [20, 30, 50, 70, 100, 150, 200, 300, 500]
    assert budget_ladder(0.001) == [0.001]
    assert iteration_ladder(40) == [4, 6, 8, 12, 16, 24, 32, 48]
    assert iteration_ladder(3000) == [*(2**power for power in range(2, 12)), 3072]
