"""Regularised zero-forcing with a separate radar beam, against closed forms."""

import numpy as np
import pytest

from dfrc_sim import (
    AntennaArray,
    ChannelUncertainty,
    Problem,
    RadarMask,
    SwitchNetwork,
    audit,
    load_scenario,
    run_scenario,
    solve,
)

ARRAY = AntennaArray.ula(8)
ORTHOGONAL = ARRAY.steering([-30.0, 30.0])  # to each other and to broadside, on the middle four antennas
PLAIN = Problem(array=ARRAY, rf_chains=4, channels=ORTHOGONAL, sinr_target_db=[10, 13], noise_power_w=0.1)
BROADSIDE = RadarMask([0.0], 2.0)


def rzf(problem):
    return solve(problem, method="rzf", clock="modelled")


def drawn(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("band", [(), (3,)])
def test_the_precoders_are_the_textbooks(band):
    channels = drawn(*band, 2, 8) * [[1.0], [0.2]]
    design = rzf(PLAIN.replace(channels=channels, total_power_w=0.5))
    columns = channels[..., 2:6].swapaxes(-1, -2)
    wanted = np.linalg.solve(columns @ columns.conj().swapaxes(-1, -2) + 2 * 0.1 / 0.5 * np.eye(4), columns)
    assert design.antennas.tolist() == [2, 3, 4, 5]
    assert design.weights[..., 2:6, :] == pytest.approx(0.5 * wanted / np.linalg.norm(wanted, axis=-2, keepdims=True))


def test_the_beam_takes_the_floors_power_and_the_users_share_the_rest():
    checked = audit(problem := PLAIN.replace(radar=BROADSIDE, total_power_w=3.0), rzf(problem).weights)
    assert checked.power_w == pytest.approx(3) and checked.mainlobe_w == pytest.approx([2])
    assert 10 ** (checked.sinr_db / 10) == pytest.approx([4 * (3 - 2 / 4) / 2 / 0.1] * 2)


def test_without_a_limit_the_neediest_user_sets_the_scale():
    design = rzf(PLAIN.replace(radar=BROADSIDE))
    assert design.status == "feasible" and design.power_w == pytest.approx(2 / 4 + 2 * 10**1.3 * 0.1 / 4)
    uncertain = PLAIN.replace(radar=BROADSIDE, uncertainty=ChannelUncertainty([0.01, 0.02], 0.05 * ORTHOGONAL))
    assert (audit(uncertain, rzf(uncertain).weights).sinr_db - [10, 13]).min() == pytest.approx(0, abs=1e-6)


def test_a_floor_out_of_reach_leaves_the_users_a_tenth():
    checked = audit(problem := PLAIN.replace(radar=BROADSIDE, total_power_w=0.4), rzf(problem).weights)
    assert checked.mainlobe_w == pytest.approx([4 * 0.36]) and checked.power_w == pytest.approx(0.4)


@pytest.mark.parametrize("seed", range(5))
def test_the_floor_holds_in_every_subband_and_no_user_hears_the_beam(seed):
    channels, drift = drawn(2, 4, 2, 8, seed=seed)
    problem = PLAIN.replace(
        rf_chains=8,
        channels=channels,
        uncertainty=ChannelUncertainty([0.0, 0.0], 0.1 * drift),
        radar=RadarMask([17.0, 20.0, 23.0], 1.0),
        antenna_power_w=1.0,
        noise_power_w=1e-9,
        fractional_bandwidth=0.1,
    )
    weights, without = rzf(problem).weights, rzf(problem.replace(radar=None)).weights
    assert audit(problem, weights).mainlobe_w.min() >= 1 - 1e-9
    assert (np.abs(weights) ** 2).sum(axis=2).mean(axis=0).max() == pytest.approx(1)
    heard, heard_without = (np.concatenate([channels, drift], axis=1).conj() @ each for each in (weights, without))
    assert heard == pytest.approx(heard_without * np.linalg.norm(heard) / np.linalg.norm(heard_without), abs=1e-6)


def test_the_antennas_are_the_middle_ones_that_the_network_allows():
    network = SwitchNetwork([np.isin(range(8), reach) for reach in ([0, 1], [2, 3], [4, 5], [6, 7])])
    assert rzf(PLAIN.replace(network=network, available=np.arange(8) != 4)).antennas.tolist() == [1, 3, 5, 6]


@pytest.mark.parametrize("name", ["street", "carrier"])
def test_a_station_with_adaptive_rates_delivers_data_at_its_power_limit(name):
    band = {"band.subbands": 20, "band.points": 80, "channel.bandwidth_mhz": 30.0} if name == "carrier" else {}
    changes = {"controller.method": "rzf", "controller.rate": "adaptive", "array.total_power_w": 3, "duration_s": 0.1}
    summary = run_scenario(load_scenario(name, changes | band)).summary
    assert summary["goodput_mbps"] > 0.4 * summary["throughput_mbps"] > 0
    assert summary["mean_power_w"] == pytest.approx(3, rel=0.1) and summary["deadline_miss"] == 0
