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
        broken = main.min() < 3 or side.max() > 70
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
    ("pointing", "width_deg", "judged"),
    [("cue", 10.0, [0, 0, 6, 0]), ("tracker", 10.0, [25, 0, 10, 0]), ("tracker", 1.0, [25, 0, 6, 0])],
)
def test_only_a_tracker_names_its_sector_and_never_a_narrower_one(still, commanding, pointing, width_deg, judged):
    station = commanding(lambda _: commanding.on([0], sector=Sector(25.0, 0.0, width_deg, 0.0)))
    run = run_scenario(still(radar={"pointing": pointing, "target": {"position_m": [0, 100]}}), station=station)
    assert run.patterns["sector_deg"][-1].as_py() == judged
    assert run.frames["radar_azimuth_deg"][-1].as_py() == judged[0]
