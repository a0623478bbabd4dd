"""Recordings laid out as Sionna, DeepMIMO and QuaDRiGa lay them out, made here from each tool's geometry."""

import numpy as np
import pytest
import scipy.io

from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.loader import dump_scenario, load_scenario
from dfrc_sim.world.world import World

ANGLES = np.array([[30, -17.8], [-20, -12.7], [5, 25.1]])
STEPS = 5


def plane_waves(source, columns, rows):
    """(user, antenna) for y = h^T x, on a panel in the y-z plane that faces +x."""
    places = {
        "sionna": [(c, -r) for c in range(columns) for r in range(rows)],
        "deepmimo": [(c, r) for r in range(rows) for c in range(columns)],
        "quadriga": [(c, r) for c in range(columns) for r in range(rows)],
    }[source]
    azimuth, elevation = np.radians(ANGLES.T)
    return np.exp(1j * np.pi * np.c_[np.sin(azimuth) * np.cos(elevation), np.sin(elevation)] @ np.transpose(places))


def sionna_cir(h):
    return np.tile(h[:, None, None, :, None, None], (2, STEPS)) / 2


def sionna_cfr(h):
    return np.tile(h[:, None, None, :, None, None], (STEPS, 4))


def pair(values):
    return values.real, values.imag


SAVED = {
    "cir.npz": ("sionna", lambda path, h: np.savez(path, a=sionna_cir(h), tau=np.zeros((3, 1, 2)))),
    "cfr.npy": ("sionna", lambda path, h: np.save(path, sionna_cfr(h))),
    "paths.npz": ("sionna", lambda path, h: np.savez(path, a=pair(sionna_cir(h)))),
    "h_freq.npy": ("sionna", lambda path, h: np.save(path, pair(sionna_cfr(h)))),
    "cfr_parts.npz": ("sionna", lambda path, h: np.savez(path, *pair(sionna_cfr(h)))),
    "grid.npy": ("deepmimo", lambda path, h: np.save(path, np.tile(h[:, None, :, None], 2))),
    "moving.npy": ("deepmimo", lambda path, h: np.save(path, np.tile(h[:, None, :, None, None], STEPS))),
    "links.mat": (
        "quadriga",
        lambda path, h: scipy.io.savemat(path, {"c": {"coeff": np.tile(h.T[None, :, None, None], (2, STEPS, 1)) / 2}}),
    ),
}


@pytest.fixture
def played(make, tmp_path):
    def world(name, columns=4, rows=3, top=None, **keys):
        source, save = SAVED[name]
        save(tmp_path / name, plane_waves(source, columns, rows))
        recording = {"file": tmp_path / name, "source": source, "step_ms": 1} | keys
        array = {"antennas": columns * rows, "rows": rows, "rf_chains": 4}
        return make(duration_s=STEPS / 1e3, array=array, channel={"recording": recording}, **top or {})

    return world


@pytest.mark.parametrize(("columns", "rows"), [(4, 4), (8, 2), (3, 5)])
@pytest.mark.parametrize("name", SAVED)
def test_angles_read_as_the_tool_states_them(played, name, columns, rows):
    world = played(name, columns, rows)
    block = world.sample([0, 4_000_000])
    np.testing.assert_allclose(np.dstack([block.azimuth_deg, block.elevation_deg]), [ANGLES] * 2, atol=0.05)
    beams = world.array.steering(*ANGLES.T)
    np.testing.assert_allclose(np.abs((block.channels.conj() * beams).sum(axis=2)), columns * rows)


def test_a_line_reads_the_angle_of_its_cone(played):
    azimuth, elevation = np.radians(ANGLES.T)
    cone_deg = np.degrees(np.arcsin(np.sin(azimuth) * np.cos(elevation)))
    np.testing.assert_allclose(played("cfr.npy", 16, 1).sample([0]).azimuth_deg[0], cone_deg, atol=0.05)


def test_declared_axes_need_not_name_sionnas_pair_and_are_stored(played, tmp_path):
    axes = ["user", "rx_antenna", "tx", "antenna", "time", "subcarrier"]
    world = played("h_freq.npy", axes=axes, select={"subcarrier": 1}, convention="transpose")
    (tmp_path / "stored.toml").write_text(dump_scenario(world.scenario), "utf-8")
    again = World(load_scenario(tmp_path / "stored.toml"))
    assert ["one of its 4 subcarriers" in note for note in again.notes] == [True]
    assert again.sample([0]).elevation_deg[0] == pytest.approx(ANGLES[:, 1], abs=0.05)


def test_paths_and_subcarriers_are_never_guessed_from_lengths(make, tmp_path):
    np.save(tmp_path / "a.npy", sionna_cfr(plane_waves("sionna", 16, 1)))
    recording = {"file": tmp_path / "a.npy", "source": "sionna", "step_ms": 1}
    with pytest.raises(InputError, match=r'"path", "time"\] for paths.cir.*"subcarrier"\] for paths.cfr'):
        make(channel={"recording": recording})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"convention": "hermitian", "axes": ["time", "antenna"]}, r"recording\.step_ms: missing.* 2 steps"),
        ({"axes": ["user", "antenna"]}, r"recording\.convention: missing; add it, or source"),
        ({"convention": "hermitian"}, r"recording\.axes: missing; add it, or source"),
        ({"source": "Sionna"}, "Did you mean 'sionna'"),
    ],
)
def test_what_a_source_does_not_give_must_be_declared(make, tmp_path, keys, words):
    np.save(tmp_path / "h.npy", np.ones((2, 16), complex))
    with pytest.raises(InputError, match=words):
        make(channel={"recording": {"file": tmp_path / "h.npy", **keys}})


@pytest.mark.parametrize("keys", [{}, {"step_ms": 1}, {"between": "interpolate", "when_over": "repeat"}])
def test_a_single_sample_is_held(make, tmp_path, keys):
    np.save(tmp_path / "h.npy", h := plane_waves("sionna", 16, 1))
    recording = {"file": tmp_path / "h.npy", "axes": ["user", "antenna"], "convention": "hermitian"} | keys
    world = make(duration_s=1000, channel={"recording": recording})
    assert np.array_equal(world.sample([0, 10**12 - 1]).channels, [h, h]) and world.notes == []
