import json
from pathlib import Path

import pytest

from dfrc_sim.cli.main import main
from dfrc_sim.sim.engine import Engine

SHORT = ["--set", "duration_s=0.02"]


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("dfrc_sim.studies.pages.write_report", lambda folder: None)


def test_a_run_leaves_its_folder_and_says_what_happened(tmp_path, capsys):
    assert main(["run", "street", "--out", str(tmp_path), "--trace", *SHORT, "seed=4", "--set", "name=[b]x"]) == 0
    summary, said = json.loads((tmp_path / "summary.json").read_text()), capsys.readouterr().out
    assert (summary["frames"], summary["seed"], summary["complete"]) == (20, 4, True)
    assert said.startswith("[b]x: 20 frames")
    assert f"{summary['sinr_outage']:.2%}" in said
    for name in ("frames.parquet", "events.parquet", "trace.npz", "report.html", "scenario.toml"):
        assert (tmp_path / name).stat().st_size
    assert "numba" in json.loads((tmp_path / "run.json").read_text())["versions"]


def test_exit_codes(tmp_path, capsys, no_report):
    command = ["run", *SHORT, "street", "--out", str(tmp_path)]
    assert main([*command, "--max-miss-rate", "0", "--max-sinr-outage", "50%"]) == 0
    assert main(command) == 2
    assert "--force" in capsys.readouterr().err
    assert main([*command, "--force", "--set", "compute.slowdown=20", "--max-miss-rate", "0.01"]) == 1
    assert "above your limit of 0.01" in capsys.readouterr().err
    assert main([*command, "--force", "--set", "compute.budget=1"]) == 2
    assert "budget_us" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        main([*command, "--max-miss-rate", "5"])


def test_must_hold_gives_the_verdict_as_the_exit_code(tmp_path, capsys, no_report):
    command = ["run", "drone", "--out", str(tmp_path), "--force", "--must-hold", "--set", "duration_s=0.8"]
    assert main(command) == 0
    assert "\nHolds" in capsys.readouterr().out
    assert main([*command, "radar.target.rcs_dbsm=-90"]) == 1
    said = capsys.readouterr()
    assert "Falls short" in said.out and "track held 0.00%" in said.out and "--must-hold" in said.err


def test_the_summary_says_what_fell_short(tmp_path, capsys, no_report):
    assert main(["run", "street", "--out", str(tmp_path), *SHORT, "users.2.sinr_target_db=60"]) == 0
    assert "user cyclist by" in capsys.readouterr().out


def test_without_out_each_run_gets_a_new_folder(tmp_path, monkeypatch, capsys, no_report):
    monkeypatch.chdir(tmp_path)
    assert main(["run", "street", *SHORT]) == main(["run", "street", *SHORT, "csi.delay_ms=50"]) == 0
    assert sorted(path.name for path in Path("runs").iterdir()) == ["street", "street-2"]
    assert "before the first sounding" in capsys.readouterr().out


def test_the_summary_gives_the_verdict_and_notes_a_budget_past_the_frame(tmp_path, capsys, no_report):
    assert main(["run", "street", "--out", str(tmp_path), *SHORT, "frame_us=125", "controller.max_users=1"]) == 0
    said = capsys.readouterr()
    assert "fell on users without a stream" in said.out and f"dfrc-sim diagnose {tmp_path}" in said.out
    assert "compute.budget_us (500) is longer than frame_us (125)" in said.err


def test_an_interrupted_run_counts_the_frames_that_it_left(tmp_path, monkeypatch, capsys):
    def interrupt(self, frame, factor):
        if frame == 12:
            raise KeyboardInterrupt
        return step(self, frame, factor)

    step = Engine._step
    monkeypatch.setattr(Engine, "_step", interrupt)
    assert main(["run", "street", "--out", str(tmp_path), *SHORT]) == 130
    assert f"12 of 20 frames are in {tmp_path}, marked incomplete" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "content", "given", "words"),
    [
        ("walk.CSV", b"t,x,y\n0,1,2\n", "walk.CSV", "dfrc-sim inspect"),
        ("h.npy", b"\x93NUMPY\x01\x00", "h.npy", "dfrc-sim inspect"),
        ("scenario.toml", b"seed = 1", "", "Did you mean"),
        ("few.toml", b"array.antennas = 4", "few.toml", "rf_chains is 8 by default"),
    ],
)
def test_a_first_mistake_gets_its_mend(tmp_path, capsys, name, content, given, words):
    (tmp_path / name).write_bytes(content)
    assert main(["run", str(tmp_path / given), "--out", str(tmp_path / "out")]) == 2
    assert words in capsys.readouterr().err
