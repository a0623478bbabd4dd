"""A comparison's folder: claimed, written and drawn."""

import re
from contextlib import ExitStack, suppress
from pathlib import Path

from dfrc_sim.model.errors import InputError
from dfrc_sim.report.page import Page
from dfrc_sim.sim.output.folder import check_folder, claim_folder, hold_folder, write_json
from dfrc_sim.sim.run import RUN_FILES
from dfrc_sim.studies.compare.result import MARKER, SCHEMAS, Comparison, load_comparison
from dfrc_sim.studies.stored import write_table

_FILES = [*(f"{stem}.parquet" for stem in SCHEMAS), "report.html", "report.pdf"]
_RUNS = "variants"


def run_folder(index: int, name: str) -> str:
    """Where a variant's run is kept, under the comparison. The number keeps names apart on any file system."""
    return f"{_RUNS}/{index + 1}-{re.sub(r'[^A-Za-z0-9]+', '-', name)}".rstrip("-")


def check(folder: Path, force: bool) -> list[Path]:
    """Refuse a folder that is not free. Returns the runs of an earlier comparison in it."""
    earlier = check_folder(folder, MARKER, _FILES, force=force)
    if (folder / _RUNS).exists() and not earlier:
        raise InputError(f"{folder} holds {_RUNS}, but is not an earlier result of this command. Choose another --out.")
    runs = [marker.parent for marker in folder.glob(f"{_RUNS}/[0-9]*/summary.json")]
    for run in runs:
        check_folder(run, "summary.json", RUN_FILES, force=True)
    return runs


def claim(folder: Path, force: bool) -> None:
    """Make ``folder`` ready, removing only the files that an earlier comparison wrote."""
    runs = check(folder, force)
    with ExitStack() as held:
        for run in runs:
            held.enter_context(hold_folder(run))
        for run in runs:
            claim_folder(run, "summary.json", RUN_FILES, force=True)
    for run in runs:
        with suppress(OSError):  # it holds something of the user's
            run.rmdir()
    claim_folder(folder, MARKER, _FILES, force=force)


def store(result: Comparison, folder: Path) -> None:
    """Write what there is so far. The marker comes last, so its "complete" vouches for the tables."""
    if not (folder / MARKER).exists():  # and first, as it is what makes the other files ours
        write_json(folder / MARKER, result.info | {"complete": False})
    for stem, table in result.tables.items():
        write_table(folder / f"{stem}.parquet", table)
    write_json(folder / MARKER, result.info)


def load_page(folder: Path) -> Page:
    """The report of the comparison in ``folder``."""
    from dfrc_sim.report.compare.page import page

    return page(load_comparison(folder))
