import numpy as np
import pytest

from dfrc_sim import InputError
from dfrc_sim.control.prediction import ChannelPredictor, _taps

PERIOD_S = 5e-3


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


def paths(rng, doppler_hz):
    gains = gaussian(rng, len(doppler_hz), 16)
    return lambda time_s: np.exp(2j * np.pi * np.asarray(doppler_hz) * time_s) @ gains


def fed(channel, count):
    predictor = ChannelPredictor()
    for number in range(count):
        predictor.observe(number * PERIOD_S, channel(number * PERIOD_S))
    return predictor, (count - 1) * PERIOD_S


def error_db(guess, truth):
    return 20 * np.log10(np.linalg.norm(guess - truth) / np.linalg.norm(truth) + 1e-30)


def test_taps_are_those_of_plain_least_squares():
    series, order = gaussian(np.random.default_rng(0), 20, 5), 4
    rows = np.stack([series[order - lag : len(series) - lag].ravel() for lag in range(order + 1)], axis=1)
    rows = np.r_[rows, rows[:, ::-1].conj()]
    assert _taps(series, order)[0] == pytest.approx(np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=None)[0], abs=1e-7)


@pytest.mark.parametrize("scale", [1.0, 1e-7])
@pytest.mark.parametrize("count", [30, 97, 150])
def test_a_few_paths_are_predicted_between_and_beyond_soundings(scale, count):
    unit = paths(np.random.default_rng(count), [50.0, -45.0, 12.0, -20.0])
    predictor, now = fed(lambda time_s: scale * unit(time_s), count)
    for ahead_s in (1e-3, 2.5e-3, 7e-3, 12e-3):
        assert error_db(predictor.predict(now + ahead_s), scale * unit(now + ahead_s)) < -35


def test_noisy_multipath_is_predicted_far_better_than_held():
    rng = np.random.default_rng(3)
    channel = paths(rng, 30 * np.cos(rng.uniform(0, np.pi, 40)))
    predictor, now = fed(lambda time_s: channel(time_s) + 0.03 * 40**0.5 * gaussian(rng, 16), 60)
    truth = channel(now + 4e-3)
    assert error_db(predictor.predict(now + 4e-3), truth) < error_db(channel(now), truth) - 10


def test_paths_beyond_the_nyquist_rate_are_right_up_to_a_common_phase():
    channel = paths(np.random.default_rng(4), [890.0, 900.0, 915.0])
    predictor, now = fed(channel, 40)
    guess, truth = predictor.predict(now + 3e-3), channel(now + 3e-3)
    assert error_db(guess * np.exp(1j * np.angle(np.vdot(guess, truth))), truth) < -25


@pytest.mark.parametrize("kind", ["white", "still", "zero"])
@pytest.mark.parametrize("antennas", [1, 16])
def test_what_cannot_be_predicted_keeps_its_size(kind, antennas):
    rng, predictor = np.random.default_rng(5), ChannelPredictor()
    for number in range(60):
        newest = {"white": gaussian(rng, antennas), "still": np.ones(antennas), "zero": np.zeros(antennas)}[kind]
        predictor.observe(number * PERIOD_S, newest)
        guess = predictor.predict(number * PERIOD_S + 4e-3)
        assert 0.499 * np.linalg.norm(newest) <= np.linalg.norm(guess) <= 2.001 * np.linalg.norm(newest)
        assert kind == "white" or guess == pytest.approx(newest, abs=1e-6)


def test_a_lost_sounding_starts_the_history_afresh():
    channel = paths(np.random.default_rng(6), [40.0, -30.0])
    predictor, now = fed(channel, 30)
    predictor.observe(now + 2 * PERIOD_S, channel(now + 2 * PERIOD_S))
    assert np.array_equal(predictor.predict(now + 3 * PERIOD_S), channel(now + 2 * PERIOD_S))


def test_misuse_is_refused():
    predictor = ChannelPredictor()
    with pytest.raises(InputError, match="observe"):
        predictor.predict(0.0)
    predictor.observe(1.0, [1, 2])
    for time_s, channel, message in [(1.0, [1, 2], "rise"), (2.0, [1], "shape"), (2.0, [1, np.nan], "NaN")]:
        with pytest.raises(InputError, match=message):
            predictor.observe(time_s, channel)
