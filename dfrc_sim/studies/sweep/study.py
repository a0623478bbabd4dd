"""``sweep``: every combination of some keys' values, with several seeds each."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import whole_number
from dfrc_sim.scenario.loader import scenario_table
from dfrc_sim.scenario.overrides import Overrides
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.output.folder import hold_folder
from dfrc_sim.solver.methods.registry import untimed_notes
from dfrc_sim.studies.pages import draw_report
from dfrc_sim.studies.sweep.cluster import Cluster
from dfrc_sim.studies.sweep.digests import code_digest
from dfrc_sim.studies.sweep.grid import Point, SweepGrid, make_grid
from dfrc_sim.studies.sweep.journal import Journal, stored_plan
from dfrc_sim.studies.sweep.result import FORMAT_VERSION, Outcomes, Sweep, runs_table
from dfrc_sim.studies.sweep.task import Task, perform
from dfrc_sim.studies.workers import MAX_JOBS, Outcome, run_in_workers, usable_cores


def sweep(
    scenario: Scenario | str | Path,
    out: str | Path | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | Iterable[int] = 3,
    overrides: Overrides = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    force: bool = False,
    progress: Callable[[int], None] | None = None,
) -> Sweep:
    """Run a scenario at every combination of some keys' values, once for each seed.

    Args:
        scenario: a scenario, its file, or the name of a shipped example.
        out: the folder to write, or None for none. If it holds this sweep or a part of it, only the missing and the
            failed runs are made.
        vary: values by dotted key, as ``{"compute.budget_us": [100, 500], "speed_scale": [1, 4]}``.
        seeds: how many, counting up from the scenario's own; or the seeds themselves.
        overrides: changes for every run, as ``load_scenario`` takes them.
        jobs: local processes. None is one a core, or just one if a run uses the wall clock.
        scheduler: the address of a Dask scheduler, whose workers then make the runs.
        report: draw report.html, if there is a folder.
        force: start anew, replacing an earlier sweep in ``out``. No other file there is touched.
        progress: called with the number of runs done: at the start, and after each.

    A run that fails has its message in the column ``error``, and the others go on. With the modelled clock the table
    does not depend on ``jobs`` or ``scheduler``.
    """
    if jobs is not None:
        jobs = whole_number("jobs", jobs, 1, MAX_JOBS)
    if scheduler is not None and (jobs is not None or not isinstance(scheduler, str) or not scheduler.strip()):
        raise InputError("give either jobs, or a scheduler's address such as tcp://127.0.0.1:8786.")
    grid = make_grid(scenario, overrides, {} if vary is None else vary, seeds)
    plan, folder = _plan(grid), None if out is None else Path(out)
    with hold_folder(folder), ExitStack() as stack:
        stored = None if folder is None else stored_plan(folder, plan, force)
        plan["notes"] = list(stored["notes"]) if stored else []
        tables = [point.table for point in grid.points if point.table]
        timed = dict.fromkeys((table["controller"]["method"], table["compute"]["clock"]) for table in tables)
        for note in (note for method, clock in timed for note in untimed_notes(method, clock)):
            _warn(plan, note)
        wall = any(clock == "wall" for _, clock in timed)
        jobs = min(jobs or (1 if wall else usable_cores()), plan["runs"])
        cluster = None if scheduler is None else stack.enter_context(closing(Cluster(scheduler, plan["code"])))
        if cluster is not None and not cluster.slots:
            warnings.warn(f"The scheduler at {scheduler} has no workers yet. The sweep waits for one.", stacklevel=2)
        if wall and (note := _sharing_note(jobs, cluster)):
            _warn(plan, note)
        journal = None if folder is None else Journal(folder, plan, stored is not None)
        outcomes: Outcomes = (
            {key: done for key, done in journal.earlier.items() if "figures" in done} if journal else {}
        )
        # Seed by seed, so that a sweep cut short covers its whole grid.
        runs = {(point.digest, seed): point for seed in grid.seeds for point in grid.points}
        missing = [key for key in runs if key not in outcomes]
        left = len(missing)

        def record(key: tuple[str, int], outcome: Outcome) -> None:
            nonlocal left
            outcomes[key], left = outcome, left - 1
            if journal:
                journal.add(*key, outcome)
            if progress:
                progress(plan["runs"] - left)

        try:
            if progress:
                progress(plan["runs"] - left)
            for key in missing:
                if runs[key].error:
                    record(key, {"error": runs[key].error})
            wanted = [key for key in missing if not runs[key].error]
            tasks = [_task(grid, runs[key], key[1]) for key in wanted]
            rehearsals = _rehearsals(tasks)
            ending = cluster.run(tasks, rehearsals) if cluster else run_in_workers(perform, tasks, rehearsals, jobs)
            for index, outcome in stack.enter_context(closing(ending)):
                record(wanted[index], outcome)
                if "crash" in outcome:
                    _warn(plan, f"A worker process died ({outcome['crash']}), and its run was made again in a new one.")
        except BaseException:
            if journal:
                with suppress(OSError):  # a full disk: the journal stays, and can be read as it is
                    journal.seal(Sweep(plan, runs_table(plan, outcomes), folder))
            raise
        result = Sweep(plan | {"complete": True}, runs_table(plan, outcomes), folder)
        if journal:
            journal.seal(result)
        if folder and report:
            draw_report(folder)
    return result


def _plan(grid: SweepGrid) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "name": grid.base.name,
        "complete": False,
        "runs": len(grid.points) * len(grid.seeds),
        "vary": grid.vary,
        "seeds": grid.seeds,
        "notes": [],
        "code": code_digest(),
        "data": grid.data,
        "scenario": scenario_table(grid.base),
        "points": [point.digest for point in grid.points],
    }


def _warn(plan: dict[str, Any], note: str) -> None:
    """Say it now, and keep it for the report."""
    warnings.warn(note, stacklevel=3)
    if note not in plan["notes"]:
        plan["notes"].append(note)


def _task(grid: SweepGrid, point: Point, seed: int) -> Task:
    return {"table": point.table, "seed": seed, "source": grid.base.source, "files": point.files}


def _rehearsals(tasks: Sequence[Task]) -> list[Task]:
    """A task for each method, channel model and use of the predictor, as those decide which kernels are compiled."""
    kinds: dict[tuple[Any, ...], Task] = {}
    for task in tasks:
        controller, channel = task["table"]["controller"], task["table"]["channel"]
        kinds.setdefault((controller["method"], controller["prediction"], channel["model"]), task)
    return [task | {"rehearse": True} for task in kinds.values()]


def _sharing_note(jobs: int, cluster: Cluster | None) -> str:
    at_once = jobs if cluster is None else max(cluster.slots.values(), default=1)
    if at_once < 2:
        return ""
    mend = "--jobs 1" if cluster is None else "one single-threaded worker a host"
    return (
        f"{at_once} wall-clock runs at once share the cores, caches and memory of one machine, so their compute times "
        f"and deadline misses come out too high. Use {mend}, or compute.clock=modelled."
    )
