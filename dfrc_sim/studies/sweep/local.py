"""Runs tasks in processes of their own, so that a crash takes down no other run.

multiprocessing would import the caller's script again, and its pools break as a whole when one process dies.
"""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from queue import LifoQueue
from threading import Lock

import psutil

from dfrc_sim.studies.sweep import task as program
from dfrc_sim.studies.sweep.task import Outcome, Task

_THREAD_LIMITS = "OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA"
_ATTEMPTS = 2


def usable_cores() -> int:
    """The physical cores that this process may use."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, psutil.cpu_count(logical=False) or allowed)


class Worker:
    """A process with single-threaded BLAS, started when first needed and again after it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._closed = Lock(), False

    def run(self, task: Task) -> Outcome:
        """A task whose process dies gets a second try, as the cause may lie outside it. Its outcome says so."""
        history: Outcome = {}
        for _ in range(_ATTEMPTS):
            process = self._running()
            assert process.stdin and process.stdout
            with suppress(OSError, ValueError):
                process.stdin.write(json.dumps(task).encode() + b"\n")
                process.stdin.flush()
                return dict(json.loads(process.stdout.readline())) | history
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            code = _end(process)
            history["crash"] = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        return {"error": f"The run's process died on each of {_ATTEMPTS} tries ({history['crash']})."}

    def close(self) -> None:
        """End the process for good, from any thread."""
        with self._lock:
            self._closed = True
            if self._process is not None:
                _end(self._process)

    def _running(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise ChildProcessError("the worker is closed")
            if self._process is not None and self._process.poll() is None:
                return self._process
            if self._process is not None:
                _end(self._process)
            settings = {f"{library}_NUM_THREADS": "1" for library in _THREAD_LIMITS} | {"VECLIB_MAXIMUM_THREADS": "1"}
            settings["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", program.__name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | settings,
                start_new_session=True,  # Ctrl-C is for the parent, which then ends its workers
            )
            return self._process


def _end(process: "subprocess.Popen[bytes]") -> int:
    process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.wait()


def run_locally(
    tasks: Sequence[Task], rehearsals: Iterable[Task], jobs: int
) -> Generator[tuple[int, Outcome], None, None]:
    """Each task's index and outcome, as it ends. One worker first runs ``rehearsals``, and so compiles for all."""
    workers = [Worker() for _ in range(jobs)]
    idle: LifoQueue[Worker] = LifoQueue()
    for worker in workers:
        idle.put(worker)

    def run(task: Task) -> Outcome:
        worker = idle.get()
        try:
            return worker.run(task)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(jobs)
    try:
        for rehearsal in rehearsals if jobs > 1 else ():
            run(rehearsal)
        futures = {threads.submit(run, task): index for index, task in enumerate(tasks)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.close()
        threads.shutdown()
