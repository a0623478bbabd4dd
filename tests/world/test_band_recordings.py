"""Recordings over a band, against the sum over paths."""

import json

import numpy as np
import pytest

from dfrc_sim.cli.main import main
from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.world.world import World

MS, POINTS = 10**6, 24
RNG = np.random.default_rng(0)
A = RNG.normal(size=(40, 4, 4, 5, 2)).view(complex)[..., 0]  # time, user, antenna, path; y = a^T x
TAU = RNG.uniform(0, 2e-7, A.shape)
SIONNA = A.transpose(1, 2, 3, 0)[:, None, None]
PLAIN = {"axes": ["time", "user", "antenna", "path"], "convention": "transpose", "delays": "tau"}


def heard(a, tau, points=POINTS):
    """(T, P, M, N): user m hears this @ w."""
    offsets_hz = 20e6 * ((np.arange(points) + 0.5) / points - 0.5)
    return np.stack([(a * np.exp(-2j * np.pi * f * tau)).sum(axis=-1) for f in offsets_hz], axis=1)


@pytest.fixture
def played(make, tmp_path):
    def world(arrays, points=POINTS, rows=1, **keys):
        np.savez(tmp_path / "x.npz", **arrays)
        recording = {"file": tmp_path / "x.npz", "variable": next(iter(arrays)), "step_ms": 1} | keys
        array, band = {"antennas": 4, "rf_chains": 4, "rows": rows}, {"band": {"points": points}} if points else {}
        return make(duration_s=0.04, array=array, channel={"bandwidth_mhz": 20, "recording": recording}, **band)

    return world


def whole(world):
    return world.sample(np.arange(40) * MS).channels.conj()


@pytest.mark.parametrize(
    ("source", "arrays", "tau"),
    [
        ("sionna", {"a": SIONNA, "tau": TAU[0, :, None, 0]}, TAU[:1, :, :1]),
        ("sionna", {"gains": SIONNA, "tau": TAU[0, :, None, None]}, TAU[:1]),
        ("quadriga", {"coeff": A.transpose(2, 3, 0, 1)[None], "tau": TAU[:, :, 0].transpose(2, 0, 1)}, TAU[:, :, :1]),
        ("quadriga", {"coeff": A.transpose(2, 3, 0, 1)[None], "tau": TAU.transpose(2, 3, 0, 1)[None]}, TAU),
        ("deepmimo", {"channel": A.transpose(1, 2, 3, 0)[:, None], "tau": TAU[0, :, 0]}, TAU[:1, :, :1]),
    ],
)
def test_paths_play_with_their_delays(played, source, arrays, tau):
    np.testing.assert_allclose(whole(played(arrays, source=source, delays="tau")), heard(A, tau), atol=1e-10)


def test_a_panels_delays_are_renumbered_with_its_antennas(played):
    world = played({"a": SIONNA, "tau": TAU[0, :, None, None]}, rows=2, source="sionna", delays="tau")
    np.testing.assert_allclose(whole(world), heard(A, TAU[:1])[..., [1, 0, 3, 2]], atol=1e-10)


def test_responses_are_interpolated_whatever_is_asked_with_them(played):
    world, exact = played({"a": A, "tau": TAU}, between="interpolate", **PLAIN), heard(A, TAU)
    times = np.arange(39) * MS + MS // 4
    found = world.sample(times).channels
    np.testing.assert_allclose(found.conj(), 0.75 * exact[:-1] + 0.25 * exact[1:], atol=1e-10)
    assert np.array_equal(world.sample(times[[31, 2]]).channels, found[[31, 2]])


def test_padding_is_left_out_and_a_lost_channel_keeps_its_delays(played):
    a, tau = A.copy(), TAU[:, :, 0].copy()
    a[:, 1, :, 3:] = tau[:, 1, 3:] = a[7, 2] = tau[7, 2] = np.nan
    expected = heard(np.nan_to_num(a), np.nan_to_num(tau)[:, :, None])
    expected[7, :, 2] = expected[6, :, 2]
    np.testing.assert_allclose(whole(played({"a": a, "tau": tau}, **PLAIN)), expected, atol=1e-10)


