import itertools
import json
import math
import time
import warnings
from pathlib import Path

import numpy as np
import pytest

from dfrc_sim import AntennaArray, ChannelUncertainty, InputError, Problem, RadarMask, SwitchNetwork, audit, solve
from dfrc_sim.solver.certify.certificate import certify, subset_bound
from dfrc_sim.solver.certify.search import Search
from dfrc_sim.solver.meter import Meter
from dfrc_sim.studies.paper.trials import MASK, PaperTrial, paper_problem

CASES = [json.loads(line) for line in (Path(__file__).parents[2] / "cases/frames.jsonl").read_text().splitlines()]


def posed(case, scale=1.0):
    h = scale * (np.array(case["real"]) + 1j * np.array(case["imag"]))
    radar = {"radar": MASK, "antenna_power_w": 10.0} if case["radar"] else {}
    noise_w = (1.0 if radar else 0.1) * scale**2
    array = AntennaArray.ula(h.shape[1])
    return Problem(
        array=array, rf_chains=case["rf_chains"], channels=h, sinr_target_db=10, noise_power_w=noise_w, **radar
    )


def drawn(seed, antennas=6, chains=4):
    """Any geometry, with a level of its own for everything, and often something missing."""
    rng = np.random.default_rng(seed)
    users = seed % 3
    radar = RadarMask(rng.uniform(-8, 8, 3), rng.uniform(2, 6, 3), rng.uniform(35, 90, 5), rng.uniform(0.5, 2, 5))
    return Problem(
        array=AntennaArray(rng.uniform(0, 2, (antennas, 3))),
        rf_chains=chains,
        channels=rng.normal(size=(users, antennas, 2)) @ [1, 1j],
        sinr_target_db=rng.uniform(-3, 10, users),
        noise_power_w=rng.uniform(0.1, 1, users),
        antenna_power_w=rng.uniform(0.2, 1.5, antennas) if seed % 2 else None,
        radar=None if seed % 4 == 1 and users else radar,
        available=np.arange(antennas) != seed % 10,
    )


def uncertain(problem, seed):
    """The problem with errors in its channels, and at times sector elements and a total power limit."""
    rng = np.random.default_rng([seed, 1])
    drift = 0.2 * rng.normal(size=(*problem.channels.shape, 2)) @ [1, 1j]
    return problem.replace(
        array=AntennaArray(problem.array.positions_wl, "3gpp" if seed % 5 < 2 else "isotropic"),
        uncertainty=ChannelUncertainty(rng.uniform(0, 0.1, len(drift)), drift if seed % 7 else None),
        total_power_w=rng.uniform(1, 4) if seed % 4 == 3 else None,
    )


def cvxpy_bound(problem, antennas):
    cp = pytest.importorskip("cvxpy")
    parts = [cp.Variable((len(antennas), len(antennas)), hermitian=True) for _ in range(problem.streams)]
    total, rules = sum(parts), [part >> 0 for part in parts]

    def heard(row, covariance):
        return cp.real(row[antennas].conj() @ covariance @ row[antennas])

    for m, h in enumerate(problem.channels):
        rest = heard(h, total - parts[m]) + problem.noise_power_w[m]
        if errors := problem.uncertainty:
            rest += errors.error_power[m] * cp.real(cp.trace(total))
            rest += 0 if errors.drift is None else heard(errors.drift[m], total)
        rules.append(heard(h, parts[m]) >= 10 ** (problem.sinr_target_db[m] / 10) * rest)
    if mask := problem.radar:
        steer = problem.array.steering
        rules += [heard(a, total) >= level for a, level in zip(steer(mask.mainlobe_deg), mask.floor_w, strict=True)]
        rules += [heard(a, total) <= level for a, level in zip(steer(mask.sidelobe_deg), mask.ceiling_w, strict=True)]
    if problem.antenna_power_w is not None:
        rules.append(cp.real(cp.diag(total)) <= problem.antenna_power_w[antennas])
    if problem.total_power_w is not None:
        rules.append(cp.real(cp.trace(total)) <= problem.total_power_w)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        relaxation = cp.Problem(cp.Minimize(cp.real(cp.trace(total))), rules)
        try:
            return relaxation.solve(solver="CLARABEL")
        except cp.SolverError:  # it gives up on some infeasible ones
            return relaxation.solve(solver="SCS", eps=1e-7)


