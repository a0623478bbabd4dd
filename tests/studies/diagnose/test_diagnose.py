import json
import shlex

import pytest

from dfrc_sim import InputError, load_scenario
from dfrc_sim.cli.main import main
from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.sim.run import run_summary
from dfrc_sim.studies.diagnose.study import diagnose
from dfrc_sim.studies.pages import load_page

# One user standing still and no radar: it holds, until one thing is spoilt.
SMALL = {
    "duration_s": 0.2,
    "array": {"antennas": 4, "rf_chains": 3},
    "users": [{"position_m": [20.0, 40.0]}],
    "compute": {"budget_us": 100.0},
    "csi": {"delay_ms": 0.5, "period_ms": 2.0},
    "monitor": {"samples_per_frame": 1},
}
FIGURES = "sinr_outage", "radar_outage", "deadline_miss", "mean_power_w", "consumed_power_w"


def test_a_scenario_that_holds_is_told_so(tmp_path):
    found = diagnose(scenario_from_table(SMALL), tmp_path, report=False)
    assert (found["state"], found["causes"], found["remedies"], found["complete"]) == ("holds", [], [], True)
    assert load_page(tmp_path).verdict.text.startswith("Holds")
    assert diagnose(scenario_from_table(SMALL, {"duration_s": 0.02}))["state"] == "too short"


def test_the_command_finds_the_cause_and_its_remedies_work_as_given(tmp_path, capsys):
    file, out = tmp_path / "my cell.toml", tmp_path / "out"
    file.write_text("duration_s = 0.2\narray = {antennas = 4, rf_chains = 3}\n[[users]]\nposition_m = [20, 40]\n")
    given = ["compute.budget_us=100", "compute.slowdown=20", "monitor.samples_per_frame=1"]
    assert main(["diagnose", str(file), "--set", *given, "--out", str(out), "--jobs", "2"]) == 0
    found, said = json.loads((out / "diagnosis.json").read_text()), capsys.readouterr().out
    assert found["causes"][0]["cause"] == "compute time" and found["remedies"][0]["holds"]
    for remedy in found["remedies"]:
        summary = run_summary(load_scenario(file, given + remedy["set"]))
        assert [remedy[name] for name in FIGURES] == pytest.approx([summary[name] for name in FIGURES])
    command = shlex.split(next(line for line in said.splitlines() if "dfrc-sim run" in line))
    assert command == ["dfrc-sim", "run", str(file), "--set", *given, *found["remedies"][0]["set"]]
    assert "`" not in said and main(["report", str(out), "--out", str(tmp_path / "again")]) == 0
    assert (tmp_path / "again" / "report.html").read_text() == (out / "report.html").read_text()
    assert main(["diagnose", str(file), "--out", str(out)]) == 2


def test_trouble_late_in_a_long_scenario_is_found_and_an_interrupt_keeps_the_causes(tmp_path):
    events = [{"kind": "sinr_target", "at_s": 70.0, "until_s": 70.15, "sinr_target_db": 60.0}]
    scenario = scenario_from_table(SMALL, {"duration_s": 100.0, "array.antenna_power_w": 0.02, "events": events})

    def stop_after_the_causes(done):
        if done > 0.201:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        diagnose(scenario, tmp_path, effort=0.01, jobs=1, progress=stop_after_the_causes)
    found = json.loads((tmp_path / "diagnosis.json").read_text())
    assert not found["whole"] and found["stretch"]["begin_s"] == pytest.approx(70, abs=0.06)
    assert found["causes"][0]["cause"] == "the power limit" and load_page(tmp_path).incomplete


@pytest.mark.parametrize("options", [{"effort": 0}, {"effort": float("nan")}, {"jobs": 0}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        diagnose("street", **options)
