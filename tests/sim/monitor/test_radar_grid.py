"""The monitor's own grid."""

import numpy as np
import pytest

from dfrc_sim import InputError
from dfrc_sim.control.io.messages import Sector
from dfrc_sim.control.radar.mask import new_mask
from dfrc_sim.control.settings import RadarSettings
from dfrc_sim.model.array import direction
from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.sim.monitor.radar_grid import JudgeGrid

AHEAD = Sector(0.0, 0.0, 6.0, 0.0)
PLANAR = {"antennas": 64, "rows": 8}


def grid_of(array=None, **radar):
    return JudgeGrid(scenario_from_table({"array": array or {}, "radar": radar}))


def judged_deg(grid, sector=AHEAD, openings=()):
    return grid.sidelobe_deg[grid.judged(sector, openings), 0]


def sines(degrees):
    return np.sin(np.radians(degrees))


def test_given_samples_are_judged_only_within_their_runs():
    side = np.r_[-90:-59:5, -30:-19:5, 20:31:5, 60:91:5].tolist()
    grid = grid_of(mainlobe_deg=[-5, -3, -1, 1, 3, 5], sidelobe_deg=side)
    runs = [np.arange(low, high + 1, 1.25) for low, high in [(-90, -60), (-30, -20), (20, 30), (60, 90)]]
    np.testing.assert_allclose(judged_deg(grid), np.concatenate(runs))
    np.testing.assert_allclose(grid.mainlobe_deg(AHEAD)[:, 0], np.linspace(-5, 5, 21))


@pytest.mark.parametrize("side", [[], [40], [-40, 40], [40, 40], [-60, 30, 60, 90]])
def test_lone_samples_are_judged_as_they_are(side):
    assert judged_deg(grid_of(sidelobe_deg=side)).tolist() == side


@pytest.mark.parametrize("antennas", [8, 16, 64])
def test_the_derived_grid_is_even_in_sine_and_keeps_the_guard(antennas):
    grid, sector = grid_of({"antennas": antennas}), Sector(10.0, 0.0, 8.0, 0.0)
    beam, (low, high) = 2 / antennas, sines([6, 14])
    main, side = sines(grid.mainlobe_deg(sector)[:, 0]), sines(judged_deg(grid, sector))
    assert (main[0], main[-1]) == pytest.approx((low, high)) and np.diff(main).max() <= beam / 16
    np.testing.assert_allclose(np.sort(np.diff(side))[:-1], beam / 16)
    assert (side[0], side[-1]) == (-1, 1)
    for gap in (low - side[side < low].max(), side[side > high].min() - high):
        assert 1.5 - 1e-9 <= gap / beam < 1.75


def test_sidelobe_sectors():
    judged = judged_deg(grid_of(sidelobe_sectors_deg=[[40, 70], [-30, -25]]))
    assert judged[[0, -1]] == pytest.approx([-30, 70])
    assert not ((judged > -24.99) & (judged < 39.99)).any()
    for array in ({}, PLANAR):
        assert len(judged_deg(grid_of(array, sidelobe_sectors_deg=[]))) == 0


@pytest.mark.parametrize(("array", "beam"), [({}, [1 / 8, np.inf]), (PLANAR, [1 / 4, 1 / 4])])
def test_an_opening_has_exactly_the_scenario_s_width(array, beam):
    grid, user = grid_of(array, opening_beams=0.9), direction(45, -20)
    beams = np.hypot(*((direction(*grid.sidelobe_deg.T) - user)[:, ::2] / beam).T)
    assert np.array_equal(grid.judged(AHEAD, [user, [np.nan] * 3]), grid.judged(AHEAD) & (beams >= 0.9))
    assert np.array_equal(grid_of(array, open_around_users=False).judged(AHEAD, [user]), grid.judged(AHEAD))


def test_an_opening_near_endfire_comes_back_at_the_other_end():
    assert judged_deg(grid_of(), openings=[direction(85)]).min() > -60
    assert judged_deg(grid_of({"spacing_wl": 0.25}), openings=[direction(85)]).min() == -90


def test_too_fine_a_grid_is_refused():
    with pytest.raises(InputError, match=r"radar: .* Lower samples_per_beam"):
        grid_of({"positions_wl": [0, 9999], "rf_chains": 2})


@pytest.mark.parametrize("array", [{}, PLANAR, {"antennas": 256, "rows": 16}])
@pytest.mark.parametrize(
    "radar", [{}, {"samples_per_beam": 1.5}, {"mainlobe_deg": [-4, 0, 4], "sidelobe_deg": [30, 35, 40]}]
)
def test_the_grid_has_every_point_of_the_station_s_scan_however_low_the_factor(array, radar):
    grid = grid_of(array, monitor_factor=1, **radar)
    antennas = scenario_from_table({"array": array}).array.build()
    sector = Sector(0.0, 0.0, 6.0, 8.0 if array else 0.0)
    settings = RadarSettings(floor_w=1.0, ceiling_w=0.1, width_deg=6.0, height_deg=sector.height_deg, **radar)
    mask = new_mask(settings, antennas, 1)
    np.testing.assert_allclose(direction(*grid.sidelobe_deg.T), mask.directions[mask.coarse :], atol=1e-12)
    given = len(radar.get("mainlobe_deg", []))  # the station lists these twice
    assert len(grid.mainlobe_deg(sector)) == len(mask.sector_directions) - given


def test_a_higher_factor_makes_the_grid_finer():
    grid = grid_of(monitor_factor=8)
    np.testing.assert_allclose(np.diff(sines(grid.sidelobe_deg[:, 0])), 1 / 8 / 32)
    assert np.diff(sines(grid.mainlobe_deg(AHEAD)[:, 0])).max() <= 1 / 8 / 32


@pytest.mark.parametrize("array", [PLANAR, {"antennas": 32, "rows": 4}])
def test_the_rim_of_a_planar_array_s_view_is_judged_as_finely_as_the_rest(array):
    grid = grid_of(array)
    u, v = grid.sidelobe_cosines[:, grid.judged(AHEAD)]
    around = np.sort(np.arctan2(v, u)[np.hypot(u, v) > 1 - 1e-9])
    assert np.diff(around, append=around[0] + 2 * np.pi).max() <= 1 / 4 / 8


def test_the_guard_band_covers_the_rim_beside_a_sector():
    grid, sector = grid_of(PLANAR), Sector(70.0, 30.0, 0.0, 0.0)
    beams = 4 * np.hypot(*(grid.sidelobe_cosines.T - direction(70, 30)[::2]).T)
    judged = grid.judged(sector)
    assert not judged[beams < 1.4].any() and judged[(beams > 2.3) & (beams < 4)].all()


def test_without_a_guard_band_the_ceiling_begins_one_step_from_the_sector():
    side = sines(judged_deg(grid_of(guard_beams=0), Sector(0.0, 0.0, 0.0, 0.0)))
    assert np.abs(side).min() == pytest.approx(1 / 8 / 4)


@pytest.mark.parametrize(("size_deg", "steps", "factor"), [(40.0, 22, 4), (80.0, 42, 3), (180.0, 64, 2)])
def test_a_large_sector_gets_the_finest_grid_that_fits(size_deg, steps, factor):
    grid = grid_of(PLANAR, width_deg=size_deg, height_deg=size_deg, samples_per_beam=8)
    assert len(grid.mainlobe_deg(Sector(0.0, 0.0, size_deg, size_deg))) == (1 + factor * steps) ** 2
