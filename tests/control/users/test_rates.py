"""Adaptive rates and their scheduler, judged by the monitor."""

import numba
import numpy as np
import pytest

from dfrc_sim import (
    AntennaArray,
    Band,
    InputError,
    Observation,
    SinrReport,
    Sounding,
    Station,
    StationSettings,
    audit,
    load_scenario,
    make_station,
    observations,
    run_scenario,
)
from dfrc_sim.control.users.likeness import likeness

ADAPTIVE = {"controller.rate": "adaptive", "array.total_power_w": 3.0, "duration_s": 0.4}
ARRAY = AntennaArray.ula(8)


def station(**changes):
    settings = {"array": ARRAY, "rf_chains": 8, "noise_power_w": 1.0, "total_power_w": 10.0, "rate": "adaptive"}
    return Station(StationSettings(**settings | {"controller": {"clock": "modelled"}} | changes))


def follow(channels, frames=400, loss_db=lambda frame: 0.0, **changes):
    """Each frame's command on channels that stand still. Users report the true SINR, less ``loss_db``."""
    under_test, ids, reports, commands = station(**changes), np.arange(len(channels)), (), []
    for frame in range(frames):
        time_ns = frame * 10**6
        command = under_test.step(Observation(time_ns, (Sounding(time_ns, ids, channels),), reports))
        heard = abs(channels[command.user_ids].conj() @ command.weights) ** 2
        sinr_db = 10 * np.log10(np.diag(heard) / (heard.sum(axis=1) - np.diag(heard) + 1)) - loss_db(frame)
        reports = (SinrReport(command.user_ids, sinr_db, np.full(len(sinr_db), time_ns)),)
        commands.append((command, sinr_db))
    return commands


def test_orthogonal_users_get_the_proportionally_fair_shares_of_the_power():
    gains = np.array([8.0, 0.8])
    command, _ = follow(ARRAY.steering([-30, 30]) * np.sqrt(gains / 8)[:, None], 900)[-1]
    power_w = (abs(command.weights) ** 2).sum(axis=0)
    splits = np.linspace(0.01, 0.99, 981)
    fair = splits[
        np.log1p(np.outer(splits, [1, -1]) * gains * power_w.sum() + [0, gains[1] * power_w.sum()])
        .prod(axis=1)
        .argmax()
    ]
    assert 8.5 < power_w.sum() <= 10 and power_w[0] / power_w.sum() == pytest.approx(fair, abs=0.04)


@pytest.mark.parametrize(("apart_deg", "together"), [(1.0, False), (30.0, True)])
def test_users_whose_channels_are_alike_take_turns(apart_deg, together):
    served = [set(command.user_ids.tolist()) for command, _ in follow(ARRAY.steering([0, apart_deg]), 1200)[200:]]
    shares = [np.mean([user in each for each in served]) for user in (0, 1)]
    assert shares == pytest.approx([1, 1] if together else [0.5, 0.5], abs=0.15)


def test_reports_steer_the_target_toward_the_share_of_errors_asked_for():
    losses_db = 12.0 * (np.random.default_rng(0).random(1500) < 0.2) + 2

    def errors(target_outage):
        commands = follow(0.5 * ARRAY.steering([0]), 1500, losses_db.__getitem__, target_outage=target_outage)
        return np.mean([sinr_db[0] < command.target_db[0] for command, sinr_db in commands[700:]])

    assert errors(0.02) < 0.15 and 0.25 < errors(0.3) < 0.65


def test_the_top_rate_is_sent_without_errors_and_without_all_the_power():
    command, sinr_db = follow(100 * ARRAY.steering([0]))[-1]
    assert command.target_db == pytest.approx(10 * np.log10(2 ** (4.4 / 0.6) - 1)) and sinr_db > command.target_db + 1
    assert (abs(command.weights) ** 2).sum() < 1


def test_without_a_total_limit_the_antennas_set_the_power_and_without_either_it_is_refused():
    command, _ = follow(ARRAY.steering([0]), total_power_w=None, antenna_power_w=0.25)[-1]
    assert 0.7 < (abs(command.weights) ** 2).sum() <= 2
    with pytest.raises(InputError, match="total_power_w"):
        station(total_power_w=None)
    with pytest.raises(InputError, match=r"array\.total_power_w"):
        load_scenario("street", {"controller.rate": "adaptive", "array.antenna_power_w": None})


@pytest.mark.parametrize("name", ["street", "carrier"])
def test_adaptive_rates_deliver_far_more_than_the_fixed_target_and_hold(name):
    adaptive, fixed = (
        run_scenario(load_scenario(name, ADAPTIVE | {"controller.rate": rate})).summary
        for rate in ("adaptive", "fixed")
    )
    assert adaptive["holds"] and adaptive["goodput_mbps"] > 1.3 * fixed["goodput_mbps"]


def test_a_crowd_is_served_in_turns_within_the_budget():
    crowd = {"mobility": "random_waypoint", "count": 30, "area_m": [[-70, 25], [70, 80]], "speed_mps": [0.8, 1.6]}
    summary = run_scenario(load_scenario("street", ADAPTIVE | {"users": [crowd], "duration_s": 0.6})).summary
    assert summary["holds"] and min(summary["user_goodput_mbps"]) > 5


def test_a_design_that_misses_a_demand_is_feasible_for_the_rates_that_it_sends():
    scenario = load_scenario("street", ADAPTIVE | {"duration_s": 0.2})
    under_test, statuses = make_station(scenario), []
    for observation in observations(scenario):
        command = under_test.step(observation)
        statuses.append(command.info.status == "feasible")
        if statuses[-1]:
            checked = audit(command.info.problem(), command.weights)
            assert checked.feasible and (checked.sinr_db >= command.target_db - 0.01).all()
    assert np.mean(statuses) > 0.97


def test_a_station_repeats_itself_after_a_reset():
    scenario = load_scenario("street", ADAPTIVE | {"duration_s": 0.03})
    under_test = make_station(scenario)
    first = [under_test.step(observation).weights for observation in observations(scenario)]
    under_test.reset()
    assert all(map(np.array_equal, first, (under_test.step(each).weights for each in observations(scenario))))


@pytest.mark.parametrize("points", [None, 8])
def test_likeness_is_the_squared_cosine_between_two_channels(points):
    array = AntennaArray.ula(11)
    channels = array.steering([0, 6]) * [[1], [3j]]
    under_test = station(array=array, band=points and Band(2, points))
    under_test.step(
        Observation(0, (Sounding(0, np.arange(2), np.tile(channels, (points, 1, 1)) if points else channels),))
    )
    found = numba.njit(lambda predictor: likeness(predictor, 0, 1))(under_test.state.predictor)
    assert found == pytest.approx(abs(np.vdot(*channels)) ** 2 / (11 * 99), rel=1e-4)
