"""The radar's verdict, against plain NumPy."""

import numpy as np
import pytest

from dfrc_sim import run_scenario
from dfrc_sim.control.io.messages import Command, Sector
from dfrc_sim.model.array import direction
from dfrc_sim.sim.monitor.radar_grid import JudgeGrid

LINE = {"array.antennas": 16, "array.rf_chains": 16}
AHEAD = Sector(0.0, 0.0, 6.0, 0.0)


@pytest.mark.parametrize("array", [{}, {"array.rows": 4}, {"array.element": "3gpp"}])
def test_the_verdict_on_random_weights(still, commanding, array):
    rng, scenario = np.random.default_rng(2), still(LINE | array, radar={"floor_w": 3.0, "ceiling_w": 70.0})
    commands = [
        Command(rng.normal(size=(16, 2)).view(complex), [0], openings=[direction(*rng.uniform(-70, 70, 2))])
        for _ in range(10)
    ]
    run, grid = run_scenario(scenario, station=commanding(commands.__getitem__)), JudgeGrid(scenario)

    def verdict(command):
        judged, steering = grid.judged(AHEAD, command.openings), scenario.array.build().steering
        main, side = (
            abs(steering(*angles.T).conj() @ command.weights[:, 0]) ** 2
            for angles in (grid.mainlobe_deg(AHEAD), grid.sidelobe_deg[judged])
        )
        broken = main.min() < 3 * 10**-0.001 or side.max() > 70 * 10**0.001  # 0.01 dB is tolerated
        return main.min(), side.max(), main.mean() / side.mean(), judged.sum() / grid.judged(AHEAD).sum(), broken

    least, peak, ratio, coverage, broken = np.array([verdict(command) for command in commands]).T
    expected = {
        "min_mainlobe_w": np.minimum(least[:-1], least[1:]),
        "peak_sidelobe_w": np.maximum(peak[:-1], peak[1:]),
        "msrr_db": 10 * np.log10(ratio[1:]),
        "sidelobe_coverage": 0.4 * coverage[:-1] + 0.6 * coverage[1:],
        "radar_outage": 0.4 * broken[:-1] + 0.6 * broken[1:],
    }
    for name, values in expected.items():
        assert run.frames[name].to_numpy()[1:] == pytest.approx(values), name
    assert run.summary["sidelobe_coverage"] == pytest.approx(run.frames["sidelobe_coverage"].to_numpy().mean())
    assert np.array(run.patterns["openings"].to_pylist()) == pytest.approx(np.array([c.openings[0] for c in commands]))


def test_openings_that_cover_everything_show_as_no_coverage(still, commanding):
    azimuths = [-72.0, -40.0, -18.0, 18.0, 40.0, 72.0]
    keys, users = {"array.antennas": 12, "array.rf_chains": 12}, [{"azimuth_deg": azimuth} for azimuth in azimuths]
    command = Command(np.ones((12, 6)), np.arange(6), openings=direction(azimuths))
    run = run_scenario(still(keys, users=users, radar={"ceiling_w": 1e-6}), station=commanding(lambda _: command))
    assert run.frames["radar_outage"].to_pylist()[1:] == [0] * 9
    assert run.summary["sidelobe_coverage"] == 0


def test_a_user_who_has_left_opens_nothing(still, commanding):
    station = commanding(lambda _: commanding.on([0], size=16, openings=[direction(40)]))
    run = run_scenario(still(LINE | {"users.0.leave_s": 0.005}, radar={}), station=station)
    coverage = run.frames["sidelobe_coverage"].to_pylist()
    assert coverage[4] < 0.9 and coverage[6:] == [1] * 4


def test_without_a_radar_there_is_no_coverage(still, commanding):
    summary = run_scenario(still(), station=commanding()).summary
    assert (summary["radar_outage"], summary["sidelobe_coverage"]) == (0, None)


def test_coverage_begins_with_the_first_design(still, commanding):
    run = run_scenario(still({"compute.slowdown": 6}, radar={}), station=commanding())
    np.testing.assert_equal(run.frames["sidelobe_coverage"].to_numpy()[:3], [np.nan, np.nan, 1])
    assert run.summary["sidelobe_coverage"] == 1
    never = run_scenario(still({"compute.slowdown": 100}, radar={}), station=commanding())
    assert never.summary["sidelobe_coverage"] == 0


