"""The hybrid factorisation, judged by NumPy's product of its factors and by the audit."""

import numpy as np
import pytest

from dfrc_sim import AntennaArray, ChannelUncertainty, Problem, RadarMask, audit, solve
from dfrc_sim.control.hybrid.factor import factorise
from dfrc_sim.control.hybrid.state import new_hybrid
from dfrc_sim.model.profile import REFERENCE_PROFILE
from dfrc_sim.model.shifters import realisable
from dfrc_sim.solver.admm.data import new_problem_data, new_solution


def drawn(seed, users=3, chains=12):
    """One user is 30 dB nearer than the rest, so it needs a deep null."""
    rng = np.random.default_rng(seed)
    array, gain = AntennaArray.ula(16), 1e-6 * np.array([30, 1, 1])[:users, None]
    channels = array.steering(rng.uniform(-4, 4, 3) + np.array([-45, 30, 55])) + rng.normal(size=(3, 16, 2)) @ [
        0.2,
        0.2j,
    ]
    drift = 1e-3 * gain * (rng.normal(size=(users, 16, 2)) @ [1, 1j])
    return Problem(
        array=array,
        rf_chains=chains,
        channels=gain * channels[:users],
        sinr_target_db=10,
        noise_power_w=2e-13,
        antenna_power_w=0.4,
        radar=RadarMask([-2, 0, 2], 10.0, np.r_[-90:-65:5, -25:-12:3, 13:20:3, 75:91:5], 1.0),
        uncertainty=ChannelUncertainty(1e-4 * gain[:, 0] ** 2, drift) if seed % 2 else None,
    )


def factored(problem, weights, bits, spare_ns=1e6):
    """The audit of the product, after checking that shifters can make it and that the solution describes it."""
    (users, n), mask, before = problem.channels.shape, problem.radar, audit(problem, weights)
    samples = len(mask.levels_w)
    data, solution = new_problem_data(n, 4, samples + 3, problem.rf_chains), new_solution(n, 4)
    data.positions_wl[:], data.antenna_power_w[:] = problem.array.positions_wl, problem.antenna_power_w
    data.users, data.samples, data.mainlobes, data.limited = users, samples, len(mask.floor_w), True
    data.channels[:users], data.total_power_w = problem.channels, problem.total_power_w or np.inf
    data.sinr_target_db[:users], data.noise_power_w[:users] = problem.sinr_target_db, problem.noise_power_w
    data.directions[:samples], data.levels_w[:samples] = mask.directions, mask.levels_w
    if errors := problem.uncertainty:
        data.robust, data.error_power[:users], data.drift[:users] = True, errors.error_power, errors.drift
    solution.weights[: problem.streams], solution.feasible = weights.T, before.feasible
    solution.radar_met = not {"mainlobe", "sidelobe"} & set(before.shortfall_db)
    state = new_hybrid(n, 4, samples + 3, problem.rf_chains, bits)
    state.cost_ns = REFERENCE_PROFILE.cost_vector_ns()
    factorise(state, data, solution, spare_ns)
    analog, on = state.analog[: state.chains].T, weights.any(axis=1)
    product = analog @ state.baseband[: problem.streams, : state.chains].T
    assert state.chains == min(2 * problem.streams, on.sum()) and analog[on].all() and not analog[~on].any()
    np.testing.assert_allclose(realisable(analog, bits), analog, atol=1e-12)
    np.testing.assert_allclose(solution.weights[: problem.streams].T, product, atol=1e-12)
    after = audit(problem, product)
    assert after.hardware_ok and after.feasible == solution.feasible
    return product, after, analog, state.work @ state.cost_ns


def designed(problem):
    design = solve(problem, 0.01, clock="modelled", prove=False)
    assert design.status == "feasible"
    return design.weights


@pytest.mark.parametrize(
    ("users", "on", "bits"), [(3, 12, None), (0, 7, None), (3, 6, 1), (3, 5, 2), (1, 2, 1), (1, 1, 3), (2, 0, 3)]
)
def test_ideal_shifters_and_a_chain_an_antenna_are_exact(users, on, bits):
    problem, rng = drawn(0, users), np.random.default_rng(on)
    weights = rng.normal(size=(16, problem.streams, 2)) @ [0.1, 0.1j] * (rng.permutation(16) < on)[:, None]
    weights[:, 2:] = 0  # a stream can be silent
    np.testing.assert_allclose(factored(problem, weights, bits)[0], weights, atol=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_four_bits_keep_every_constraint_where_least_squares_does_not(seed):
    problem = drawn(seed)
    weights = designed(problem)
    _, after, analog, _ = factored(problem, weights, 4)
    assert after.feasible and after.power_w < 1.1 * np.linalg.norm(weights) ** 2
    assert not audit(problem, analog @ np.linalg.lstsq(analog, weights, rcond=None)[0]).feasible


@pytest.mark.parametrize("bits", [1, 2, 3, 16])
@pytest.mark.parametrize("users", [0, 1, 3])
def test_coarse_shifters_stay_within_tight_power_limits(users, bits):
    problem = drawn(1, users)
    weights = designed(problem)
    row_w = (abs(weights) ** 2).sum(axis=1)
    after = factored(problem.replace(antenna_power_w=row_w.max(), total_power_w=row_w.sum()), weights, bits)[1]
    assert bits < 16 or max(after.shortfall_db.values(), default=0) < 0.03


def test_a_design_that_falls_short_is_kept_as_good_as_it_was():
    problem = drawn(2)
    weights = 0.7 * designed(problem)
    before, after = audit(problem, weights), factored(problem, weights, 4)[1]
    assert before.shortfall_db.keys() == after.shortfall_db.keys()
    assert all(after.shortfall_db[name] < db + 0.01 for name, db in before.shortfall_db.items())


def test_the_refit_stops_with_its_time():
    problem = drawn(3)
    weights = designed(problem)
    least_ns, some_ns, all_ns = (factored(problem, weights, 1, spare_ns)[3] for spare_ns in (0, 5e4, 1e9))
    assert 0 < least_ns < some_ns < least_ns + 5e4 < all_ns
