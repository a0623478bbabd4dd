import numpy as np
import pytest

from dfrc_sim.studies.compare.curves import budgets_up_to, iterations_up_to
from dfrc_sim.studies.compare.figures import frames_to_recover
from dfrc_sim.studies.compare.reference import sampled_frames
from dfrc_sim.studies.compare.rule import BlockSums, judge


def judged(warm, cold, missed=(), tolerance=0.02):
    """Curves from each budget's powers by frame. Budgets are 1, 2, 3 and so on."""
    rows = [
        {"limit": "budget_us", "variant": name, "value": value, "deadline_miss": 0.02 * ((name, value) in missed)}
        for name, curve in (("warm", warm), ("cold", cold))
        for value in range(1, len(curve) + 1)
    ]
    power_w = np.array([np.broadcast_to(each, 1000) for each in (*warm, *cold)], float)
    tally = BlockSums(len(rows), 1000)
    for part in np.array_split(power_w, 3, axis=1):
        tally.add(part)
    return judge(rows, tally, tolerance), rows


def unsolved(every, power_w=1.1):
    return np.where(np.arange(1000) % every == 0, np.nan, power_w)


def test_a_curve_tracks_from_the_value_after_its_last_sure_failure():
    warm, cold = [1.1, unsolved(50, 1.0), unsolved(100, 1.12), 1.1], [np.nan, 1.11, 1.11, 1.13]
    found, rows = judged(warm, cold, missed=[("cold", 2)])
    assert found.onsets == {"budget_us": {"warm": (3, 3, 3), "cold": (None, None, None)}}
    assert [row["tracks"] for row in rows] == [True, False, True, True, False, False, True, False]
    assert rows[7]["power_above_best"] == pytest.approx(1.13 / 1.1 - 1)  # one that solves too little is not the best
    assert [row["warm_matches_at"] for row in rows[4:]] == [None, 4, 4, 3]
    assert [found.ample[name] for name in ("mean", "low", "high")] == pytest.approx([1.1 / 1.13 - 1] * 3)
    assert judged(warm, cold, missed=[("cold", 2)], tolerance=0.03)[0].onsets["budget_us"]["cold"].value == 3


def test_a_point_that_fails_in_one_stretch_widens_the_interval_and_does_not_move_the_onset():
    def spoilt(power_w):
        return np.where(np.arange(1000) < 100, power_w, 1.0)

    found, rows = judged([2.0, spoilt(1.25), spoilt(1.15), 1.0, spoilt(1.25), 1.0], [2.0] * 5 + [1.0])
    assert found.onsets["budget_us"] == {"warm": (3, 2, 4), "cold": (6, 6, 6)}
    # The first of ten stretches is left out of 0.9^10 of the draws, and is drawn once in 0.9^9.
    assert [row["tracks_share"] for row in rows[1:3]] == pytest.approx([0.9**10, 0.9**10 + 0.9**9], abs=0.05)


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


def test_the_values_of_curves_rise_to_their_top():
    assert budgets_up_to(500) == [20, 30, 50, 70, 100, 150, 200, 300, 500]
    assert budgets_up_to(0.001) == [0.001]
    assert iterations_up_to(40) == [4, 6, 8, 12, 16, 24, 32, 48]
    assert iterations_up_to(3000) == [*(2**power for power in range(2, 12)), 3072]
