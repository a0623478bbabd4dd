"""Finds what kind of result a folder holds, and draws its report."""

from importlib import import_module
from pathlib import Path

from dfrc_sim.model.errors import InputError
from dfrc_sim.report.page import Page

# A marker file, and the subpackage whose page.page(folder) builds that kind of report.
KINDS = {
    "compare.json": "compare",
    "sweep.json": "sweep",
    "stress.json": "stress",
    "paper.json": "paper",
    "summary.json": "run",
}


def folder_kind(folder: Path) -> str:
    """The command that wrote ``folder``."""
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
    """The report of a stored run, comparison, sweep, stress test or set of the paper's experiments."""
    path = Path(folder)
    builder = import_module(f"dfrc_sim.report.{folder_kind(path)}.page")
    try:
        page: Page = builder.page(path)
    except KeyError as error:
        raise InputError(f"{path} is damaged: one of its files lacks {error}. Restore it, or run again.") from error
    return page


def write_report(folder: str | Path, out: str | Path | None = None) -> Path:
    """Draw a stored result as report.html, in ``out`` or else in ``folder``, replacing one there. Returns its path."""
    page = load_page(folder)
    from dfrc_sim.report.html import write_html

    target = Path(folder if out is None else out)
    target.mkdir(parents=True, exist_ok=True)
    return write_html(page, target / "report.html")
