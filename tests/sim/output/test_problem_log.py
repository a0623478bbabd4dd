"""Stored problems come back to the bit."""

import numpy as np
import pytest

from dfrc_sim import Problem, RadarMask, load_run, run_scenario
from dfrc_sim.control.io.messages import Command, StepInfo
from dfrc_sim.model.network import SwitchNetwork
from dfrc_sim.model.uncertainty import ChannelUncertainty


def drawn_problem(rng, array):
    users, chains = rng.integers(3), rng.integers(3)

    def maybe(value):
        return value if rng.random() < 0.6 else None

    def rows():
        return rng.normal(size=(users, 8)).view(complex)

    def angles(count):
        return rng.uniform(-80, 80, (count, 2) if rng.random() < 0.5 else count)

    return Problem(
        array=array,
        rf_chains=chains,
        channels=rows(),
        sinr_target_db=rng.normal(size=users),
        noise_power_w=rng.random(users),
        user_ids=rng.permutation(2)[:users],
        available=rng.random(4) < 0.8,
        radar=maybe(RadarMask(angles(2), rng.random(2), angles(rng.integers(4)), rng.random())),
        antenna_power_w=maybe(rng.random(4)),
        total_power_w=maybe(rng.random()),
        chain_cost_w=rng.random(),
        network=maybe(SwitchNetwork(rng.random((chains, 4)) < 0.6)),
        uncertainty=maybe(ChannelUncertainty(rng.random(users), maybe(rows()))),
    )


def content(problem):
    plain = "rf_chains channels sinr_target_db noise_power_w user_ids available antenna_power_w total_power_w"
    parts = {name: getattr(problem, name) for name in [*plain.split(), "chain_cost_w"]}
    radar, doubt = problem.radar, problem.uncertainty
    parts["radar"] = radar and (radar.directions, radar.levels_w, len(radar.floor_w))
    return parts | {
        "reach": problem.network and problem.network.reach,
        "doubt": doubt and (doubt.error_power, doubt.drift),
    }


@pytest.mark.parametrize("write_every_s", [0, 1])
def test_drawn_problems_come_back(still, commanding, tmp_path, monkeypatch, write_every_s):
    monkeypatch.setattr("dfrc_sim.sim.engine._WRITE_EVERY_S", write_every_s)
    scenario, rng = still({"duration_s": 0.06}, users=[{"azimuth_deg": 0.0}] * 2), np.random.default_rng(4)
    problems = [problem for _ in range(30) for problem in [drawn_problem(rng, scenario.array.build())] * 2]

    def answer(frame):
        problem = problems[frame]
        zeros = np.zeros(len(problem.user_ids))
        info = StepInfo("feasible", 0.0, 0.0, 0, 0, 0, "", zeros, zeros, (), (), lambda: problem)
        return Command(np.eye(4, problem.streams), problem.user_ids, info=info)

    run_scenario(scenario, tmp_path, station=commanding(answer), report=False)
    run = load_run(tmp_path)
    np.testing.assert_equal([content(problem) for _, problem in run.problems()], list(map(content, problems)))
    for frame in (0, 33, 59):
        np.testing.assert_equal(content(run.problem(frame)), content(problems[frame]))
