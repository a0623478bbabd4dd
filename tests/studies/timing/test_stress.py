import json
import signal
import subprocess
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest

from dfrc_sim.control.io.messages import Command
from dfrc_sim.model.errors import InputError
from dfrc_sim.sim.output.folder import hold_folder
from dfrc_sim.studies.pages import load_page
from dfrc_sim.studies.timing import player, stress
from dfrc_sim.studies.timing.stress import stress_test

STAGES = ["predict", "schedule", "mask", "solve", "check", "interface"]


def stored(folder):
    return json.loads((folder / "stress.json").read_text())


@pytest.fixture
def short_rounds(monkeypatch):
    monkeypatch.setattr(player, "_ROUND_FRAMES", 10)


@pytest.mark.parametrize("paced", [False, True])
def test_the_real_station_is_timed_and_the_files_agree(tmp_path, paced):
    result = stress_test("street", tmp_path, frames=120, paced=paced, hard_frames=True, report=False)
    samples = pq.read_table(tmp_path / "samples.parquet").to_pydict()
    times_us = [time for time in samples["compute_us"] if time is not None]
    assert result == stored(tmp_path) and result["complete"] and samples["frame"] == list(range(120))
    assert (result["frames"], result["steps"], result["max_us"]) == (120, len(times_us), max(times_us))
    assert 0 < result["min_us"] <= result["p50_us"] <= result["p99_us"] <= result["p999_us"] <= result["max_us"]
    assert result["deadline_miss"] == pytest.approx(np.mean(samples["deadline_miss"]))
    assert (result["wake"] is not None) == paced and list(result["stages"]) == STAGES
    for stage, figures in result["stages"].items():
        exact = np.quantile([us for us in samples[f"{stage}_us"] if us is not None], [0.5, 0.99], method="inverted_cdf")
        assert [figures["p50_us"], figures["p99_us"]] == pytest.approx(exact, rel=2e-3, abs=2e-3)
    assert sum(figures["mean_us"] for figures in result["stages"].values()) == pytest.approx(
        result["mean_us"], abs=0.01
    )
    assert result["machine"]["versions"]["numpy"] == np.__version__ and result["machine"]["threads"] >= 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["samples.parquet", "scenario.toml", "stress.json"]


@pytest.mark.parametrize("argument", ["method", "station"])
def test_meeting_every_deadline_with_useless_designs_does_not_keep_time(small, bench, monkeypatch, argument):
    machine = bench(lambda antennas, budget, step: (100, step % 10 > 0))
    monkeypatch.setattr(stress, "Stopwatch", lambda _: machine)
    result = stress_test(small({"duration_s": 0.1}), frames=100, **{argument: machine})
    assert (result["deadline_miss"], result["feasible"], result["missed"]) == (0, 0.9, ["feasibility"])
    assert result["keeps_time"] is result["holds"] is False


def test_a_station_that_gives_no_account_is_timed_but_not_said_to_keep_time(tmp_path, small):
    class Silent:
        def step(self, observation):
            return Command(np.zeros((4, 1), complex), np.zeros(0, np.int64))

    result = stress_test(small({"compute.budget_us": 1e7}), tmp_path, frames=60, station=Silent(), report=False)
    assert (result["frames"], result["feasible"], result["keeps_time"], result["stages"]) == (60, None, False, {})
    assert result["test"]["method"] == "Silent" and load_page(tmp_path).verdict.text.startswith("Only time was judged")


def test_a_folder_in_use_is_refused(tmp_path, small):
    with hold_folder(tmp_path), pytest.raises(InputError, match="in use"):
        stress_test(small(), tmp_path, frames=3, force=True)


@pytest.mark.parametrize("at", [1, 7, 20, 23])
def test_ctrl_c_in_a_step_keeps_every_frame_before_it(tmp_path, small, bench, short_rounds, at):
    def step_us(antennas, budget, step):
        if step == at:
            raise KeyboardInterrupt
        return 100, True

    with pytest.raises(KeyboardInterrupt):
        stress_test(small(), tmp_path, frames=50, method=bench(step_us), report=False)
    assert (stored(tmp_path)["frames"], stored(tmp_path)["complete"]) == (at, False)
    assert pq.read_table(tmp_path / "samples.parquet")["frame"].to_pylist() == list(range(at))
    assert f"after {at} of 50 frames" in load_page(tmp_path).incomplete


