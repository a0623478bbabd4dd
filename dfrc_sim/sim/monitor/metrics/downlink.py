"""How much of the time is downlink. Outage is counted over that time alone."""

from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.model.values import Floats
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.output.columns import REAL, Column, Tables, numbers


def downlink_shares(frames: pa.RecordBatch) -> Floats:
    """Of each frame. A folder that does not log it had nothing else."""
    return np.nan_to_num(numbers(frames, "downlink"), nan=1.0)


class Downlink(Metric):
    """The rest is uplink frames and soundings."""

    columns: ClassVar = {"frames": (Column("downlink", REAL, "The share of the frame that is downlink time."),)}

    def measure(self, block: FrameBlock) -> Tables:
        return {"frames": {"downlink": block.downlink}}

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        sums.add("downlink", downlink_shares(batch))

    @staticmethod
    def figures(sums: Sums) -> Figures:
        return {"downlink": sums.share("downlink", "frames")}
