import pytest

from dfrc_sim.cli.main import main
from dfrc_sim.scenario.examples import examples
from dfrc_sim.scenario.loader import load_scenario


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", examples())
def test_an_example_written_out_is_the_same_scenario(name):
    assert main(["init", name]) == 0
    assert load_scenario(f"{name}.toml") == load_scenario(name)


def test_a_file_is_replaced_only_when_asked(tmp_path, capsys):
    (tmp_path / "street.toml").write_text("mine")
    assert main(["init"]) == 2 and "--force" in capsys.readouterr().err
    assert (tmp_path / "street.toml").read_text() == "mine"
    assert main(["init", "--force"]) == 0
    assert (tmp_path / "street.toml").read_bytes() == examples()["street"].read_bytes()


@pytest.mark.parametrize(("out", "written"), [("a/b.toml", "a/b.toml"), ("new/", "new/scan.toml"), (".", "scan.toml")])
def test_out_is_a_file_or_a_folder(tmp_path, out, written):
    assert main(["init", "scan", "--out", out]) == 0 and (tmp_path / written).is_file()


def test_listing_and_mistakes_write_nothing(tmp_path, capsys):
    assert main(["init", "--list"]) == 0
    lines = capsys.readouterr().out.splitlines()
    names = [line.split()[0] for line in lines]
    assert names[0] == "carrier" and sorted(names) == list(examples()) and all(line.endswith(".") for line in lines)
    assert main(["init", "stret"]) == 2 and "Did you mean 'street'?" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
