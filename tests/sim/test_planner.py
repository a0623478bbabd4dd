"""The allowance for others' power that users hear through the error of their estimates."""

import numpy as np
import pytest

from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.studies.run import run_scenario

NEAR = {
    "duration_s": 0.3,
    "array": {"antennas": 16, "rf_chains": 12},
    "users": [{"position_m": [x, 25.0], "velocity_mps": [1.0, 0.0]} for x in (-5.0, 8.0, 20.0)],
    "channel": {"k_factor_db": 15.0},
    "radar": {"azimuth_deg": -50.0, "ceiling_w": 1.0},
    "controller": {"prediction": False},
}


def test_users_near_a_radar_are_served_and_judged_on_their_own_noise():
    run = run_scenario(scenario_from_table(NEAR), trace=True)
    assert run.summary["sinr_outage"] < 0.05
    problem, trace = run.problem(100), run.trace()
    leak_w = 10 / 12 * 1e-3 * np.mean(np.abs(problem.channels) ** 2, axis=1)
    assert problem.noise_power_w / leak_w == pytest.approx(4)
    assert leak_w.min() > 5 * trace["noise_power_w"]
    heard = np.abs(trace["channels"][100].conj() @ trace["weights"][100]) ** 2
    sinr = heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + trace["noise_power_w"])
    assert run.users["sinr_db"].to_numpy()[300:303] == pytest.approx(10 * np.log10(sinr))


def test_a_near_user_is_served_beside_a_far_one():
    users = [{"position_m": [-10.0, 20.0]}, {"position_m": [600.0, 2000.0]}]
    run = run_scenario(scenario_from_table(NEAR | {"users": users}, {"radar.enabled": False}))
    problem, noise_w = run.problem(100), run.info["noise_power_w"]
    near, far = np.mean(np.abs(problem.channels) ** 2, axis=1)
    assert problem.noise_power_w / noise_w == pytest.approx([4 * 10 / (12 * far) * 1e-3 * near, 1])
    assert run.summary["sinr_outage"] < 0.03


@pytest.mark.parametrize(
    "change",
    [{"controller.margin": False}, {"csi.perfect": True}, {"radar.enabled": False}, {"channel.extra_loss_db": 30.0}],
)
def test_without_a_leak_above_it_the_noise_is_the_receivers_own(change):
    run = run_scenario(scenario_from_table(NEAR, change | {"duration_s": 0.005}))
    assert run.problem(4).noise_power_w.tolist() == [run.info["noise_power_w"]] * 3
