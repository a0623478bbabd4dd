import numpy as np
import pytest

from dfrc_sim.cli.main import main
from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.scenario.sizes import check_sizes
from dfrc_sim.world.world import World

LARGE = {"array": {"antennas": 1024}, "monitor": {"samples_per_frame": 1000}}


def crowd(count):
    return [{"mobility": "random_waypoint", "count": count, "area_m": [[0, 10], [99, 99]]}]


def test_the_command_refuses_before_it_writes(tmp_path, capsys):
    sizes = "users.0.count=4000 array.antennas=1024 monitor.samples_per_frame=1000"
    assert main(["run", "crowd", "--out", str(tmp_path / "out"), "--set", *sizes.split()]) == 2
    assert "array.antennas = 1024 and monitor.samples_per_frame = 1000" in capsys.readouterr().err
    assert not list(tmp_path.glob("out/*"))


def test_users_of_traces_and_recordings_count(tmp_path):
    (tmp_path / "t.csv").write_text("t,id,x,y\n" + "".join(f"{t},{u},{u},9\n" for u in range(100) for t in (0, 9)))
    with pytest.raises(InputError, match=r"100 users at once.*max_users"):
        World(scenario_from_table(LARGE | {"users": [{"file": tmp_path / "t.csv"}]}))
    recording = {"file": tmp_path / "h.npy", "axes": ["user", "antenna"], "convention": "hermitian"}
    for users, antennas, words in ((100, 1024, "too much together"), (5000, 8, "limit is 4096")):
        np.save(tmp_path / "h.npy", np.ones((users, antennas), np.complex64))
        with pytest.raises(InputError, match=rf"{words}.*channel\.recording\.users"):
            World(scenario_from_table(LARGE | {"array": {"antennas": antennas}, "channel": {"recording": recording}}))


@pytest.mark.parametrize(
    ("table", "key"),
    [
        ({"csi": {"period_ms": 0.001, "delay_ms": 1000}}, "csi.period_ms"),
        ({"csi": {"period_ms": 0.001}, "frame_us": 1e9}, "frame_us"),
        ({"csi": {"feedback_delay_ms": 1e6}, "frame_us": 10, "duration_s": 1000}, "csi.feedback_delay_ms"),
    ],
)
def test_messages_under_way_count(table, key):
    with pytest.raises(InputError, match=rf"too much together.*{key}"):
        World(scenario_from_table(table | {"users": crowd(50)}))


@pytest.mark.parametrize(("users", "antennas", "samples"), [(4096, 64, 4), (256, 1024, 4), (32, 1024, 1000)])
def test_each_limit_can_be_reached_alone(users, antennas, samples):
    scenario = scenario_from_table({"array": {"antennas": antennas}, "monitor": {"samples_per_frame": samples}})
    assert check_sizes(scenario, users) is None
