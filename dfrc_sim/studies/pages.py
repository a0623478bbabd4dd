"""Finds what kind of result a folder holds, and draws its report."""

from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from dfrc_sim.model.errors import InputError
from dfrc_sim.report.page import Page
from dfrc_sim.sim.folder import hold_folder


class Kind(NamedTuple):
    """``command`` writes this kind of folder, and ``page`` names the function that reads one as a ``Page``."""

    command: str
    page: str


KINDS = {
    "compare.json": Kind("compare", "dfrc_sim.studies.compare.folder:load_page"),
    "sweep.json": Kind("sweep", "dfrc_sim.studies.sweep.result:load_page"),
    "diagnosis.json": Kind("diagnose", "dfrc_sim.studies.diagnose.folder:load_page"),
    "stress.json": Kind("stress", "dfrc_sim.report.stress.page:page"),
    "paper.json": Kind("paper", "dfrc_sim.studies.paper_folder:load_page"),
    "summary.json": Kind("run", "dfrc_sim.report.run.page:page"),
}


def folder_kind(folder: Path) -> str:
    """The command that wrote ``folder``."""
    return _kind(folder).command


def _kind(folder: Path) -> Kind:
    if not folder.is_dir():
        problem = "is a file" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {problem}. Give the folder that was passed to --out.")
    for marker, kind in KINDS.items():
        if (folder / marker).is_file():
            return kind
    inner = min((path.parent for marker in KINDS for path in folder.glob(f"*/{marker}")), default=None)
    mend = f"Did you mean {inner}?" if inner else "Give the folder that was passed to --out."
    raise InputError(f"{folder} holds no result: it has none of {', '.join(KINDS)}. {mend}")


def load_page(folder: str | Path) -> Page:
    """The report of a stored result of any of ``KINDS``."""
    path = Path(folder)
    read = resolve_name(_kind(path).page)
    try:
        page: Page = read(path)
    except KeyError as error:
        raise InputError(f"{path} is damaged: one of its files lacks {error}. Restore it, or run again.") from error
    return page


def write_report(folder: str | Path, out: str | Path | None = None) -> Path:
    """Draw a stored result as report.html, replacing one that is there. Returns its path.

    Args:
        folder: what a run or a study wrote, finished or not.
        out: the folder to write. Default: ``folder`` itself, which is refused while another command writes it.
    """
    _kind(Path(folder))
    target = Path(folder if out is None else out)
    with hold_folder(target):
        return draw_report(Path(folder), target)


def draw_report(folder: Path, out: Path | None = None) -> Path:
    """``write_report`` for a command that already holds the folder to write."""
    page = load_page(folder)
    from dfrc_sim.report.html import write_html

    return write_html(page, (out or folder) / "report.html")