@pytest.mark.parametrize("index", [*range(12), *range(12, len(CASES), 4)])
def test_the_cases_optima_are_found_and_proved_at_any_scale(index):
    case = CASES[index]
    problem = posed(case, [1.0, 1e-7, 1e5][index % 3])
    certificate = certify(problem, time_limit_s=None)
    if case["optimum_w"] is None:
        assert (certificate.status, certificate.weights, certificate.lower_bound_w) == ("infeasible", None, math.inf)
        assert "infeasible" in str(certificate)
        return
    checked = audit(problem, certificate.weights)
    assert certificate.status == "optimal" and checked.feasible
    assert checked.power_w == pytest.approx(case["optimum_w"], rel=1e-4)
    assert certificate.all_antenna_bound_w <= certificate.lower_bound_w <= case["optimum_w"] * (1 + 1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_a_subsets_bound_is_cvxpys(seed):
    problem = drawn(seed) if seed < 12 else uncertain(drawn(seed), seed)
    subset = [0, 1, 3, 4, 5]
    expected = cvxpy_bound(problem, [n for n in subset if problem.available[n]])
    assert subset_bound(problem, subset) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_the_search_agrees_with_trying_every_subset(seed):
    problem = drawn(seed, 7, 4)
    least_w = min(subset_bound(problem, subset) for subset in itertools.combinations(range(7), 4))
    certificate = certify(problem, time_limit_s=None)
    assert certificate.lower_bound_w == pytest.approx(least_w, rel=3e-5)
    assert certificate.weights is None or audit(problem, certificate.weights).feasible


@pytest.mark.parametrize("seed", range(36))
def test_networks_and_chain_costs_agree_with_trying_every_wiring(seed):
    rng = np.random.default_rng(seed)
    reach = [np.ones((4, 7), bool), SwitchNetwork.grouped(7, 4).reach, rng.random((4, 7)) < 0.35][seed // 12]
    cost_w = rng.uniform(0.02, 0.6) if seed % 8 < 5 or seed < 12 else 0.0
    problem = uncertain(drawn(seed, 7, 4), seed).replace(network=SwitchNetwork(reach), chain_cost_w=cost_w)
    wirings = itertools.product(*([None, *np.flatnonzero(row & problem.available)] for row in reach))
    subsets = {frozenset(wiring) - {None} for wiring in wirings}
    least_w = min(subset_bound(problem, list(subset)) + cost_w * len(subset) for subset in subsets)
    certificate = certify(problem, time_limit_s=None)
    assert certificate.lower_bound_w == pytest.approx(least_w, rel=3e-5)
    if certificate.weights is not None:
        assert audit(problem, certificate.weights).feasible
        assert certificate.best_w == pytest.approx(problem.objective_w(certificate.weights))
    assert certificate.status != "not_tight" or not len(problem.channels)


@pytest.mark.parametrize(("cost_w", "chains"), [(0.01, 10), (0.035, 9), (0.1, 7), (50.0, 7)])
def test_a_chain_cost_picks_the_best_of_the_papers_optima(cost_w, chains):
    optimum_w = {10: 3.6585, 9: 3.6847, 8: 3.7434, 7: 3.7736}
    certificate = certify(paper_problem(10).replace(chain_cost_w=cost_w), time_limit_s=None)
    assert certificate.status == "optimal" and certificate.weights.any(axis=1).sum() == chains
    assert f"{cost_w:g} W for each antenna" in str(certificate)
    assert certificate.best_w == pytest.approx(min(w + cost_w * k for k, w in optimum_w.items()), rel=3e-5)


def test_one_uncertain_user_needs_what_the_closed_form_says():
    # P |h|^2 / target = error P + noise
    problem = paper_problem(10, [20]).replace(radar=None, uncertainty=ChannelUncertainty([0.75]))
    assert certify(problem).best_w == pytest.approx(1 / (1 - 0.75), rel=1e-5)
    assert certify(problem.replace(total_power_w=4.001)).status == "optimal"
    assert certify(problem.replace(total_power_w=3.999)).status == "infeasible"
    assert certify(problem.replace(antenna_power_w=None, uncertainty=ChannelUncertainty([1.1]))).status == "infeasible"


def test_one_user_takes_its_strongest_antennas():
    h = np.array([[1, 3j, -2, 0.5]])
    problem = Problem(array=AntennaArray.ula(4), rf_chains=2, channels=h, sinr_target_db=10, noise_power_w=2)
    certificate = certify(problem)
    assert certificate.best_w == pytest.approx(20 / 13, rel=1e-5)
    assert certificate.all_antenna_bound_w == pytest.approx(20 / 14.25, rel=1e-5)
    assert certificate.weights.any(axis=1).tolist() == [False, True, True, False]


def test_a_relaxation_that_is_not_tight_is_reported():
    # Two antennas, one stream, a floor all round: X = I / 2 meets it with 1 W, but a single beam has a null, and the
    # limit forbids putting all power on one antenna.
    radar = RadarMask(np.degrees(np.arcsin([-1, -0.5, 0, 0.5])), 1.0)
    problem = Problem(
        array=AntennaArray.ula(2), rf_chains=2, channels=[], sinr_target_db=0, noise_power_w=1, radar=radar
    ).replace(antenna_power_w=0.7)
    certificate = certify(problem)
    assert certificate.status == "not_tight" and "not tight" in str(certificate)
    assert certificate.lower_bound_w == pytest.approx(1.0, rel=1e-5)


def test_a_fine_mask_is_met_at_every_sample():
    side = np.r_[np.linspace(-90, -25, 1500), np.linspace(25, 90, 1500)]
    problem = paper_problem(10, [10.0]).replace(radar=RadarMask(np.linspace(-5, 5, 200), 10.0, side, 0.05))
    certificate = certify(problem, time_limit_s=None)
    assert certificate.status == "optimal" and audit(problem, certificate.weights).feasible


@pytest.mark.parametrize(
    "changes",
    [
        {"rf_chains": 0},
        {"available": np.zeros(10, bool)},
        {"channels": np.zeros((2, 10))},
        {"channels": np.ones((2, 10)), "radar": None, "antenna_power_w": None},
        {"rf_chains": 1, "radar": None, "antenna_power_w": None},
        {"antenna_power_w": 0.3},
        {"antenna_power_w": 1e12, "rf_chains": 6},
    ],
)
def test_impossible_problems_are_proved_so(changes):
    assert certify(paper_problem(8).replace(**changes), time_limit_s=None).status == "infeasible"


def test_silence_is_optimal_when_nothing_is_asked():
    problem = paper_problem(8, []).replace(radar=None)
    certificate = certify(problem)
    assert (certificate.status, certificate.best_w, certificate.gap, subset_bound(problem)) == ("optimal", 0, 0, 0)


@pytest.mark.parametrize("budget_s", [1e-5, 1e-3, 4e-3, 2e-2])
def test_a_search_cut_short_still_brackets_the_optimum(budget_s):
    case = CASES[28]
    search = Search(posed(case), Meter(budget_s, np.array([8000, 100, 0.1, 0.015, 1.0])))
    search.run()
    assert not search.finished and 0 < search.lower_bound_w < case["optimum_w"]
    assert search.weights is None or audit(posed(case), search.weights).power_w >= case["optimum_w"] * (1 - 1e-5)


def test_a_time_limit_is_named(monkeypatch):
    certify(paper_problem(10))
    ticks = itertools.count(time.perf_counter(), 0.01)
    monkeypatch.setattr("dfrc_sim.solver.meter.perf_counter", lambda: next(ticks))
    certificate = certify(posed(CASES[60]), time_limit_s=2.0)
    assert certificate.status == "time_limit" and "gap left" in str(certificate)
    assert certificate.gap == pytest.approx(certificate.best_w / certificate.lower_bound_w - 1) and certificate.gap > 0


def test_a_designs_gap_is_reported_only_if_it_is_feasible():
    problem = paper_problem(8)
    design = solve(problem, method="exact")
    design.weights[design.antennas] *= 1.001
    assert certify(problem, design).design_gap == pytest.approx(0.002, abs=5e-5)
    design.weights[design.antennas] *= 0.5
    certificate = certify(problem, design)
    assert certificate.design_gap is None and certificate.best_w == pytest.approx(3.7434, abs=1e-4)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="time_limit_s"):
        certify(paper_problem(8), time_limit_s=0)
    with pytest.raises(InputError, match="design must be"):
        certify(paper_problem(8), np.zeros((10, 2)))
    with pytest.raises(InputError, match="from 0 to 9"):
        subset_bound(paper_problem(8), [10])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(40))
