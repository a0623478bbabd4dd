"""The replay program on this machine, and what dfrc-sim makes of its results."""

import graphlib
import json
import re
import signal
import subprocess
import time
import tomllib

import numpy as np
import pytest

from dfrc_sim.cli.main import main
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.profile import REFERENCE_PROFILE
from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.sim.build import make_station
from dfrc_sim.studies.export import recordings
from dfrc_sim.studies.export.targets import host_architecture
from dfrc_sim.studies.pages import load_page
from dfrc_sim.studies.timing.calibration import calibrate
from dfrc_sim.studies.timing.player import Player
from dfrc_sim.studies.timing.recording import record_run
from dfrc_sim.studies.timing.samples import Cause
from dfrc_sim.studies.timing.stopwatch import Stopwatch
from dfrc_sim.studies.timing.stress import stress_test
from dfrc_sim.studies.timing.workloads import LEFT_OUT


def call_order(sources, objects):
    """Compiles the C files into ``objects``. Returns their names, each after those that it uses, or raises."""
    subprocess.run(["cc", "-O0", "-c", *sources], cwd=objects, check=True)
    homes, needs = {}, {}
    for source in sources:
        listing = subprocess.check_output(["nm", "-gP", objects / f"{source.stem}.o"], text=True)
        symbols = re.findall(r"^(\S+) (\w)", listing, re.M)
        homes |= {name: source.name for name, kind in symbols if kind != "U"}
        needs[source.name] = [name for name, kind in symbols if kind == "U"]
    uses = {source: {homes[name] for name in names if name in homes} for source, names in needs.items()}
    return list(graphlib.TopologicalSorter(uses).static_order())


def test_calls_among_its_files_go_one_way(street, need, tmp_path):
    need("nm")
    order = call_order(sorted(street.folder.glob("replay*.c")), tmp_path)
    assert (order[0], order[-1]) == ("replay_process.c", "replay.c")


def test_a_circle_of_calls_and_variables_is_seen(need, tmp_path):
    need("cc", "nm")
    (tmp_path / "a.c").write_text("int b(void); int flag; int a(void) { return b(); }")
    (tmp_path / "b.c").write_text("int c(void); int b(void) { return c(); }")
    (tmp_path / "c.c").write_text("int c(void) { return 0; }")
    assert call_order(sorted(tmp_path.glob("*.c")), tmp_path) == ["c.c", "b.c", "a.c"]
    (tmp_path / "c.c").write_text("extern int flag; int c(void) { return flag; }")
    with pytest.raises(graphlib.CycleError):
        call_order(sorted(tmp_path.glob("*.c")), tmp_path)


@pytest.mark.parametrize(("most_missed", "said"), [(1, "It keeps time."), (0.99, "It does not keep time.")])
def test_it_says_whether_it_keeps_time(street, tmp_path, most_missed, said):
    """No step meets a deadline of 10 ns, so only the limit decides."""
    limits = "--budget-us", 0.01, "--max-miss-rate", most_missed, "--min-feasible", 0
    done = street.run("--out", path := tmp_path / "r.json", "--frames", 10, *limits)
    result = json.loads(path.read_text())
    assert said in done.stdout and result["keeps_time"] is result["holds"] is (most_missed == 1)
    assert load_page(path).verdict.text.startswith(said.removesuffix("."))


@pytest.mark.parametrize("paced", [[], ["--paced"], ["--paced", "--busy-wait"]])
def test_its_figures_are_those_of_stress_and_of_its_own_samples(street, tmp_path, paced):
    result = street.replay(tmp_path / "r.json", "--frames", 150, "--pin", 60000, *paced)
    samples = {name: np.array(column) for name, column in result["samples"].items()}
    stepped, stress = samples["status"] >= 0, stress_test("street", frames=3)
    assert result["frames"] == len(stepped) == 150 and (result["wake"] is not None) == bool(paced)
    assert (
        list(result["stages"]) == list(stress["stages"])
        and result["stages"]["solve"].keys() == stress["response"].keys()
    )
    for figures, name in ((result, "compute_ns"), (result["stages"]["solve"], "solve_ns")):
        exact_us = np.quantile(samples[name][stepped], [0, 0.5, 0.99, 1], method="inverted_cdf") / 1e3
        assert [figures[key] for key in ("min_us", "p50_us", "p99_us", "max_us")] == pytest.approx(exact_us)
    late = samples["wake_ns"] + samples["compute_ns"] > samples["deadline_ns"]
    assert (samples["missed"] == late)[stepped].all() and result["deadline_miss"] == samples["missed"].mean()
    assert result["feasible"] == pytest.approx((samples["status"][stepped] == 0).mean())
    assert np.flatnonzero(samples["causes"] & Cause.COLD_START).tolist() == [0, 59, 118]
    assert (samples["causes"] & Cause.SOUNDING).any() and result["settings"][0]["applied"] is False


