import numpy as np
import pytest

from dfrc_sim.model.array import direction
from dfrc_sim.model.errors import InputError

MS = 10**6
MAIN = [-5, -3, -1, 1, 3, 5]
SIDE = np.r_[-90:-59:5, -30:-19:5, 20:31:5, 60:91:5].tolist()
PLANAR = {"antennas": 64, "rows": 8}


def sines(degrees):
    return np.sin(np.radians(degrees))


def sidelobes(mask):
    return mask.directions[len(mask.floor_w) :]


def test_no_table_is_no_radar(make):
    assert make().radar is None and make(radar={"enabled": False}).radar is None


def test_given_samples_are_kept_and_monitored_only_within_their_runs(make):
    masks = make(radar={"mainlobe_deg": MAIN, "sidelobe_deg": SIDE}).radar.masks(0)
    assert (masks.solver.mainlobe_deg.tolist(), masks.solver.sidelobe_deg.tolist()) == (MAIN, SIDE)
    runs = [np.arange(low, high + 1, 1.25) for low, high in [(-90, -60), (-30, -20), (20, 30), (60, 90)]]
    np.testing.assert_allclose(masks.monitor.sidelobe_deg, np.concatenate(runs))
    np.testing.assert_allclose(masks.monitor.mainlobe_deg, np.linspace(-5, 5, 21))


@pytest.mark.parametrize("side", [[], [40], [-40, 40], [40, 40], [-60, 30, 60, 90]])
def test_lone_samples_are_monitored_as_they_are(make, side):
    assert make(radar={"sidelobe_deg": side}).radar.masks(0).monitor.sidelobe_deg.tolist() == side


@pytest.mark.parametrize("antennas", [8, 16, 64])
def test_the_derived_grid_is_even_in_sine_and_keeps_the_guard(make, antennas):
    masks = make(array={"antennas": antennas}, radar={"azimuth_deg": 10, "width_deg": 8}).radar.masks(0)
    beam, (low, high) = 2 / antennas, sines([6, 14])
    for mask, step in [(masks.solver, beam / 4), (masks.monitor, beam / 16)]:
        main, side = sines(mask.mainlobe_deg), sines(mask.sidelobe_deg)
        assert (main[0], main[-1]) == pytest.approx((low, high)) and np.diff(main).max() <= step
        np.testing.assert_allclose(np.sort(np.diff(side))[:-1], step)
        assert (side[0], side[-1]) == (-1, 1)
        for gap in (low - side[side < low].max(), side[side > high].min() - high):
            assert 1.5 - 1e-9 <= gap / beam < 1.75


@pytest.mark.parametrize(("array", "leak_db"), [({"antennas": 64}, 0.8), (PLANAR, 6)])
def test_little_stands_between_the_solvers_samples(make, array, leak_db):
    world, rng = make(array=array, radar={}), np.random.default_rng(0)
    masks = world.radar.masks(0)
    weights = rng.normal(size=(64, 100, 2)).view(complex)[..., 0]
    steering = np.exp(2j * np.pi * masks.solver.directions @ world.array.positions_wl.T)
    coarse, fine = (np.abs(a.conj() @ weights).max(axis=0) for a in (steering, masks.monitor_steering))
    assert 0 < 20 * np.log10(fine / coarse).max() < leak_db


def test_sidelobe_sectors(make):
    mask = make(radar={"sidelobe_sectors_deg": [[40, 70], [-30, -25]]}).radar.masks(0).solver
    assert mask.sidelobe_deg[[0, -1]] == pytest.approx([-30, 70])
    assert not ((mask.sidelobe_deg > -24.99) & (mask.sidelobe_deg < 39.99)).any()
    for array in ({}, PLANAR):
        assert len(make(array=array, radar={"sidelobe_sectors_deg": []}).radar.masks(0).monitor.ceiling_w) == 0


@pytest.mark.parametrize("array", [{}, PLANAR, {"positions_wl": np.random.default_rng(0).random((9, 3)).tolist()}])
def test_the_monitors_steering_belongs_to_its_samples_and_guards_touch_only_the_solver(make, array):
    world = make(array=array, radar={"elevation_deg": 20, "azimuth_deg": -30, "height_deg": 10, "guard_beams": 1})
    masks = world.radar.masks(0, [direction(40, -10)], 1, 3)
    expected = np.exp(2j * np.pi * masks.monitor.directions @ world.array.positions_wl.T)
    np.testing.assert_allclose(masks.monitor_steering, expected, atol=1e-9)
    assert set(masks.monitor.levels_w) == {10, 0.5}
    assert masks.solver.levels_w[[0, -1]] == pytest.approx([10 * 10**0.1, 0.5 / 10**0.3])


