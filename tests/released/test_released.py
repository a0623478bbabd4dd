"""What each release wrote still opens, and what it offered is still there. Never edit a folder that record.py made."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from dfrc_sim import (
    InputError,
    Problem,
    audit,
    load_comparison,
    load_run,
    load_scenario,
    load_sweep,
    run_scenario,
    sweep,
)
from dfrc_sim.cli.main import main
from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.studies.pages import load_page

RELEASES = FIRST, SECOND = [Path(__file__).parent / commit for commit in ("b02e922", "604a08c")]
RECORD = runpy.run_path(str(Path(__file__).with_name("record.py")))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def stored(*names):
    """Parametrises a test by each release's folders of these names."""
    found = [release / name for release in RELEASES for name in names if (release / name).exists()]
    return pytest.mark.parametrize("folder", found, ids=lambda path: str(path.relative_to(FIRST.parent)))


@every_release
def test_every_released_name_argument_flag_and_key_is_still_there(release):
    released, now = set(json.loads((release / "names.json").read_text())), set(RECORD["names"]())
    assert sorted(released - now) == []
    callables = {line.split()[1].partition("(")[0] for line in released if line.startswith("argument")}
    added = [line.split()[1] for line in now - released if line.startswith("argument")]
    assert [name for name in added if name.partition("(")[0] in callables and f"optional {name}" not in now] == []


def fields(file):
    """A stored file's keys, columns with their types, or arrays."""
    if file.suffix == ".parquet":
        return {f"{field.name}: {field.type}" for field in pq.read_schema(file)}
    if file.suffix == ".npz":
        with np.load(file) as arrays:
            return set(arrays)
    if file.suffix == ".csv":
        return set(file.read_text().splitlines()[0].split(","))
    if file.suffix == ".json":
        content = json.loads(file.read_text())
        free = "scenario", "causes"
        tables = {key: value for key, value in content.items() if isinstance(value, dict) and key not in free}
        return {*content, *(f"{key}.{inner}" for key, table in tables.items() for inner in table)}
    return set()


@pytest.mark.parametrize("kind", RECORD["RESULTS"])
def test_a_released_command_still_writes_every_file_and_column(kind, tmp_path, monkeypatch):
    monkeypatch.setattr("dfrc_sim.report.html.write_html", lambda page, path: path)
    monkeypatch.setattr("dfrc_sim.studies.paper.folder.png_bytes", lambda figure: b"")
    monkeypatch.chdir(SECOND)
    assert main([*RECORD["RESULTS"][kind].split(), "--out", str(tmp_path)]) == 0
    for file in filter(Path.is_file, [file for release in RELEASES for file in (release / kind).glob("*")]):
        assert (tmp_path / file.name).exists()
        assert fields(file) - fields(tmp_path / file.name) == set(), file.name


@stored("run", "tracked-run", "stopped-run", "compare", "sweep", "stopped-sweep", "stress", "paper", "diagnose")
def test_a_released_folder_draws(folder, tmp_path, capsys):
    assert main(["report", str(folder), "--out", str(tmp_path), "--csv"]) == 0
    assert ("Incomplete" in capsys.readouterr().out) == folder.name.startswith("stopped")
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("data:image/png") > 0
    for table in folder.glob("*.parquet"):
        if (exported := tmp_path / "csv" / f"{table.stem}.csv").exists() and pq.read_metadata(table).num_rows:
            assert set(pq.read_schema(table).names) <= fields(exported)


@stored("run", "tracked-run", "stopped-run", "compare/variants/2-cold")
def test_a_released_run_opens_whole(folder):
    run, summary = load_run(folder), json.loads((folder / "summary.json").read_text())
    assert {key: run.summary[key] for key in summary} == summary
    for table in set(run.info["tables"]) & {"frames", "users", "events", "patterns", "detections", "pointing"}:
        whole = pq.read_table(folder / f"{table}.parquet")
        np.testing.assert_equal(getattr(run, table).select(whole.column_names).to_pydict(), whole.to_pydict())
    assert run.scenario == load_scenario(folder / "scenario.toml")
    assert len(list(run.problems())) == summary["designs"]


@pytest.mark.parametrize("name", ["b02e922/run", "604a08c/run", "604a08c/tracked-run", "604a08c/stopped-run"])
def test_a_released_run_is_judged_when_it_is_opened(name, tmp_path):
    assert load_run(FIRST.parent / name).summary["holds"] is False
    folder = shutil.copytree(FIRST.parent / name, tmp_path / "run")
    summary = json.loads((folder / "summary.json").read_text())
    good = {"frames": 100, "sinr_outage": 0.0, "radar_outage": 0.0, "sidelobe_coverage": 0.5, "track_held": 1.0}
    good["range_outage"] = 0.0
    (folder / "summary.json").write_text(json.dumps(summary | good))
    assert load_run(folder).summary["holds"] is summary["complete"]