@pytest.mark.parametrize(("at", "written"), [(0, False), (10, False), (10, True)])
def test_ctrl_c_while_a_round_is_stored_keeps_it_once(tmp_path, small, short_rounds, monkeypatch, at, written):
    def append(folder, batch, real=stress.append_samples):
        stop = batch["frame"][0].as_py() == at
        if written or not stop:
            real(folder, batch)
        if stop:
            raise KeyboardInterrupt

    monkeypatch.setattr(stress, "append_samples", append)
    with pytest.raises(KeyboardInterrupt):
        stress_test(small(), tmp_path, frames=50, report=False)
    assert pq.read_table(tmp_path / "samples.parquet")["frame"].to_pylist() == list(range(at + 10))
    assert stored(tmp_path)["frames"] == at + 10


def test_ctrl_c_before_any_frame_leaves_a_folder_that_opens(tmp_path, small):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stress_test(small(), tmp_path, progress=interrupt)
    assert "No frame was measured" in (tmp_path / "report.html").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_after_kill_9_the_finished_rounds_open(tmp_path):
    code = (
        "import os, sys; from dfrc_sim.studies.timing import player, stress; player._ROUND_FRAMES = 10\n"
        "stress.stress_test('paper', sys.argv[1], progress=lambda r: r['frames'] >= 30 and os.kill(os.getpid(), 9))"
    )
    assert subprocess.run([sys.executable, "-c", code, tmp_path]).returncode == -signal.SIGKILL
    page = load_page(tmp_path)
    assert "after 30 of 10,000" in page.incomplete and sum(map(len, page.logs["samples"]())) == 30


def test_an_earlier_result_is_replaced_only_when_asked(tmp_path, small):
    (tmp_path / "mine.txt").write_text("kept")
    stress_test(small(), tmp_path, frames=3, report=False)
    with pytest.raises(InputError, match="--force"):
        stress_test(small(), tmp_path, frames=4, report=False)
    assert stored(tmp_path)["frames"] == 3
    result = stress_test(small({"compute.slowdown": 20.0}), tmp_path, frames=4, report=False, force=True)
    assert len(pq.read_table(tmp_path / "samples.parquet")) == 4 and (tmp_path / "mine.txt").read_text() == "kept"
    assert "compute.slowdown has no effect" in result["notes"][0]


@pytest.mark.parametrize(
    "bad", [{"frames": 0}, {"max_miss_rate": 5}, {"trial_frames": 1}, {"host": {"pin": 0}}, {"station": 3}]
)
def test_bad_arguments_leave_no_folder(tmp_path, small, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        stress_test(small(), tmp_path / "out", **bad)
    assert not (tmp_path / "out").exists()


def test_the_page_shows_a_lone_stall_and_the_capacity(tmp_path, small, bench, monkeypatch):
    stalls = [900]
    machine = bench(lambda antennas, _, step: (stalls.pop() if step == 33 else 40 * antennas, True))
    monkeypatch.setattr(stress, "Stopwatch", lambda _: machine)
    options = {"frames": 200, "paced": True, "capacity": True, "trial_frames": 10, "method": machine}
    stress_test(small({"name": "<b>$x$</b>"}), tmp_path, **options)
    page, html = load_page(tmp_path), (tmp_path / "report.html").read_text()
    tables, plots = {table.name: table.rows for table in page.tables()}, {plot.name: plot for plot in page.plots()}
    assert [row[0] for row in tables["stages"]] == STAGES
    assert tables["worst_frames"][0][:2] == [33, 900]
    assert [row[1] for row in tables["capacity"]] == ["354 us", "12", "3"]
    assert page.verdict.level == "warn" and "test more frames" in page.verdict.detail
    counts = plots["histogram"].draw().axes[0].patches[0].get_data().values
    assert counts[counts > 0].tolist() == [199, 1]
    times_us, shares = plots["tail"].draw().axes[0].lines[0].get_data()
    assert (times_us[1], shares[0], shares[1]) == (900, 1, 1 / 200)
    assert "&lt;b&gt;$x$" in html and "<b>$x$" not in html


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "stress.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="Upgrade"):
        load_page(tmp_path)
