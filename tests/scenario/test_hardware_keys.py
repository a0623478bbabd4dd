"""The hardware's keys, from the file to what is on air."""

import numpy as np
import pytest

from dfrc_sim import InputError, audit, load_scenario, run_scenario
from dfrc_sim.model.shifters import realisable
from dfrc_sim.scenario.events import ChainFailure, working_chains
from dfrc_sim.sim.build import make_station, observations


def street(duration_s=0.08, **changes):
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    return load_scenario("street", {"duration_s": duration_s} | keys)


def column(run, name):
    return np.array(run.frames[name].to_pylist(), float)


def test_the_switch_loss_lowers_what_the_amplifiers_can_radiate():
    limits = street(switch__loss_db=3.0103, array__total_power_w=4.0).limits()
    assert (limits.antenna_power_w[0], limits.total_power_w) == pytest.approx((0.5, 2.0), rel=1e-5)


def test_the_other_steering_sign_conjugates_and_the_elements_still_face_forward():
    plus, minus = (street(array__element="3gpp", array__steering_sign=sign).array.build() for sign in (1, -1))
    np.testing.assert_allclose(minus.steering([0, 40], 10), plus.steering([0, 40], 10).conj(), atol=1e-12)
    assert abs(minus.steering(0)[0]) ** 2 == pytest.approx(10**0.8)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"switch__network": [[0, 1], [2]]}, "2 lists, and array.rf_chains is 10"),
        ({"switch__network": [[0, 16], [2]], "array__rf_chains": 2}, "no antenna 16"),
        ({"switch__network": "groups"}, "grouped"),
        ({"events": [{"kind": "chain_failure", "at_s": 0.0, "chains": [10]}]}, "no chain 10"),
        ({"power__amplifier_efficiency": 50}, "amplifier_efficiency"),
    ],
)
def test_hardware_that_cannot_be_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        street(**changes)


def test_a_count_of_failed_chains_adds_to_those_named():
    failures = [ChainFailure(kind="chain_failure", at_s=0.0, chains=chains) for chains in (2, [0, 4])]
    assert working_chains(5, failures).tolist() == [False, True, False, False, False]


@pytest.mark.parametrize("method", ["admm", "paper", "random", "fixed"])
def test_a_failed_chain_takes_its_group_with_it(method):
    failure = {"kind": "chain_failure", "at_s": 0.02, "chains": [2]}
    run = run_scenario(
        street(0.04, array__rf_chains=8, switch__network="grouped", events=[failure], controller__method=method)
    )
    groups = [[antenna // 2 for antenna in antennas] for antennas in run.frames["antennas"].to_pylist()]
    assert groups[19] == list(range(8)) and groups[-1] == [0, 1, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(("bits", "method"), [(None, "admm"), (3, "admm"), (2, "fixed")])
def test_a_hybrid_station_commands_a_product_and_gives_its_status(bits, method):
    scenario = street(0.03, hybrid={"enabled": True} | ({"phase_bits": bits} if bits else {}))
    station, met = make_station(scenario, method=method), []
    for observation in observations(scenario):
        command = station.step(observation)
        assert command.analog.shape == (16, 2 * command.weights.shape[1])
        np.testing.assert_allclose(realisable(command.analog, bits) @ command.baseband, command.weights, atol=1e-12)
        if command.info.status == "feasible":
            met.append(audit(command.info.problem(), command.weights).feasible)
    assert all(met) and (method == "fixed" or len(met) > 5)


def test_a_hybrid_array_pays_for_two_chains_a_stream_and_their_shifters():
    run = run_scenario(street(hybrid={"enabled": True, "phase_bits": 5}))
    expected_w = 10 + 6 * 0.4 + 60 * 0.03 + column(run, "mean_power_w") / 0.5
    assert np.median(column(run, "consumed_power_w") - expected_w) == pytest.approx(0, abs=1e-4)
    assert np.median(column(run, "chains_on")) == 6 and run.summary["sinr_outage"] < 0.1


def rising_and_falling(wake_us):
    scenario = load_scenario("energy")
    users = [user.model_dump(exclude_none=True, exclude_defaults=True) for user in scenario.users]
    users[1:] = [user | {"arrive_s": 0.05, "leave_s": 0.15} for user in users[1:]]
    return run_scenario(load_scenario("energy", {"duration_s": 0.25, "users": users, "power.wake_us": wake_us}))


@pytest.mark.parametrize("wake_frames", [0, 8])
def test_chains_follow_the_load_and_wake_before_their_antennas_go_on_air(wake_frames):
    run = rising_and_falling(1000 * wake_frames)
    chains, on_air = column(run, "chains_on"), np.array([len(each) for each in run.frames["antennas"].to_pylist()])
    assert max(chains[40], chains[-1]) + 2 < chains[140] < 16
    woken, used = (np.argmax(count[45:] > max(chains[30:45]) + 1.01) for count in (chains, on_air))
    assert woken > 0 and wake_frames - 1 <= used - woken <= 2 * wake_frames
