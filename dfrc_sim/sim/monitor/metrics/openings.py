"""How far each opening in the ceiling lies from its user. The station names the openings, so this is their check."""

from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.model.grid import Aperture
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.monitor.spans import padded
from dfrc_sim.sim.output.columns import REAL, Column, Tables, numbers, runs
from dfrc_sim.world.world import World


class OpeningOffset(Metric):
    """The distance in beams, as an opening's own width is measured: hypot(du / beam_u, dv / beam_v)."""

    columns: ClassVar = {
        "users": (
            Column("opening_offset_beams", REAL, "From its opening's centre to its true direction. NaN without one."),
        )
    }

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._beam = Aperture(world.array).beam

    def measure(self, block: FrameBlock) -> Tables:
        heard = block.reception
        user, last = heard.rows[1], heard.last
        stream = heard.stream[last, user]
        distinct, stretch = runs([command.openings for command in block.commands])
        centres = padded(distinct, np.nan, least=1)[stretch[heard.emission[last]], stream]
        apart = (centres - block.truth.directions[heard.slot[last], user])[:, ::2]
        if np.isfinite(period := self.scenario.array.wrap_period):
            apart -= period * np.rint(apart / period)
        offset_beams = np.hypot(*(apart / self._beam).T)
        return {"users": {"opening_offset_beams": np.where(stream >= 0, offset_beams, np.nan)}}

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        offset_beams = numbers(batch, "opening_offset_beams")
        sums.add("opening_offset_beams", np.nan_to_num(offset_beams))
        sums.add("openings", ~np.isnan(offset_beams))

    @staticmethod
    def figures(sums: Sums) -> Figures:
        return {"opening_offset_beams": sums.mean("opening_offset_beams", "openings")}
