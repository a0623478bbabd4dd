"""The scenarios that `inspect` suggests are worth running."""

import numpy as np
import pytest

from dfrc_sim import load_scenario, run_scenario
from dfrc_sim.cli.main import main
from dfrc_sim.model.array import AntennaArray
from dfrc_sim.world.world import World

LINE = AntennaArray.ula(16)


@pytest.fixture
def suggested(tmp_path, capsys):
    def scenario(content, flags=""):
        path = tmp_path / ("data.txt" if isinstance(content, str) else "data.npy")
        path.write_text(content) if isinstance(content, str) else np.save(path, content)
        assert main(["inspect", str(path), *flags.split()]) == 0
        (tmp_path / "made.toml").write_text(capsys.readouterr().out, "utf-8")
        return tmp_path / "made.toml"

    return scenario


def summary(path):
    return run_scenario(load_scenario(path, {"duration_s": 0.3})).summary


def parked_cars():
    """Two that drive from 11 s to 16 s, and five that stand together until one by one they leave."""
    text = ""
    for node, start_s in enumerate([11, 11, 100, 200, 300, 400, 500]):
        text += f"$node_({node}) set X_ {30 * node}\n$node_({node}) set Y_ 50\n"
        text += f'$ns_ at {start_s} "$node_({node}) setdest {30 * node + 75} 50 15"\n'
    return text


def test_cars_are_caught_moving_and_sounded_for_their_speed(suggested):
    path = suggested(parked_cars())
    scenario = load_scenario(path)
    (trace,) = scenario.users
    assert 11 <= trace.start_s <= 14 and (trace.ids, trace.parked) == (["0", "1"], "absent")
    assert 15 * scenario.csi.period_ms / 1e3 < scenario.channel.wavelength_m / 4
    assert summary(path)["sinr_outage"] < 0.03
    early = World(load_scenario(path, ["users.0.start_s=0", "users.0.parked="]))
    assert "moves during the run. The next move is at 11 s" in early.notes[0]


@pytest.mark.parametrize("seed", range(5))
def test_drawn_users_stay_a_beam_apart(suggested, seed):
    rng = np.random.default_rng(seed)
    starts, velocities = rng.uniform(-60, 60, (9, 2)), rng.normal(0, 6, (9, 2))
    starts[1], velocities[1] = starts[0] + 0.5, velocities[0]  # a rider
    places = [(t, u, *(starts[u] + t * velocities[u])) for t in range(8) for u in range(9)]
    world = World(load_scenario(suggested("t,id,x,y\n" + "\n".join(",".join(map(str, row)) for row in places))))
    sines = world.sample(np.linspace(0, world.scenario.end_ns - 1, 50).astype(np.int64)).directions[..., 0]
    assert sines.shape[1] >= 3 and np.diff(np.sort(sines)).min() > 2 / 16


def test_a_grid_of_places_gives_users_whom_beams_tell_apart(suggested):
    h = 1e-5 * LINE.steering(np.linspace(-25, 25, 400))
    h[:50], h[50:60] = 0, 1e-3 * h[50:60]  # places with no path, and in deep shadow
    path = suggested(h, "--axes user,antenna --convention hermitian")
    assert len(load_scenario(path).channel.recording.users) == 4
    figures = summary(path)
    assert figures["sinr_outage"] < 0.03 and figures["mean_power_w"] < 0.1


@pytest.mark.parametrize(("doppler_hz", "period_ms"), [(0.1, 5), (25, 1)])
def test_a_recording_is_sounded_as_fast_as_it_changes(suggested, doppler_hz, period_ms):
    turning = np.exp(2j * np.pi * doppler_hz * np.arange(300) / 1e3)[:, None, None]
    h = LINE.steering([-30, 20]) + 0.5 * turning * LINE.steering([0, 50])
    path = suggested(h, "--axes time,user,antenna --convention hermitian --step-ms 1")
    assert load_scenario(path).csi.period_ms == period_ms and summary(path)["sinr_outage"] < 0.03


def test_a_short_file_is_not_all_start_up(suggested):
    flags = "--axes time,antenna --convention hermitian --step-ms 1"
    assert World(load_scenario(suggested(LINE.steering([10, 10, 10]), flags))).scenario.frames >= 250
    assert World(load_scenario(suggested("t,x,y\n0,0,0\n0.01,0.1,0\n"))).scenario.frames >= 250


def test_a_panel_is_noticed_and_then_read_by_its_source(suggested):
    angles = np.array([[30, 25], [-15, -40]])
    h = AntennaArray.planar(8, 2).steering(*angles.T).reshape(2, 8, 2).swapaxes(1, 2).reshape(2, 1, 16, 1)
    assert "try --rows 2" in suggested(h, "--source deepmimo").read_text()
    block = World(load_scenario(suggested(h, "--source deepmimo --rows 2"))).sample([0])
    np.testing.assert_allclose(np.c_[block.azimuth_deg[0], block.elevation_deg[0]], angles, atol=0.1)


@pytest.mark.parametrize("step_ms", [0.3, 20])
def test_samples_that_jump_are_held_long_enough_to_be_served(suggested, step_ms):
    h = np.random.default_rng(0).normal(size=(30, 2, 16, 2)).view(complex)[..., 0]
    path = suggested(h, f"--axes time,user,antenna --convention hermitian --step-ms {step_ms}")
    assert "jumps" in path.read_text() and summary(path)["sinr_outage"] < 0.06
