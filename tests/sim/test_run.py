"""Whole runs with the default controller, against plain NumPy."""

import numpy as np
import pyarrow.parquet as pq
import pytest

from dfrc_sim import InputError
from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.sim.build import make_station
from dfrc_sim.sim.output.results import load_run
from dfrc_sim.sim.run import run_summary
from dfrc_sim.studies.run import run_scenario
from dfrc_sim.world.world import World

SHORT = {"duration_s": 0.3}


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    return run_scenario(load_scenario("street", SHORT), tmp_path_factory.mktemp("street"), trace=True, report=False)


def sinr_db(trace):
    heard = abs(trace["channels"].conj() @ trace["weights"]) ** 2
    own = np.einsum("fmm->fm", heard)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(own / (heard.sum(2) - own + trace["noise_power_w"]))


def test_the_log_agrees_with_the_trace_and_the_trace_with_the_world(street):
    trace, frames = dict(np.load(street.folder / "trace.npz")), pq.read_table(street.folder / "frames.parquet")
    truth = World(street.scenario).sample(np.arange(1, 301) * 1_000_000 - 1)
    assert np.array_equal(trace["channels"], truth.channels)
    assert street.users["x_m"].to_numpy() == pytest.approx(truth.positions_m[..., 0].ravel())
    assert street.users["sinr_db"].to_numpy() == pytest.approx(sinr_db(trace).ravel())
    assert frames["min_sinr_db"].to_numpy() == pytest.approx(sinr_db(trace).min(1))
    row_w = (abs(trace["weights"]) ** 2).sum(2)
    assert frames["tx_power_w"].to_numpy() == pytest.approx(row_w.sum(1))
    assert frames["antennas"].to_pylist() == [np.flatnonzero(row).tolist() for row in row_w]
    assert np.count_nonzero(row_w, axis=1).max() == trace["rf_chains"] == 10


def test_illumination_agrees_with_the_trace(street):
    weights, array = street.trace()["weights"], street.scenario.array.build()

    def response_w(azimuth_deg, elevation_deg=0.0):
        return (abs(array.steering(azimuth_deg, elevation_deg).conj() @ weights) ** 2).sum(2)

    frames, patterns = street.frames.to_pydict(), street.patterns.to_pydict()
    assert frames["target_w"] == pytest.approx(response_w([0.0])[:, 0])
    assert np.array(patterns["response_w"]) == pytest.approx(response_w(street.info["pattern_azimuth_deg"]), rel=1e-5)
    least_w = response_w(np.linspace(-3, 3, 601)).min(1)
    steady = np.flatnonzero(np.array(frames["switches"]) == 0)[2:]
    assert np.array(frames["min_mainlobe_w"])[steady] == pytest.approx(
        np.minimum(least_w, np.roll(least_w, 1))[steady], rel=2e-3
    )


def test_the_summary_is_the_tables_added_up(street):
    assert street.summary["sinr_outage"] == pytest.approx(street.users["outage"].to_numpy().mean())
    assert street.summary["radar_outage"] == pytest.approx(street.frames["radar_outage"].to_numpy().mean())
    assert street.summary["switches"] == street.events["kind"].to_pylist().count("switch") > 0
    assert np.diff(street.events["time_s"].to_numpy()).min() >= 0


def test_the_stored_scenario_gives_the_same_run_to_the_bit(street):
    again = run_scenario(street.folder / "scenario.toml", trace=True)
    assert again.summary == street.summary == run_summary(street.scenario)
    assert np.array_equal(again.trace()["weights"], street.trace()["weights"])
    for table in ("frames", "users", "events"):
        assert repr(getattr(again, table).to_pydict()) == repr(getattr(street, table).to_pydict())


def test_stored_problems_are_the_station_s_own(street):
    station, posed = make_station(street.scenario), []

    class Watched:
        def step(self, observation):
            command = station.step(observation)
            posed.append(command.info.problem())
            return command

    assert run_summary(street.scenario, station=Watched()) == street.summary
    run = load_run(street.folder)
    problems = dict(run.problems())
    assert list(problems) == list(range(1, 300))
    for pair in zip(problems.values(), posed, strict=True):
        stored, own = (
            (p.channels, p.sinr_target_db, p.radar.directions, p.radar.levels_w, p.uncertainty.drift) for p in pair
        )
        np.testing.assert_equal(stored, own)
    assert np.array_equal(run.problem(123).channels, problems[123].channels)
    assert np.array_equal(run.problem(299).radar.directions, problems[299].radar.directions)
    for frame, message in [(0, "skipped"), (300, "0 to 299"), (-1, "0 to 299")]:
        with pytest.raises(InputError, match=message):
            run.problem(frame)


def test_problems_of_a_planar_array_with_failures_and_no_users_come_back(still, scripted, tmp_path):
    failure = {"kind": "antenna_failure", "antennas": [2], "at_s": 0.004}
    radar = {"mode": "scan", "scan_deg": [[0.0, 5.0], [20.0, -5.0]], "dwell_ms": 3.0}
    changes, method = {"array.antennas": 16, "array.rows": 4, "users.0.leave_s": 0.006}, scripted()
    run = run_scenario(still(changes, events=[failure], radar=radar), tmp_path, method=method, report=False)
    for (_, stored), seen in zip(run.problems(), method.seen, strict=True):
        for name in ("channels", "sinr_target_db", "available", "user_ids"):
            assert np.array_equal(getattr(stored, name), getattr(seen, name))
        assert np.array_equal(stored.radar.directions, seen.radar.directions)
        assert np.array_equal(stored.radar.levels_w, seen.radar.levels_w)


@pytest.mark.parametrize(("changes", "columns"), [({"users.0.leave_s": 0.005}, 1), ({"controller.max_users": 0}, 2)])
def test_the_radar_s_own_stream_is_never_traced_as_a_present_user_s(still, scripted, tmp_path, changes, columns):
    trace = run_scenario(still(changes), tmp_path, method=scripted(), trace=True, report=False).trace()
    assert trace["weights"].shape == (10, 4, columns)
    assert (abs(trace["weights"][-1]) ** 2).sum() == 8
    assert sinr_db(trace)[-1].max() == -np.inf


def test_margin_and_prediction_serve_the_street_for_little_power():
    def summary(**changes):
        return run_summary(load_scenario("street", {key.replace("__", "."): value for key, value in changes.items()}))

    usual, perfect = summary(), summary(csi__perfect=True)
    assert max(usual["sinr_outage"], usual["radar_outage"]) <= 0.01
    assert usual["mean_power_w"] <= 10**0.1 * perfect["mean_power_w"]
    assert summary(duration_s=0.3, controller__margin=False)["sinr_outage"] > 0.2
    assert summary(duration_s=0.6, controller__prediction=False)["sinr_outage"] > 0.01
    slow = summary(compute__slowdown=20)
    assert slow["deadline_miss"] > 0.9 > 0.01 > usual["deadline_miss"]
    assert slow["sinr_outage"] > 5 * usual["sinr_outage"]


def test_the_paper_s_example_settles_at_its_optimum():
    frames = run_scenario("paper").frames
    assert frames["tx_power_w"][-1].as_py() == pytest.approx(3.7434, rel=0.01)
    assert set(frames["radar_outage"].to_pylist()[1:]) <= {0.0, 0.02}
