import os
import pickle
from pathlib import Path

import numpy as np
import pytest

from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.loader import (
    data_files,
    dump_scenario,
    load_scenario,
    scenario_from_table,
    scenario_table,
    with_overrides,
)

TEXT = """\
# Café "Süd"
duration_s = 0.25
[array]
antennas = 12
rf_chains = 6
[[users]]
name = "a"
position_m = [1, 20]
[[users]]
file = "traces/walk.csv"
origin_deg = [45.2, 13.7]
ids = [7, "b"]
[radar]
mode = "scan"
scan_deg = [[0, 5], [10, 5]]
[compute]
profile = "board.toml"
[[events]]
kind = "chain_failure"
at_s = 0.1
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "site" / "corner.toml"
    path.parent.mkdir()
    path.write_text(TEXT, encoding="utf-8")
    return path


def test_values_and_defaults(file):
    scenario = load_scenario(file)
    assert (scenario.name, scenario.frames, scenario.frame_ns, scenario.seed) == ("corner", 250, 1_000_000, 0)
    assert [user.mobility for user in scenario.users] == ["route", "trace"]
    assert scenario.users[1].ids == ["7", "b"]
    assert scenario.radar.enabled and not scenario_from_table({}).radar.enabled


@pytest.mark.parametrize(("duration_s", "frame_us", "frames"), [(0.3, 100, 3000), (0.0105, 1000, 11), (1e-6, 1e3, 1)])
def test_the_duration_is_rounded_up_to_whole_frames(duration_s, frame_us, frames):
    assert scenario_from_table({"duration_s": duration_s, "frame_us": frame_us}).frames == frames


def test_noise_is_thermal_plus_the_figure():
    channel = scenario_from_table({"channel": {"bandwidth_mhz": 10, "noise_figure_db": 9}}).channel
    assert 10 * np.log10(channel.noise_w * 1e3) == pytest.approx(-95)
    assert scenario_from_table({"channel": {"model": "steering"}}).channel.noise_w == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_it_reads_alike_however_it_was_saved(file, encoding, newline):
    clean = load_scenario(file)
    file.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert load_scenario(file) == clean


def test_the_dump_loads_back_from_another_folder(file, tmp_path):
    scenario = load_scenario(file, ["seed=9", "array.antenna_power_w=0.1"])
    copy = tmp_path / "copy.toml"
    copy.write_text(dump_scenario(scenario), encoding="utf-8")
    assert load_scenario(copy) == scenario != load_scenario(file)
    assert "dead_time_us" in copy.read_text(encoding="utf-8")
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_data_files_are_relative_to_the_scenario_and_can_be_pointed_elsewhere(file, tmp_path):
    scenario = load_scenario(os.path.relpath(file))
    site = file.parent.resolve()
    assert data_files(scenario) == {"users.1.file": site / "traces/walk.csv", "compute.profile": site / "board.toml"}
    moved = {key: tmp_path.resolve() / path.name for key, path in data_files(scenario).items()}
    assert data_files(with_overrides(scenario, moved)) == moved


def test_an_overridden_file_is_sought_in_the_working_folder_first(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (file.parent / "other.csv").touch()
    assert load_scenario(file, ["users.1.file=other.csv"]).users[1].file == (file.parent / "other.csv").resolve()
    Path("other.csv").touch()
    assert load_scenario(file, ["users.1.file=other.csv"]).users[1].file == Path("other.csv").resolve()


def test_a_windows_path_works_everywhere(file):
    file.write_text(TEXT.replace('"traces/walk.csv"', r"'traces\walk.csv'"), encoding="utf-8")
    assert load_scenario(file).users[1].file == (file.parent / "traces" / "walk.csv").resolve()


@pytest.mark.parametrize(
    ("override", "read", "expected"),
    [
        ("compute.clock=wall", lambda s: s.compute.clock, "wall"),
        ('compute.clock = "wall"', lambda s: s.compute.clock, "wall"),
        ("controller.warm_start=False", lambda s: s.controller.warm_start, False),
        ("duration_s=.5", lambda s: s.duration_s, 0.5),
        ("name=2024-05-01", lambda s: s.name, "2024-05-01"),
        ("name=42", lambda s: s.name, "42"),
        ("name=a=b", lambda s: s.name, "a=b"),
        ("users[0].position_m[1]=35", lambda s: s.users[0].position_m, [1, 35]),
        ("users.*.height_m=2", lambda s: [user.height_m for user in s.users], [2, 2]),
        ("users.2={azimuth_deg=5}", lambda s: s.users[2].azimuth_deg, 5),
        ("users.0={azimuth_deg=5}", lambda s: s.users[0].position_m, None),
        ("array={rf_chains=3}", lambda s: (s.array.antennas, s.array.rf_chains), (12, 3)),
        ("array.antennas=", lambda s: s.array.antennas, 16),
        ("users.0=", lambda s: [user.mobility for user in s.users], ["trace"]),
        ("users.*=", lambda s: s.users, []),
        ("switch.dead_time_us=", lambda s: s.switch, scenario_from_table({}).switch),
    ],
)
def test_overrides_as_text(file, override, read, expected):
    assert read(load_scenario(file, [override])) == expected


def test_overrides_from_python_take_numpy_values_and_change_no_argument():
    table, overrides = {"users": [{"position_m": (0, 9)}]}, {"seed": np.int64(4), "station.position_m": np.ones(2)}
    scenario = scenario_from_table(table, overrides | {"users.0.height_m": np.float32(2)})
    assert (scenario.seed, scenario.station.position_m, scenario.users[0].height_m) == (4, [1, 1], 2)
    assert table == {"users": [{"position_m": (0, 9)}]}


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("duration=1", ["duration (overridden)", "Did you mean 'duration_s'?"]),
        ("compute.budget_ms=1", ["compute.budget_ms", "Did you mean 'budget_us'?"]),
        ("aray.antennas=4", ["aray", "Did you mean 'array'?"]),
        ("Seed=4", ["Did you mean 'seed'?"]),
        ("budget_us=1", ["belongs in [compute]"]),
        ("radar.seed=1", ["radar.seed", "before the first table"]),
        ("users.0.count=3", ["users.0.count", 'It needs mobility = "random_waypoint" or "gauss_markov".']),
        ("rcs_dbsm=0", ["[radar.target], or in [radar.requirement], or in [[radar.targets]]."]),
        ("radar.sinr_target_db=5", ["before the first table, or in [[users]]"]),
        ("events.0.duration_s=1", ["This table takes:", "until_s"]),
        ("array.total_power_dbm=40", ["Did you mean 'total_power_w'? Convert the value"]),
        ("users.0.position_m=[0, 9, 2]", ["[east, north]", "height_m"]),
        ("users.0.velocity_mps=14", ["[east, north]"]),
        ("users.1.time_colum=t", ["users.1.time_colum", "Did you mean 'time_column'?"]),
        ("users.0.mobility=gaus_markov", ["users.0", "Did you mean 'gauss_markov'?"]),
        ("users.0.mobility=gauss_markov", ["users.0.area_m: missing"]),
        ("users.0.azimuth_deg=3", ["users.0", "not position_m and azimuth_deg"]),
        ("users.0.speed_mps=3", ["velocity_mps"]),
        ("users.0={waypoints_m=[[0,0],[1,1]], times_s=[1,1]}", ["2 rising times"]),
        ("users.0={waypoints_m=[[0,0],[1,1]], speed_mps=1, repeat=true}", ["closed path"]),
        ("users.0={position_m=[0,1], arrive_s=2, leave_s=1}", ["leave_s must come after"]),
        ("users={name='a'}", ["[[users]]", "double brackets"]),
        ("channel.model=UMi", ["Did you mean 'umi'?"]),
        ("channel.model=recording", ["[channel.recording]"]),
        ("duration_s=nan", ["duration_s", "finite"]),
        ("users.0.position_m=[inf, 0]", ["users.0.position_m.0", "finite"]),
        ("duration_s=2s", ["a number", "without quotes or a unit"]),
        ("duration_s=true", ["a number"]),
        ("duration_s=0", ["at least 1e-06"]),
        ("seed=1.5", ["a whole number"]),
        ("array.antennas=5000", ["array.antennas", "at most 1024"]),
        ("array.rf_chains=13", ["rf_chains to 12 or less"]),
        ("array.rows=5", ["multiple of rows"]),
        ("array.positions_wl=[0, 0.5]", ["2 entries for 12 antennas"]),
        ("array.antenna_power_w=[1, 2]", ["one value, or 12"]),
        ("array.antenna_power_w=-1", ["at least", "not -1"]),
        ("radar.mode=track", ["[radar.target]"]),
        ("radar.mainlobe_deg=[0]", ["cannot move"]),
        ("events.0.chains=7", ["events.0.chains", "only 6"]),
        ("events.0.until_s=0.1", ["until_s must come after"]),
        ("events.0={kind='antenna_failure', at_s=0, antennas=[12]}", ["events.0.antennas", "0 to 11"]),
        ("events.0={at_s=0}", ["kind is missing", "chain_failure"]),
        ("format_version=2", ["newer", "Upgrade"]),
    ],
)
def test_an_error_names_the_file_the_key_and_the_mend(file, override, words):
    with pytest.raises(InputError) as caught:
        load_scenario(file, [override])
    assert [word for word in [str(file), *words] if word not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("seed", "KEY=VALUE"),
        ("a..b=1", "not a key"),
        ("users.5.name=x", "list of 2"),
        ("duration_s.x=1", "single value"),
    ],
)
def test_a_malformed_override_is_refused(file, override, words):
    with pytest.raises(InputError, match=words):
        load_scenario(file, [override])


def test_a_file_named_without_its_suffix_is_offered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plaza.toml").write_text("seed = 1")
    with pytest.raises(InputError, match=r"Did you mean plaza\.toml"):
        load_scenario("plaza")


@pytest.mark.parametrize(
    ("text", "mend"), [("[csi]\n[array]\n[csi]\n", "under the first"), ("seed = 1\nseed = 2\n", "already set")]
)
def test_what_is_written_twice_is_refused_with_the_mend(file, text, mend):
    file.write_text(text)
    with pytest.raises(InputError, match=mend):
        load_scenario(file)


@pytest.mark.parametrize(
    ("idle", "switch"),
    [
        ("hybrid.phase_bits=3", "hybrid.enabled=true"),
        ("power.shifter_w=0.1", "hybrid.enabled=true"),
        ("power.wake_us=50", "controller.objective=consumed"),
        ("radar.pointing=tracker", "radar.target.position_m=[0, 90]"),
    ],
)
def test_a_setting_that_needs_another_is_noted_until_it_has_it(idle, switch):
    (note,) = load_scenario("street", [idle]).idle_settings()
    assert ".".join(switch.partition("=")[0].split(".")[:2]) in note
    assert load_scenario("street", [idle, switch]).idle_settings() == []


def test_too_many_frames_are_refused():
    with pytest.raises(InputError, match="limit is 1,000,000,000"):
        scenario_from_table({"duration_s": 1e6, "frame_us": 100})


def test_a_missing_or_empty_file_is_refused(file):
    with pytest.raises(InputError, match="does not exist"):
        load_scenario(file.with_name("gone.toml"))
    with pytest.raises(InputError, match="Did you mean 'highway'"):
        load_scenario("hihgway")
    file.write_text("# nothing\n")
    with pytest.raises(InputError, match="holds no settings"):
        load_scenario(file)


def leaves(node, key=""):
    if isinstance(node, dict | list):
        for part, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield f"{key}{part}"
            yield from leaves(item, f"{key}{part}.")


def test_any_value_at_any_key_loads_or_is_an_input_error(file):
    scenario = load_scenario(file)
    strange = [-1, 0, 10**400, 1e308, float("nan"), "", "x\0", "{}", True, [], [[]], [None], {}, {"?": 1}, b"x"]
    refused = 0
    for key in leaves(scenario_table(scenario)):
        for value in strange:
            try:
                with_overrides(scenario, {key: value})
            except InputError as error:
                refused += 1
                assert "valid (" not in str(error) and "\0" not in str(error)
    assert refused > 1000


def test_changes_apply_in_order_so_that_each_removal_takes_another_user():
    table = {"users": [{"name": name, "azimuth_deg": 0} for name in "abc"]}
    changes = ["users.0.height_m=5", "users.0=", "users[0]=", "users.0.height_m=7"]
    assert [(user.name, user.height_m) for user in scenario_from_table(table, changes).users] == [("c", 7)]
    with pytest.raises(InputError, match=r"cannot remove users\.0: users has 0 left"):
        scenario_from_table(table, ["users.0="] * 4)
