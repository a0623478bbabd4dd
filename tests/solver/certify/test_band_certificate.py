"""Bounds over a band, against CVXPY's relaxation, one frequency's bounds and trying every subset."""

import itertools
import math
import warnings

import numpy as np
import pytest

from dfrc_sim import AntennaArray, ChannelUncertainty, Problem, RadarMask, audit, certify, solve, subset_bound


def drawn(seed, ceilings=5):
    """Three subbands with a strong squint, and a level of its own for everything."""
    rng = np.random.default_rng(seed)
    users = (seed + 1) % 3
    channels = rng.normal(size=(3, users, 5, 2)) @ [1, 1j]
    errors = ChannelUncertainty(rng.uniform(0, 0.05, (3, users)), 0.1 * rng.normal(size=(3, users, 5, 2)) @ [1, 1j])
    radar = RadarMask([-4, 4], rng.uniform(3, 6, 2), np.linspace(30, 80, ceilings), rng.uniform(0.2, 0.4))
    return Problem(
        array=AntennaArray.ula(5),
        rf_chains=4,
        channels=channels,
        sinr_target_db=rng.uniform(0, 6, users),
        noise_power_w=rng.uniform(0.1, 0.4, users),
        antenna_power_w=rng.uniform(0.25, 1.0, 5) if seed % 2 else None,
        radar=None if seed == 4 else radar,
        uncertainty=errors if seed % 4 < 2 else None,
        fractional_bandwidth=0.4,
    )


def cvxpy_bound(problem, antennas):
    cp = pytest.importorskip("cvxpy")
    size, mask, errors = len(antennas), problem.radar, problem.uncertainty
    rules, totals, sidelobes = [], [], []

    def heard(row, covariance):
        return cp.real(row[antennas].conj() @ covariance @ row[antennas])

    for b, ratio in enumerate(1 + 0.4 * np.array([-1, 0, 1]) / 3):
        parts = [cp.Variable((size, size), hermitian=True) for _ in range(problem.streams)]
        totals.append(total := sum(parts))
        rules += [part >> 0 for part in parts]
        for m, h in enumerate(problem.channels[b]):
            rest = heard(h, total - parts[m]) + problem.noise_power_w[m]
            if errors:
                rest += errors.error_power[b, m] * cp.real(cp.trace(total)) + heard(errors.drift[b, m], total)
            rules.append(heard(h, parts[m]) >= 10 ** (problem.sinr_target_db[m] / 10) * rest)
        if mask:
            response = cp.hstack([heard(a, total) for a in problem.array.steering_towards(mask.directions, ratio)])
            rules.append(response[:2] >= mask.floor_w)
            sidelobes.append(response[2:])
    if mask:
        rules.append(sum(sidelobes) / 3 <= mask.ceiling_w)
    antenna_w = cp.real(cp.diag(sum(totals))) / 3
    if problem.antenna_power_w is not None:
        rules.append(antenna_w <= problem.antenna_power_w[antennas])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return cp.Problem(cp.Minimize(cp.sum(antenna_w)), rules).solve(solver="CLARABEL")


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_is_the_relaxations(seed):
    problem, antennas = drawn(seed), [0, 1, 2, 4] if seed % 3 == 0 else [0, 1, 2, 3, 4]
    assert subset_bound(problem, antennas) == pytest.approx(cvxpy_bound(problem, antennas), rel=2e-4)


def test_a_flat_band_has_the_bound_of_one_frequency_under_a_fine_mask():
    band = drawn(3, ceilings=400).replace(fractional_bandwidth=0)
    flat, single = band.replace(channels=band.channels[[0, 0, 0]]), band.replace(channels=band.channels[0])
    assert subset_bound(flat) == pytest.approx(subset_bound(single), rel=1e-4) and subset_bound(flat) < math.inf


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_the_certificate_encloses_the_best_subset(seed):
    problem = drawn(seed)
    design = solve(problem, 0.1, clock="modelled")
    certificate = certify(problem, design, None)
    least_w = min(subset_bound(problem, subset) for subset in itertools.combinations(range(5), 4))
    assert certificate.lower_bound_w == pytest.approx(least_w, rel=3e-3)
    assert certificate.all_antenna_bound_w == pytest.approx(subset_bound(problem), rel=1e-4)
    assert audit(problem, certificate.weights).feasible and certificate.gap < 0.05 and certificate.design_gap > -3e-3


def test_infeasibility_is_proved_on_one_side_of_the_bound_only():
    problem = drawn(0).replace(rf_chains=5)
    bound_w = subset_bound(problem)
    assert certify(problem.replace(total_power_w=0.99 * bound_w)).status == "infeasible"
    assert certify(problem.replace(total_power_w=1.01 * bound_w)).status != "infeasible"


def test_one_impossible_subband_makes_the_band_infeasible():
    problem = drawn(4).replace(uncertainty=None)
    twins, silent = problem.channels.copy(), problem.channels.copy()
    twins[1, 1], silent[2, 0] = twins[1, 0], 0
    assert subset_bound(problem.replace(channels=twins)) == subset_bound(problem.replace(channels=silent)) == math.inf


def test_a_bound_that_is_cut_short_is_lower():
    assert 0 < subset_bound(drawn(0), time_limit_s=1e-9) < subset_bound(drawn(0))


def test_a_band_that_demands_nothing_needs_nothing():
    certificate = certify(drawn(2).replace(radar=None))
    assert (certificate.status, certificate.best_w, certificate.weights.shape) == ("optimal", 0, (3, 5, 1))