@pytest.mark.parametrize(("count", "error"), [(POINTS, 1e-12), (100, 0.01), (20, 0.06)])
def test_subcarriers_are_resampled_even_under_a_long_delay(played, count, error):
    tau = 3e-7 + TAU[:1, :, :1]
    world = played({"cfr": heard(A, tau, count).transpose(2, 3, 0, 1)[:, None, None]}, source="sionna")
    assert np.linalg.norm(whole(world) - heard(A, tau)) < error * np.linalg.norm(heard(A, tau))
    assert any("interpolated to the 24" in note for note in world.notes) == (count != POINTS)


def test_a_band_that_goes_unused_is_noted(played):
    cfr = {"cfr": heard(A, TAU).transpose(2, 3, 0, 1)[:, None, None]}
    assert "Only one of its 24 subcarriers" in played(cfr, None, source="sionna").notes[-1]
    assert "Remove subcarrier from select" in played(cfr, source="sionna", select={"subcarrier": 3}).notes[-1]
    assert "no effect without a [band]" in played({"a": A, "tau": TAU}, None, **PLAIN).notes[-1]
    flat = played({"a": SIONNA, "tau": TAU[0, :, 0]}, source="sionna")
    assert 'Set delays = "tau"' in flat.notes[-1]
    np.testing.assert_allclose(whole(flat), heard(A, 0), atol=1e-12)


@pytest.mark.parametrize(
    ("tau", "keys", "words"),
    [
        (TAU * 1e9, {}, "in seconds"),
        (TAU[..., :3], {}, "does not fit"),
        (TAU * 1j, {}, "real seconds"),
        (TAU * np.nan, {}, "NaN or infinity for a path"),
        (TAU, {"delays": "taus"}, "Did you mean 'tau'"),
        (TAU, {"axes": ["time", "user", "antenna", "subcarrier"]}, "Remove delays"),
    ],
)
def test_wrong_delays_are_refused(played, tau, keys, words):
    with pytest.raises(InputError, match=rf"channel\.recording: .*x\.npz.*{words}"):
        played({"a": A, "tau": tau}, **PLAIN | keys)


@pytest.mark.parametrize("points", [4, POINTS])
def test_a_direction_is_the_strongest_over_the_band(played, points):
    """The two paths from 30 degrees cancel at the carrier, where the weaker one from -30 is all that is left."""
    a = np.tile(AntennaArray.ula(4).steering([30, 30, -30]).T * [1, -1, 0.7], (40, 1, 1, 1))
    world = played({"a": a, "tau": [0, 5e-8, 1e-7]}, points, **PLAIN | {"convention": "hermitian"})
    assert world.sample([0]).azimuth_deg.item() == pytest.approx(30, abs=2)


@pytest.mark.parametrize("paths", [True, False])
def test_inspect_suggests_a_band_that_plays(tmp_path, capsys, paths):
    cfr = heard(A, TAU, 128).transpose(2, 3, 0, 1)[:, None, None]
    np.savez(tmp_path / "x.npz", **{"a": SIONNA, "tau": TAU[0, :, None, 0]} if paths else {"cfr": cfr})
    assert main(["inspect", str(tmp_path / "x.npz"), "--source", "sionna", "--step-ms", "1", "--json"]) == 0
    (tmp_path / "s.toml").write_text(json.loads(capsys.readouterr().out)["scenario"])
    world = World(load_scenario(tmp_path / "s.toml"))
    assert (world.band.subbands, world.band.points) == ((68, 272) if paths else (64, 128))
    channels = world.sample([0]).channels
    assert not np.allclose(channels[:, 0], channels[:, 1])