def test_a_planar_mask_covers_azimuth_and_elevation(make):
    radar = {"azimuth_deg": 10, "elevation_deg": 20, "width_deg": 10, "height_deg": 16}
    mask = make(array=PLANAR, radar=radar).radar.masks(0).solver
    np.testing.assert_allclose([mask.mainlobe_deg.min(axis=0), mask.mainlobe_deg.max(axis=0)], [[5, 12], [15, 28]])
    probes = direction(*np.random.default_rng(0).uniform(-90, 90, (2, 2000)))
    outside = probes[np.hypot(*(probes - direction(10, 20))[:, ::2].T) > 0.7]
    outside = outside[np.abs(outside[:, ::2] - direction(10, 20)[::2]).max(axis=1) < 1.2]  # short of the wrap
    nearest = np.linalg.norm(outside[:, None, ::2] - sidelobes(mask)[:, ::2], axis=2).min(axis=1)
    assert nearest.max() < 0.125


def test_the_mask_opens_around_users_by_setting(make):
    radar, user = make(radar={}).radar, direction(45, -20)
    shut, opened = radar.masks(0), radar.masks(0, [user])
    beams = np.abs(sidelobes(shut.solver)[:, 0] - user[0]) * 8
    assert np.array_equal(sidelobes(opened.solver), sidelobes(shut.solver)[beams >= 1.25])
    # The monitor does not judge the stretch between the opening and the solver's first sample beyond it.
    nearest = [np.abs(sidelobes(mask)[:, 0] - user[0]).min() for mask in (opened.solver, opened.monitor)]
    assert nearest[0] == pytest.approx(nearest[1])
    radar = make(radar={"open_around_users": False}).radar
    assert radar.masks(0, [user]) is radar.masks(0)


def test_an_opening_near_endfire_comes_back_at_the_other_end(make):
    assert make(radar={}).radar.masks(0, [direction(85)]).solver.sidelobe_deg.min() > -60
    assert make(array={"spacing_wl": 0.25}, radar={}).radar.masks(0, [direction(85)]).solver.sidelobe_deg.min() == -90


def test_masks_are_reused_while_their_samples_stand(make):
    radar = make(radar={}).radar
    seen = [radar.masks(frame * MS, [direction(40 + frame / 200)]) for frame in range(1000)]
    assert 2 <= len({id(masks.solver) for masks in seen}) <= 5


def test_a_scan_steps_and_comes_round(make):
    world = make(radar={"mode": "scan", "scan_deg": [-20, 0, 30], "dwell_ms": 10})
    times = [0, 10 * MS - 1, 10 * MS, 25 * MS, 30 * MS]
    masks = [world.radar.masks(time) for time in times]
    assert [one.centre_deg[0] for one in masks] == [-20, -20, 0, 30, -20] and masks[0] is masks[-1]
    assert masks[3].solver.mainlobe_deg[[0, -1]] == pytest.approx([27, 33])
    np.testing.assert_allclose(world.radar.target_steering(times), world.array.steering([-20, -20, 0, 30, -20]))


def test_a_track_points_where_the_target_was_when_the_dwell_began(make):
    target = {"position_m": [0, 100], "velocity_mps": [100, 0], "height_m": 10}
    world = make(radar={"mode": "track", "dwell_ms": 500, "target": target})
    assert world.radar.masks(499 * MS).centre_deg == (0, 0)
    assert world.radar.masks(1400 * MS).centre_deg == pytest.approx((45, 0))
    np.testing.assert_allclose(
        world.radar.target_steering([1400 * MS]), world.array.steering([np.degrees(np.arctan(1.4))])
    )
    behind = make(radar={"mode": "track", "target": target | {"position_m": [-100, -100]}})
    assert behind.radar.masks(0).centre_deg == pytest.approx((-45, 0))


def test_a_line_sees_a_raised_sector_at_its_cone_angle(make):
    mask = make(radar={"azimuth_deg": 60, "elevation_deg": 45, "width_deg": 0}).radar.masks(0).solver
    assert sines(mask.mainlobe_deg) == pytest.approx([sines(60) * sines(45)])


def test_too_fine_a_grid_is_refused(make):
    with pytest.raises(InputError, match=r"radar: .* Lower samples_per_beam"):
        make(array={"positions_wl": [0, 9999], "rf_chains": 2}, radar={})


def test_keys_without_effect_are_noted(make):
    assert make(radar={"scan_deg": [0, 9], "height_deg": 4}).notes == [
        "radar.scan_deg has no effect with mode 'fixed'.",
        "radar.height_deg has no effect on an array without height.",
    ]
