"""Every method either designs for a band or says early that it cannot."""

import itertools

import numpy as np
import pytest

from dfrc_sim import (
    AntennaArray,
    Controller,
    InputError,
    Problem,
    audit,
    load_scenario,
    make_station,
    observations,
    solve,
)
from dfrc_sim.model.band_methods import BAND_METHODS, ONE_FREQUENCY_METHODS
from dfrc_sim.solver.methods.registry import METHOD_NAMES

SMALL = {"band.subbands": 20, "band.points": 80, "channel.bandwidth_mhz": 30.0}
CHANNELS = np.random.default_rng(0).normal(size=(5, 2, 8, 2)) @ [1, 1j]
PROBLEM = Problem(array=AntennaArray.ula(8), rf_chains=4, channels=CHANNELS, sinr_target_db=10, noise_power_w=0.1)


class ZeroForcing:
    def propose(self, problem, budget_s):
        on = problem.limits.legal_part(np.arange(len(problem.array)))
        need = np.sqrt(10 ** (problem.sinr_target_db / 10) * problem.noise_power_w)
        weights = np.zeros(problem.weights_shape, complex)
        weights[..., on, : len(need)] = np.linalg.pinv(problem.channels[..., on].conj()) * need
        return weights


class OneMatrix:
    def propose(self, problem, budget_s):
        return np.ones((len(problem.array), problem.streams))


def test_every_built_in_method_is_listed_once():
    assert sorted(BAND_METHODS + ONE_FREQUENCY_METHODS) == sorted(METHOD_NAMES)


@pytest.mark.parametrize("method", ["fixed", "random", ZeroForcing()])
def test_a_method_meets_the_targets_in_every_subband(method):
    design = solve(PROBLEM, 0.05, method=method)
    heard = np.abs(CHANNELS.conj() @ design.weights) ** 2
    own = np.einsum("bmm->bm", heard)
    assert design.status == "feasible" and len(design.antennas) == 4
    assert (own / (heard.sum(axis=2) - own + 0.1)).min() > 9.97


def test_a_fixed_subset_that_has_failed_radiates_nothing():
    design = solve(PROBLEM.replace(available=np.arange(8) > 1), method="fixed", antennas=[0, 1])
    assert design.weights.shape == (5, 8, 2) and not design.weights.any() and design.status == "degraded"


@pytest.mark.parametrize("method", ["fixed", "random", ZeroForcing()])
def test_a_station_sends_and_judges_another_methods_design(method):
    scenario = load_scenario("carrier", SMALL | {"radar.enabled": isinstance(method, str)})
    station, met = make_station(scenario, method=method), []
    for observation in itertools.islice(observations(scenario), 30):
        command = station.step(observation)
        met.append(audit(command.info.problem(), command.weights).feasible)
        assert command.weights.shape == (20, 16, 3)
        assert (command.info.status == "feasible") == met[-1]
    assert np.mean(met[10:]) > 0.7


def test_one_matrix_for_a_band_is_refused_by_its_shape():
    with pytest.raises(InputError, match=r"shape \(8, 2\). Return \(5, 8, 2\): a matrix a subband"):
        solve(PROBLEM, method=OneMatrix())


@pytest.mark.parametrize("method", ONE_FREQUENCY_METHODS)
def test_a_method_for_one_frequency_refuses_a_band(method):
    words = f"'{method}' designs for one frequency.*admm, random, fixed"
    with pytest.raises(InputError, match=f"controller.method: .*{words}"):
        load_scenario("carrier", {"controller.method": method})
    with pytest.raises(InputError, match=words):
        make_station("carrier", method=method)
    if method == "fpp-sca":
        pytest.importorskip("cvxpy")
    with pytest.raises(InputError, match=words):
        Controller(method=method).step(PROBLEM)
