"""A sweep's folder while it is written: who may go on in it, and the record of each finished run."""

import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dfrc_sim.model.errors import InputError
from dfrc_sim.report.stored import write_table
from dfrc_sim.report.sweep.folder import JOURNAL, MARKER, Outcomes, Sweep, read_journal, read_plan, value_text
from dfrc_sim.sim.folder import check_folder, write_json
from dfrc_sim.studies.workers import Outcome

_MADE_AT_THE_END = ["sweep.parquet", "intervals.parquet", "report.html", "report.pdf"]
_FILES = [JOURNAL, *_MADE_AT_THE_END]


def stored_plan(folder: Path, plan: Mapping[str, Any], force: bool) -> dict[str, Any] | None:
    """The sweep in ``folder`` that ``plan`` goes on with, if any. It is refused unless ``plan`` has all its runs."""
    if not check_folder(folder, MARKER, _FILES, force=True) or force:
        return None
    stored = read_plan(folder)
    for difference in _differences(stored, plan):
        raise InputError(
            f"{folder} holds a different sweep: {difference}. Undo that to resume it, choose another --out, or add "
            "--force to replace it."
        )
    return stored


def _differences(stored: Mapping[str, Any], plan: Mapping[str, Any]) -> Iterator[str]:
    if set(stored["vary"]) != set(plan["vary"]):
        yield f"it varies {', '.join(stored['vary']) or 'no key'}"
    for seed in sorted(set(stored["seeds"]) - set(plan["seeds"])):
        yield f"it has the seed {seed}"
    if not set(stored["points"]) <= set(plan["points"]):
        for name, digest in stored["data"].items():
            if plan["data"].get(name, digest) != digest:
                yield f"{name} has changed since"
        for key, values in stored["vary"].items():
            yield from (f"it has {key}={value_text(value)}" for value in values if value not in plan["vary"][key])
        before, now = dict(_leaves(stored["scenario"])), dict(_leaves(plan["scenario"]))
        for key in before | now:
            if before.get(key) != now.get(key) and key not in plan["vary"] and key != "seed":
                yield f"{key} was {value_text(before.get(key))} and is now {value_text(now.get(key))}"
        yield "its scenario or data differ"
    if stored["code"] != plan["code"]:
        yield f"it was run by dfrc-sim {stored['code']}, and this is {plan['code']}"


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) or (isinstance(value, list) and any(isinstance(item, dict) for item in value)):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, f"{key}.{part}")
    else:
        yield key[1:], value


class Journal:
    """Holds a folder against other sweeps, and appends a line for each run that ends.

    Attributes:
        earlier: the outcomes that the folder already had.
    """

    def __init__(self, folder: Path, plan: dict[str, Any], resume: bool) -> None:
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / MARKER).exists():  # first, as it is what makes the other files ours
            write_json(folder / MARKER, plan)
        self._file = (folder / JOURNAL).open("a+b", buffering=0)
        try:
            self._lock()
            if not resume:
                self._file.truncate(0)
            self.earlier: Outcomes = read_journal(folder)
            write_json(folder / MARKER, plan)
            for name in _MADE_AT_THE_END:
                (folder / name).unlink(missing_ok=True)
            self._file.seek(max(self._file.seek(0, 2) - 1, 0))
            if self._file.read(1) not in (b"", b"\n"):  # a crash cut the last line short
                self._file.write(b"\n")
        except BaseException:
            self.close()
            raise

    def add(self, point: str, seed: int, outcome: Outcome) -> None:
        """Hand a run's outcome to the operating system, so that it outlives this process."""
        line = json.dumps({"point": point, "seed": seed} | outcome).encode() + b"\n"
        while line:
            line = line[self._file.write(line) :]

    def seal(self, result: Sweep) -> None:
        """Write the tables. The marker comes last, so its "complete" vouches for them."""
        write_table(self._folder / "sweep.parquet", result.runs)
        write_table(self._folder / "intervals.parquet", result.intervals)
        write_json(self._folder / MARKER, result.info)

    def close(self) -> None:
        """Let go of the folder."""
        self._file.close()

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"a sweep is running in {self._folder}. Wait for it, or choose another --out.") from None
        except OSError:
            return  # this file system has no locks