@pytest.mark.parametrize(("name", "adaptive"), [("street", False), ("carrier", False), ("carrier", True)])
def test_its_users_report_as_those_of_stress_do(build, small_band, tmp_path, name, adaptive):
    """With another budget the loop is closed afresh. On the modelled clock it must then go as it does in Python."""
    changes = small_band if name == "carrier" else ["duration_s=0.1", "csi.report_step_db=0.5"]
    changes = ["controller.rate=adaptive", "array.total_power_w=3", *changes] if adaptive else changes
    words = "--clock", "modelled", "--budget-us", 500
    result = build(host_architecture(), name, "--set", *changes).replay(tmp_path / "r.json", *words)
    recording = record_run(load_scenario(name, changes), 100)
    player = Player(
        recording, make_station(recording.scenario), len(recording.frames) - 1, Stopwatch(), paced=False, round_s=1e3
    )
    player.play_round()
    power_w = player.samples()["power_w"].to_pylist()
    assert result["samples"]["power_w"][1:] == pytest.approx(power_w, rel=1e-6)
    assert power_w != pytest.approx([frame.power_w for frame in recording.frames[1:]], rel=1e-5)


def test_report_draws_a_result_however_it_was_saved(street, tmp_path, capsys):
    path = tmp_path / "timed.json"
    result = street.replay(path, "--paced")
    assert main(["report", str(path), "--csv"]) == 0 and main(["report", str(path)]) == 0
    page, html = load_page(path), (tmp_path / "timed-report/report.html").read_text()
    stages = {row[0]: row for row in next(table for table in page.tables() if table.name == "stages").rows}
    assert stages["solve"][3] == result["stages"]["solve"]["p50_us"] and "Replay on" in html and len(page.plots()) == 3
    (tmp_path / "stress.json").write_text(json.dumps(result, indent=4), encoding="utf-16", newline="\r\n")
    path.unlink()
    assert load_page(tmp_path).verdict == page.verdict
    street.replay(tmp_path / "same.json", "--clock", "modelled")
    assert load_page(tmp_path / "same.json").verdict.text.startswith("It agrees: 59 of 59")


def test_a_damaged_or_newer_result_is_refused(street, tmp_path):
    result = street.replay(path := tmp_path / "r.json", "--frames", 5)
    for text, said in [
        (json.dumps(result)[:-99], "damaged"),
        (json.dumps(result | {"format_version": 2}), "Upgrade"),
        (json.dumps(result | {"samples": {"status": [0]}}), "lacks"),
        ("[1]", "no result of replay"),
    ]:
        path.write_text(text)
        with pytest.raises(InputError, match=said):
            load_page(path)
    path.write_text(json.dumps(result))
    with pytest.raises(InputError, match="dfrc-sim report"):
        calibrate(measured=path)


def test_a_calibration_on_the_board_gives_a_profile(street, tmp_path):
    path, out = tmp_path / "c.json", tmp_path / "board.toml"
    stored = street.replay(path, "--calibrate", "--duration-s", 0.01)
    assert main(["calibrate", "--from", str(path), "--out", str(out), "--pin", "0"]) == 2
    assert main(["calibrate", "--from", str(path), "--out", str(out)]) == 0
    assert tomllib.loads(out.read_text())["name"] == stored["machine"]["cpu"]

    cost_ns = 7 * REFERENCE_PROFILE.cost_vector_ns()  # the same work, on a made-up board
    for turn in stored["turns"]:
        turn["steps"] = [[*row[:2], cost_ns @ row[5:], 0, 1000, *row[5:]] for row in turn["steps"]]
    path.write_text(json.dumps(stored))
    fit = calibrate(measured=path)
    assert fit.profile.cost_vector_ns() == pytest.approx(cost_ns, rel=0.01) and fit.error < 0.001
    assert {(case["antennas"], case["users"]) for case in fit.cases if case["left_out"]} == {LEFT_OUT[0][:3:2]}
    assert fit.profile.band_factor is None and fit.band_error is None


