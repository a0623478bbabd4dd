"""The station's radar, measured on a dense grid of the test's own."""

import numpy as np
import pytest

from dfrc_sim import AntennaArray, InputError, RadarCue, RadarSettings, load_scenario, run_scenario


def response_w(array, u, v, weights):
    steering = np.exp(2j * np.pi * (np.outer(u, array.positions_wl[:, 0]) + np.outer(v, array.positions_wl[:, 2])))
    return (np.abs(steering.conj() @ weights) ** 2).sum(axis=1)


def apart(u, v, centre, beam):
    """The distance in beams, which wraps round endfire."""
    return np.hypot(((u - centre[0] + 1) % 2 - 1) / beam[0], ((v - centre[2] + 1) % 2 - 1) / beam[1])


def users(array, seed, count=3):
    rng = np.random.default_rng(seed)
    azimuths = rng.permutation([-55, -35, 30, 50])[:count] + rng.uniform(-4, 4, count)
    elevations = rng.uniform(-25, 25, count) * array.positions_wl[:, 2].any()
    scatter = rng.normal(size=(count, len(array), 2)) @ [1, 1j]
    return 8 * (array.steering(azimuths, elevations) + 0.25 * scatter), azimuths


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tall", [False, True])
def test_the_ceiling_holds_between_the_solvers_samples(bench, tall, seed):
    array = AntennaArray.planar(8, 8) if tall else AntennaArray.ula(24)
    beam = (0.25, 0.25) if tall else (1 / 12, np.inf)
    radar = RadarSettings(floor_w=10.0, ceiling_w=0.6, samples_per_beam=2)
    rig = bench(array, rf_chains=28 if tall else 14, radar=radar, budget_s=900e-6, controller={"reselect": False})
    channels, _ = users(array, seed)
    command = [rig.step(frame, channels) for frame in range(40)][-1]
    u, v = np.meshgrid(np.linspace(-1, 1, 201 if tall else 4001), np.linspace(-1, 1, 201) if tall else [0.0])
    u, v = u[u * u + v * v <= 1], v[u * u + v * v <= 1]
    judged = apart(u, v, (0, 1, 0), beam) > 1.5 + 0.053 / beam[0] + 0.75  # the guard, to the next sample
    for opening in command.openings:
        judged &= apart(u, v, opening, beam) >= 1.25
    assert judged.mean() > 0.3 and command.info.status == "feasible"
    assert response_w(array, u[judged], v[judged], command.weights).max() <= 0.6 * 1.025
    assert response_w(array, np.linspace(-0.0523, 0.0523, 99), np.zeros(99), command.weights).min() >= 10 * 0.998


@pytest.mark.parametrize("seed", range(4))
def test_an_opening_lies_where_the_soundings_put_the_user(bench, seed):
    rig = bench(radar=RadarSettings(floor_w=10.0, ceiling_w=1.0))
    channels, azimuths = users(rig.array, seed)
    np.testing.assert_allclose(rig.step(0, channels).openings[:, 0], np.sin(np.radians(azimuths)), atol=0.04)
    moved = channels[[1, 2, 0]]
    command = [rig.step(frame, moved) for frame in range(1, 200)][-1]
    np.testing.assert_allclose(command.openings[:, 0], np.sin(np.radians(azimuths[[1, 2, 0]])), atol=0.04)


def test_a_scans_next_sector_is_designed_a_frame_ahead(bench):
    rig = bench(radar=RadarSettings(floor_w=10.0, ceiling_w=1.0, centres_deg=[-10, 10], dwell_s=5e-3))
    channels, _ = users(rig.array, 0, 2)
    commands = [rig.step(frame, channels) for frame in range(11)]
    assert [command.sector.azimuth_deg for command in commands] == [-10] * 4 + [10] * 5 + [-10] * 2
    assert {frame: c.on_air_ns for frame, c in enumerate(commands) if c.on_air_ns} == {4: 5_000_000, 9: 10_000_000}
    assert response_w(rig.array, np.sin(np.radians([7, 10, 13])), np.zeros(3), commands[4].weights).min() >= 10


