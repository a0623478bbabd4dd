"""What a metric is, and the running sums behind its figures."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable
from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.control.io.messages import Detection
from dfrc_sim.model.values import Floats
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.spans import Spans
from dfrc_sim.sim.output.columns import Column, Tables
from dfrc_sim.world.world import World

Figures = dict[str, float | int | None]


class Sums:
    """Named running totals, shared by all metrics. They add in order, so no total depends on where batches end.

    "frames" is the number of frames.
    """

    def __init__(self) -> None:
        self._totals: defaultdict[str, float] = defaultdict(float)
        self._groups: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(0))

    def __getitem__(self, name: str) -> float:
        return self._totals.get(name, 0.0)

    def add(self, name: str, values: np.ndarray) -> None:
        """Add ``values`` to a total."""
        self._totals[name] = float(np.concatenate(([self._totals[name]], values)).cumsum()[-1])

    def keep_largest(self, name: str, values: np.ndarray) -> None:
        """Raise a total to the largest of ``values``."""
        self._totals[name] = float(values.max(initial=self._totals[name]))

    def add_by(self, name: str, groups: np.ndarray, values: np.ndarray | float) -> None:
        """Add each value to the total of its group, such as a user's id."""
        np.add.at(self._with_room(name, groups), groups, values)

    def keep_largest_by(self, name: str, groups: np.ndarray, values: np.ndarray) -> None:
        """Raise the total of each value's group to that value. NaN stays."""
        with np.errstate(invalid="ignore"):
            np.maximum.at(self._with_room(name, groups), groups, values)

    def _with_room(self, name: str, groups: np.ndarray) -> Floats:
        totals = self._groups[name]
        if groups.max(initial=-1) >= len(totals):
            totals = self._groups[name] = np.pad(totals, (0, groups.max() + 1 - len(totals)))
        return totals

    def by_group(self, name: str) -> Floats:
        """The totals of ``add_by``, up to the highest group seen."""
        return self._groups[name]

    def share(self, name: str, whole: str) -> float:
        """One total over another; 0 of nothing."""
        return self[name] / self[whole] if self[whole] else 0.0

    def mean(self, name: str, count: str) -> float | None:
        """One total over another; None where nothing was counted."""
        return self[name] / self[count] if self[count] and name in self._totals else None


class Metric(ABC):
    """Measures blocks of frames into columns, and adds the stored columns up into figures of the summary.

    Attributes:
        columns: by table. "frames" has a row a frame, and "users" the rows of ``FrameBlock.reception``. Any other
            table is the metric's own, and begins with a column "frame" that never falls.
        senses: whether ``sense`` is to be called.
    """

    columns: ClassVar[dict[str, tuple[Column, ...]]]
    senses = False

    def __init__(self, world: World) -> None:
        self.world, self.scenario = world, world.scenario

    @classmethod
    def applies(cls, scenario: Scenario) -> bool:
        """Whether a run of ``scenario`` has this metric. One with columns in "frames" or "users" always applies."""
        return True

    @abstractmethod
    def measure(self, block: FrameBlock) -> Tables:
        """This metric's columns for the next frames. A table with no rows may be left out."""

    def sense(self, spans: Spans) -> Iterable[Detection]:
        """What reaches the station by the end of a frame, given that frame's spans before ``measure`` sees them."""
        return ()

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        """Count the next rows of one of this metric's tables. Read them with ``numbers``."""
        return

    @staticmethod
    def figures(sums: Sums) -> Figures:
        """This metric's part of summary.json. It has the same keys whatever was counted; NaN becomes None."""
        return {}
