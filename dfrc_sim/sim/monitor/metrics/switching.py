"""Which design and which antennas were on air."""

from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.output.columns import COUNT, INDICES, INT, Column, Tables, list_column, numbers, runs
from dfrc_sim.world.world import World


class SwitchCount(Metric):
    """Changes of the antenna subset."""

    columns: ClassVar = {
        "frames": (
            Column("design_frame", INT, "The frame whose design is on air at the last instant; -1 before the first."),
            Column("antennas", INDICES, "The antennas connected at the last instant."),
            Column("switches", COUNT, "Changes of subset that went on air. The first subset is not one."),
        )
    }

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._before = 0

    def measure(self, block: FrameBlock) -> Tables:
        last = [block.emissions[emission] for emission in block.last_emission.tolist()]
        switches = np.diff([emission.switches for emission in last], prepend=self._before)
        subsets, stretch = runs([emission.command.antennas for emission in last])
        self._before = last[-1].switches
        return {
            "frames": {
                "design_frame": [emission.command.frame for emission in last],
                "antennas": list_column(subsets, np.int32).take(stretch),
                "switches": switches,
            }
        }

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        sums.add("switches", numbers(batch, "switches"))

    @staticmethod
    def figures(sums: Sums) -> Figures:
        return {"switches": int(sums["switches"])}
