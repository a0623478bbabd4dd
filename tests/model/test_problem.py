"""The problem's records are immutable, and the audit covers all that they state."""

import copy
import pickle

import numpy as np
import pytest

from dfrc_sim import AntennaArray, ChannelUncertainty, InputError, Problem, RadarMask, SwitchNetwork, audit
from dfrc_sim.model.array import direction
from dfrc_sim.model.frozen import Frozen

RNG = np.random.default_rng(0)
CHANNELS, DRIFT, WEIGHTS = (RNG.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((2, 6), (2, 6), (6, 2)))
PROBLEM = Problem(
    array=AntennaArray.ula(6, element="3gpp"),
    rf_chains=3,
    channels=CHANNELS,
    sinr_target_db=-60.0,
    noise_power_w=np.array([1.0, 2.0]),
    antenna_power_w=[100] * 6,
    radar=RadarMask([0.0], 1e-6, [[40.0, 10.0]], 1e6),
    uncertainty=ChannelUncertainty([0.1, 0.2], DRIFT),
    total_power_w=50,
    chain_cost_w=0.25,
    network=SwitchNetwork.grouped(6, 3),
)


def arrays_in(record):
    for name in record.__slots__:
        value = getattr(record, name)
        yield from arrays_in(value) if isinstance(value, Frozen) else [value] * isinstance(value, np.ndarray)


@pytest.mark.parametrize(
    "remake",
    [
        lambda problem: problem,
        Problem.replace,
        copy.copy,
        copy.deepcopy,
        lambda problem: pickle.loads(pickle.dumps(problem, 2)),
        lambda problem: pickle.loads(pickle.dumps(problem, 5)),
    ],
)
def test_no_array_can_be_written_or_made_writable(remake):
    problem = remake(PROBLEM)
    assert len(list(arrays_in(problem))) > 15 and (problem.total_power_w, problem.array.element) == (50, "3gpp")
    for array, original in zip(arrays_in(problem), arrays_in(PROBLEM), strict=True):
        np.testing.assert_array_equal(array, original)
        assert not array.flags.writeable and type(array.base) is bytes
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True


def test_no_attribute_can_be_set_deleted_or_made_again():
    for change in (
        lambda: setattr(PROBLEM, "rf_chains", 6),
        lambda: delattr(PROBLEM, "rf_chains"),
        lambda: PROBLEM.array.__init__([0.0]),
        lambda: setattr(Problem.__new__(Problem), "rf_chains", 6),
    ):
        with pytest.raises(AttributeError, match="cannot be changed"):
            change()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"total_power_w": 0}, "total_power_w must be a power"),
        ({"total_power_w": np.nan}, "total_power_w must be a power"),
        ({"chain_cost_w": -1}, "chain_cost_w must be a power"),
        ({"network": "grouped"}, "must be a SwitchNetwork"),
        ({"uncertainty": 0.1}, "must be a ChannelUncertainty"),
        ({"uncertainty": ChannelUncertainty([0.1])}, "is for 1 users"),
        ({"uncertainty": ChannelUncertainty([0, 0], DRIFT[:, :5])}, "drift has shape"),
        ({"noise_power_w": np.array([1.0, np.nan])}, "NaN"),
        ({"noise_power_w": np.array([1.0, 0.0])}, "above zero"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(InputError, match=words):
        PROBLEM.replace(**change)


def test_steering_is_the_plane_wave_times_the_element():
    positions, angles = RNG.uniform(-40, 40, (9, 3)), RNG.uniform(-90, 90, (2, 50))
    plain = np.exp(2j * np.pi * direction(*angles) @ positions.T)
    np.testing.assert_allclose(AntennaArray(positions).steering(*angles), plain, atol=1e-12)
    steering = AntennaArray(positions, "3gpp").steering([0, 32.5, 60, 60, 180], [0, 0, 0, -30, 0])
    np.testing.assert_allclose(20 * np.log10(abs(steering[:, 4])), [8, 5, -2.2249, -4.7811, -22], atol=1e-4)


def test_the_audit_counts_the_leak_as_interference():
    heard, drifted = abs(CHANNELS.conj() @ WEIGHTS) ** 2, (abs(DRIFT.conj() @ WEIGHTS) ** 2).sum(axis=1)
    rest = heard.sum(axis=1) - heard.diagonal() + [1, 2] + np.array([0.1, 0.2]) * np.linalg.norm(WEIGHTS) ** 2
    np.testing.assert_allclose(audit(PROBLEM, WEIGHTS).sinr_db, 10 * np.log10(heard.diagonal() / (rest + drifted)))
    undrifted = PROBLEM.replace(uncertainty=ChannelUncertainty([0.1, 0.2]))
    np.testing.assert_allclose(audit(undrifted, WEIGHTS).sinr_db, 10 * np.log10(heard.diagonal() / rest))


def test_the_audit_holds_weights_to_the_network_and_the_total():
    def on(*antennas):
        return WEIGHTS * np.isin(range(6), antennas)[:, None]

    power_w = np.linalg.norm(on(0, 3, 4)) ** 2
    assert audit(PROBLEM, on(0, 3, 4)).feasible and not audit(PROBLEM, on(0, 1)).hardware_ok
    assert not audit(PROBLEM.replace(total_power_w=0.999 * power_w), on(0, 3, 4)).hardware_ok
    assert PROBLEM.objective_w(on(0, 3, 4)) == pytest.approx(power_w + 0.75)
