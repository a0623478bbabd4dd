"""Fits a hardware profile: what each kind of counted work costs on this machine, and how step times scatter."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from time import perf_counter, perf_counter_ns, sleep
from typing import Any, NamedTuple

import numpy as np

from dfrc_sim.control.controller import Controller
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.profile import WORK_KINDS, HardwareProfile
from dfrc_sim.readers.profile import read_profile, write_profile
from dfrc_sim.scenario.examples import example_path
from dfrc_sim.scenario.loader import load_scenario, with_overrides
from dfrc_sim.studies.timing.fit import Timings, fit_costs, fit_jitter, median_error
from dfrc_sim.studies.timing.host import HostSettings, prepared
from dfrc_sim.studies.timing.machine import machine_record
from dfrc_sim.studies.timing.sizes import with_antennas, with_users
from dfrc_sim.studies.timing.stopwatch import Stopwatch
from dfrc_sim.studies.timing.tape import Tape

ERROR_BAR = 0.15


class Size(NamedTuple):
    """A problem's size. The radar's samples grow with the antennas."""

    antennas: int
    rf_chains: int
    users: int
    radar: bool = True


FITTED = (
    Size(8, 6, 1),
    Size(10, 8, 2),
    Size(16, 8, 4, radar=False),
    Size(16, 12, 2),
    Size(20, 12, 4),
    Size(32, 16, 4),
    Size(32, 24, 2),
    Size(48, 16, 8, radar=False),
    Size(64, 32, 8),
    Size(80, 48, 3),
    Size(128, 64, 12),
)
LEFT_OUT = (Size(12, 8, 2), Size(16, 10, 3), Size(24, 12, 6, radar=False), Size(40, 24, 6), Size(96, 48, 8))
# Steps of fixed work. Budgets are on the reference profile's clock: a step that ran until a wall deadline would take
# that long on any machine, and so predict itself.
WORKLOADS: dict[str, dict[str, Any]] = {
    "20 iterations": {"max_iterations": 20},
    "150 us": {"budget_s": 150e-6},
    "500 us": {"budget_s": 500e-6},
    "500 us, cold": {"budget_s": 500e-6, "warm_start": False},
    "2 ms": {"budget_s": 2e-3},
}
_JITTER_WORKLOAD = "500 us"  # jitter is a factor, so a stall counts for more in a shorter step: take a typical one
_PROBLEMS = 200
_WORK_S, _REST_S = 0.2, 0.02  # Linux stalls a real-time task that takes over 95% of a second
_VISITS_A_CONTROLLER = 10  # where a controller's arrays fall in memory moves its speed by some percent, for good
_YARDSTICK = Size(16, 12, 2)
_TIMED, _MOST_UNTIMED, _UNTIMED_NS = 2, 6, 100_000  # visits are short, as the speed may change many times a second


@dataclass(frozen=True)
class Calibration:
    """A fitted profile, and how well it predicts.

    Attributes:
        error: the largest relative error of a median step time, over the sizes left out of the fit. Times are at the
            machine's median speed, and without preempted steps.
        raw_error: the same for the times as they were measured.
        cases: for each size and workload, ``left_out``, ``steps``, how many were ``preempted``, and the median's
            ``measured_us``, ``predicted_us``, ``error``, ``raw_measured_us`` and ``raw_error``.
        settings: how each request of the ``HostSettings`` fared.
    """

    profile: HardwareProfile
    error: float
    raw_error: float
    cases: list[dict[str, Any]]
    settings: list[dict[str, Any]]


@dataclass
class _Case:
    size: Size
    workload: str
    tape: Tape
    controller: Controller | None = None
    played: int = 0
    visits: int = 0

    def visit(self) -> Timings:
        """Time a few steps, after one or more that refill the caches."""
        if self.controller is None or self.visits % _VISITS_A_CONTROLLER == 0:
            self.controller = Controller(clock="modelled", **WORKLOADS[self.workload])
        self.visits += 1
        cues = list(self.tape.cues(self.played, _MOST_UNTIMED + _TIMED))
        step, watch, rows, untimed_ns = self.controller.step, Stopwatch(), [], 0
        for index, (_, problem, _, _) in enumerate(cues):
            before, began_ns = watch.counters(), perf_counter_ns()
            design = step(problem)
            taken_ns = perf_counter_ns() - began_ns
            self.played += 1
            if untimed_ns < _UNTIMED_NS and index < _MOST_UNTIMED:
                untimed_ns += taken_ns
            else:
                rows.append((design.info.work, taken_ns, watch.counters()[0] > before[0], 1.0))
            del design
            if len(rows) == _TIMED:
                break
        return Timings(*map(np.array, zip(*rows, strict=True)))


def calibrate(
    out: str | Path | None = None,
    *,
    duration_s: float = 30.0,
    name: str | None = None,
    host: HostSettings | None = None,
    force: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Calibration:
    """Time the default method on this machine, and fit a profile for the modelled clock.

    Args:
        out: the TOML file to write, which a scenario names as ``compute.profile``. With None nothing is written.
        duration_s: how long to measure. Every case is visited at least once.
        name: the profile's name in reports. Default: the CPU's.
        host: what to ask of the operating system, and the load beside the measurement.
        force: replace an earlier profile at ``out``. Any other file is never replaced.
        progress: called with the seconds measured so far.
    """
    if not isinstance(duration_s, int | float) or not 0 < duration_s <= 3600:
        raise InputError(f"duration_s must be above 0 and at most 3600, not {duration_s!r}.")
    if out is not None:
        _check_file(Path(out), force)
    cases = _cases([*FITTED, *LEFT_OUT])
    yardstick = _yardstick()
    with prepared(host or HostSettings()) as settings:
        machine = machine_record()
        timed = list(zip(cases, _measure(cases, yardstick, duration_s, progress), strict=True))
    fitted = [(case, timings) for case, timings in timed if case.size not in LEFT_OUT]
    cost_ns = np.array([float(f"{cost:.5g}") for cost in fit_costs([timings for _, timings in fitted])])
    jitter = fit_jitter([timings for case, timings in fitted if case.workload == _JITTER_WORKLOAD], cost_ns)
    profile = HardwareProfile(name or machine["cpu"], dict(zip(WORK_KINDS, cost_ns.tolist(), strict=True)), jitter)
    rows: list[dict[str, Any]] = [
        case.size._asdict()
        | {"workload": case.workload, "left_out": case.size in LEFT_OUT, "steps": len(timings.times_ns)}
        | {"preempted": int(timings.preempted.sum())}
        | median_error(timings, cost_ns)
        for case, timings in timed
    ]
    left_out = [row for row in rows if row["left_out"]]
    worst = {key: max(abs(row[key]) for row in left_out) for key in ("error", "raw_error")}
    if out is not None:
        notes = {"date": datetime.now(UTC).date().isoformat(), "duration_s": duration_s} | worst
        errors = {f"{describe_size(row)}; {row['workload']}": row["error"] for row in left_out}
        Path(out).parent.mkdir(parents=True, exist_ok=True)
        write_profile(profile, out, notes | {"left_out": errors, "settings": settings, "machine": machine})
    return Calibration(profile, worst["error"], worst["raw_error"], rows, settings)


def describe_size(case: dict[str, Any]) -> str:
    """As "N 16, K 10, M 3"."""
    return f"N {case['antennas']}, K {case['rf_chains']}, M {case['users']}" + ", no radar" * (not case["radar"])


def _measure(
    cases: Sequence[_Case], yardstick: Callable[[], int], duration_s: float, progress: Callable[[float], None] | None
) -> list[Timings]:
    """Visit the cases in shuffled turns, so that drift meets them alike, and gauge it by ``yardstick`` in between.

    A core that is shared or boosted may have two speeds, a half apart. If each holds half of the time, a plain median
    falls on either by chance.
    """
    visits: list[list[Timings]] = [[] for _ in cases]
    order, began, after = np.random.default_rng(0), perf_counter(), yardstick()
    rested = began
    while not visits[0] or perf_counter() - began < duration_s:
        for index in order.permutation(len(cases)):
            if perf_counter() - rested > _WORK_S:
                sleep(_REST_S)
                rested, after = perf_counter(), yardstick()
            before, steps, after = after, cases[index].visit(), yardstick()
            visits[index].append(steps._replace(drift=np.full(_TIMED, (before + after) / 2)))
        if progress is not None:
            progress(perf_counter() - began)
    joined = [Timings(*map(np.concatenate, zip(*parts, strict=True))) for parts in visits]
    usual = np.median([steps.drift for steps in joined])
    return [steps._replace(drift=steps.drift / usual) for steps in joined]


def _yardstick() -> Callable[[], int]:
    """A function that times the very same short step: the best of three, in ns."""
    problem = next(_tape(_YARDSTICK).cues(0, 1)).problem
    controller = Controller(clock="modelled", max_iterations=60)

    def once() -> int:
        controller.reset()
        began_ns = perf_counter_ns()
        controller.step(problem)
        return perf_counter_ns() - began_ns

    return lambda: min(once() for _ in range(3))


def _cases(sizes: Sequence[Size]) -> list[_Case]:
    tapes = {size: _tape(size) for size in sizes}
    return [_Case(size, workload, tapes[size]) for size in sizes for workload in WORKLOADS]


def _tape(size: Size) -> Tape:
    street = load_scenario(example_path("street"))
    scenario = with_antennas(with_users(street, size.users), size.antennas, size.rf_chains)
    return Tape(with_overrides(scenario, {"radar.enabled": size.radar}), _PROBLEMS)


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