@pytest.mark.parametrize(
    ("pointing", "array", "claimed", "judged"),
    [
        ("cue", {}, (25, 0, 10, 0), [0, 0, 6, 0]),
        ("tracker", {}, (25, 0, 10, 0), [25, 0, 10, 0]),
        ("tracker", {}, (25, 0, 1, 0), [25, 0, 6, 0]),
        ("tracker", {}, (25, 0, 21, 0), [25, 0, 20, 0]),
        ("tracker", {}, (0, 90, 180, 30), [0, 0, 20, 0]),
        ("tracker", {"array.rows": 2}, (25, 40, 10, 19), [25, 40, 10, 19]),
        ("tracker", {"array.rows": 2}, (25, 40, 180, 180), [25, 40, 20, 20]),
    ],
)
def test_only_a_tracker_names_its_sector_and_only_one_that_is_allowed(
    still, commanding, pointing, array, claimed, judged
):
    station = commanding(lambda _: commanding.on([0], sector=Sector(*claimed)))
    radar = {"pointing": pointing, "target": {"position_m": [0, 100]}, "tracker": {"max_width_deg": 20}}
    run = run_scenario(still(array, radar=radar), station=station)
    assert run.patterns["sector_deg"][-1].as_py() == judged
    assert run.frames["radar_azimuth_deg"][-1].as_py() == judged[0]


@pytest.mark.parametrize(("over_db", "outage"), [(0.0, 0), (-0.005, 0), (-0.02, 1)])
@pytest.mark.parametrize("azimuth_deg", [0.0, 50.0])
def test_a_requirement_s_floor_follows_the_sector(still, commanding, azimuth_deg, over_db, outage):
    """One antenna gives |w|^2 g^2 everywhere, and the 3GPP element's g^2 falls by 12 (angle / 65)^2 dB."""
    radar = {"pointing": "tracker", "sidelobe_sectors_deg": [], "requirement": {"range_m": 300}, "floor_w": 1e-9}
    scenario = still({"array.element": "3gpp"}, radar=radar)
    broadside_w = still({"array.element": "3gpp"}, radar=radar | {"pointing": "cue", "width_deg": 0}).floor_w
    loss_db = 12 * ((azimuth_deg + 3) / 65) ** 2
    floor_w = broadside_w * 10 ** (loss_db / 10)
    amplitude = (floor_w * 10 ** ((over_db - 8 + loss_db) / 10)) ** 0.5
    station = commanding(lambda _: commanding.on([0], amplitude, sector=Sector(azimuth_deg, 0.0, 6.0, 0.0)))
    last = run_scenario(scenario, station=station).frames.to_pylist()[-1]
    assert (last["floor_w"], last["radar_outage"]) == (pytest.approx(floor_w), outage)
    assert last["mainlobe_margin_db"] == pytest.approx(over_db, abs=1e-9)
    assert last["detection_range_m"] == pytest.approx(300 * 10 ** (over_db / 40))


@pytest.mark.parametrize(
    ("user_deg", "opening_deg", "beams"),
    [(0, 0, 0), (0, 30, 4), (-30, 0, 4), (80, -80, 16 * (1 - np.sin(np.radians(80))))],
)
def test_an_opening_s_distance_from_its_user_is_logged(still, commanding, user_deg, opening_deg, beams):
    station = commanding(lambda _: commanding.on([0], size=16, openings=[direction(opening_deg)]))
    users = [{"azimuth_deg": float(user_deg)}, {"azimuth_deg": 10.0}]
    run = run_scenario(still(LINE, radar={}, users=users), station=station)
    served, unserved = run.users["opening_offset_beams"].to_pylist()[-2:]
    assert served == pytest.approx(beams, abs=1e-9) and np.isnan(unserved)
    assert run.summary["opening_offset_beams"] == pytest.approx(beams, abs=1e-9)


def test_without_openings_no_distance_is_logged(still, commanding):
    assert run_scenario(still(radar={}), station=commanding()).summary["opening_offset_beams"] is None


@pytest.mark.parametrize(("over_db", "outage"), [(0.0, 0), (0.005, 0), (0.02, 1)])
def test_the_ceiling_tolerates_a_hundredth_of_a_decibel(still, commanding, over_db, outage):
    station = commanding(lambda _: commanding.on([0], 10 ** (over_db / 20), size=16))
    last = run_scenario(still(LINE, radar={"floor_w": 0.5, "ceiling_w": 1.0}), station=station).frames.to_pylist()[-1]
    assert (last["radar_outage"], last["sidelobe_margin_db"]) == (outage, pytest.approx(-over_db))


def test_a_scan_is_judged_where_it_stands_at_each_frame_s_start(still, commanding):
    radar = {"mode": "scan", "scan_deg": [-20.0, 0.0, 20.0], "dwell_ms": 2.5}
    run = run_scenario(still(radar=radar), station=commanding())
    assert run.frames["radar_azimuth_deg"].to_pylist() == [-20, -20, -20, 0, 0, 20, 20, 20, -20, -20]
