import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.special import j0

import dfrc_sim
from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.channels import rays as rows
from dfrc_sim.model.channels.base import Link
from dfrc_sim.model.path_loss import los_probability, sight_weights, urban_loss_db
from dfrc_sim.scenario.channel import Channel
from dfrc_sim.scenario.station import Site
from dfrc_sim.world import rays
from dfrc_sim.world.field import RandomField
from dfrc_sim.world.pose import Pose

WAVELENGTH_M = 299_792_458 / 3.5e9
US, S = 1000, 10**9
SCATTERED = np.random.default_rng(3).uniform(-2, 2, (7, 3)).tolist()
ARRAYS = [{"antennas": 10}, {"antennas": 12, "rows": 3, "spacing_wl": 0.7}, {"positions_wl": SCATTERED, "rf_chains": 3}]


def db(power):
    return 10 * np.log10(power)


def test_the_steering_model_is_the_papers(make):
    world = make(channel={"model": "steering"}, station={"height_m": 1.5}, users=[{"azimuth_deg": -45}])
    expected = np.exp(1j * np.pi * np.arange(16) * np.sin(np.radians(-45)))
    np.testing.assert_allclose(world.sample([0, S]).channels[:, 0], [expected] * 2, atol=1e-11)
    assert world.noise_power_w == 1


@pytest.mark.parametrize("array", ARRAYS)
def test_the_direct_path_is_friis_with_each_antennas_own_distance(make, array):
    station, user = {"heading_deg": 90, "height_m": 30}, {"position_m": [9000, -4000], "velocity_mps": [-30, 5]}
    world = make(array=array, station=station, users=[user], channel={"k_factor_db": 100})
    block = world.sample(np.arange(5) * 1234 * US)
    along, ahead, up = world.array.positions_wl.T * WAVELENGTH_M
    distance = np.linalg.norm(block.positions_m - np.column_stack([ahead, -along, 30 + up]), axis=2)
    expected = WAVELENGTH_M / (4 * np.pi * distance) * np.exp(-2j * np.pi * distance / WAVELENGTH_M)
    np.testing.assert_allclose(block.channels[:, 0], expected, rtol=2e-3)


def element_dbi(directions):
    x, y, z = directions.T
    losses = np.minimum(12 * (np.degrees([np.arctan2(x, y), np.arcsin(z)]) / 65) ** 2, 30)
    return 8 - np.minimum(losses.sum(axis=0), 30)


@pytest.mark.parametrize(("azimuth", "gain_dbi"), [(32.5, 5), (60, -2.2249), (180, -22)])
def test_a_user_hears_the_3gpp_element(make, azimuth, gain_dbi):
    table = {"channel": {"model": "steering"}, "station": {"height_m": 1.5}, "users": [{"azimuth_deg": azimuth}]}
    h = make(array={"element": "3gpp"}, **table).sample([0]).channels
    np.testing.assert_allclose(2 * db(np.abs(h)), gain_dbi, atol=1e-4)


@pytest.mark.parametrize("element", ["isotropic", "3gpp"])
@pytest.mark.parametrize("array", [AntennaArray.ula(9), AntennaArray.planar(4, 3, 0.3), AntennaArray(SCATTERED)])
def test_the_ray_kernel_agrees_with_numpy(array, element):
    array = AntennaArray(array.positions_wl, element)
    rng, pose = np.random.default_rng(1), Pose(Site(heading_deg=33, downtilt_deg=8))
    departure, arrival = rng.uniform(-40, 40, (2, 2, 21))
    shares, places, gains = rng.dirichlet(np.ones(21)), rng.uniform(-90, 90, (6, 2)), rng.random((6, 2))
    table, sight = rows.ray_table(rng, 0.6, shares, departure, arrival), pose.sight(places, 2.0)
    found = np.zeros((6, len(array)), complex)
    rays.add_rays(found, table, rays.AntennaSteps.over(array, pose), sight, gains, 11.0)

    def unit(bearing, rise):
        return np.stack([np.sin(bearing) * np.cos(rise), np.cos(bearing) * np.cos(rise), np.sin(rise)], axis=-1)

    for place, gain, row in zip(places, gains, found, strict=True):
        turn, tip = np.radians(np.column_stack([[0, 0], departure]))
        leaving = unit(np.arctan2(*place) + turn, np.arctan2(-8, np.hypot(*place)) + tip) @ pose.axes.T
        turns = table[rows.PHASE, 1:22] + 11 * unit(*np.radians(arrival))[:, :2] @ place
        phases = np.exp(2j * np.pi * np.r_[-11 * np.linalg.norm([*place, 8]), turns])
        weights = gain[0] * np.r_[gain[1] * 0.6**0.5, np.sqrt(0.4 * shares)] * phases
        weights *= 10 ** (element_dbi(leaving) / 20 * (element == "3gpp"))
        np.testing.assert_allclose(row, np.exp(2j * np.pi * array.positions_wl @ leaving.T) @ weights, atol=1e-10)


