"""The forecast over a band, seen through a station's problems. A design is on air from 0.45 to 1.45 ms."""

import numpy as np
import pytest

from dfrc_sim import AntennaArray, InputError, RadarSettings
from dfrc_sim.compiled.lanes import to_lanes
from dfrc_sim.model.band import Band, part_centres

WIDTH_MHZ = 100
CARRIER = Band(68, 272, 0.028)


def paths(seed, count, top_hz, spread_ns, points=272, antennas=16):
    """(points, antennas) in closed form: plane waves, each with its Doppler shift and delay. Time is in ms."""
    rng = np.random.default_rng(seed)
    waves = AntennaArray.ula(antennas).steering(rng.uniform(-60, 60, count))
    gains = rng.normal(size=(count, 2)) @ [1, 1j] / np.sqrt(2 * count)
    shifts_hz = top_hz * np.cos(rng.uniform(0, np.pi, count))
    delays_us = 0.2 + rng.exponential(spread_ns / 1e3, count)
    delayed = np.exp(2j * np.pi * np.outer(WIDTH_MHZ * part_centres(points), delays_us))
    return lambda time_ms: (delayed * gains * np.exp(2j * np.pi * shifts_hz * time_ms / 1e3)) @ waves


def run(rig, channel, frames, period=1, noise=0.0, offsets=0, scale=1.0):
    """Every sounding gets a phase and a timing offset, which ``offsets`` seeds."""
    rng, turns, problems = np.random.default_rng(1), np.random.default_rng(offsets), []
    for frame in range(frames):
        h = channel(frame)
        h = scale * (h + noise * rng.normal(size=(*h.shape, 2)) @ [1, 1j] / np.sqrt(2))
        h *= np.exp(1j * (turns.uniform(0, 7) + turns.uniform(-1, 1) * np.arange(len(h))))[:, None]
        problems.append(rig.pose(frame, None if frame % period else h[:, None], ids=[0]))
    return problems


def power(x):
    return np.sum(abs(x) ** 2, axis=-1)


def across(x, h):
    """``x`` less its part along ``h``, on the last axis."""
    return x - h * (np.sum(h.conj() * x, axis=-1) / power(h))[..., None]


def off_share(x, h):
    return power(across(x, h)).sum() / power(x).sum()


def reduced(h, subbands):
    """Each subband's mean, RMS slope and the power left, by a polynomial fit once the mean delay is out."""
    size = len(h) // subbands
    h = h * np.exp(-1j * np.angle(np.vdot(h[:-1], h[1:])) * np.arange(len(h)))[:, None]
    groups = h.reshape(subbands, size, -1)
    x = np.arange(size) - (size - 1) / 2
    basis = np.stack([np.ones(size), x / (x.std() or 1)], axis=1)
    parts = np.linalg.pinv(basis) @ groups
    return parts[:, 0], parts[:, 1], power(groups - basis @ parts).mean(axis=1)


def mean_error_db(problems, channel, first):
    shares = [
        off_share(reduced(channel(frame + 0.95), problem.subbands)[0], problem.channels[:, 0])
        for frame, problem in enumerate(problems[first:], first)
    ]
    return 10 * np.log10(np.mean(shares))


@pytest.mark.parametrize(
    ("subbands", "points", "antennas"),
    [(68, 272, 16), (1, 272, 16), (17, 17, 11), (16, 32, 35), (5, 35, 64), (1, 1, 4)],
)
def test_a_sounding_is_reduced_to_each_subbands_mean_slope_and_rest(bench, subbands, points, antennas):
    channel = paths(0, 12, 0, 1.5 * subbands, points, antennas)
    rig = bench(AntennaArray.ula(antennas), rf_chains=4, band=Band(subbands, points), prediction=False)
    problem = run(rig, channel, 3, scale=1e-6)[-1]
    mean, slope, rest = reduced(1e-6 * channel(0), subbands)
    h, drift = problem.channels[:, 0], problem.uncertainty.drift[:, 0]
    turn = np.exp(1j * np.angle(np.sum(mean.conj() * h, axis=1)))[:, None]
    np.testing.assert_allclose(h, mean * turn, atol=1e-11)
    np.testing.assert_allclose(
        drift[:, :, None] * drift[:, None].conj(),
        (leak := across(slope, mean))[:, :, None] * leak[:, None].conj(),
        atol=1e-17,
    )
    state = rig.station.state
    error = state.uncertainty.error[0] * state.uncertainty.power[0]
    shape = problem.uncertainty.error_power[:, 0] / problem.uncertainty.error_power.mean()
    assert state.uncertainty.power[0] == pytest.approx(power(mean).mean(), rel=1e-4, abs=0)
    np.testing.assert_allclose(error * shape, rest, rtol=1e-2, atol=1e-6 * power(mean).mean())


