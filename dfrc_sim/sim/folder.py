"""Output folders: nothing is overwritten unasked, and only our own files are ever removed."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from dfrc_sim.model.errors import InputError


def check_folder(out: str | Path, marker: str, names: Iterable[str], *, force: bool = False) -> list[Path]:
    """Refuse as ``claim_folder`` would, but change nothing. Returns the files that it would remove."""
    folder = Path(out)
    blocker = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    if not blocker.is_dir():
        raise InputError(f"{blocker} is not a folder. Give --out a folder, or a new name.")
    taken = [folder / name for name in [*sorted(set(names) - {marker}), marker] if os.path.lexists(folder / name)]
    if taken and (not _is_ours(folder / marker) or any(path.is_dir() and not path.is_symlink() for path in taken)):
        raise InputError(
            f"{folder} holds {taken[0].name}, but is not an earlier result of this command. Choose another --out."
        )
    if taken and not force:
        raise InputError(f"{folder} holds an earlier result. Choose another --out, or add --force to replace it.")
    return taken


def claim_folder(out: str | Path, marker: str, names: Iterable[str], *, force: bool = False) -> Path:
    """Make ``out`` ready to receive ``marker`` and the files ``names``. Other files in it are left alone.

    ``marker`` is a JSON file with a ``format_version``, by which an earlier result of the same kind is known; write it
    first. With ``force`` such a result's files are removed. Files that merely share their names never are.
    """
    for path in check_folder(out, marker, names, force=force):  # the marker comes last, in case this is cut short
        path.unlink()
    Path(out).mkdir(parents=True, exist_ok=True)
    return Path(out)


def _is_ours(marker: Path) -> bool:
    try:
        content = json.loads(marker.read_bytes())
    except (OSError, ValueError):
        return False
    return isinstance(content, dict) and isinstance(content.get("format_version"), int)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Replace ``path`` in one step, so that a reader finds the old content or the new and never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_json(path: Path, newest_version: int) -> dict[str, Any]:
    """A stored JSON object, refused if it is damaged or its ``format_version`` is newer than ``newest_version``."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path.parent} has no {path.name}. Give the folder that was passed to --out.") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or run again.") from None
    if not isinstance(content, dict) or not isinstance(content.get("format_version"), int):
        raise InputError(f"{path} has no format_version, so dfrc-sim did not write it.")
    if content["format_version"] > newest_version:
        raise InputError(
            f"{path} has format_version {content['format_version']}, and this dfrc-sim reads up to {newest_version}. "
            "Upgrade dfrc-sim."
        )
    return content