def crowd_channels(make, channel, times_ns, velocity=(20, 0), users=200, distance_m=3000, **table):
    """(T, users, N) for users on one path, who differ only in their draws."""
    user = {"position_m": [0, distance_m], "velocity_mps": velocity}
    return make(channel=channel, users=[user] * users, **table).sample(times_ns).channels


def test_scattered_paths_have_clarkes_autocorrelation_and_rayleighs_fades(make):
    h = crowd_channels(make, {"k_factor_db": -100, "paths": 32}, np.arange(400) * 250 * US)[:, :, 0]
    h /= WAVELENGTH_M / (4 * np.pi * 3000)
    lags = np.arange(1, 40)
    found = [np.mean(h[lag:] * h[:-lag].conj()) for lag in lags]
    np.testing.assert_allclose(found, j0(2 * np.pi * 20 / WAVELENGTH_M * lags * 250e-6), atol=0.04)
    assert np.mean(np.abs(h) ** 2) == pytest.approx(1, abs=0.04)
    assert np.mean(np.abs(h) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.01)


@pytest.mark.parametrize("model", ["ricean", "umi"])
@pytest.mark.parametrize("k_db", [0, 12])
def test_the_k_factor(make, model, k_db):
    channel = {"model": model, "k_factor_db": k_db, "shadowing_db": 0}
    h = crowd_channels(make, channel, np.arange(30) * 20_000 * US)
    direct = h.mean(axis=1, keepdims=True)
    assert db(np.mean(np.abs(direct) ** 2) / np.mean(np.abs(h - direct) ** 2)) == pytest.approx(k_db, abs=0.5)


def test_the_azimuth_spread_sets_the_correlation_between_antennas(make):
    channel = {"k_factor_db": -100, "azimuth_spread_deg": 5, "elevation_spread_deg": 0}
    h = crowd_channels(make, channel, np.arange(30) * 5000 * US)
    found = np.mean(h * h[..., :1].conj(), axis=(0, 1)) / np.mean(np.abs(h) ** 2)
    np.testing.assert_allclose(np.abs(found), np.exp(-((np.pi * np.arange(16) * np.radians(5)) ** 2) / 2), atol=0.06)


@pytest.mark.parametrize("model", ["ricean", "umi", "uma"])
def test_the_spectrum_ends_at_the_doppler_shift_and_an_approach_raises_it(make, model):
    channel = {"model": model, "k_factor_db": 6, "shadowing_db": 0}
    h = crowd_channels(make, channel, np.arange(1000) * 1000 * US, (0, -10), users=3, distance_m=500)
    power = (np.abs(np.fft.fft(h * np.hanning(1000)[:, None, None], axis=0)) ** 2).sum(axis=(1, 2))
    hertz, doppler_hz = np.fft.fftfreq(1000, 1e-3), 10 / WAVELENGTH_M
    assert hertz[power.argmax()] == pytest.approx(doppler_hz, abs=1)
    assert power[np.abs(hertz) > doppler_hz + 6].sum() < 1e-5 * power.sum()


