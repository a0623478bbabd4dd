import json

import numpy as np
import pytest
from PIL import Image

from dfrc_sim.cli.main import main


def solved(folder, *words):
    assert main(["solve", *words, "--out", str(folder)]) == 0
    with Image.open(folder / "beampattern.png") as image:
        assert image.width > 600
    return json.loads((folder / "design.json").read_text())


def joined(parts):
    return np.array(parts["real"]) + 1j * np.array(parts["imag"])


def test_the_papers_example_is_solved_stored_and_certified(tmp_path, capsys):
    record = solved(tmp_path, "paper", "--certify")
    assert "The optimum is 3.7434 W (proved). The design" in capsys.readouterr().out
    weights = joined(record["weights"])
    heard = np.abs(joined(record["channels"]).conj() @ weights) ** 2
    sinr_db = 10 * np.log10(heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + 1))
    assert [user["sinr_db"] for user in record["users"]] == pytest.approx(sinr_db) and sinr_db.min() > 9.99
    assert record["antennas"] == np.flatnonzero(weights.any(axis=1)).tolist() and record["status"] == "feasible"
    assert record["certificate"]["design_gap"] == pytest.approx(record["power_w"] / 3.7434 - 1, abs=1e-4)
    assert main(["solve", "paper", "--out", str(tmp_path)]) == 2 and "--force" in capsys.readouterr().err


def test_an_impossible_frame_says_what_falls_short(tmp_path, capsys):
    record = solved(tmp_path, "paper", "--method", "exact", "--certify", "--set", "array.rf_chains=6")
    assert (record["status"], record["certificate"]["status"]) == ("infeasible", "infeasible")
    assert "dB short" in capsys.readouterr().out


def test_the_instant_decides_channels_and_hardware(tmp_path):
    event = 'events=[{kind="antenna_failure", at_s=0.5, antennas=[3, 4, 5, 6, 7, 8, 9]}]'
    early, late = (solved(tmp_path / at, "street", "--at-s", at, "--set", event) for at in ("0", "1"))
    assert early["channels"] != late["channels"]
    assert set(early["antennas"]) & set(range(3, 10)) and not set(late["antennas"]) & set(range(3, 10))


def test_a_planar_array_under_a_budget_from_set(tmp_path):
    record = solved(tmp_path, "planar", "--set", "compute.budget_us=3000")
    assert record["budget_s"] == pytest.approx(0.003) and record["compute_s"] <= 0.0031


def test_nothing_to_do_is_a_design_too(tmp_path):
    record = solved(tmp_path, "paper", "--certify", "--set", "users=[]", "radar.enabled=false")
    assert (record["power_w"], record["antennas"], record["status"]) == (0, [], "feasible")


def test_names_stay_text(tmp_path, capsys):
    solved(tmp_path, "paper", "--set", r"name='$\bad{$ [red]'", r"users.0.name='$\worse{$'")
    assert r"$\bad{$ [red]" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"), [(["--at-s", "9"], "duration_s, 0.2"), (["--method", "exakt"], "Did you mean 'exact'")]
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, capsys, words, message):
    assert main(["solve", "paper", "--out", str(tmp_path / "out"), *words]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_band_is_solved_judged_by_its_worst_subband_and_bounded(tmp_path, capsys):
    record = solved(tmp_path, "carrier", "--set", "band.subbands=4", "--budget-s", "0.05", "--certify-s", "1")
    heard = np.abs(joined(record["channels"]).conj() @ joined(record["weights"])) ** 2
    own = np.einsum("bmm->bm", heard)
    sinr_db = 10 * np.log10(own / (heard.sum(axis=2) - own + record["users"][0]["noise_power_w"]))
    assert [user["sinr_db"] for user in record["users"]] == pytest.approx(sinr_db.min(axis=0))
    assert record["status"] == "feasible" and record["subbands"] == 4 and "Subbands" in capsys.readouterr().out
    assert 0 < record["certificate"]["lower_bound_w"] < 1.003 * record["power_w"]
    assert main(["solve", "carrier", "--method", "exact", "--out", str(tmp_path / "other")]) == 2
    assert "cannot take a band" in capsys.readouterr().err
