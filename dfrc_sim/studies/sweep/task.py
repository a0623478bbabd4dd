"""One run of a sweep."""

from pathlib import Path
from typing import Any, NoReturn

from dfrc_sim.model.errors import InputError
from dfrc_sim.studies.failure import failure_text
from dfrc_sim.studies.sweep.digests import file_digest
from dfrc_sim.studies.workers import Outcome

# "table", "seed", "source" and "files" (a digest and a path, by key). With "rehearse" only the first frame is run.
Task = dict[str, Any]


class _Rehearsed(Exception):
    pass


def _stop(_frames: int) -> NoReturn:
    raise _Rehearsed


def perform(task: Task) -> Outcome:
    """Run a task, for its "figures". Whatever it raises becomes its "error"."""
    from dfrc_sim.scenario.loader import scenario_from_table
    from dfrc_sim.sim.run import run_summary

    try:
        paths = {key: path for key, (_, path) in task["files"].items()}
        scenario = scenario_from_table(task["table"] | {"seed": task["seed"]}, paths, source=task["source"])
        figures = run_summary(scenario, progress=_stop if task.get("rehearse") else None)
        for key, (digest, path) in task["files"].items():
            if file_digest(Path(path)) != digest:
                raise InputError(f"{key}: {path} changed during the sweep. Restore it and resume, or start anew.")
    except (Exception, SystemExit) as error:
        return {"error": failure_text(error)}
    return {"figures": {name: value for name, value in figures.items() if name not in ("name", "seed")}}
