"""What a calibration measures, on this machine or on a board."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from dfrc_sim.model.profile import PRODUCT
from dfrc_sim.studies.timing.fit import Timings


class Size(NamedTuple):
    """A station's size. The radar's samples grow with the antennas. One frequency has no subbands."""

    antennas: int
    rf_chains: int
    users: int
    radar: bool = True
    subbands: int = 0


class ProductSplit(NamedTuple):
    """What each counted product stands for: so many ordinary ones, and so many that ``band_factor`` prices."""

    ordinary: float = 1.0
    wide: float = 0.0


class Case(NamedTuple):
    """The steps of one size at one budget. Their ``drift`` is the yardstick's time, in any unit."""

    size: Size
    budget_us: float
    timings: Timings
    split: ProductSplit = ProductSplit()

    def priced(self, band_factor: float) -> Timings:
        """The steps, with their work as a station on a profile of that factor counts it."""
        work = self.timings.work.copy()
        work[:, PRODUCT] *= self.split.ordinary + band_factor * self.split.wide
        return self.timings._replace(work=work)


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
