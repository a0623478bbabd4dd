import numpy as np
import pytest

AREA = [[-20, 10], [30, 40]]


def path(world, times_s):
    return world.sample(np.round(np.multiply(times_s, 1e9)).astype(int)).positions_m[..., :2]


@pytest.mark.parametrize(
    ("user", "expected"),
    [
        ({"position_m": [1, 2]}, [[1, 2]] * 4),
        ({"position_m": [1, 2], "velocity_mps": [2, -1]}, [[1, 2], [3, 1], [9, -2], [29, -12]]),
        ({"azimuth_deg": 90, "distance_m": 7}, [[7, 0]] * 4),
        ({"waypoints_m": [[0, 0], [0, 3], [0, 3], [4, 3]], "speed_mps": 1}, [[0, 0], [0, 1], [1, 3], [4, 3]]),
        ({"waypoints_m": [[0, 0], [8, 0]], "times_s": [2, 6]}, [[0, 0], [0, 0], [4, 0], [8, 0]]),
        ({"waypoints_m": [[0, 0], [3, 0], [0, 0]], "speed_mps": 1, "repeat": True}, [[0, 0], [1, 0], [2, 0], [2, 0]]),
        ({"waypoints_m": [[5, 5], [5, 5]], "speed_mps": 1, "repeat": True}, [[5, 5]] * 4),
    ],
)
def test_routes(make, user, expected):
    np.testing.assert_allclose(path(make(users=[user]), [0, 1, 4, 14])[:, 0], expected, atol=1e-12)


@pytest.mark.parametrize("scale", [0, 2.5])
def test_speed_scale_plays_the_same_path_faster(make, scale):
    users, times = [{"mobility": "random_waypoint", "area_m": AREA}], np.arange(20)
    np.testing.assert_allclose(
        path(make(users=users, speed_scale=scale), times), path(make(users=users), scale * times)
    )


def test_random_waypoint_keeps_to_its_area_speeds_and_pauses(make):
    user = {"mobility": "random_waypoint", "area_m": AREA, "speed_mps": [2, 6], "pause_s": 4}
    points = path(make(users=[user]), np.arange(0, 20_000, 0.2))[:, 0]
    speeds = np.hypot(*np.diff(points.T)) / 0.2
    assert (points >= AREA[0]).all() and (points <= AREA[1]).all() and speeds.max() <= 6
    # Time is spent on a leg in inverse proportion to its speed, so the mean speed is (b - a) / ln(b / a).
    ends = np.random.default_rng(0).uniform(*AREA, (2, 10_000, 2))
    walk_s = np.hypot(*(ends[0] - ends[1]).T).mean() * np.log(3) / 4
    assert speeds.mean() == pytest.approx(4 / np.log(3) * walk_s / (walk_s + 2), rel=0.04)


def test_gauss_markov_has_the_asked_mean_spread_and_memory(make):
    user = {"mobility": "gauss_markov", "area_m": [[-1e7, -1e7], [1e7, 1e7]], "speed_mps": 5, "memory_s": 1}
    velocity = np.diff(path(make(users=[user], channel={"model": "steering"}), np.arange(50_000) / 10)[:, 0].T) * 10
    speed, heading = np.hypot(*velocity), np.unwrap(np.arctan2(*velocity))
    assert (speed.mean(), speed.std(), np.degrees(heading.std())) == pytest.approx((5, 0.3, 30), rel=0.05)
    for series in (speed, heading):
        assert np.corrcoef(series[:-10], series[10:])[0, 1] == pytest.approx(np.exp(-1), abs=0.04)


def test_gauss_markov_bounces_without_a_jump(make):
    user = {"mobility": "gauss_markov", "area_m": AREA, "speed_mps": 5, "speed_spread_mps": 0}
    points = path(make(users=[user]), np.arange(0, 600, 0.05))[:, 0]
    np.testing.assert_allclose([points.min(axis=0), points.max(axis=0)], AREA, atol=0.2)
    assert np.hypot(*np.diff(points.T)).max() == pytest.approx(5 * 0.05)


def test_arrivals_are_poisson_and_stays_exponential(make):
    crowd = {"mobility": "random_waypoint", "area_m": AREA, "count": 3, "arrivals_per_s": 20, "mean_stay_s": 0.5}
    world = make(duration_s=200, users=[crowd])
    _, come, go = world.visits.T / 1e9
    gaps, stays = np.diff(come[2:]), go - come
    assert come[:3].tolist() == [0, 0, 0]
    assert (gaps.mean(), gaps.std(), stays.mean(), stays.std()) == pytest.approx((0.05, 0.05, 0.5, 0.5), rel=0.07)
    assert world.max_present == max(((come <= time) & (time < go)).sum() for time in come)
