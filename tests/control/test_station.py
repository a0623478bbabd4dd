"""The station in a loop of one's own."""

import dataclasses

import numpy as np
import pytest

from dfrc_sim import (
    AntennaArray,
    Demand,
    HardwareState,
    InputError,
    Observation,
    RadarCue,
    RadarSettings,
    SinrReport,
    Sounding,
    Station,
    StationSettings,
    audit,
    load_scenario,
    make_station,
    observations,
)
from dfrc_sim.control.io.ports import Capacity

CHANNELS = 10 * AntennaArray.ula(16).steering([-40, 25, 50])
RADAR = RadarSettings(floor_w=10.0, ceiling_w=1.0)


@pytest.fixture(scope="module")
def highway():
    scenario = load_scenario("highway", {"duration_s": 0.08})
    return scenario, list(observations(scenario))


def test_a_feasible_command_meets_the_problem_that_it_names(highway):
    scenario, seen = highway
    station, feasible = make_station(scenario), 0
    for observation in seen:
        command = station.step(observation)
        if command.info.status == "feasible":
            problem, w = command.info.problem(), command.weights
            heard = np.abs(problem.channels.conj() @ w) ** 2
            leak = problem.uncertainty.error_power * np.sum(np.abs(w) ** 2)
            leak += (np.abs(problem.uncertainty.drift.conj() @ w) ** 2).sum(axis=1)
            sinr = heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + leak + problem.noise_power_w)
            assert (10 * np.log10(sinr) >= problem.sinr_target_db - 0.0101).all()
            assert audit(problem, w).feasible
            feasible += 1
    assert feasible >= len(seen) - 3


def test_the_whole_step_is_billed_within_its_budget(highway):
    scenario, seen = highway
    station = make_station(scenario)
    for observation in seen:
        info, stages = station.step(observation).info, station.stage_s
        assert sum(stages.values()) == pytest.approx(info.compute_s)
        assert min(stages["predict"], stages["check"]) > 0 and stages["solve"] == pytest.approx(info.solver_s)
        assert info.compute_s <= 1.02 * observation.budget_s


def test_results_depend_on_neither_a_reset_nor_the_capacity(highway):
    scenario, seen = highway
    station, roomy = make_station(scenario), make_station(scenario)
    roomy.reserve(Capacity(300, 300, 300, 30, 30))
    first = [station.step(observation).weights for observation in seen]
    station.reset()
    for other in (station, roomy):
        assert all(np.array_equal(other.step(o).weights, w) for o, w in zip(seen, first, strict=True))


def test_the_settings_say_nothing_of_where_anyone_is():
    def described(changes):
        settings = make_station(load_scenario("highway", changes)).settings
        return {field.name: repr(getattr(settings, field.name)) for field in dataclasses.fields(settings)}

    moved = {"users.0.position_m": [5, 90], "radar.target.position_m": [30, 80], "csi.error_db": -10}
    assert described(moved) == described({})


def test_more_users_than_it_began_with_room_for(bench):
    channels = np.random.default_rng(0).normal(size=(200, 16, 2)) @ [10, 10j]
    command = bench(admission="strongest", max_users=3).step(0, channels)
    assert command.user_ids.tolist() == sorted(np.argsort(-np.linalg.norm(channels, axis=1))[:3])


def test_plain_lists_will_do(bench):
    rig = bench()
    command = rig.station.step(Observation(0, [Sounding(0, [4], [[3.0] * 16])], demand=Demand([4], [20])))
    rig.station.step(Observation(1000, reports=[SinrReport([4], [21], [0])]))
    assert rig.sinr_db([[3.0] * 16] * 5, command) >= 20


def test_a_command_is_the_callers_own(bench):
    rig = bench()
    command = rig.step(0, CHANNELS)
    kept = command.weights.copy()
    rig.step(1, 2 * CHANNELS)
    np.testing.assert_array_equal(command.weights, kept)


@pytest.mark.parametrize("total_w", [0.3, 0.95])
def test_the_total_power_is_a_hard_limit(bench, total_w):
    rig = bench(radar=RADAR, total_power_w=total_w)
    powers_w = [np.sum(np.abs(rig.step(frame, CHANNELS).weights) ** 2) for frame in range(30)]
    assert 0.5 * total_w < max(powers_w) <= total_w * (1 + 1e-9)


def test_next_frame_names_the_instant(bench):
    rig = bench(on_air="next-frame")
    assert [rig.step(frame, CHANNELS).on_air_ns for frame in range(3)] == [1e6, 2e6, 3e6]


