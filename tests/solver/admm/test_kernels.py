"""The compiled pieces against plain NumPy."""

import copy
import pickle

import numba
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from dfrc_sim import AntennaArray, Controller, Problem, RadarMask
from dfrc_sim.solver.admm import tuning
from dfrc_sim.solver.admm.algebra import invert, product
from dfrc_sim.solver.admm.iterate import factor, iterate
from dfrc_sim.solver.admm.prices import price_swaps
from dfrc_sim.solver.admm.state import AIM, PULL_LIMIT, ROOT_SINR


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def split(matrix):
    rows = np.zeros((2 * len(matrix), -(-matrix.shape[1] // 8) * 8), np.float32)
    rows[0::2, : matrix.shape[1]], rows[1::2, : matrix.shape[1]] = matrix.real, matrix.imag
    return rows


def joined(rows, count, columns):
    return (rows[0 : 2 * count : 2] + 1j * rows[1 : 2 * count : 2]).astype(complex)[:, columns]


@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 5, 8), (3, 28, 10), (8, 34, 33), (17, 9, 70)])
def test_product(shape):
    rng = np.random.default_rng(0)
    left, right = gaussian(rng, *shape[:2]), gaussian(rng, *shape[1:])
    out = split(gaussian(rng, shape[0], shape[2]))
    product(out, split(left), split(right), *shape)
    np.testing.assert_allclose(joined(out, shape[0], slice(shape[2])), left @ right, atol=1e-4)


@pytest.mark.parametrize("size", [1, 7, 8, 9, 33])
def test_invert(size):
    a = gaussian(np.random.default_rng(size), 12, size)
    matrix = np.eye(size) + a.conj().T @ a
    rows = split(matrix)
    invert(rows, size)
    np.testing.assert_allclose(joined(rows, size, slice(size)), np.linalg.inv(matrix), atol=2e-5)


@numba.njit
def one_iteration(engine, lane):
    factor(engine, lane)
    iterate(engine, lane, 1)


@numba.njit
def prices(engine, lane):
    price_swaps(engine, lane)


def engine_after(seed, users, iterations):
    rng, array = np.random.default_rng(seed), AntennaArray.ula(16)
    mask = RadarMask(np.linspace(-6, 6, 5), 10, np.r_[-90:-29:6, 30:91:6], 0.5)
    problem = Problem(
        array=array,
        rf_chains=11,
        channels=gaussian(rng, users, 16),
        sinr_target_db=6,
        noise_power_w=1,
        antenna_power_w=0.3,
        radar=mask,
    )
    controller = Controller(clock="modelled", max_iterations=iterations, reselect=False)
    controller.step(problem)
    return controller._method._engine


def read(engine):
    """A (rows, N), rho, Z and U (rows, M) of the live lane, and the engine's columns for those rows."""
    frame, lane = engine.frame, engine.live
    subset = lane.antennas[: lane.size]
    columns = np.r_[: frame.dense, -(-frame.dense // 8) * 8 + np.arange(lane.size)]
    a = np.vstack([joined(frame.a, frame.antennas, slice(frame.dense)).T, np.eye(frame.antennas)[subset]])
    z, u = (joined(rows, frame.streams, columns).T for rows in (lane.z, lane.u))
    return a, subset, lane.rho[0, columns].astype(float), z, u, columns


def onto_sinr_set(v, x, user, root_sinr, noise):
    facing, others = x[user] / abs(x[user]), np.arange(len(v)) != user
    signal, leak = (v[user] / facing).real, np.linalg.norm(v[others])
    if signal >= root_sinr * np.sqrt(leak**2 + noise):
        return v

    def distance(b):
        return (b - leak) ** 2 + (root_sinr * np.sqrt(b**2 + noise) - signal) ** 2

    b = minimize_scalar(distance, bounds=(0, leak + 1e-12), options={"xatol": 1e-10}).x
    return np.where(others, v * b / max(leak, 1e-30), v + facing * (root_sinr * np.sqrt(b**2 + noise) - signal))


@pytest.mark.parametrize(("seed", "users"), [(0, 0), (1, 1), (2, 3), (3, 4), (4, 9)])
def test_an_iteration_matches_its_numpy_twin(seed, users):
    engine = engine_after(seed, users, 40)
    frame = engine.frame
    a, subset, rho, z, u, columns = read(engine)
    one_iteration(engine, engine.live)

    a = a[:, subset]
    w = np.linalg.solve(np.eye(len(subset)) + a.conj().T * rho @ a, a.conj().T * rho @ (z - u))
    x = a @ w
    v = tuning.RELAXATION * x + (1 - tuning.RELAXATION) * z + u
    for row, column in enumerate(columns):
        aim = frame.bounds[AIM, column]
        if row < users:
            nearest = onto_sinr_set(v[row], x[row], row, frame.bounds[ROOT_SINR, row], aim**2)
        elif row < frame.floors_end:
            facing = x[row] / np.linalg.norm(x[row])
            nearest = v[row] + facing * max(aim - np.vdot(facing, v[row]).real, 0)
        else:
            nearest = v[row] * min(1, aim / np.linalg.norm(v[row]))
        cap = frame.bounds[PULL_LIMIT, column] * frame.pull_scale / rho[row] if rho[row] else 0
        u[row] = (v[row] - nearest) * min(1, cap / max(np.linalg.norm(v[row] - nearest), 1e-30))

    *_, new_z, new_u, _ = read(engine)
    np.testing.assert_allclose(joined(engine.live.w, frame.streams, slice(len(subset))).T, w, atol=1e-4)
    np.testing.assert_allclose(new_u, u, atol=3e-4)
    np.testing.assert_allclose(new_z[rho > 0], (v - u)[rho > 0], atol=3e-4)


def test_prices_are_the_change_in_the_quadratic_model():
    engine = engine_after(5, 3, 2000)
    for _ in range(3000):  # the model is taken at a fixed point
        one_iteration(engine, engine.live)
    a, subset, rho, z, u, _ = read(engine)
    prices(engine, engine.live)

    def least(antennas):
        rows = a[:, antennas]
        w = np.linalg.solve(np.eye(len(antennas)) + rows.conj().T * rho @ rows, rows.conj().T * rho @ (z - u))
        return np.sum(abs(w) ** 2) + rho @ np.sum(abs(rows @ w - z + u) ** 2, axis=1)

    outside = engine.search.outside[: engine.search.outsiders]
    assert sorted([*subset, *outside]) == list(range(16))
    expected = [[least([*np.delete(subset, k), n]) - least(subset) for n in outside] for k in range(len(subset))]
    np.testing.assert_allclose(engine.search.prices[: len(subset), : len(outside)], expected, atol=1e-3)


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda record: pickle.loads(pickle.dumps(record))])
def test_a_copied_record_points_at_its_own_arrays(clone):
    engine = engine_after(0, 2, 20)
    before, lane = engine.live.z.copy(), clone(engine.live)
    one_iteration(engine, lane)
    assert np.array_equal(engine.live.z, before)
    assert not np.array_equal(lane.z, before)