def test_a_bands_export_calibrates_the_band_too(exported, street, tmp_path):
    carrier = exported(host_architecture(), "carrier")
    stored = carrier.replay(path := tmp_path / "c.json", "--calibrate", "--duration-s", 0.01)
    cost_ns = 7 * REFERENCE_PROFILE.cost_vector_ns()
    for turn in stored["turns"]:
        turn["steps"] = [[*row[:2], cost_ns @ row[5:], 0, 1000, *row[5:]] for row in turn["steps"]]
    path.write_text(json.dumps(stored))
    assert calibrate(measured=path).profile.band_factor == pytest.approx(REFERENCE_PROFILE.band_factor, rel=0.02)
    done = street.run("--observations", carrier.folder / "observations.bin", "--out", tmp_path / "r.json")
    assert done.returncode == 2 and "recorded on another" in done.stderr


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        (["--budget-us", "0.01"], 0, ""),
        (["--budget-us", "0.01", "--max-miss-rate", "50%"], 1, "max-miss-rate"),
        (["--clock", "modelled", "--min-feasible", "0.5"], 0, ""),
        (["--frames", "0"], 2, "--frames must"),
        (["--frames", "1e3x"], 2, "--frames must"),
        (["--clock", "sun"], 2, "wall or modelled"),
        (["--clock", "modelled", "--paced"], 2, "wall clock"),
        (["--busy-wait"], 2, "--paced"),
        (["--fast"], 2, "--help"),
        (["--observations", "Makefile"], 2, "no recorded observations"),
        (["--observations", "gone.bin"], 2, "gone.bin"),
        (["--observations", "calibration.bin"], 2, "only for --calibrate"),
        (["--out", "scenario.toml"], 2, "no earlier result"),
        (["--out", "gone/r.json"], 2, "cannot write"),
        (["--out", "/dev/full"], 3, "/dev/full"),
    ],
)
def test_exit_codes_and_messages(street, tmp_path, words, code, said):
    done = street.run("--out", tmp_path / "r.json", "--frames", 10, *words)
    assert done.returncode == code and said in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["r.json"] * (code < 2)


@pytest.mark.parametrize(("place", "said"), [(8, "format version"), (5000, "damaged"), (None, "damaged")])
def test_a_changed_or_cut_recording_is_refused(street, tmp_path, place, said):
    content = bytearray((street.folder / "observations.bin").read_bytes())
    if place:
        content[place] ^= 2
    (tmp_path / "o.bin").write_bytes(content if place else content[:-8])
    done = street.run("--observations", tmp_path / "o.bin", "--out", tmp_path / "r.json")
    assert done.returncode == 2 and said in done.stderr


def test_a_recording_of_the_first_format_still_plays(street, tmp_path, monkeypatch):
    monkeypatch.setattr(recordings, "FORMAT_VERSION", 1)
    monkeypatch.setattr(recordings, "_blocks", lambda *given, real=recordings._blocks: real(*given)[:-2])
    (tmp_path / "o.bin").write_bytes(recordings.pack_recordings({}, [record_run(load_scenario("street"), 20)]))
    result = street.replay(tmp_path / "r.json", "--observations", tmp_path / "o.bin", "--clock", "modelled")
    assert result["agreement"]["same"] == 19


def test_ctrl_c_keeps_what_was_measured(street, tmp_path):
    words = [street.folder / "replay", "--paced", "--frames", "200000", "--pin", "60000", "--out", tmp_path / "r.json"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        assert b"pin was not applied" in process.stderr.readline()
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
    result = json.loads((tmp_path / "r.json").read_text())
    assert process.returncode == 130 and not result["complete"] and result["frames"] == len(result["samples"]["status"])
    assert "of 200,000 frames" in load_page(tmp_path / "r.json").incomplete