@pytest.mark.parametrize("step_db", [0.0, 2.0])
@pytest.mark.parametrize("target_outage", [0.02, 0.15])
def test_reports_steer_the_outage_toward_its_target(bench, target_outage, step_db):
    """The truth wobbles in a way that no sounding shows, so only the reports can reveal it."""
    rig = bench(target_outage=target_outage, report_step_db=step_db, budget_s=30e-6, max_margin_db=20)
    rng, reports, failed = np.random.default_rng(0), (), []
    for frame in range(5000):
        command = rig.step(frame, CHANNELS[:1], reports=reports)
        sinr_db = rig.sinr_db(CHANNELS, command) + 0.2 * rng.normal()
        rounded = np.floor(sinr_db / step_db) * step_db if step_db else sinr_db
        reports = (SinrReport(command.user_ids, rounded, np.array([frame * 1_000_000])),)
        failed.append(sinr_db[0] < 9.99)
    assert 0.5 * target_outage < np.mean(failed[2000:]) < 1.6 * target_outage


def test_a_method_of_ones_own_is_audited_and_held_to_the_hardware(bench):
    class Everything:
        def propose(self, problem, budget_s):
            self.budget_s = budget_s
            return np.ones((16, problem.streams))

    method = Everything()
    rig = bench(radar=RADAR, controller={"method": method})
    commands = [rig.step(frame, CHANNELS) for frame in range(40)]
    assert {command.info.status for command in commands} == {"degraded"}
    assert np.count_nonzero(commands[-1].weights.any(axis=1)) == 10 and len(commands[-1].user_ids) == 3
    assert 350e-6 < method.budget_s < commands[-1].info.compute_s < 450e-6


@pytest.mark.parametrize("robust", [False, True])
def test_a_method_gets_the_uncertainty_as_noise_unless_it_asks_for_it(bench, robust):
    class ZeroForcing:
        def propose(self, problem, budget_s):
            self.problem, weights = problem, np.zeros((16, 3), complex)
            needed_w = problem.noise_power_w * 10 ** (problem.sinr_target_db / 10)
            weights[:10] = np.linalg.pinv(problem.channels[:, :10].conj()) * np.sqrt(needed_w)
            return weights

    method = ZeroForcing()
    method.robust = robust
    command = bench(controller={"method": method}).step(0, CHANNELS)
    assert (method.problem.uncertainty is not None) == robust
    assert (method.problem.noise_power_w == 1).all() == robust
    assert command.info.status == ("degraded" if robust else "feasible")


@pytest.mark.parametrize(
    ("observation", "words"),
    [
        ("now", "takes an Observation"),
        (Observation(0.5), "whole number of nanoseconds"),
        (Observation(0, budget_s=0.0), "budget_s"),
        (Observation(0, (Sounding(0, np.arange(3), CHANNELS[:, :9]),)), r"Give \(3, 16\)"),
        (Observation(0, (Sounding(0, np.arange(2), CHANNELS),)), r"Give \(2, 16\)"),
        (Observation(0, (Sounding(0, np.arange(3), CHANNELS * np.nan),)), "NaN"),
        (Observation(0, (Sounding(0, np.ones(3), CHANNELS),)), "whole numbers"),
        (Observation(0, (CHANNELS[0],)), "records"),
        (Observation(0, reports=(SinrReport(np.arange(1), np.array([np.nan]), np.arange(1)),)), "no NaN"),
        (Observation(0, demand=Demand(np.arange(2), np.array([1e3, 1]))), "in dB"),
        (Observation(0, hardware=HardwareState(np.ones(16, bool), np.ones(3, bool))), "10 booleans"),
        (Observation(0, cues=(RadarCue(0, np.nan),)), "-90 to 90"),
    ],
)
def test_a_bad_observation_is_refused_and_leaves_no_trace(bench, observation, words):
    rig = bench(radar=RADAR)
    with pytest.raises(InputError, match=words):
        rig.station.step(observation)
    np.testing.assert_array_equal(rig.step(0, CHANNELS).weights, bench(radar=RADAR).step(0, CHANNELS).weights)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rf_chains": 17}, "rf_chains"),
        ({"noise_power_w": 0}, "noise_power_w"),
        ({"admission": "fair"}, "admission"),
        ({"radar": {}}, "RadarSettings"),
        ({"controller": {"speed": 3}}, "arguments of Controller"),
    ],
)
def test_bad_settings_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        Station(StationSettings(**{"array": AntennaArray.ula(16), "rf_chains": 8, "noise_power_w": 1.0} | changes))
