"""Switch networks, the cost of chains and dear designs, against the exact search."""

import json
from pathlib import Path

import numpy as np
import pytest

from dfrc_sim import AntennaArray, Controller, Problem, RadarMask, certify
from dfrc_sim.model.audit import audit
from dfrc_sim.model.network import SwitchNetwork

MASK = RadarMask(np.arange(-5, 6, 2), 10, np.r_[-90:-59:5, -30:-19:5, 20:31:5, 60:91:5], 0.5)


def drawn(seed, antennas, rf_chains, users=2, scattered=0.3, **changes):
    rng, array = np.random.default_rng(seed), AntennaArray.ula(antennas)
    direct = array.steering((-1.0) ** np.arange(users) * rng.uniform(35, 55, users))
    noise = rng.normal(size=(users, antennas)) + 1j * rng.normal(size=(users, antennas))
    channels = np.sqrt(1 - scattered) * direct + np.sqrt(scattered / 2) * noise
    given = {"sinr_target_db": 10, "noise_power_w": 1, "antenna_power_w": 10, "radar": MASK} | changes
    return Problem(array=array, rf_chains=rf_chains, channels=channels, **given)


def gap(problem):
    design, best_w = Controller(0.01, clock="modelled").step(problem), certify(problem).best_w
    verdict = audit(problem, design.weights)
    assert verdict.hardware_ok
    assert verdict.feasible == (design.status == "feasible") == np.isfinite(best_w or np.inf)
    return problem.objective_w(design.weights) / best_w - 1 if verdict.feasible else 0.0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "hardware",
    [
        (10, 8, {"network": SwitchNetwork.grouped(10, 8)}),
        (16, 10, {"network": SwitchNetwork.grouped(16, 10)}),
        (12, 9, {"network": SwitchNetwork(np.random.default_rng(0).random((9, 12)) < 0.25)}),
        (10, 10, {"chain_cost_w": 0.3}),
        (12, 10, {"chain_cost_w": 0.2, "network": SwitchNetwork.grouped(12, 10)}),
    ],
)
def test_cold_solves_reach_the_exact_optimum(hardware, seed):
    antennas, rf_chains, changes = hardware
    assert -0.003 < gap(drawn(seed, antennas, rf_chains, **changes)) < 0.01


@pytest.mark.parametrize("line", (Path(__file__).parents[2] / "cases/costly.jsonl").read_text().splitlines(), ids=len)
def test_designs_that_need_many_times_the_usual_power_are_found(line):
    case = json.loads(line)
    problem = drawn(0, 10, 8).replace(channels=np.array(case["real"]) + 1j * np.array(case["imag"]))
    design = Controller(0.01, clock="modelled").step(problem)
    assert design.status == "feasible"
    assert design.power_w == pytest.approx(case["optimum_w"], rel=0.01)


def test_chains_follow_the_load_up_and_down():
    controller = Controller(500e-6, clock="modelled")
    light, heavy = (drawn(1, 12, 12, users, radar=None, chain_cost_w=0.2) for users in (1, 4))
    for problem in (light, heavy, light):
        designs = [controller.step(problem) for _ in range(40)]
        assert all(design.status == "feasible" for design in designs[1:])
        assert problem.objective_w(designs[-1].weights) == pytest.approx(certify(problem).best_w, rel=0.02)
        assert not any(design.info.switch_reason for design in designs[30:])


def test_a_failed_chain_takes_its_own_group_with_it():
    network, controller = SwitchNetwork.grouped(12, 6), Controller(300e-6, clock="modelled")
    problem = drawn(0, 12, 6, radar=None, network=network)
    controller.step(problem)
    design = controller.step(problem.replace(rf_chains=5, network=SwitchNetwork(np.delete(network.reach, 2, axis=0))))
    assert (design.status, design.info.switch_reason) == ("feasible", "hardware")
    assert (design.antennas // 2).tolist() == [0, 1, 3, 4, 5]