@pytest.mark.parametrize(
    ("model", "mast_m", "sight", "loss_db"),
    [
        ("umi", 10, "always", 85.31),
        ("umi", 10, "never", 104.64),
        ("uma", 25, "always", 83.14),
        ("uma", 25, "never", 103.04),
    ],
)
def test_urban_path_loss_at_100_m(make, model, mast_m, sight, loss_db):
    exact = urban_loss_db(np.array([100.0]), model == "uma", sight == "always", 3.5, float(mast_m), 1.5)
    assert exact.item() == pytest.approx(loss_db, abs=0.005)
    channel = {"model": model, "line_of_sight": sight, "shadowing_db": 0, "extra_loss_db": 3}
    h = crowd_channels(make, channel, np.arange(20) * 5000 * US, distance_m=100, station={"height_m": mast_m})
    assert -db(np.mean(np.abs(h) ** 2)) == pytest.approx(loss_db + 3, abs=0.3)


@pytest.mark.parametrize(("macro", "mast_m", "intercept", "weight"), [(False, 10.0, 32.4, 9.5), (True, 25.0, 28, 9)])
def test_path_loss_beyond_the_breakpoint(macro, mast_m, intercept, weight):
    break_m, rise = 4 * (mast_m - 1) * 0.5 / WAVELENGTH_M, mast_m - 1.5
    expected = intercept + 40 * np.log10(np.hypot(2000, rise)) + 20 * np.log10(3.5)
    found = urban_loss_db(np.array([2000.0]), macro, True, 3.5, mast_m, 1.5).item()
    assert found == pytest.approx(expected - weight * np.log10(break_m**2 + rise**2))


def test_the_path_loss_exponent(make):
    channel = {"k_factor_db": 100, "path_loss_exponent": 3.5}
    world = make(channel=channel, station={"height_m": 1.5}, users=[{"position_m": [0, 10]}, {"position_m": [0, 100]}])
    near, far = np.abs(world.sample([0]).channels[0, :, 0]) ** 2
    assert db(near / far) == pytest.approx(35, abs=0.01)


def test_a_field_has_unit_variance_and_exponential_correlation():
    rng, gaps = np.random.default_rng(0), np.array([0, 3, 10, 20, 60])
    values = []
    for _ in range(40):
        field, places = RandomField(rng, 10.0), rng.uniform(-1e4, 1e4, (500, 2))
        values.append([field(places + gap * np.array([0.6, 0.8])) for gap in gaps])
    values = np.concatenate(values, axis=1)
    np.testing.assert_allclose((values * values[0]).mean(axis=1), np.exp(-gaps / 10), atol=0.04)


@pytest.mark.parametrize(("model", "distance_m"), [("umi", 10), ("uma", 37)])
def test_shadowing_along_a_path_has_the_standards_spread_and_distance(make, model, distance_m):
    def gain_db(seed, **more):
        channel = {"model": model, "k_factor_db": 100, "rays_per_cluster": 1, **more}
        user = {"position_m": [0, 50], "velocity_mps": [0, distance_m]}
        return 2 * db(
            np.abs(make(seed=seed, channel=channel, users=[user]).sample(np.arange(600) * S).channels[:, 0, 0])
        )

    shadow = np.array([gain_db(seed) - gain_db(seed, shadowing_db=0) for seed in range(12)])
    assert shadow.std() == pytest.approx(4, rel=0.05)
    assert np.mean(shadow[:, 1:] * shadow[:, :-1]) / 16 == pytest.approx(np.exp(-1), abs=0.06)


@pytest.mark.parametrize(
    ("macro", "ground_m", "chance"), [(False, 15.0, 1), (False, 100.0, 0.231), (True, 100.0, 0.348)]
)
def test_the_share_of_line_of_sight(macro, ground_m, chance):
    assert los_probability(ground_m, macro, 1.5) == pytest.approx(chance, abs=1e-3)
    weights = sight_weights(np.full(40_000, ground_m), np.random.default_rng(0).normal(size=40_000), macro, 1.5)
    assert np.mean(weights[0] ** 2) == pytest.approx(chance, abs=0.01)
    np.testing.assert_allclose((weights**2).sum(axis=0), 1)


