"""The options that set the operating system up for a measurement, shared by stress and calibrate."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dfrc_sim.studies.timing.host import HostSettings


def add_host(parser: argparse.ArgumentParser) -> None:
    """Add an option for each field of ``HostSettings``; ``host_from`` reads them."""
    group = parser.add_argument_group("the system", "A setting that is refused is reported, and the work goes on.")
    group.add_argument("--pin", type=int, metavar="CORE", help="run on this core alone, counted from 0")
    group.add_argument("--realtime-priority", type=int, metavar="1..99", help="run under SCHED_FIFO at this priority")
    group.add_argument("--lock-memory", action="store_true", help="keep the process's pages in RAM")
    group.add_argument("--gc-off", action="store_true", help="switch Python's garbage collector off")
    group.add_argument("--cpu-load", type=int, default=0, metavar="COUNT", help="run so many spinning processes beside")
    group.add_argument(
        "--memory-load", type=int, default=0, metavar="COUNT", help="run so many memory-copying processes beside"
    )


def host_from(args: argparse.Namespace) -> HostSettings:
    """The settings that the command line asks for."""
    from dfrc_sim.studies.timing.host import HostSettings

    return HostSettings(**{field.name: getattr(args, field.name) for field in fields(HostSettings)})
