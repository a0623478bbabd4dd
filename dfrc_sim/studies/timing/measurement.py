"""What a calibration measures, on this machine or on a board."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from dfrc_sim.studies.timing.fit import Timings


class Size(NamedTuple):
    """A station's size. The radar's samples grow with the antennas."""

    antennas: int
    rf_chains: int
    users: int
    radar: bool = True


class Case(NamedTuple):
    """The steps of one size at one budget. Their ``drift`` is the yardstick's time, in any unit."""

    size: Size
    budget_us: float
    timings: Timings


@dataclass(frozen=True)
class Measurement:
    """All that a profile is fitted to.

    Attributes:
        stretches: each of successive steps against one wall deadline.
        machine, settings: as in stress.json.
    """

    cases: list[Case]
    stretches: list[Timings]
    duration_s: float
    machine: dict[str, Any]
    settings: list[dict[str, Any]]
