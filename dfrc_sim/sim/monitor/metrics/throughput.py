"""The data rate that users get, and the bound that their SINR puts on it."""

from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.model.rate import rate_bps_per_hz
from dfrc_sim.model.values import Floats
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.output.columns import REAL, Column, Tables, numbers
from dfrc_sim.sim.verdict import LEAST_FRAMES

RATES = "goodput_mbps", "throughput_mbps"


def user_means_mbps(sums: Sums, rate: str) -> Floats:
    """Each user's mean of one of RATES over the frames in which it was present, by id; NaN for one who never was."""
    with np.errstate(invalid="ignore"):
        return sums.by_group(rate) / sums.by_group("user_frames")


def _least_goodput_mbps(sums: Sums) -> float | None:
    """Of the users who stayed for LEAST_FRAMES, or else the longest. One who has just come may have had no turn."""
    frames = sums.by_group("user_frames")
    if not len(frames):
        return None
    return float(user_means_mbps(sums, "goodput_mbps")[frames >= min(LEAST_FRAMES, frames.max())].min())


def leading_rate(sums: Sums) -> str:
    """The rate behind fairness and bits a joule. A folder that logs no goodput has them of its throughput."""
    return "throughput_mbps" if np.isnan(sums["goodput_mbps"]) else "goodput_mbps"


class Throughput(Metric):
    """Goodput is the target's rate while the target is met, and nothing while it is not.

    Throughput is the rate of the SINR received. It is a bound, as no station knows that SINR when it picks a rate.
    Every stream takes the whole bandwidth. Fairness is Jain's index (sum x)^2 / (n sum x^2) of the users' means.
    """

    columns: ClassVar = {
        "frames": (
            Column("goodput_mbps", REAL, "Of all users, averaged over the frame."),
            Column("throughput_mbps", REAL, "Likewise, at the SINR received: a bound."),
        ),
        "users": (
            Column("goodput_mbps", REAL, "The target's rate while the target is met, averaged over the frame."),
            Column("throughput_mbps", REAL, "The rate of the SINR received, likewise: a bound."),
        ),
    }

    def measure(self, block: FrameBlock) -> Tables:
        heard = block.reception
        bps_per_hz = {
            "goodput_mbps": rate_bps_per_hz(10 ** (block.target_db / 10)) * block.target_met,
            "throughput_mbps": rate_bps_per_hz(heard.sinr),
        }
        scale = self.scenario.channel.bandwidth_mhz / block.frame_ns
        mbps = {name: heard.frame_sums(rate * heard.present_ns) * scale for name, rate in bps_per_hz.items()}
        return {
            "frames": {name: each.sum(axis=1) for name, each in mbps.items()},
            "users": {name: each[heard.rows] for name, each in mbps.items()},
        }

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        if table == "frames":
            for rate in RATES:
                sums.add(rate, numbers(batch, rate))
        else:
            users = numbers(batch, "user")
            sums.add_by("user_frames", users, 1.0)
            for rate in RATES:
                sums.add_by(rate, users, numbers(batch, rate))

    @staticmethod
    def figures(sums: Sums) -> Figures:
        each = user_means_mbps(sums, leading_rate(sums))
        each = each[~np.isnan(each)]
        return {rate: sums.mean(rate, "frames") for rate in RATES} | {
            "min_user_mbps": float(each.min()) if len(each) else None,
            "least_goodput_mbps": _least_goodput_mbps(sums),
            "fairness": float(each.mean() ** 2 / (each**2).mean()) if each.any() else None,
        }
