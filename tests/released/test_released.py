"""What release 1 wrote still opens, and what it offered is still there. record.py made v1; never edit that folder."""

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

V1 = Path(__file__).parent / "v1"
RECORD = runpy.run_path(str(V1.parent / "record.py"))


def test_every_released_name_argument_flag_and_key_is_still_there():
    released, now = set(json.loads((V1 / "names.json").read_text())), set(RECORD["names"]())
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
    monkeypatch.setattr("dfrc_sim.studies.paper_folder.png_bytes", lambda figure: b"")
    monkeypatch.chdir(V1)
    assert main([*RECORD["RESULTS"][kind].split(), "--out", str(tmp_path)]) == 0
    for file in filter(Path.is_file, (V1 / kind).iterdir()):
        assert (tmp_path / file.name).exists()
        assert fields(file) - fields(tmp_path / file.name) == set(), file.name


@pytest.mark.parametrize("name", ["run", "stopped-run", "compare", "sweep", "stopped-sweep", "stress", "paper"])
def test_a_released_folder_draws(name, tmp_path, capsys):
    assert main(["report", str(V1 / name), "--out", str(tmp_path), "--csv"]) == 0
    assert ("Incomplete" in capsys.readouterr().out) == name.startswith("stopped")
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("data:image/png") > 0
    for table in (V1 / name).glob("*.parquet"):
        if (exported := tmp_path / "csv" / f"{table.stem}.csv").exists() and pq.read_metadata(table).num_rows:
            assert set(pq.read_schema(table).names) <= fields(exported)


@pytest.mark.parametrize("name", ["run", "stopped-run", "compare/variants/2-cold"])
def test_a_released_run_opens_whole(name):
    run, stored = load_run(V1 / name), json.loads((V1 / name / "summary.json").read_text())
    assert {key: run.summary[key] for key in stored} == stored
    for table in ("frames", "users", "events", "patterns"):
        whole = pq.read_table(V1 / name / f"{table}.parquet")
        np.testing.assert_equal(getattr(run, table).select(whole.column_names).to_pydict(), whole.to_pydict())
    assert run.scenario == load_scenario(V1 / name / "scenario.toml")
    assert len(list(run.problems())) == stored["designs"]


def test_a_released_run_gives_its_problems_and_trace():
    run = load_run(V1 / "run")
    assert [run.problem(frame).rf_chains for frame in (5, 15)] == [5, 4]
    power_w = (abs(run.trace()["weights"]) ** 2).sum(axis=(1, 2))
    assert power_w[5] == pytest.approx(run.frames["design_power_w"][5].as_py(), rel=0.01)


def test_released_studies_open_whole():
    compared = load_comparison(V1 / "compare")
    assert compared.complete and compared.info["tracks_from"]["budget_us"] == {"warm": 20, "cold": 500}
    assert [len(table) for table in compared.tables.values()] == [2, 4, 4, 8]
    swept = load_sweep(V1 / "sweep")
    assert swept.complete and swept.runs.equals(pq.read_table(V1 / "sweep" / "sweep.parquet"))
    assert all(row in swept.intervals.to_pylist() for row in pq.read_table(V1 / "sweep/intervals.parquet").to_pylist())
    stopped = load_sweep(V1 / "stopped-sweep")
    assert not stopped.complete and stopped.runs["frames"].to_pylist() == [20]


def test_a_released_sweep_is_not_resumed_by_other_code(tmp_path):
    folder = shutil.copytree(V1 / "stopped-sweep", tmp_path / "sweep")
    with pytest.raises(InputError, match=r"it was run by dfrc-sim 0\.1\.0\+\w+, and this is .*--force"):
        sweep(V1 / "small.toml", folder, vary={"speed_scale": [1, 3]})
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == {
        file.name: file.read_bytes() for file in (V1 / "stopped-sweep").iterdir()
    }


def test_a_released_design_still_passes_the_audit():
    record = json.loads((V1 / "solve" / "design.json").read_text())
    scenario = scenario_from_table(record["scenario"])
    channels, weights = (
        np.array(record[k]["real"]) + 1j * np.array(record[k]["imag"]) for k in ("channels", "weights")
    )
    noise_w = [user["noise_power_w"] for user in record["users"]]
    problem = Problem(
        array=scenario.array.build(), rf_chains=5, channels=channels, sinr_target_db=10.0, noise_power_w=noise_w
    )
    assert audit(problem, weights).sinr_db == pytest.approx([user["sinr_db"] for user in record["users"]])


def test_a_released_profile_prices_a_run():
    run = run_scenario(load_scenario(V1 / "small.toml", {"compute.profile": V1 / "profile.toml"}))
    assert run.info["profile"] == "a released profile" and run.summary["mean_compute_us"] > 0
