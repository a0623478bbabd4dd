"""Runs a scenario into a folder, into memory, or just for its figures."""

import platform
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from time import perf_counter
from typing import Any

import numba
import numpy as np
import pyarrow as pa
import simpy

from dfrc_sim import __version__
from dfrc_sim.model.jit import announce_compiling
from dfrc_sim.scenario.loader import as_scenario, dump_scenario, scenario_table
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.engine import Engine
from dfrc_sim.sim.files import write_file
from dfrc_sim.sim.folder import check_folder, claim_folder, write_json
from dfrc_sim.sim.inputs import frame_problems, hardware_profile, make_controller
from dfrc_sim.sim.log import Log, Sink
from dfrc_sim.sim.monitor import pattern_azimuths_deg
from dfrc_sim.sim.results import Run, load_run
from dfrc_sim.sim.store import TABLE_FILES, Journals, read_batches, seal
from dfrc_sim.sim.tables import FORMAT_VERSION
from dfrc_sim.sim.trace import MAX_TRACE_BYTES, Trace
from dfrc_sim.solver.interface import Method
from dfrc_sim.solver.methods.registry import METHOD_NAMES, untimed_notes
from dfrc_sim.world.world import World

RUN_FILES = [
    "run.json",
    "scenario.toml",
    "report.html",
    "report.pdf",
    "animation.gif",
    *TABLE_FILES,
]  # besides summary.json
Progress = Callable[[int], None]


def simulate(
    scenario: Scenario | str | Path,
    out: str | Path | None = None,
    *,
    method: Method | None = None,
    trace: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> Run:
    """``run_scenario`` without the report. The caller holds ``out``, with ``hold_folder``."""
    if out is not None:
        check_folder(out, "summary.json", RUN_FILES, force=force)
    job = _Job(scenario, method, trace, progress)
    if out is None:
        kept: dict[str, list[pa.RecordBatch]] = defaultdict(list)
        job.simulate(lambda name, batch: kept[name].append(batch))
        return Run(job.summary(), job.info(), None, lambda name, _: iter(kept[name]))
    folder = claim_folder(out, "summary.json", RUN_FILES, force=force)
    write_json(folder / "summary.json", job.summary())
    write_json(folder / "run.json", job.info())
    write_file(folder / "scenario.toml", dump_scenario(job.scenario))
    try:
        job.simulate(Journals(folder, job.log.rows).append)
    except BaseException:
        with suppress(OSError):  # a full disk: the journals stay, and can be read as they are
            job.log.flush()
            _close(job, folder)
        raise
    _close(job, folder)
    return load_run(folder)


def run_summary(
    scenario: Scenario | str | Path, *, method: Method | None = None, progress: Progress | None = None
) -> dict[str, Any]:
    """Simulate a scenario for the content of its summary.json alone, in constant memory and with no files."""
    job = _Job(scenario, method, False, progress, keep=False)
    job.simulate(lambda name, batch: None)
    return job.summary()


class _Job:
    """A run that is ready to start: every file is read, and every kernel loaded, before a folder is touched."""

    def __init__(
        self,
        scenario: Scenario | str | Path,
        method: Method | None,
        trace: bool,
        progress: Progress | None,
        keep: bool = True,
    ) -> None:
        self.scenario = scenario = as_scenario(scenario)
        self._method = scenario.controller.method
        if method is not None:
            self._method = method if isinstance(method, str) else f"{type(method).__module__}:{type(method).__name__}"
        tables = ["frames", "users", "events", "patterns"]
        tables += ["problems", "masks"] * (keep and scenario.monitor.keep_problems) + ["trace"] * bool(trace)
        self.log = Log(tables, progress)
        self._profile = hardware_profile(scenario)
        began = perf_counter()
        self._world = World(scenario)
        size = 32 * scenario.frames * len(self._world.user_names) * scenario.array.antennas
        if trace and size > MAX_TRACE_BYTES:
            limit = f"the trace would hold {size / 2**30:,.0f} GiB and the limit is {MAX_TRACE_BYTES >> 30}"
            raise scenario.refusal("duration_s", f"{limit}. Shorten the run, or leave out the trace.")
        built = perf_counter()
        with announce_compiling():
            controller = make_controller(scenario, **({} if method is None else {"method": method}))
            if scenario.compute.clock == "wall" and method is None and scenario.controller.method in METHOD_NAMES:
                for _, problem in islice(frame_problems(scenario, self._world), 1):  # allocates the method's memory
                    controller.step(problem)
                controller.reset()
            self._engine = Engine(self._world, controller, self.log)
        self._timing = {"world_s": built - began, "compile_s": perf_counter() - built, "simulate_s": 0.0}

    def simulate(self, sink: Sink) -> None:
        self.log.sink, began = sink, perf_counter()
        try:
            self._engine.run()
            self.log.flush()
            self.log.tell()
        finally:
            self._timing["simulate_s"] = perf_counter() - began

    def summary(self) -> dict[str, Any]:
        """With the modelled clock this is a function of the scenario alone."""
        scenario, totals = self.scenario, self.log.totals
        head = {"format_version": FORMAT_VERSION, "name": scenario.name, "seed": scenario.seed}
        return head | {"complete": totals.frames == scenario.frames} | totals.figures()

    def info(self) -> dict[str, Any]:
        scenario, world, notes = self.scenario, self._world, list(self._world.notes)
        if scenario.compute.clock == "wall" and scenario.compute.profile is not None:
            notes.append("compute.profile has no effect with the wall clock.")
        if scenario.compute.budget_us > scenario.frame_us:
            notes.append(
                f"compute.budget_us ({scenario.compute.budget_us:g}) is longer than frame_us ({scenario.frame_us:g}), "
                "so frames may be skipped without missing a deadline. Lower it for a design in every frame."
            )
        notes += untimed_notes(self._method, scenario.compute.clock)
        libraries = {module.__name__: module.__version__ for module in (np, numba, simpy, pa)}
        return {
            "format_version": FORMAT_VERSION,
            "method": self._method,
            "profile": self._profile.name if scenario.compute.clock == "modelled" else None,
            "planned_frames": scenario.frames,
            "antennas": scenario.array.antennas,
            "rf_chains": scenario.array.rf_chains,
            "noise_power_w": world.noise_power_w,
            "user_names": world.user_names,
            "notes": notes,
            "versions": {"dfrc_sim": __version__, "python": platform.python_version()} | libraries,
            "machine": f"{platform.system()} {platform.machine()}",
            "timing": self._timing,
            "tables": list(self.log.rows),
            "scenario": scenario_table(scenario),
            "pattern_azimuth_deg": pattern_azimuths_deg(world).tolist(),
        }


def _close(job: _Job, folder: Path) -> None:
    """Turn the journals into their final files. The summary comes last, so "complete" vouches for them all."""
    summary, info = job.summary(), job.info()
    for name in job.log.rows:
        if name == "trace":
            Trace(lambda: read_batches(folder, "trace", summary["frames"]), info).write(folder / "trace.npz")
            (folder / "trace.arrows").unlink(missing_ok=True)
        else:
            seal(folder, name, summary["frames"])
    write_json(folder / "run.json", info)
    write_json(folder / "summary.json", summary)
