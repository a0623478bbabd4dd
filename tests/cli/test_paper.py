import csv
import json

import pytest

from dfrc_sim.cli.main import main


def test_the_experiments_leave_tables_plots_and_one_page(tmp_path, capsys):
    command = ["paper", "--out", str(tmp_path), "--trials", "1", "--methods", "admm,paper"]
    assert main(command) == 0
    assert "3.743 W, 100.00%" in capsys.readouterr().out
    results = json.loads((tmp_path / "paper.json").read_text())
    with (tmp_path / "summary.csv").open() as file:
        assert [float(row["power_w"]) for row in csv.DictReader(file)] == [row["power_w"] for row in results["rows"]]
    assert {row["method"] for row in results["rows"]} == {"optimum", "paper", "admm"}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image') == 3 and "3.743 W" in page and 'src="http' not in page
    assert main(command) == 2 and "--force" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"), [(["--methods", "amm"], "Did you mean 'admm'"), (["--trials", "0"], "--trials must be")]
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, capsys, words, message):
    assert main(["paper", "--out", str(tmp_path / "out"), *words]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()
