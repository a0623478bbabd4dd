"""Fits a hardware profile: what each kind of counted work costs on this machine, and how step times scatter."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from dfrc_sim.compiled.jit import announce_compiling
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.profile import DEFAULT_BAND_FACTOR, WORK_KINDS, HardwareProfile
from dfrc_sim.model.values import Floats
from dfrc_sim.readers.profile import read_profile, write_profile
from dfrc_sim.studies.export.results import read_calibration
from dfrc_sim.studies.timing.fit import fit_band_factor, fit_costs, fit_jitter, median_error
from dfrc_sim.studies.timing.host import HostSettings
from dfrc_sim.studies.timing.measure import measure
from dfrc_sim.studies.timing.measurement import Case, Measurement
from dfrc_sim.studies.timing.workloads import LEFT_OUT

ERROR_BAR = 0.15


@dataclass(frozen=True)
class Calibration:
    """A fitted profile, and how well it predicts.

    Attributes:
        profile: the costs and the jitter.
        error: the largest relative error of a median step time, over the sizes at one frequency that were left out of
            the fit. Times are at the machine's median speed, and without preempted steps.
        raw_error: the same for the times as they were measured.
        cases: for each size and workload, ``left_out``, ``steps``, how many were ``preempted``, and the median's
            ``measured_us``, ``predicted_us``, ``error``, ``raw_measured_us`` and ``raw_error``.
        settings: how each request of the ``HostSettings`` fared.
        emulated: whether an emulator was timed, and so no real machine.
        band_error: as ``error``, for the sizes with a band; None if none was timed.
    """

    profile: HardwareProfile
    error: float
    raw_error: float
    cases: list[dict[str, Any]]
    settings: list[dict[str, Any]]
    emulated: bool = False
    band_error: float | None = None


def calibrate(
    out: str | Path | None = None,
    *,
    duration_s: float = 30.0,
    name: str | None = None,
    host: HostSettings | None = None,
    force: bool = False,
    progress: Callable[[float], None] | None = None,
    measured: str | Path | None = None,
) -> Calibration:
    """Time whole stations on this machine, and fit a profile for the modelled clock.

    Args:
        out: the TOML file to write, which a scenario names as ``compute.profile``. With None nothing is written.
        duration_s: how long to measure. Every case is visited at least once.
        name: the profile's name in reports. Default: the CPU's.
        host: what to ask of the operating system, and the load beside the measurement.
        force: replace an earlier profile at ``out``. Any other file is never replaced.
        progress: called with the seconds measured so far.
        measured: the file that an exported ``replay --calibrate`` wrote on a board. It is fitted in place of this
            machine, and ``duration_s`` and ``host`` do not apply.
    """
    if not isinstance(duration_s, int | float) or not 0 < duration_s <= 3600:
        raise InputError(f"duration_s must be above 0 and at most 3600, not {duration_s!r}.")
    if out is not None:
        _check_file(Path(out), force)
    with announce_compiling():
        found = (
            measure(duration_s, host or HostSettings(), progress) if measured is None else read_calibration(measured)
        )
    fit = _fit(found, name or found.machine["cpu"])
    if out is not None:
        notes = {"date": datetime.now(UTC).date().isoformat(), "duration_s": found.duration_s}
        errors = {f"{describe_size(row)}; {row['workload']}": row["error"] for row in fit.cases if row["left_out"]}
        notes |= {"error": fit.error, "raw_error": fit.raw_error, "band_error": fit.band_error, "left_out": errors}
        Path(out).parent.mkdir(parents=True, exist_ok=True)
        write_profile(fit.profile, out, notes | {"settings": found.settings, "machine": found.machine})
    return fit


def _fit(found: Measurement, name: str) -> Calibration:
    cases = at_median_speed(found.cases)
    fitted = fit_costs([case.timings for case in cases if case.size not in LEFT_OUT and not case.size.subbands])
    cost_ns = np.array([float(f"{cost:.5g}") for cost in fitted])
    profile = HardwareProfile(
        name,
        dict(zip(WORK_KINDS, cost_ns.tolist(), strict=True)),
        fit_jitter(found.stretches, cost_ns),
        band_factor(cases, cost_ns),
    )
    rows = [case_row(case, cost_ns, profile.band_factor) for case in cases]
    left_out = [row for row in rows if row["left_out"]]
    error, raw_error = (max(abs(row[key]) for row in left_out if not row["subbands"]) for key in ("error", "raw_error"))
    band_error = max((abs(row["error"]) for row in left_out if row["subbands"]), default=None)
    return Calibration(profile, error, raw_error, rows, found.settings, bool(found.machine.get("emulated")), band_error)


def at_median_speed(cases: list[Case]) -> list[Case]:
    """With each step's drift as a ratio to the median of them all."""
    usual = np.median(np.concatenate([case.timings.drift for case in cases]))
    return [case._replace(timings=case.timings._replace(drift=case.timings.drift / usual)) for case in cases]


def band_factor(cases: list[Case], cost_ns: Floats) -> float | None:
    """Fitted to the sizes with a band, at costs that stay as they are; None if there are no such sizes."""
    fitted = [case for case in cases if case.size.subbands and case.size not in LEFT_OUT]
    return fit_band_factor([case.priced(0) for case in fitted], [case.priced(1) for case in fitted], cost_ns)


def case_row(case: Case, cost_ns: Floats, factor: float | None) -> dict[str, Any]:
    """One of ``Calibration.cases``."""
    timings = case.priced(factor or DEFAULT_BAND_FACTOR)
    return (
        case.size._asdict()
        | {"workload": f"{case.budget_us:g} us", "left_out": case.size in LEFT_OUT, "steps": len(timings.times_ns)}
        | {"preempted": int(timings.preempted.sum())}
        | median_error(timings, cost_ns)
    )


def describe_size(case: dict[str, Any]) -> str:
    """As "N 16, K 10, M 3"."""
    band = f", B {case['subbands']}" * bool(case["subbands"])
    return f"N {case['antennas']}, K {case['rf_chains']}, M {case['users']}{band}" + ", no radar" * (not case["radar"])


def _check_file(path: Path, force: bool) -> None:
    """Refuse before the measurement, not after it."""
    if os.path.lexists(path):
        try:
            read_profile(path)
        except InputError:
            raise InputError(f"{path} exists, and is not a hardware profile. Choose another --out.") from None
        if not force:
            raise InputError(f"{path} holds an earlier profile. Choose another --out, or add --force to replace it.")
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{folder} is not a folder that you can write to. Choose another --out.")
