"""``@kernel``: numba compilation with a disk cache that is safe to trust.

numba's own cache misses edits to a callee in another file, and raises where no folder is writable. So a module's
kernels are cached in a folder named by a digest of every package source that the module imports, at any depth.

Use no fastmath. It lets each copy of a callee round differently, and a process that has just compiled runs other
copies than one that has loaded the cache, so the same seed would give other results.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (dfrc_sim[\w.]*) import", re.MULTILINE)


def _candidate_folders() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"]) / "dfrc-sim"
    with suppress(RuntimeError):  # no home folder
        base = Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache")
        if base.parent.is_dir():
            yield base / "dfrc-sim"
    with suppress(OSError):  # no temporary folder
        yield Path(tempfile.gettempdir()) / f"dfrc-sim-{os.getuid() if hasattr(os, 'getuid') else 'cache'}"


@cache
def cache_folder() -> Path | None:
    """The first writable folder that this user owns (a cache holds code), or None."""
    for folder in _candidate_folders():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


@cache
def _source(module: str) -> bytes:
    path = _ROOT.joinpath(*module.split("."))
    found = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return found[0].read_bytes() if found else b""


@cache
def _digest(module: str) -> str:
    seen, queue = set(), [module]
    while queue:
        name = queue.pop()
        if name not in seen:
            seen.add(name)
            queue += [match.decode() for match in _IMPORT.findall(_source(name))]
    return hashlib.sha256(b"".join(_source(name) for name in sorted(seen))).hexdigest()[:16]


class _Locator(caching._CacheLocator):
    """Finds a kernel's cache by the content of its sources alone, so that moving or touching them costs nothing."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._line = function.__module__, function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        return os.path.join(cache_folder() or "", _digest(self._module))

    def get_source_stamp(self) -> str:
        return self._module

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func)


class _CacheFormat(caching.CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _CacheFormat


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile with ``numba.njit``; ``options`` go to it. Import callees as ``from dfrc_sim.x.y import name``."""
    if function is None:
        return lambda late: kernel(late, **options)
    compiled: Any = numba.njit(error_model="numpy", **options)(function)
    if cache_folder() is not None and _source(function.__module__) and hasattr(compiled, "enable_caching"):
        compiled._cache = _Cache(function)
    return compiled


class _Announcer(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not _Announcer.said:
            _Announcer.said = True
            where = f"once; cached in {cache_folder()}" if cache_folder() else "each run: no cache folder is writable"
            print(f"dfrc-sim: compiling for this CPU ({where}) ...", file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announce_compiling() -> Iterator[None]:
    """Say on stderr, once a process, that numba is really compiling. Loading from the cache is silent."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