def test_a_cue_takes_effect_at_its_time(bench):
    rig = bench(radar=RadarSettings(floor_w=10.0, ceiling_w=1.0))
    commands = [rig.step(frame, cues=(RadarCue(3_000_000, 25.0),) * (frame == 1)) for frame in range(4)]
    assert [(c.sector.azimuth_deg, c.on_air_ns) for c in commands] == [(0, None), (0, None), (25, 3e6), (25, None)]
    assert commands[0].weights.shape == (16, 1) and not len(commands[0].user_ids)


def test_a_wide_sector_has_no_dip_under_its_floor(bench):
    radar = RadarSettings(floor_w=5.0, ceiling_w=2.0, width_deg=50, samples_per_beam=1.5, floor_guard_db=0.2)
    rig = bench(radar=radar, controller={"reselect": False})
    command = [rig.step(frame) for frame in range(60)][-1]
    u = np.linspace(-1, 1, 999) * np.sin(np.radians(25))
    assert response_w(rig.array, u, 0 * u, command.weights).min() >= 5 * 0.98


@pytest.mark.parametrize("follows", [False, True])
@pytest.mark.parametrize("tall", [False, True])
def test_the_floor_rises_by_the_elements_loss_at_the_sectors_far_corner(bench, tall, follows):
    """The 3GPP element loses 12 (angle / 65)^2 dB in azimuth and in elevation. A line's sector has no height."""
    array = AntennaArray.planar(4, 4, element="3gpp") if tall else AntennaArray.ula(16, element="3gpp")
    radar = RadarSettings(floor_w=10.0, ceiling_w=50.0, height_deg=8, floor_guard_db=0.3, floor_follows_sector=follows)
    rig = bench(array, radar=radar)
    for frame, (azimuth, elevation) in enumerate([(0.0, 0.0), (-50.0, 10.0), (20.0, 0.0)]):
        command = rig.step(frame, cues=(RadarCue(frame * 1_000_000, azimuth, elevation),))
        loss_db = 12 * ((abs(azimuth) + 3) ** 2 + (elevation + 4 * tall) ** 2) / 65**2
        floor_w = 10 * 10 ** (follows * loss_db / 10)
        np.testing.assert_allclose(command.info.problem().radar.floor_w, floor_w * 10**0.03)
        assert rig.station.state.uncertainty.floor_w == pytest.approx(floor_w)
        lit_w = (np.abs(array.steering([azimuth], [elevation]).conj() @ command.weights) ** 2).sum()
        assert floor_w <= lit_w < 2 * floor_w


def test_a_floor_cannot_follow_samples_that_are_given():
    with pytest.raises(InputError, match="mainlobe_deg"):
        RadarSettings(floor_w=1.0, ceiling_w=1.0, mainlobe_deg=[0.0], floor_follows_sector=True)


TARGET = {"position_m": [70.0, 70.0], "velocity_mps": [-100.0, 0.0], "rcs_dbsm": 0.0}


@pytest.mark.parametrize(
    "pointing",
    [
        {"mode": "scan", "scan_deg": [0.0, 25.0, -50.0]},
        {"mode": "track", "target": TARGET},
        {"pointing": "tracker", "target": TARGET},
    ],
    ids=["scan", "cue", "tracker"],
)
def test_a_required_range_is_reached_and_not_overshot_wherever_the_sector_points(pointing):
    radar = pointing | {"dwell_ms": 10.0, "requirement": {"range_m": 150.0}}
    changes = {"duration_s": 0.2, "array.element": "3gpp", "users": [], "radar": radar}
    frames = run_scenario(load_scenario("street", changes)).frames.slice(2)
    assert np.ptp(frames["floor_w"].to_numpy()) > 0.3 * frames["floor_w"].to_numpy().min()
    low_m, high_m = np.quantile(frames["detection_range_m"].to_numpy(), [0.1, 0.9])
    assert 150 <= low_m <= high_m < 165
