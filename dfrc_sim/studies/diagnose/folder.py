"""A diagnosis's folder: diagnosis.json, and the scenario that it is of."""

from pathlib import Path
from typing import Any

from dfrc_sim.report.page import Page
from dfrc_sim.scenario.loader import dump_scenario
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.output.atomic_write import write_file
from dfrc_sim.sim.output.folder import check_folder, claim_folder, write_json
from dfrc_sim.studies.stored import read_marker

FORMAT_VERSION = 1
MARKER, SCENARIO = "diagnosis.json", "scenario.toml"
_FILES = [SCENARIO, "report.html", "report.pdf"]


def check(folder: Path, force: bool) -> None:
    """Refuse a folder that is not free."""
    check_folder(folder, MARKER, _FILES, force=force)


def claim(folder: Path, force: bool, diagnosis: dict[str, Any], scenario: Scenario) -> None:
    """Replace an earlier diagnosis by the beginning of this one."""
    claim_folder(folder, MARKER, _FILES, force=force)
    store(folder, diagnosis)
    write_file(folder / SCENARIO, dump_scenario(scenario))


def store(folder: Path, diagnosis: dict[str, Any]) -> None:
    """Write what there is so far."""
    write_json(folder / MARKER, diagnosis)


def load_page(folder: Path) -> Page:
    """The report of the diagnosis in ``folder``, finished or not."""
    from dfrc_sim.report.diagnose.page import page

    needed = "name", "complete", "state", "baseline", "frames", "causes", "remedies", "trials", "scenario"
    return page(read_marker(folder / MARKER, FORMAT_VERSION, needed), (folder / SCENARIO).absolute())
