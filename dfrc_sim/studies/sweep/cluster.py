"""Runs tasks on Dask distributed. Its workers need dfrc-sim, but none of the client's files.

A Dask worker hands each task to a process like the local ones, so both ways give the same figures and the same errors.
"""

import os
import warnings
from collections import Counter
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import local
from typing import Any
from uuid import uuid4

from dfrc_sim.model.errors import InputError, require_extra
from dfrc_sim.studies.failure import failure_text
from dfrc_sim.studies.sweep.digests import code_digest
from dfrc_sim.studies.sweep.task import Task, perform
from dfrc_sim.studies.workers import Outcome, Worker

_CONNECT_S = 10
_PIECE_BYTES = 4 << 20
_AHEAD = 2000  # tasks at the scheduler at once
_thread = local()  # on a Dask worker: each thread's process, and the sweep that it was started for


class Cluster:
    """A connection to a scheduler whose workers all have the dfrc-sim that ``code`` is the digest of.

    Attributes:
        slots: how many runs can go on at once, by host.
    """

    def __init__(self, address: str, code: str) -> None:
        self._dask = require_extra("distributed", "dask", "A sweep on a scheduler")
        self._address, self._code, self._sweep = address, code, uuid4().hex
        self._pieces: dict[str, list[Any]] = {}
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}). Give the address that `dask scheduler` printed."
            ) from None
        try:
            self._check_code()
            threads = self._client.nthreads()
            self._hosts = {worker: worker.rpartition(":")[0] for worker in threads}
            self.slots = Counter(host for worker, host in self._hosts.items() for _ in range(threads[worker]))
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Leave the scheduler, which then drops this sweep's tasks and data."""
        with suppress(OSError):
            self._client.close()

    def run(self, tasks: Sequence[Task], rehearsals: Sequence[Task]) -> Generator[tuple[int, Outcome], None, None]:
        """Each task's index and outcome, as it ends. Dask gives the tasks of a lost worker to another."""
        try:
            if max(self.slots.values(), default=0) > 1:  # one worker on each host compiles for the others there
                for rehearsal in rehearsals:
                    firsts = {host: worker for worker, host in self._hosts.items()}.values()
                    for future in [self._submit(rehearsal, workers=[w], allow_other_workers=True) for w in firsts]:
                        self._outcome(future)
            waiting, indices, ending = enumerate(tasks), {}, self._dask.as_completed(loop=self._client.loop)

            def submit(count: int) -> None:
                for index, task in islice(waiting, count):
                    indices[future := self._submit(task)] = index
                    ending.add(future)

            submit(_AHEAD)
            for future in ending:
                yield indices.pop(future), self._outcome(future)
                submit(1)
        except CancelledError:
            raise ConnectionError(f"lost the Dask scheduler at {self._address}.") from None

    def _outcome(self, future: Any) -> Outcome:
        try:
            return dict(future.result())
        except self._dask.KilledWorker:
            return {"error": "Every Dask worker that took this run died."}
        except Exception as error:
            if future.status != "error":
                raise CancelledError from error
            return {"error": failure_text(error)}

    def _check_code(self) -> None:
        mend = f"Install the same dfrc-sim as here ({self._code}) on the scheduler and on every worker."
        try:
            found = {"the scheduler": self._client.run_on_scheduler(code_digest)}
            found |= self._client.run(code_digest, on_error="return")
        except Exception as error:
            raise InputError(f"the Dask cluster at {self._address} cannot load dfrc-sim ({error}). {mend}") from None
        for name, code in found.items():
            if code != self._code and not isinstance(code, OSError):  # a worker that has just left is no obstacle
                raise InputError(f"{name} has another dfrc-sim ({code}). {mend}")

    def _submit(self, task: Task, **placing: Any) -> Any:
        contents = [self._uploaded(digest, path) for digest, path in task["files"].values()]
        call = partial(_run_there, task, self._sweep, self._code)  # Dask leaves a function's insides alone
        return self._client.submit(call, contents, key=f"dfrc-run-{uuid4().hex}", **placing)

    def _uploaded(self, digest: str, path: str) -> list[Any]:
        """A file's content, sent once. As tasks, unlike scattered data, its pieces outlive the worker that has them."""
        if digest not in self._pieces:
            with open(path, "rb") as file, warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                pieces = iter(partial(file.read, _PIECE_BYTES), b"")
                self._pieces[digest] = [
                    self._client.submit(partial(bytes, piece), key=f"dfrc-data-{uuid4().hex}") for piece in pieces
                ]
        return self._pieces[digest]


def _run_there(task: Task, sweep: str, code: str, contents: list[list[bytes]]) -> Outcome:
    """On a Dask worker: write the task's files under their own names, and run it on those copies."""
    if code != code_digest():
        return {"error": f"The Dask worker has another dfrc-sim ({code_digest()}, not {code}). Install the same."}
    if getattr(_thread, "sweep", sweep) != sweep:  # its process may hold an older import of a user's method
        _thread.worker.close()
    if getattr(_thread, "sweep", None) != sweep:
        _thread.sweep, _thread.worker = sweep, Worker()
    from distributed import get_worker

    with TemporaryDirectory(prefix="dfrc-sim-", dir=get_worker().local_directory) as scratch:
        copies, originals = {}, {}
        for (key, (digest, path)), pieces in zip(task["files"].items(), contents, strict=True):
            copy = Path(os.path.realpath(scratch), digest, path.replace("\\", "/").rpartition("/")[2])
            copy.parent.mkdir(exist_ok=True)
            with copy.open("wb") as file:
                file.writelines(pieces)
            copies[key], originals[str(copy)] = (digest, str(copy)), path
        outcome: Outcome = _thread.worker.run(perform, task | {"files": copies})
    for there, here in originals.items() if "error" in outcome else ():
        outcome["error"] = outcome["error"].replace(there, here)
    return outcome
