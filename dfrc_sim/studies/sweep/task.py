"""One run of a sweep, and the program of a worker process: a task on each line in, its outcome on a line out."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, NoReturn

from dfrc_sim.model.errors import InputError
from dfrc_sim.studies.failure import failure_text
from dfrc_sim.studies.sweep.digests import file_digest

# "table", "seed", "source" and "files" (a digest and a path, by key). With "rehearse" only the first frame is run.
Task = dict[str, Any]
Outcome = dict[str, Any]  # "figures", or else "error"; and "crash" if it took a second process
_IDLE_S = 120


class _Rehearsed(Exception):
    pass


def _stop(_frames: int) -> NoReturn:
    raise _Rehearsed


def perform(task: Task) -> Outcome:
    """Run a task. Whatever it raises becomes its error."""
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


def serve() -> None:
    """Answer tasks until the parent goes away, or has long had none."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a user's method prints must not be taken for an answer
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        for line in requests:
            tasks.put(line)
        os._exit(0)  # even in the middle of a run: nobody is left to take its result

    Thread(target=listen, daemon=True).start()
    with suppress(Empty, BrokenPipeError):
        while True:
            outcome = perform(json.loads(tasks.get(timeout=_IDLE_S)))
            sys.stdout.flush()
            print(json.dumps(outcome), file=answers, flush=True)
    os._exit(0)


if __name__ == "__main__":
    serve()
