"""The rows behind trace.npz."""

from typing import ClassVar

import numpy as np

from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Metric
from dfrc_sim.sim.output.columns import FRAME, INDICES, REALS, Column, Tables, list_column

_RADAR_STREAM = np.array([-1], np.int64)


class TraceRows(Metric):
    """The true channels and the weights on air at each frame's last instant."""

    columns: ClassVar = {
        "trace": (
            FRAME,
            Column("present", INDICES, "The users present."),
            Column("channels", REALS, "Their true channels (M, N), packed; over a band (P, M, N)."),
            Column("streams", INDICES, "The user of each column on air; -1 for the radar's own stream."),
            Column("weights", REALS, "The weights on air (N, streams), packed; over a band (B, N, streams)."),
        )
    }

    @classmethod
    def applies(cls, scenario: Scenario) -> bool:
        """No scenario asks for it: a run does."""
        return False

    def measure(self, block: FrameBlock) -> Tables:
        truth, present, channels, streams, weights = block.truth, [], [], [], []
        slots = truth.edges_ns.searchsorted(block.end_ns) - 1
        for slot, place in zip(slots.tolist(), block.last_emission.tolist(), strict=True):
            emission, there = block.emissions[place], truth.present[slot]
            users = emission.command.user_ids
            if emission.command.frame >= 0 and not len(users):
                users = _RADAR_STREAM
            present.append(truth.ids[there])
            channels.append(truth.channels[slot].compress(there, axis=1).ravel())
            streams.append(users)
            weights.append(emission.weights[..., : len(users)].ravel())
        return {
            "trace": {
                "frame": block.frames,
                "present": list_column(present, np.int32),
                "channels": list_column(channels),
                "streams": list_column(streams, np.int32),
                "weights": list_column(weights),
            }
        }