def test_near_and_far_users_under_tight_limits_get_a_verdict(seed):
    rng = np.random.default_rng(seed)
    problem = drawn(3 * seed + 2, 7, int(rng.integers(3, 7)))
    gain = 10 ** rng.uniform(-0.5, 3, (2, 1))
    problem = problem.replace(channels=gain * problem.channels, sinr_target_db=rng.uniform(0, 25, 2))
    certificate = certify(problem, time_limit_s=None)
    assert certificate.status in ("optimal", "infeasible")
    assert certificate.weights is None or audit(problem, certificate.weights).feasible


@pytest.mark.parametrize("apart_deg", [1.0, 0.1, 0.01])
def test_an_optimum_far_above_each_users_own_need_is_reached(apart_deg):
    # Users of equal gain g with |h1^H h2|^2 = c g^2 each need uplink power q: q g (1 - c q g / (1 + q g)) = 100.
    problem = paper_problem(10, [0, apart_deg]).replace(radar=None, antenna_power_w=None, sinr_target_db=20)
    overlap = abs(np.vdot(*problem.channels)) ** 2 / 100
    certificate = certify(problem, time_limit_s=None)
    assert certificate.status == "optimal"
    assert certificate.best_w == pytest.approx(2 * np.roots([1 - overlap, 1 - 100, -100]).max() / 10, rel=1e-4)


@pytest.mark.parametrize(("users", "trial"), [(1, 337), (1, 455), (2, 249), (2, 339), (2, 426)])
def test_subsets_at_the_edge_of_feasibility_are_solved_to_the_end(users, trial):
    problem = paper_problem(8, PaperTrial("users", 8, users, trial, 0).users_deg())
    certificate = certify(problem, time_limit_s=None)
    assert certificate.status == "optimal"
    assert certificate.best_w == pytest.approx(cvxpy_bound(problem, certificate.weights.any(axis=1).nonzero()[0]), 1e-3)
