import json

import pytest

from dfrc_sim.cli.main import main
from dfrc_sim.studies.timing import stress as study
from dfrc_sim.studies.timing.player import Player

IN_TIME = ["--set", "compute.budget_us=1e8", "controller.max_iterations=200"]
TOO_SHORT = ["--set", "compute.budget_us=0.01"]


@pytest.fixture
def stress(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "draw_report", lambda folder: None)
    return lambda *words: main(["stress", "paper", "--frames", "20", "--out", str(tmp_path), *words])


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ([*IN_TIME, "--max-miss-rate", "0", "--min-feasible", "50%"], 0),
        (TOO_SHORT, 0),
        ([*TOO_SHORT, "--max-miss-rate", "0.5"], 1),
        ([*IN_TIME, "array.rf_chains=2", "--max-miss-rate", "0"], 0),
        ([*IN_TIME, "array.rf_chains=2", "--min-feasible", "0.5"], 1),
        (["--busy-wait"], 2),
        (["--realtime-priority", "0"], 2),
    ],
)
def test_only_a_limit_that_was_given_sets_the_exit_code(stress, words, code):
    assert stress(*words) == code


def test_a_refused_setting_is_said_once_and_the_test_goes_on(stress, tmp_path, capsys):
    assert stress("--pin", "60000", "--gc-off", "--paced", "--busy-wait") == 0
    said, result = capsys.readouterr(), json.loads((tmp_path / "stress.json").read_text())
    assert said.err.count("pin was not applied") == 1 and f"{result['wake']['max_us']:,.1f}" in said.out
    assert result["frames"] == 20 and [row["applied"] for row in result["settings"]] == [False, True]


def test_ctrl_c_prints_what_was_measured(stress, monkeypatch, capsys):
    def play(self, real=Player.play_round):
        real(self)
        raise KeyboardInterrupt

    monkeypatch.setattr(Player, "play_round", play)
    assert stress() == 130
    said = capsys.readouterr().out
    assert "20 frames back to back" in said and "marked incomplete" in said
