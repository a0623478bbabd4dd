import io

import pytest

from dfrc_sim.cli.main import COMMANDS, main


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: dfrc-sim {command}" in capsys.readouterr().out


def test_a_method_that_raises_is_not_taken_for_a_missed_limit(tmp_path, monkeypatch, capsys):
    (tmp_path / "faulty.py").write_text("class Method:\n    def propose(self, problem, budget_s):\n        1 / 0\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert main(["solve", "paper", "--method", "faulty:Method", "--out", str(tmp_path / "out")]) == 3
    assert "faulty.py" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_output_survives_any_encoding(tmp_path, monkeypatch, encoding):
    (tmp_path / "s.toml").write_text('name = "Площадь"\nduration_s = 0.02\n[[users]]\nazimuth_deg = 9\n', "utf-8")
    written = io.BytesIO()
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(written, encoding))
    assert main(["solve", str(tmp_path / "s.toml"), "--out", str(tmp_path / "Ж")]) == 0
    assert main(["init", "--out", str(tmp_path / "Щ.toml")]) == 0
    assert b"\\u0416" in written.getvalue() and b"\\u0429" in written.getvalue()


@pytest.mark.parametrize(("extra", "hinted"), [(["--seed", "3"], True), (["seed=3"], True), (["crowd"], False)])
def test_words_left_over_get_the_usage_of_their_command(extra, hinted, capsys):
    with pytest.raises(SystemExit) as caught:
        main(["run", "street", *extra])
    said = capsys.readouterr().err
    assert caught.value.code == 2 and "usage: dfrc-sim run" in said and ("--set seed=3" in said) == hinted
