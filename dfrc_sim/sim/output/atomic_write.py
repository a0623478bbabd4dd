"""Writes files whole or not at all. An error, such as a full disk, names the file and leaves no part of it behind."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def _naming(path: Path, *aliases: Path) -> Iterator[None]:
    """Put ``path`` into a system error that names no file, as those of writing and closing do, or names an alias."""
    try:
        yield
    except OSError as error:
        if error.errno is None or (error.filename is not None and str(error.filename) not in map(str, aliases)):
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from None


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A name to write under, which becomes ``path`` in one step, and only if all goes well."""
    draft = path.with_name(f"{path.name}.tmp")
    try:
        with _naming(path, draft):
            yield draft
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_file(path: Path, content: str | bytes) -> None:
    """Replace ``path``, so that a reader finds the old content or the new and never a part. Text becomes UTF-8."""
    with drafted(path) as draft:
        draft.write_bytes(content.encode("utf-8", "replace") if isinstance(content, str) else content)


def append_file(path: Path, content: bytes | memoryview) -> None:
    """Hand all of ``content`` to the operating system, so that it outlives this process; or else none of it."""
    with _naming(path):
        size = path.stat().st_size if path.exists() else 0
        try:
            with path.open("ab") as file:
                file.write(content)
        except OSError:
            with suppress(OSError):
                os.truncate(path, size) if size else path.unlink()
            raise