@pytest.mark.parametrize("required_m", [100.0, 880.0, 5000.0])
def test_a_released_runs_range_outage_comes_from_its_frames(required_m, tmp_path):
    folder = shutil.copytree(SECOND / "tracked-run", tmp_path / "run")
    info = json.loads((folder / "run.json").read_text())
    info["scenario"]["radar"]["requirement"] = {"range_m": required_m}
    (folder / "run.json").write_text(json.dumps(info))
    run = load_run(folder)
    assert 0 < run.summary["range_outage"] == (run.frames["detection_range_m"].to_numpy() < required_m).mean()


@every_release
def test_a_released_run_gives_its_problems_and_trace(release):
    run = load_run(release / "run")
    assert [run.problem(frame).rf_chains for frame in (5, 15)] == [5, 4]
    power_w = (abs(run.trace()["weights"]) ** 2).sum(axis=(1, 2))
    assert power_w[5] == pytest.approx(run.frames["design_power_w"][5].as_py(), rel=0.01)


@every_release
def test_released_studies_open_whole(release):
    compared = load_comparison(release / "compare")
    assert compared.complete and compared.info == json.loads((release / "compare" / "compare.json").read_text())
    assert set(compared.tables) == {file.stem for file in (release / "compare").glob("*.parquet")}
    for name, table in compared.tables.items():
        whole = pq.read_table(release / "compare" / f"{name}.parquet")
        np.testing.assert_equal(table.select(whole.column_names).to_pydict(), whole.to_pydict())
    swept = load_sweep(release / "sweep")
    assert swept.complete and swept.runs.equals(pq.read_table(release / "sweep" / "sweep.parquet"))
    assert all(
        row in swept.intervals.to_pylist() for row in pq.read_table(release / "sweep/intervals.parquet").to_pylist()
    )
    stopped = load_sweep(release / "stopped-sweep")
    assert not stopped.complete and stopped.runs["frames"].to_pylist() == [20]


@pytest.mark.parametrize("holds", [True, False])
@every_release
def test_a_released_stress_verdict_reads_as_keeping_time(release, tmp_path, holds):
    folder = shutil.copytree(release / "stress", tmp_path / "stress")
    result = json.loads((folder / "stress.json").read_text())
    (folder / "stress.json").write_text(json.dumps(result | {"holds": holds}))
    said = load_page(folder).verdict.text
    assert said.startswith(("It keeps time", "It kept time") if holds else "It does not keep time")


@every_release
def test_a_released_sweep_is_not_resumed_by_other_code(release, tmp_path):
    folder = shutil.copytree(release / "stopped-sweep", tmp_path / "sweep")
    with pytest.raises(InputError, match=r"it was run by dfrc-sim 0\.1\.0\+\w+, and this is .*--force"):
        sweep(release / "small.toml", folder, vary={"speed_scale": [1, 3]})
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == {
        file.name: file.read_bytes() for file in (release / "stopped-sweep").iterdir()
    }


@every_release
def test_a_released_design_still_passes_the_audit(release):
    record = json.loads((release / "solve" / "design.json").read_text())
    scenario = scenario_from_table(record["scenario"])
    channels, weights = (
        np.array(record[k]["real"]) + 1j * np.array(record[k]["imag"]) for k in ("channels", "weights")
    )
    noise_w = [user["noise_power_w"] for user in record["users"]]
    problem = Problem(
        array=scenario.array.build(), rf_chains=5, channels=channels, sinr_target_db=10.0, noise_power_w=noise_w
    )
    assert audit(problem, weights).sinr_db == pytest.approx([user["sinr_db"] for user in record["users"]])


@every_release
def test_a_released_profile_prices_a_run(release):
    run = run_scenario(load_scenario(release / "small.toml", {"compute.profile": release / "profile.toml"}))
    assert run.info["profile"] == "a released profile" and run.summary["mean_compute_us"] > 0


@stored("board/timed.json", "board/modelled.json")
def test_a_released_replay_result_draws(folder, tmp_path):
    assert main(["report", str(folder), "--out", str(tmp_path)]) == 0
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("data:image/png") > 0


@stored("board/calibration.json")
def test_a_released_board_calibration_becomes_a_profile(folder, tmp_path):
    assert main(["calibrate", "--from", str(folder), "--out", str(tmp_path / "board.toml")]) == 0
    run = run_scenario(load_scenario(SECOND / "small.toml", {"compute.profile": tmp_path / "board.toml"}))
    assert run.summary["mean_compute_us"] > 0
