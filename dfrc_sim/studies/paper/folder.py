"""The folder of the paper's experiments: paper.json, and the tables and pictures made from it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dfrc_sim.model.errors import InputError
from dfrc_sim.report.export import write_csv
from dfrc_sim.report.page import Page
from dfrc_sim.report.paper.page import markdown_tables, page
from dfrc_sim.report.style import png_bytes
from dfrc_sim.sim.output.atomic_write import drafted, write_file
from dfrc_sim.sim.output.folder import check_folder, claim_folder, read_json, write_json
from dfrc_sim.studies.pages import draw_report

FORMAT_VERSION = 1
MARKER = "paper.json"
_PLOTS = ["beampatterns.png", "against-k.png", "against-m.png"]
_FILES = ["summary.csv", "trials.csv", "tables.md", "report.html", "report.pdf", *_PLOTS]


def check(folder: Path, force: bool) -> None:
    """Refuse a folder that is not free."""
    check_folder(folder, MARKER, _FILES, force=force)


def store(folder: Path, force: bool, results: dict[str, Any], records: Sequence[dict[str, Any]]) -> str:
    """Write ``results`` as paper.json, ``records`` as trials.csv, and the rest. Returns the content of tables.md."""
    claim_folder(folder, MARKER, _FILES, force=force)
    write_json(folder / MARKER, results)
    for name, rows in (("summary.csv", results["rows"]), ("trials.csv", records)):
        with drafted(folder / name) as draft:
            write_csv(draft, [["format_version", *rows[0]], *([FORMAT_VERSION, *row.values()] for row in rows)])
    tables = markdown_tables(results)
    write_file(folder / "tables.md", tables)
    draw_report(folder)
    for plot in load_page(folder).plots():
        write_file(folder / f"{plot.name}.png", png_bytes(plot.draw()))
    return tables


def load_page(folder: Path) -> Page:
    """The report of the experiments stored in ``folder``."""
    results = read_json(folder / MARKER, FORMAT_VERSION)
    try:
        return page(results)
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder / MARKER} is damaged ({error!r}). Restore it, or run again.") from None
