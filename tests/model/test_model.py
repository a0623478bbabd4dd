import pickle

import numpy as np
import pytest

from dfrc_sim import AntennaArray, HardwareProfile, InputError, Problem, RadarMask, audit


def problem(**changes):
    given = {"rf_chains": 2, "channels": [[1, 0, 0], [0, 2j, 0]], "sinr_target_db": 0, "noise_power_w": 1}
    return Problem(**{"array": AntennaArray.ula(3)} | given | changes)


def test_steering_follows_the_stated_conventions():
    np.testing.assert_allclose(AntennaArray.ula(4).steering(30), [1, 1j, -1, -1j], atol=1e-12)
    np.testing.assert_allclose(AntennaArray.planar(2, 3).steering(0, 30), [1, 1j, -1] * 2, atol=1e-12)
    np.testing.assert_allclose(AntennaArray([[0, 0.25, 0]]).steering(0), [1j], atol=1e-12)


def test_the_audit_by_hand():
    mask = RadarMask([0], 25, [90], 0.25)
    result = audit(problem(sinr_target_db=[10, -10], radar=mask, user_ids=[7, 9]), [[2, 1], [0, 1], [0, 0]])
    np.testing.assert_allclose(10 ** (result.sinr_db / 10), [4 / 2, 4 / 1])
    np.testing.assert_allclose([*result.mainlobe_w, *result.sidelobe_w, result.power_w], [8, 4, 6])
    expected = {"mainlobe": 25 / 8, "sidelobe": 16, "user 7": 5}
    assert result.shortfall_db == pytest.approx({name: 10 * np.log10(ratio) for name, ratio in expected.items()})
    assert result.hardware_ok
    assert not result.feasible


@pytest.mark.parametrize(("short_db", "feasible"), [(0.009, True), (0.011, False), (np.nan, False)])
def test_the_audit_forgives_a_hundredth_of_a_db(short_db, feasible):
    assert audit(problem(), np.eye(3, 2) * 10 ** (-short_db / 20)).feasible == feasible


@pytest.mark.parametrize("change", [{"rf_chains": 1}, {"antenna_power_w": 0.999}, {"available": [True, False, True]}])
def test_the_audit_forgives_the_hardware_nothing(change):
    result = audit(problem(**change), np.eye(3, 2))
    assert (result.hardware_ok, result.feasible, result.shortfall_db) == (False, False, {})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: problem(channels=np.ones((3, 2))), r"Give \(users, 3\)"),
        (lambda: problem(channels=[[1, np.nan, 0]]), "NaN"),
        (lambda: problem(rf_chains=4), "rf_chains"),
        (lambda: problem(noise_power_w=0), "noise_power_w"),
        (lambda: problem(sinr_target_db=[1, 2, 3]), "one a user"),
        (lambda: problem(user_ids=[1, 1]), "distinct"),
        (lambda: problem(available=[0, 1, 2]), "booleans"),
        (lambda: problem(array=3), "AntennaArray"),
        (lambda: RadarMask([0], 1, [50]), "ceiling_w"),
        (lambda: RadarMask(np.zeros((2, 3)), 1), "elevations"),
        (lambda: AntennaArray.ula(10**9), "antennas"),
        (lambda: HardwareProfile("x", {"step": 1}), "keys"),
    ],
)
def test_bad_arguments_are_named(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_problem_owns_its_data_and_cannot_be_changed():
    channels = np.ones((3, 2), np.complex64).T
    posed = problem(channels=channels, radar=RadarMask([0], 1))
    channels[:] = 0
    assert pickle.loads(pickle.dumps(posed)).channels.all()
    assert posed.channels.flags.c_contiguous
    with pytest.raises(AttributeError, match="cannot be changed"):
        posed.channels = channels
