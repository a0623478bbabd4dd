"""The data rate that the received SINR supports."""

from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.model.values import Floats
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.output.columns import REAL, Column, Tables, numbers

_SHANNON_SHARE = 0.6
_LEAST_SINR = 0.1
_MOST_BPS_PER_HZ = 4.4


def rate_bps_per_hz(sinr: Floats) -> Floats:
    """The attenuated Shannon bound 0.6 log2(1 + SINR): zero under -10 dB, and at most 4.4."""
    return np.where(sinr >= _LEAST_SINR, np.minimum(_SHANNON_SHARE * np.log2(1 + sinr), _MOST_BPS_PER_HZ), 0.0)


def user_throughput_mbps(sums: Sums) -> Floats:
    """Each user's mean over the frames in which it was present, by id; NaN for one who never was."""
    with np.errstate(invalid="ignore"):
        return sums.by_group("user_mbps") / sums.by_group("user_frames")


class Throughput(Metric):
    """Every stream takes the whole bandwidth. Fairness is Jain's index (sum x)^2 / (n sum x^2) of the users' means."""

    columns: ClassVar = {
        "frames": (Column("throughput_mbps", REAL, "Of all users, averaged over the frame."),),
        "users": (Column("throughput_mbps", REAL, "Averaged over the frame."),),
    }

    def measure(self, block: FrameBlock) -> Tables:
        heard = block.reception
        mbps = heard.frame_sums(rate_bps_per_hz(heard.sinr) * heard.present_ns)
        mbps *= self.scenario.channel.bandwidth_mhz / block.frame_ns
        return {"frames": {"throughput_mbps": mbps.sum(axis=1)}, "users": {"throughput_mbps": mbps[heard.rows]}}

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        mbps = numbers(batch, "throughput_mbps")
        if table == "frames":
            sums.add("throughput_mbps", mbps)
        else:
            sums.add_by("user_mbps", numbers(batch, "user"), mbps)
            sums.add_by("user_frames", numbers(batch, "user"), 1.0)

    @staticmethod
    def figures(sums: Sums) -> Figures:
        each = user_throughput_mbps(sums)
        each = each[~np.isnan(each)]
        return {
            "throughput_mbps": sums.mean("throughput_mbps", "frames"),
            "min_user_mbps": float(each.min()) if len(each) else None,
            "fairness": float(each.mean() ** 2 / (each**2).mean()) if each.any() else None,
        }
