import numpy as np
import pytest

MS = 10**6
TARGET = {"position_m": [0, 100], "velocity_mps": [100, 0], "height_m": 10}


def test_no_table_is_no_radar(make):
    assert make().radar is None and make(radar={"enabled": False}).radar is None


def test_a_scan_steps_and_comes_round(make):
    world = make(radar={"mode": "scan", "scan_deg": [-20, 0, 30], "dwell_ms": 10})
    times = [0, 10 * MS - 1, 10 * MS, 25 * MS, 30 * MS]
    assert [world.radar.centre_deg(time)[0] for time in times] == [-20, -20, 0, 30, -20]
    np.testing.assert_allclose(world.radar.target_steering(times), world.array.steering([-20, -20, 0, 30, -20]))


def test_a_cue_points_where_the_target_was_when_the_dwell_began(make):
    world = make(radar={"mode": "track", "dwell_ms": 500, "target": TARGET})
    assert world.radar.centre_deg(499 * MS) == (0, 0)
    assert world.radar.centre_deg(1400 * MS) == pytest.approx((45, 0))
    np.testing.assert_allclose(
        world.radar.target_steering([1400 * MS]), world.array.steering([np.degrees(np.arctan(1.4))])
    )
    behind = make(radar={"mode": "track", "target": TARGET | {"position_m": [-100, -100]}})
    assert behind.radar.centre_deg(0) == pytest.approx((-45, 0))


def test_a_cue_follows_the_first_target_that_is_present(make):
    targets = [{"azimuth_deg": -30, "arrive_s": 0.2, "leave_s": 0.4}, {"azimuth_deg": 50, "arrive_s": 0.1}]
    radar = make(radar={"mode": "track", "targets": targets}).radar
    assert [radar.centre_deg(time * MS)[0] for time in (0, 100, 200, 400)] == pytest.approx([0, 50, -30, 50])


def test_with_a_tracker_the_world_gives_no_cue(make):
    assert make(radar={"mode": "track", "pointing": "tracker", "target": TARGET}).radar.centre_deg(900 * MS) == (0, 0)


def test_keys_without_effect_are_noted(make):
    radar = {"scan_deg": [0, 9], "height_deg": 4, "floor_w": 3, "requirement": {"range_m": 100}}
    assert make(radar=radar).notes == [
        "radar.scan_deg has no effect with mode 'fixed'.",
        "radar.floor_w has no effect beside [radar.requirement], which sets the floor.",
        "radar.height_deg has no effect on an array without height.",
    ]
