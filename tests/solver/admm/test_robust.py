"""The robust SINR constraint and the total power limit, against CVXPY and closed forms."""

import numpy as np
import pytest

from dfrc_sim import AntennaArray, Controller, Problem, RadarMask, certify
from dfrc_sim.model.audit import audit
from dfrc_sim.model.uncertainty import ChannelUncertainty

MASK = RadarMask(np.arange(-5, 6, 2), 10, np.r_[-90:-59:5, -30:-19:5, 20:31:5, 60:91:5], 0.5)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def drawn(seed, antennas, users, **changes):
    rng = np.random.default_rng(seed)
    gains = 10 ** rng.uniform(0, 1.5, (users, 1))
    drift = 0.15 * gains * gaussian(rng, users, antennas) if seed % 3 else None
    given = {
        "rf_chains": antennas,
        "channels": gains * gaussian(rng, users, antennas),
        "sinr_target_db": 6,
        "noise_power_w": 1,
        "uncertainty": ChannelUncertainty(0.03 * gains[:, 0] ** 2 * rng.random(users), drift),
    }
    return Problem(array=AntennaArray.ula(antennas), **given | changes)


def designed(problem, budget_s=0.01):
    design = Controller(budget_s, clock="modelled").step(problem)
    verdict = audit(problem, design.weights)
    assert verdict.hardware_ok
    assert verdict.feasible == (design.status == "feasible")
    return design


def cone_optimum_w(problem):
    cp = pytest.importorskip("cvxpy")
    users, antennas = problem.channels.shape
    w, rules, uncertainty = cp.Variable((antennas, users), complex=True), [], problem.uncertainty
    for m, h in enumerate(problem.channels.conj()):
        parts = [h @ w, np.sqrt(uncertainty.error_power[m]) * cp.vec(w, order="C"), np.ones(1)]
        parts += [] if uncertainty.drift is None else [uncertainty.drift[m].conj() @ w]
        rules.append(cp.norm(cp.hstack(parts)) <= np.sqrt(1 + 10**-0.6) * cp.real(h @ w[:, m]))
    return cp.Problem(cp.Minimize(cp.sum_squares(w)), rules).solve("CLARABEL")


@pytest.mark.parametrize(("seed", "antennas", "users"), [(0, 8, 2), (1, 8, 3), (2, 12, 5), (4, 24, 9), (5, 6, 1)])
def test_users_alone_reach_the_cone_programs_optimum(seed, antennas, users):
    problem = drawn(seed, antennas, users)
    design = designed(problem)
    assert design.status == "feasible"
    assert design.power_w == pytest.approx(cone_optimum_w(problem), rel=3e-3)
    assert design.power_w > 1.02 * designed(problem.replace(uncertainty=None)).power_w


@pytest.mark.parametrize("seed", range(4))
def test_with_a_radar_and_selection_it_reaches_the_certified_optimum(seed):
    problem = drawn(seed, 12, 2, rf_chains=9, radar=MASK)
    assert designed(problem).power_w == pytest.approx(certify(problem).best_w, rel=0.01)


@pytest.mark.parametrize("load", [0.5, 0.95, 1.05, 30])
def test_one_users_power_follows_the_closed_form_and_stays_bounded_beyond_its_pole(load):
    h = gaussian(np.random.default_rng(0), 1, 8)
    gain = np.sum(abs(h) ** 2) / 10**0.6
    design = designed(drawn(0, 8, 1, channels=h, uncertainty=ChannelUncertainty([load * gain])))
    assert (design.status == "feasible") == (load < 1)
    if load < 1:
        assert design.power_w == pytest.approx(1 / (gain * (1 - load)), rel=0.01)
    else:
        assert design.power_w < 10 / gain


@pytest.mark.parametrize("share", [1.01, 0.9, 0.3])
def test_the_total_power_is_a_hard_limit_and_the_radar_is_served_first(share):
    problem = drawn(4, 12, 3, rf_chains=10, radar=MASK, noise_power_w=300, uncertainty=None)
    limit_w = share * designed(problem).power_w
    design = designed(problem.replace(total_power_w=limit_w))
    assert design.power_w <= limit_w * (1 + 1e-9)
    assert (design.status == "feasible") == (share > 1)
    assert all(name.startswith("user") for name in design.shortfall_db)


@pytest.mark.parametrize("cap_w", [0.5, 3.0, 1e3])
def test_a_capped_error_counts_as_so_much_noise(cap_w):
    h = gaussian(np.random.default_rng(0), 1, 8)
    gain = np.sum(abs(h) ** 2) / 10**0.6
    problem = drawn(0, 8, 1, channels=h, uncertainty=ChannelUncertainty([0.9 * gain]))
    controller = Controller(0.01, clock="modelled")
    controller.step(problem)
    controller._method._data.error_cap_w[0] = cap_w
    controller.reset()
    design = controller.step(problem)
    assert design.status == "feasible"
    assert design.power_w == pytest.approx(min(1 + cap_w, 10) / gain, rel=0.01)
