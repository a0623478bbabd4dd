"""Processes that compete for the CPU or for memory bandwidth. This file is also their program."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_BUFFER_BYTES = 128 << 20  # each of two


@contextmanager
def background_load(kind: str, count: int) -> Iterator[Callable[[], bool]]:
    """``count`` processes of ``kind``, "cpu" or "memory", all at work. Yields a test that they still are.

    Each ends when its stdin closes, which the system sees to however this process dies.
    """
    command = [sys.executable, "-I", "-S", __file__, kind]
    with ExitStack() as stack:
        processes = []
        for _ in range(count):
            process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        if not all(process.stdout and process.stdout.read(1) for process in processes):
            raise OSError("A load process could not start")
        yield lambda: all(process.poll() is None for process in processes)


def _end_with_stdin() -> None:
    os.read(0, 1)
    os._exit(0)


def _work(kind: str) -> None:
    parent, size = os.getppid(), _BUFFER_BYTES if kind == "memory" else 0
    threading.Thread(target=_end_with_stdin, daemon=True).start()
    source, target = memoryview(bytearray(b"\1") * size), memoryview(bytearray(b"\2") * size)
    os.write(1, b"!")
    while os.getppid() == parent:  # a fork of the parent may hold stdin open
        if size:
            target[:] = source
        else:
            sum(range(1_000_000))


if __name__ == "__main__":
    _work(sys.argv[1])
