"""The kernels check no index. So they are compiled once more with checks, and given every shape and setting."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np

from dfrc_sim import AntennaArray, Controller, Problem, RadarMask
from dfrc_sim.model.network import SwitchNetwork
from dfrc_sim.model.uncertainty import ChannelUncertainty
from dfrc_sim.solver.admm.frame import solve_again


@numba.njit
def again(ws, data, solution):
    data.users, data.samples = max(data.users - 1, 0), max(data.samples - 1, data.mainlobes)
    ws.meter.budget_ns *= 2
    solve_again(ws, data, solution)


def exercise(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([1, 2, 7, 8, 9, 16, 17, 24, 33]))
    controller = Controller(
        clock="modelled",
        warm_start=[True, True, "primal", False][seed % 4],
        reselect=seed % 7 > 0,
        max_iterations=[None, 3, 12, 70][rng.integers(4)],
        antennas=rng.permutation(n)[: rng.integers(1, n + 1)] if seed % 5 == 0 else None,
    )
    array, budget_s = AntennaArray.ula(n), 10 ** rng.uniform(-5, -3)
    band = [(), (), (1,), (16,), (19,)][rng.integers(5)]
    for _ in range(6):
        m = int(rng.choice([0, 1, 2, 3, 8, 9, 20]))
        h, trend = rng.normal(size=(2, *band, m, n)) + 1j * rng.normal(size=(2, *band, m, n))
        main, side = rng.uniform(-9, 9, rng.choice([0, 1, 8])), rng.uniform(20, 90, rng.choice([0, 6, 8, 45]))
        chains = int(rng.choice([n, n, rng.integers(n + 1), rng.integers(n + 1)]))
        uncertainty = ChannelUncertainty(0.01 * rng.random(m), [None, 0.1 * trend][rng.integers(2)])
        problem = Problem(
            array=array,
            rf_chains=chains,
            channels=h,
            sinr_target_db=rng.uniform(-10, 10),
            noise_power_w=10 ** rng.uniform(-4, 1),
            antenna_power_w=[None, 0.1, 10][rng.integers(3)],
            radar=RadarMask(main, 1, side, 0.3),
            user_ids=rng.permutation(25)[:m],
            available=rng.random(n) > rng.choice([0, 0.2]),
            uncertainty=[None, uncertainty][rng.integers(2)],
            total_power_w=[None, None, 0.3][rng.integers(3)],
            chain_cost_w=rng.choice([0, 0, 0.05]),
            fractional_bandwidth=rng.choice([0, 0.1]),
            network=[None, SwitchNetwork(rng.random((chains, n)) < 0.3)][rng.integers(2)],
        )
        for frame in range(rng.choice([1, 3, 25])):
            moved = np.r_[side[rng.random(len(side)) > 0.1], side[: rng.integers(3)] + 0.2]
            mask = RadarMask(main + 15 * (frame // 10), 1, moved, 0.3) if seed % 3 == 0 else problem.radar
            design = controller.step(problem.replace(channels=h + 0.02 * frame * trend, radar=mask), budget_s)
            assert problem.limits.holds(design.weights)
            if seed % 2 and frame % 4 == 1:
                again(controller._method._ws, controller._method._data, controller._method._solution)


def test_no_kernel_leaves_its_arrays(tmp_path):
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "1"}
    for script, count in ((__file__, "400"), (Path(__file__).parents[2] / "control" / "station_shapes.py", "80")):
        done = subprocess.run([sys.executable, script, count], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "IndexError" not in done.stderr  # a linked kernel prints its error, and cannot raise it


if __name__ == "__main__":
    for seed in range(int(sys.argv[1])):
        exercise(seed)
