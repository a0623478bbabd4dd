"""Finds what kind of result a folder holds, and draws its report."""

import re
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from dfrc_sim.model.errors import InputError
from dfrc_sim.report.page import Page
from dfrc_sim.sim.output.folder import hold_folder


class Kind(NamedTuple):
    """``command`` writes this kind of folder, and ``page`` names the function that reads one as a ``Page``."""

    command: str
    page: str


KINDS = {
    "compare.json": Kind("compare", "dfrc_sim.studies.compare.folder:load_page"),
    "sweep.json": Kind("sweep", "dfrc_sim.studies.sweep.result:load_page"),
    "diagnosis.json": Kind("diagnose", "dfrc_sim.studies.diagnose.folder:load_page"),
    "stress.json": Kind("stress", "dfrc_sim.studies.timing.folder:load_page"),
    "paper.json": Kind("paper", "dfrc_sim.studies.paper.folder:load_page"),
    "summary.json": Kind("run", "dfrc_sim.report.run.page:page"),
}
_REPLAY = Kind("export", "dfrc_sim.studies.export.results:load_page")  # one file of any name, written on a board


def report_folder(source: Path) -> Path:
    """Where a report goes by default: into the result's folder, or for a replay's file into one beside it."""
    return source.with_name(f"{source.stem}-report") if source.is_file() else source


def folder_kind(folder: Path) -> str:
    """The command that wrote ``folder``."""
    return _find(folder)[0].command


def _find(source: Path) -> tuple[Kind, Path]:
    """The kind of a result, and what its reader takes. Of a folder's replays, the newest is drawn."""
    in_result = any((source.parent / marker).is_file() for marker in KINDS)
    if source.is_file() and (_is_replay(source) or (source.suffix == ".json" and not in_result)):
        return _REPLAY, source
    files = [path for path in source.glob("*.json") if path.is_file()]
    replays = list(filter(_is_replay, files))
    if replays and all(path in replays for path in files if path.name in KINDS):
        return _REPLAY, max(replays, key=lambda path: path.stat().st_mtime_ns)
    if (source / "export.json").is_file():
        raise InputError(
            f"{source} is an export with no result of replay yet. Run replay, and give the file it writes."
        )
    return _kind(source), source


def _is_replay(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return re.search(rb'\{\s*"kind":\s*"replay"', file.read(100).replace(b"\0", b"")) is not None
    return False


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
    """The report of a stored result of any of ``KINDS``, or of a replay."""
    kind, path = _find(Path(folder))
    read = resolve_name(kind.page)
    try:
        page: Page = read(path)
    except KeyError as error:
        raise InputError(f"{path} is damaged: one of its files lacks {error}. Restore it, or run again.") from error
    return page


def write_report(folder: str | Path, out: str | Path | None = None) -> Path:
    """Draw a stored result as report.html, replacing one that is there. Returns its path.

    Args:
        folder: what a run or a study wrote, finished or not; or the file that an exported replay wrote.
        out: the folder to write. Default: ``folder`` itself, which is refused while another command writes it.
            For a replay's NAME.json it is NAME-report.
    """
    _find(Path(folder))
    target = report_folder(Path(folder)) if out is None else Path(out)
    with hold_folder(target):
        return draw_report(Path(folder), target)


def draw_report(folder: Path, out: Path | None = None) -> Path:
    """``write_report`` for a command that already holds the folder to write."""
    page = load_page(folder)
    from dfrc_sim.report.html import write_html

    return write_html(page, (out or folder) / "report.html")