def test_the_channel_stays_continuous_through_changes_of_sight_and_blockage(make):
    channel = {"model": "umi", "line_of_sight": "random", "rays_per_cluster": 4, "blockage": {"rate_per_s": 2}}
    world = make(channel=channel, array={"antennas": 8}, users=[{"position_m": [-150, 40], "velocity_mps": [30, 0]}])
    h = world.sample(np.arange(200_000) * 50 * US).channels[:, 0]
    level = np.sqrt(np.mean(np.abs(h.reshape(2000, -1)) ** 2, axis=1)).repeat(100)[1:]
    assert np.ptp(2 * db(level)) > 30
    assert (np.abs(np.diff(h, axis=0)).max(axis=1) / level).max() < 4 * 2 * np.pi * 30 / WAVELENGTH_M * 50e-6


@pytest.mark.parametrize(
    ("keys", "los", "median_deg"),
    [
        ({"model": "umi", "azimuth_spread_deg": 15, "k_factor_db": 9}, True, 15),
        ({"model": "uma", "azimuth_spread_deg": 15, "k_factor_db": 9}, True, 15),
        ({"model": "umi"}, False, np.hypot(10 ** (1.53 - 0.23 * np.log10(4.5)), 10)),
        ({"model": "uma"}, False, 10 ** (1.5 - 0.1144 * np.log10(6))),
    ],
)
def test_clusters_have_the_azimuth_spread_that_was_asked_or_drawn(keys, los, median_deg):
    rng, spreads = np.random.default_rng(0), []
    for _ in range(600):
        table = Channel(**keys).build().rays(rng, Link(los, 10.0, 1.5), np.array([0.0, 80.0]))
        power = table[rows.AMPLITUDE] ** 2
        assert power.sum() == pytest.approx(1) and (power[0] > 0) == los
        spreads.append(np.sqrt(-2 * np.log(np.hypot(power @ table[rows.SIN_AZ], power @ table[rows.COS_AZ]))))
    assert np.degrees(np.median(spreads)) == pytest.approx(median_deg, rel=0.12)


def blocked_db(world, times_ns):
    return -2 * db(np.abs(world.sample(times_ns).channels[:, :, 0]))


def test_random_blockage_covers_the_share_of_time_that_a_poisson_stream_does(make):
    blockage = {"rate_per_s": 0.8, "mean_duration_s": 0.5, "loss_db": 20, "ramp_ms": 10}
    world = make(channel={"model": "steering", "blockage": blockage}, users=[{"azimuth_deg": 0}] * 2)
    loss_db = blocked_db(world, np.arange(8000) * S // 4)
    assert loss_db.max() == pytest.approx(20)
    assert np.mean(loss_db > 10) == pytest.approx(1 - np.exp(-0.4), abs=0.02)
    assert abs(np.corrcoef(loss_db.T)[0, 1]) < 0.05


def test_a_blockage_event_ramps_one_users_direct_path(make):
    event = {"kind": "blockage", "at_s": 0.2, "until_s": 0.5, "users": ["u1"], "loss_db": 12}
    world = make(channel={"model": "steering"}, users=[{"azimuth_deg": 0}] * 2, events=[event])
    loss_db = blocked_db(world, np.array([200, 225, 250, 500, 525, 550]) * 1000 * US)
    np.testing.assert_allclose(loss_db.T, [[0] * 6, [0, 6, 12, 12, 6, 0]], atol=1e-9)


def test_a_new_model_is_one_class_in_one_file(tmp_path):
    shutil.copytree(Path(dfrc_sim.__file__).parent, tmp_path / "dfrc_sim", ignore=shutil.ignore_patterns("*.pyc"))
    (tmp_path / "dfrc_sim/model/channels/tunnel.py").write_text(
        "from dfrc_sim.model.channels.base import ChannelModel\n"
        "class Tunnel(ChannelModel):\n"
        "    name = 'tunnel'\n"
        "    def loss_db(self, link, ground_m, distance_m): return 0.2 * ground_m\n"
    )
    (tmp_path / "s.toml").write_text("channel.model = 'tunnel'\n[[users]]\nposition_m = [0, 100]")
    code = "import dfrc_sim as d; print(abs(d.World(d.load_scenario('s.toml')).sample([0]).channels).max())"
    ran = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert float(ran.stdout) == pytest.approx(0.1)
