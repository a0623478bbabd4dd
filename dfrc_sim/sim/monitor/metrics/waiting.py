"""How long users go without a stream."""

from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.model.values import Floats
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.output.columns import REAL, Column, Tables, numbers
from dfrc_sim.world.world import World


def user_longest_waits_ms(sums: Sums) -> Floats:
    """Each user's longest wait, by id; NaN for one who was never present."""
    return np.where(sums.by_group("user_frames") > 0, sums.by_group("wait_ms"), np.nan)


class Waiting(Metric):
    """A wait runs from a user's arrival or its last stream on air, until it has one again or leaves. Pauses count."""

    columns: ClassVar = {
        "users": (Column("wait_ms", REAL, "The longest that it has gone without a stream, at any time in the frame."),)
    }

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._waited_ns = np.zeros(len(world.user_names), np.int64)  # by id, at the end of the last block

    def measure(self, block: FrameBlock) -> Tables:
        heard, ids = block.reception, block.truth.ids
        waiting_ns = heard.present_ns * (heard.stream < 0)
        total_ns = self._waited_ns[ids] + waiting_ns.cumsum(axis=0)
        waited_ns = total_ns - np.maximum.accumulate(np.where(waiting_ns > 0, 0, total_ns))
        self._waited_ns[:] = 0
        self._waited_ns[ids] = waited_ns[-1]
        return {"users": {"wait_ms": np.maximum.reduceat(waited_ns, heard.first)[heard.rows] / 1e6}}

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        sums.keep_largest_by("wait_ms", numbers(batch, "user"), numbers(batch, "wait_ms"))

    @staticmethod
    def figures(sums: Sums) -> Figures:
        each_ms = sums.by_group("wait_ms")
        return {"longest_wait_ms": float(each_ms.max()) if len(each_ms) else None}
