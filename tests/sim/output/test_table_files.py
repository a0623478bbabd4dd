"""The run folder: what is kept, what is refused, and what survives."""

import json
import signal
import subprocess
import sys
import time

import pytest

from dfrc_sim import InputError
from dfrc_sim.scenario.loader import dump_scenario
from dfrc_sim.sim.output.results import load_run
from dfrc_sim.studies.run import run_scenario

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")

CHILD = """
import resource, signal, sys
import numpy as np
from dfrc_sim.studies.run import run_scenario

class Flat:
    def propose(self, problem, budget_s):
        return np.ones((len(problem.array), problem.streams))

def progress(frames):
    if len(sys.argv) > 3:
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[3]),) * 2)

signal.signal(signal.SIGINT, signal.default_int_handler)
run_scenario(sys.argv[1], sys.argv[2], method=Flat(), trace=True, report=False, progress=progress)
if sys.platform == 'linux':  # getrusage would report the parent's peak
    print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])
"""


@pytest.fixture
def store(still, scripted):
    def write(folder, changes=None, method=None, **options):
        return run_scenario(still(changes), folder, method=method or scripted(), report=False, **options)

    return write


def child(scenario, folder, *arguments):
    file = folder.with_suffix(".toml")
    file.write_text(dump_scenario(scenario))
    command = [sys.executable, "-c", CHILD, file, folder, *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def assert_partial(folder):
    run = load_run(folder)
    frames = run.summary["frames"]
    assert not run.complete
    assert not json.loads((folder / "summary.json").read_text())["complete"]
    assert 0 < frames < run.info["planned_frames"]
    assert run.frames["frame"].to_pylist() == run.users["frame"].to_pylist() == list(range(frames))
    assert run.summary["mean_power_w"] == pytest.approx(run.frames["mean_power_w"].to_numpy().mean())
    assert len(run.trace()["weights"]) == frames
    assert run.problem(frames - 1).rf_chains == 2
    return run


def test_an_earlier_run_is_replaced_only_by_force_and_other_files_stay(store, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    store(tmp_path, trace=True)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="--force"):
        store(tmp_path, {"seed": 5})
    with pytest.raises(InputError, match="profile"):
        store(tmp_path, {"compute.profile": "missing.toml"}, force=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert store(tmp_path, {"seed": 5}, force=True).summary["seed"] == 5
    assert {path.name for path in tmp_path.iterdir()} == set(before) - {"trace.npz"}


@pytest.mark.parametrize("name", ["scenario.toml", "summary.json", "report.html", "frames.parquet"])
def test_a_file_that_only_shares_a_name_is_never_removed(store, tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(InputError, match="not an earlier result"):
        store(tmp_path, force=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ['{"mine": 1}']


@pytest.mark.parametrize("out", ["file", "file/inside"])
def test_a_file_is_no_folder(store, tmp_path, out):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="not a folder"):
        store(tmp_path / out)


def test_damaged_and_newer_folders_are_refused_by_name(store, tmp_path):
    with pytest.raises(InputError, match=r"no summary\.json"):
        load_run(tmp_path)
    summary = store(tmp_path).summary
    (tmp_path / "users.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"users\.parquet is damaged"):
        load_run(tmp_path).users  # noqa: B018
    (tmp_path / "frames.parquet").unlink()
    with pytest.raises(InputError, match=r"lost frames\.parquet"):
        load_run(tmp_path)
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"format_version": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        load_run(tmp_path)


def test_what_was_not_kept_says_how_to_keep_it(store, tmp_path):
    run = store(tmp_path, {"monitor.keep_problems": False, "monitor.pattern_snapshots": 4})
    assert run.patterns["frame"].to_pylist() == [2, 5, 8]
    with pytest.raises(InputError, match="keep_problems"):
        run.problem(1)
    with pytest.raises(InputError, match="--trace"):
        run.trace()


def test_ctrl_c_keeps_every_finished_frame_as_parquet(store, scripted, tmp_path):
    def subset(step):
        if step == 7:
            raise KeyboardInterrupt
        return [0, 1]

    with pytest.raises(KeyboardInterrupt):
        store(tmp_path, method=scripted(subset), trace=True)
    assert assert_partial(tmp_path).summary["frames"] == 7
    assert not list(tmp_path.glob("*.arrows"))


@posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_run_that_is_signalled_opens(still, store, tmp_path, name):
    folder = tmp_path / "run"
    with child(still({"duration_s": 1000}), folder) as process:
        journal = folder / "frames.arrows"
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 150_000):
            time.sleep(0.01)
        process.send_signal(getattr(signal, name))
        process.communicate()
    assert_partial(folder)
    assert store(folder, force=True).complete
    assert not list(folder.glob("*.arrows"))


@posix
def test_a_run_that_cannot_write_any_more_opens(still, tmp_path):
    _, errors = child(still({"duration_s": 10}), tmp_path / "run", "200000").communicate()
    assert "File too large" in errors
    assert_partial(tmp_path / "run")


def test_a_journal_opens_wherever_it_was_cut(store, tmp_path, monkeypatch):
    monkeypatch.setattr("dfrc_sim.sim.run._close", lambda job, folder: None)
    store(tmp_path, {"duration_s": 0.6})
    whole, counts = (tmp_path / "frames.arrows").read_bytes(), []
    for size in [*range(0, len(whole), 3001), len(whole) - 1, len(whole)]:
        (tmp_path / "frames.arrows").write_bytes(whole[:size])
        run = load_run(tmp_path)
        assert len(run.frames) == len(run.users) == run.summary["frames"]
        counts.append(len(run.frames))
    assert counts == sorted(counts)
    assert counts[0] == 0 < counts[-2] < counts[-1] == 600


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_stays_flat_at_ten_times_the_frames(still, tmp_path):
    run_scenario(still(), trace=True)  # compiling in a child would hide any growth
    runs = [child(still({"duration_s": s, "array.antennas": 128}), tmp_path / f"run{s}") for s in (0.6, 6)]
    short, long = (int(process.communicate()[0]) for process in runs)
    assert long < 1.1 * short
