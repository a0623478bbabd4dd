"""Reads what ``replay`` wrote on a board: a stress test, or the steps of a calibration."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dfrc_sim.control.io.ports import STAGES
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.profile import WORK_KINDS
from dfrc_sim.model.values import Floats
from dfrc_sim.readers.text import text_chunks
from dfrc_sim.report.page import Page
from dfrc_sim.studies.export.structs import STATUS_CODES
from dfrc_sim.studies.timing.fit import Timings
from dfrc_sim.studies.timing.host import refusals
from dfrc_sim.studies.timing.measurement import Case, Measurement, ProductSplit, Size
from dfrc_sim.studies.timing.samples import Sample, sample_batch
from dfrc_sim.studies.timing.tally import Limits, Tally

FORMAT_VERSION = 1
_USES = {"replay": "dfrc-sim report", "calibration": "dfrc-sim calibrate --from"}
_LEAST_STRETCH = 20


def load_page(path: Path) -> Page:
    """The stress test's report, of a replay's result."""
    from dfrc_sim.report.stress.page import stress_page

    stored = _read(path, "replay")
    with _undamaged(path):
        about, tally = stored["export"], Tally()
        test = about["test"] | stored["test"] | {"clock": stored["clock"], "started": stored["date"]}
        batch = sample_batch(0, _samples(stored.pop("samples")), test["paced"])
        tally.add(batch)
        machine = stored["machine"] | {
            "compiled_for": about["cpu"] or "any " + test["target"],
            "versions": about["versions"],
        }
        notes = refusals(stored["settings"]) + about["notes"]
        rest = {"name": about["name"], "test": test, "machine": machine, "capacity": None, "notes": notes}
        result = tally.verdict(Limits(**stored["limits"])) | stored | rest  # replay's own percentiles are exact
        return stress_page(result, lambda: [batch], about["scenario"])


def read_calibration(path: str | Path) -> Measurement:
    """The result of ``replay --calibrate``."""
    stored = _read(Path(path), "calibration")
    with _undamaged(Path(path)):
        steps = np.array([row for turn in stored["turns"] for row in turn["steps"]], float)
        stretches = [_timings(np.array(turn["stretch"], float), _LEAST_STRETCH) for turn in stored["turns"]]
        cases = []
        for index, size in enumerate(Size(*size) for size in stored["export"]["sizes"]):
            for turn, us in enumerate(np.unique(steps[:, 1]).tolist()):
                split = stored["export"]["product_splits"][index][turn] if size.subbands else ()
                timings = _timings(steps[(steps[:, 0] == index) & (steps[:, 1] == us)], 1)
                cases.append(Case(size, us, timings, ProductSplit(*map(float, split))))
        return Measurement(cases, stretches, stored["duration_s"], stored["machine"], stored["settings"])


def _timings(rows: Floats, least: int) -> Timings:
    """Each row is a step's size, budget, time, whether it was preempted, the yardstick's time, and its work."""
    timings = Timings(rows[:, 5:], rows[:, 2], rows[:, 3] > 0, rows[:, 4])
    if len(rows) < least or timings.work.shape[1] != len(WORK_KINDS):
        raise ValueError("steps are missing")
    if not (np.isfinite(rows).all() and timings.times_ns.min() > 0 and timings.drift.min() > 0):
        raise ValueError("a time is not above zero, as with a clock that is coarser than a step")
    return timings


def _samples(columns: dict[str, list[Any]]) -> list[Sample]:
    statuses = {code: status for status, code in STATUS_CODES.items()}
    columns["status"] = [statuses[code] for code in columns["status"]]
    columns["stage_ns"] = list(zip(*(columns[f"{stage}_ns"] for stage in STAGES), strict=True))
    return [Sample(*row) for row in zip(*(columns[name] for name in Sample._fields), strict=True)]


def _read(path: Path, kind: str) -> dict[str, Any]:
    try:
        stored = json.loads("".join(text_chunks(path)))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is no result of replay, or is damaged ({error}). Copy it from the board again."
        ) from None
    found = stored.get("kind") if isinstance(stored, dict) else None
    if not isinstance(found, str) or found not in _USES or type(stored.get("format_version")) is not int:
        flag = " --calibrate" * (kind == "calibration")
        raise InputError(f"{path} is no result of replay. Give the file that replay{flag} wrote, named by its --out.")
    if found != kind:
        raise InputError(f"{path} holds a {found}, not a {kind}. Give it to {_USES[found]}.")
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {stored['format_version']}, and this dfrc-sim reads up to {FORMAT_VERSION}. "
            "Upgrade dfrc-sim."
        )
    return dict(stored)


@contextmanager
def _undamaged(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged ({problem}). Copy it from the board again.") from None
