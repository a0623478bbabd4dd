"""Soundings over a band, and incoherent ones."""

import numpy as np
import pytest

from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.sim.feed.soundings import deliveries
from dfrc_sim.world.world import World

SMALL = {"band.subbands": 5, "band.points": 45, "duration_s": 0.4, "csi.coherent": True}


def sounded(changes, from_ns=0):
    """The estimates and the truth, each (T, P, U, N)."""
    world = World(load_scenario("carrier", SMALL | changes))
    taken = [delivery.sounding for delivery in deliveries(world, from_ns)]
    return np.array([one.channels for one in taken]), world.sample([one.time_ns for one in taken]).channels


def test_a_bands_errors_are_white_and_gaussian_at_each_points_level():
    estimates, truth = sounded({"csi.error_db": -20, "channel.line_of_sight": "never"})
    errors = (estimates - truth) / np.sqrt(0.01 * np.mean(abs(truth) ** 2, axis=3, keepdims=True))
    assert errors.shape == (200, 45, 3, 16)
    np.testing.assert_allclose(np.mean(abs(errors) ** 2, axis=(0, 3)), 1, atol=0.08)
    assert np.mean(abs(errors) ** 4) == pytest.approx(2, rel=0.02)
    for other in (*(np.roll(errors, 1, axis) for axis in range(4)), errors.conj(), np.ones(1)):
        assert abs(np.mean(errors * other.conj())) < 0.006


def test_a_sounding_is_the_same_from_wherever_the_run_begins():
    changes = {"csi.coherent": False, "array.antennas": 11}
    assert np.array_equal(sounded(changes, 74_000_000)[0], sounded(changes)[0][37:])


def test_only_the_users_heard_are_in_a_sounding():
    dropout = {"events": [{"kind": "csi_dropout", "at_s": 0, "users": ["runner"]}]}
    assert np.array_equal(sounded(dropout)[0], sounded({})[0][:, :, [0, 2]])


@pytest.mark.parametrize("band", [True, False])
def test_an_incoherent_sounding_is_the_coherent_one_turned(band):
    changes = {} if band else {"band": None}
    turns = sounded(changes | {"csi.coherent": False})[0] / sounded(changes)[0]
    np.testing.assert_allclose(turns / turns[..., :1], abs(turns), atol=1e-9)
    phases = turns[:, 22, :, 0] if band else turns[..., 0]
    for other in (1, np.roll(phases, 1, 0), np.roll(phases, 16, 0), np.roll(phases, 1, 1)):
        assert abs(np.mean(phases / other)) < 0.12
    if band:
        lags_ns = np.angle(turns[:, 1:] / turns[:, :-1])[..., 0] / (2 * np.pi * 0.1 / 45)
        assert np.ptp(lags_ns, axis=1).max() < 1e-6
        assert -130 <= lags_ns.min() < -120 and 120 < lags_ns.max() <= 130
