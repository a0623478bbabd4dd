"""The compiled Algorithm 1 against a plain twin that works on the paper's MN x MN matrices."""

import numpy as np
import pytest
from scipy.optimize import brentq

from dfrc_sim import ChannelUncertainty
from dfrc_sim.solver.constraints import scaled_constraints, slack
from dfrc_sim.solver.methods.consensus import iterate, project
from dfrc_sim.studies.paper.trials import ARRAY, MASK, paper_problem

PROBLEM = paper_problem(8).replace(antenna_power_w=0.6)


def in_watts():
    c, unit_w = scaled_constraints(PROBLEM, np.arange(10))
    return c._replace(rhs=c.rhs * unit_w)


def paper_matrices():
    """(F_l, f_l) with w^H F_l w <= f_l, for w = [w_1; w_2]."""

    def lifted(a, factors):
        return np.kron(np.diag(factors), np.outer(a, a.conj()))

    pairs = [(lifted(h, np.where(np.arange(2) == m, -1, 10)), -10) for m, h in enumerate(PROBLEM.channels)]
    pairs += [(lifted(a, [-1, -1]), -10) for a in ARRAY.steering(MASK.mainlobe_deg)]
    pairs += [(lifted(a, [1, 1]), 0.5) for a in ARRAY.steering(MASK.sidelobe_deg)]
    return pairs + [(lifted(e, [1, 1]), 0.6) for e in np.eye(10)]


def nearest(matrix, level, v):
    """(I + mu F)^-1 v, with the multiplier that makes the constraint tight while I + mu F stays positive."""
    if (v.conj() @ matrix @ v).real <= level:
        return v
    values, vectors = np.linalg.eigh(matrix)
    x = vectors.conj().T @ v
    top = (1 - 1e-12) / -values[0] if values[0] < -1e-9 else 1e6
    mu = brentq(lambda mu: values @ np.abs(x / (1 + mu * values)) ** 2 - level, 0, top, xtol=1e-15)
    return vectors @ (x / (1 + mu * values))


@pytest.mark.parametrize("eta", [0.1, 1500.0])  # the second drives the shrink factor below zero
def test_iterations_match_the_printed_algorithm(eta):
    pairs, rho = paper_matrices(), 50.0
    count = len(pairs)
    assert count == 38
    start = np.random.default_rng(1).normal(size=(10, 2, 2)) @ [0.4, 0.4j]
    v, u = np.tile(start.T.ravel(), (count, 1)), np.zeros((count, 20), complex)
    for _ in range(6):
        w = rho / (2 + rho * count) * (v + u).sum(axis=0)
        for index, (matrix, level) in enumerate(pairs):
            c = (w - u[index]).reshape(2, 10)
            size = rho * count * np.linalg.norm(c, axis=0)
            v[index] = nearest(matrix, level, ((size - eta) / size * c).ravel())
        u += v - w
    duals = np.zeros((count, 10, 2), complex)
    got = iterate(in_watts(), count * start, duals, rho / (2 + rho * count), eta / (rho * count), 6)
    np.testing.assert_allclose(got.T.ravel(), w, atol=1e-8)


@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_projection_from_zero_lands_on_the_constraint(row):
    c, v = in_watts(), np.zeros((10, 2), complex)
    project(c, row, v, np.empty(2, complex))
    assert slack(c, v)[row] == pytest.approx(0, abs=1e-12)
    assert np.vdot(v, v).real == pytest.approx(1.0)  # 10 W of response from 10 antennas


@pytest.mark.parametrize("seed", range(8))
def test_an_uncertain_users_projection_matches_the_twin(seed):
    rng = np.random.default_rng(seed)
    drift, v = 0.1 * (seed % 4) * rng.normal(size=(2, 10, 2)) @ [1, 1j], rng.normal(size=(10, 2, 2)) @ [0.4, 0.4j]
    error, m = rng.uniform(0, 0.3, 2), seed % 2
    c, unit_w = scaled_constraints(PROBLEM.replace(uncertainty=ChannelUncertainty(error, drift)), np.arange(10))
    c = c._replace(rhs=c.rhs * unit_w)
    leak = np.kron(np.eye(2), error[m] * np.eye(10) + np.outer(drift[m], drift[m].conj()))
    expected = nearest(paper_matrices()[m][0] + 10 * leak, -10, v.T.ravel())
    project(c, m, v, np.empty(2, complex))
    np.testing.assert_allclose(v.T.ravel(), expected, atol=1e-7)
    assert slack(c, v)[m] == pytest.approx(0, abs=1e-7)