def test_spare_lanes_repeat_the_last_subband(bench):
    rig = bench(band=CARRIER)
    run(rig, paths(0, 12, 40, 100), 20, noise=0.03)
    band = rig.station.state.data.band
    for lanes in (band.channels, band.drift, band.error_shape):
        last_block = lanes.reshape(len(band.unit), band.blocks, -1, 16)[0, -1]
        assert last_block.any()
        np.testing.assert_array_equal(last_block[:, 4:], np.tile(last_block[:, 3:4], 12))


@pytest.mark.parametrize("band", [CARRIER, Band(34, 34), Band(1, 64)], ids=repr)
def test_phases_timing_offsets_and_units_do_not_matter(bench, band):
    channel = paths(1, 20, 40, 60, band.points)
    one, other = (
        run(bench(band=band), channel, 40, period=2, noise=0.03, offsets=seed, scale=scale)[-1]
        for seed, scale in ((0, 1.0), (1, 1e-25))
    )
    np.testing.assert_allclose(1e25 * other.channels, one.channels, atol=2e-3)
    np.testing.assert_allclose(1e25 * other.uncertainty.drift, one.uncertainty.drift, atol=2e-3)
    np.testing.assert_allclose(1e50 * other.uncertainty.error_power, one.uncertainty.error_power, rtol=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_rich_noisy_scatter_is_predicted_far_better_than_held(bench, seed):
    channel = paths(seed, 24, 35, 50)
    runs = (run(bench(band=CARRIER, prediction=on), channel, 200, period=5, noise=0.03) for on in (True, False))
    predicted, held = (mean_error_db(problems, channel, 120) for problems in runs)
    assert predicted < held - 10


@pytest.mark.parametrize("noise", [0.01, 0.03, 0.1])
def test_the_error_claimed_follows_the_true_one(bench, noise):
    """On slow paths, where the drift is nothing beside the error. That is claimed for late in the time on air."""
    channel = paths(5, 24, 15, 50, 68)
    rig = bench(band=Band(68, 68))
    problems = run(rig, channel, 120, period=2, noise=noise)
    true = [off_share(channel(frame + 1.2), problems[frame].channels[:, 0]) for frame in range(101, 120, 2)]
    assert 0.8 < rig.station.state.uncertainty.error[0] / np.mean(true) < 2.5


@pytest.mark.parametrize(("top_hz", "spread_ns"), [(80, 5), (5, 60), (60, 40)])
def test_the_drift_is_the_dominant_deviation_over_the_subband_and_the_time_on_air(bench, top_hz, spread_ns):
    channel = paths(2, 6, top_hz, spread_ns)
    problem = run(bench(band=CARRIER), channel, 61)[-1]
    times_ms = 60.95 + part_centres(15)
    heard = np.stack([channel(time_ms).reshape(68, 4, 16) for time_ms in times_ms], axis=1).reshape(68, -1, 16)
    h = problem.channels
    heard *= np.exp(-1j * np.angle(np.sum(h.conj() * heard, axis=-1)))[..., None]
    _, sizes, directions = np.linalg.svd(across(heard, h) / np.sqrt(heard.shape[1]), full_matrices=False)
    drift = problem.uncertainty.drift[:, 0]
    assert off_share(drift, directions[:, 0]) < 0.05
    assert power(drift).sum() == pytest.approx(power(sizes[:, 0]), rel=0.1)


def test_channel_and_drift_keep_their_phases_from_frame_to_frame(bench):
    problems = run(bench(band=CARRIER), paths(3, 24, 15, 80), 80, period=5, noise=0.01)[30:]
    for series in ([p.channels for p in problems], [p.uncertainty.drift for p in problems]):
        steps = np.sum(np.conj(series[:-1]) * series[1:], axis=-1)
        assert abs(np.angle(steps)).max() < 0.2


def test_an_error_term_is_capped_at_the_power_of_its_own_subband(bench):
    rig = bench(band=Band(20, 40))
    run(rig, paths(0, 12, 40, 50, 40), 10, noise=0.03)
    state = rig.station.state
    state.assumed_power_w = 0.0  # as after a compiled step
    uncapped = rig.station.problem_record().error_power
    ratios = np.linspace(0.2, 4, 20)
    state.solution.band.power_w[:] = to_lanes(ratios * state.data.error_cap_w[0] / state.data.error_power[0])
    assert uncapped.mean() == pytest.approx(state.data.error_power[0], rel=1e-5)
    np.testing.assert_allclose(
        rig.station.problem_record().error_power, uncapped / np.maximum(ratios, 1)[:, None], 1e-5
    )


def test_strength_and_direction_count_paths_that_cancel_in_a_subbands_mean(bench):
    array = AntennaArray.ula(16)
    early, late = array.steering([-40.0, 35.0])
    ripple = np.exp(2j * np.pi * np.arange(64) / 8)[:, None]
    spread_out = 1.5 * late * (ripple + ripple.conj()) + early
    rig = bench(band=Band(1, 64), admission="strongest", max_users=1, radar=RadarSettings(floor_w=1.0, ceiling_w=1.0))
    problem = rig.pose(0, np.stack([np.tile(1.2 * early, (64, 1)), spread_out], axis=1), ids=[0, 1])
    assert problem.user_ids.tolist() == [1]
    assert rig.station.state.mask.opening_directions[0, 0] == pytest.approx(np.sin(np.radians(35)), abs=0.03)


def test_each_user_of_a_sounding_gets_its_own_channel_whatever_its_first_point(bench):
    h = np.stack([paths(seed, 5, 0, 50, 20)(0) for seed in range(3)], axis=1)
    h[0] *= np.array([[0], [1e-30], [1]])
    problem = bench(band=Band(20, 20)).pose(0, h, ids=[0, 1, 2])
    np.testing.assert_allclose(abs(problem.channels), abs(h), atol=1e-5)


def test_a_band_with_no_users_has_an_empty_problem(bench):
    assert bench(band=CARRIER).pose(0, np.zeros((272, 1, 16)), ids=[0]).channels.shape == (68, 0, 16)


@pytest.mark.parametrize(
    ("shape", "value", "words"),
    [
        ((2, 16), 1, r"Give \(8, 2, 16\)"),
        ((4, 2, 16), 1, r"Give \(8, 2, 16\)"),
        ((8, 2, 15), 1, r"Give \(8, 2, 16\)"),
        ((8, 2, 16), np.nan, "NaN or infinity"),
        ((8, 2, 16), np.inf, "NaN or infinity"),
        ((8, 2, 16), 1e200, "square is finite"),
    ],
)
def test_a_bad_sounding_is_refused_and_leaves_nothing_behind(bench, shape, value, words):
    rig = bench(band=Band(4, 8))
    channels = np.ones(shape)
    channels.flat[-1] = value
    with pytest.raises(InputError, match=words):
        rig.pose(0, channels, ids=[0, 1])
    assert not len(rig.pose(1).user_ids)


def test_a_station_without_a_band_refuses_a_bands_sounding(bench):
    with pytest.raises(InputError, match=r"Give \(1, 16\)"):
        bench().pose(0, np.ones((1, 1, 16)))
