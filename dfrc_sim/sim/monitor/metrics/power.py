"""Radiated and consumed power."""

from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.monitor.metrics.throughput import leading_rate
from dfrc_sim.sim.output.columns import REAL, Column, Tables, numbers


class PowerUse(Metric):
    """What was radiated, and what the scenario's ``PowerModel`` says that cost."""

    columns: ClassVar = {
        "frames": (
            Column("tx_power_w", REAL, "Power on air at the last instant."),
            Column("mean_power_w", REAL, "Power on air, averaged over the frame, as are the next two."),
            Column("consumed_power_w", REAL, "Power consumed."),
            Column("chains_on", REAL, "RF chains that are on or waking."),
        )
    }

    def measure(self, block: FrameBlock) -> Tables:
        power_w, emission = block.stream_power_w.cumsum(axis=1)[:, -1], block.spans.emission
        mean_w = block.frame_means(power_w[emission])
        chains = block.frame_means(np.array([each.chains_on for each in block.emissions])[emission])
        shifters = np.array([0 if each.analog is None else np.count_nonzero(each.analog) for each in block.commands])
        consumed_w = self.scenario.power_model().consumed_w(mean_w, chains, block.frame_means(shifters[emission]))
        return {
            "frames": {
                "tx_power_w": power_w[block.last_emission],
                "mean_power_w": mean_w,
                "consumed_power_w": consumed_w,
                "chains_on": chains,
            }
        }

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        for name in ("mean_power_w", "consumed_power_w", "chains_on"):
            sums.add(name, numbers(batch, name))

    @staticmethod
    def figures(sums: Sums) -> Figures:
        mbit_per_joule = sums.mean(leading_rate(sums), "consumed_power_w")
        return {
            "mean_power_w": sums.share("mean_power_w", "frames"),
            "consumed_power_w": sums.mean("consumed_power_w", "frames"),
            "mean_chains": sums.mean("chains_on", "frames"),
            "bits_per_joule": None if mbit_per_joule is None else 1e6 * mbit_per_joule,
        }
