"""Who was served, and at what SINR."""

from collections.abc import Collection, Sequence
from typing import ClassVar

import numpy as np
import pyarrow as pa

from dfrc_sim.model.values import Bools, Floats
from dfrc_sim.sim.monitor.block import FrameBlock
from dfrc_sim.sim.monitor.metrics.base import Figures, Metric, Sums
from dfrc_sim.sim.monitor.metrics.downlink import downlink_shares
from dfrc_sim.sim.monitor.spans import padded
from dfrc_sim.sim.output.columns import COUNT, FLAG, FRAME, FRAME_END, REAL, Column, Tables, numbers, runs

_UNDER_TARGET = "sinr_outage", "block_errors", "point_outage"  # shares of the judged users' time
_WITHOUT_STREAM = "unserved", "shed", "refused"  # shares of all users' downlink time


def judged_users(frames: pa.RecordBatch) -> Floats:
    """What each frame's ``sinr_outage`` weighs. A folder that does not log it judged everyone present."""
    return numbers(frames, "judged_users" if "judged_users" in frames.schema.names else "mean_users")


def _named(groups: Sequence[Collection[int]], block: FrameBlock) -> Bools:
    """(Q, U) whether each user is in the group, one an emission, that is in force in each piece."""
    distinct, stretch = runs(groups)
    named = np.array([[user in group for user in block.truth.ids.tolist()] for group in map(set, distinct)], bool)
    return named.take(stretch[block.reception.emission], axis=0)


class Service(Metric):
    """SINR outage. With fixed targets a user without a stream is in outage, whatever the station gives as the reason.

    Under adaptive rates such a user waits. Only the time with a stream is judged, so outage means block errors.
    Uplink frames and soundings are never judged, and have no SINR.
    """

    columns: ClassVar = {
        "frames": (
            Column("users_present", COUNT, "Users present at any time in the frame."),
            Column("users_served", COUNT, "Present users with a stream on air at the last instant."),
            Column("min_sinr_db", REAL, "The worst present user at the last instant; -inf if one is unserved."),
            Column("mean_users", REAL, "Users present, averaged over the frame."),
            Column("judged_users", REAL, "Likewise, in downlink time; under adaptive rates, only the served."),
            Column("sinr_outage", REAL, "The share of their time below target. NaN if nobody is judged."),
            Column("block_errors", REAL, "The same under adaptive rates. NaN with fixed targets."),
            Column("point_outage", REAL, "Likewise, of a band's points, each by its own SINR. NaN without a band."),
            Column("unserved", REAL, "The share of user-time without a stream: outage, or else waiting."),
            Column("shed", REAL, "The part of that shed in overload, or waiting for a turn."),
            Column("refused", REAL, "The part of `unserved` refused admission."),
        ),
        "users": (
            FRAME,
            FRAME_END,
            Column("user", COUNT, "The user's id: its place in `user_names` of run.json."),
            Column("x_m", REAL, "Position on the map. NaN for a recording."),
            Column("y_m", REAL, "Likewise."),
            Column("azimuth_deg", REAL, "Direction from the array's broadside."),
            Column("elevation_deg", REAL, "Likewise."),
            Column("served", FLAG, "A stream for this user is on air."),
            Column("shed", FLAG, "It has none, because it is shed in overload or waits for its turn."),
            Column("refused", FLAG, "It has none, because the station refused it."),
            Column("sinr_db", REAL, "SINR on the true channel; -inf when unserved."),
            Column("worst_sinr_db", REAL, "The least SINR in its judged time, dead time included; NaN if it had none."),
            Column("target_db", REAL, "The SINR target, without the margin. If chosen, NaN for one who waits."),
            Column("outage", REAL, "The share of this user's judged time in the frame below target, or 0."),
            Column("margin_db", REAL, "The margin in the design on air. NaN when unserved, as is the next."),
            Column("csi_age_ms", REAL, "The age of the sounding behind the design on air."),
            Column("power_w", REAL, "The power of this user's stream."),
        ),
    }

    def measure(self, block: FrameBlock) -> Tables:
        heard, truth, commands = block.reception, block.truth, block.commands
        adaptive, downlink_ns = self.scenario.controller.adaptive, heard.present_ns * heard.downlink[:, None]
        present, unserved = heard.present_ns > 0, (heard.stream < 0) & heard.downlink[:, None]
        sinr = np.where(heard.downlink[:, None], heard.sinr, np.nan)
        shed = unserved & _named([command.shed_ids for command in commands], block)
        refused = unserved & ~shed & _named([command.refused_ids for command in commands], block)
        judged_ns = downlink_ns * ~unserved if adaptive else downlink_ns
        short_ns, each_judged_ns = heard.frame_sums(judged_ns * ~block.target_met), heard.frame_sums(judged_ns)
        all_judged_ns = each_judged_ns.sum(axis=1)
        present_ns = heard.frame_sums(heard.present_ns)
        user_ns, all_downlink_ns = present_ns.sum(axis=1), heard.frame_sums(downlink_ns.sum(axis=1))
        spent_ns = {
            name: heard.frame_sums(heard.present_ns * when) if when.any() else np.zeros_like(present_ns)
            for name, when in zip(_WITHOUT_STREAM, (unserved, shed, refused), strict=True)
        }
        final = np.append(heard.first[1:], len(heard.slot)) - 1
        least = np.where(present[final], sinr[final], np.inf).min(axis=1, initial=np.inf)
        frames = {name: time_ns.sum(axis=1) / all_downlink_ns for name, time_ns in spent_ns.items()} | {
            "users_present": np.count_nonzero(present_ns, axis=1),
            "users_served": np.count_nonzero(present[final] & (heard.stream[final] >= 0), axis=1),
            "min_sinr_db": np.where(present[final].any(axis=1), 10 * np.log10(least), np.nan),
            "mean_users": user_ns / block.frame_ns,
            "judged_users": all_judged_ns / block.frame_ns,
            "sinr_outage": short_ns.sum(axis=1) / all_judged_ns,
            "point_outage": np.full(len(user_ns), np.nan),
        }
        frames["block_errors"] = frames["sinr_outage"] if adaptive else np.full(len(user_ns), np.nan)
        if self.world.band:
            frames["point_outage"] = heard.frame_sums(judged_ns * heard.points_short).sum(axis=1) / all_judged_ns

        (frame, user), last = heard.rows, heard.last
        slot, emission, stream = heard.slot[last], heard.emission[last], heard.stream[last, user]
        served, angles_deg = stream >= 0, truth.angles_deg(slot, user)
        margin_db = padded([command.margin_db for command in commands], np.nan, least=1)
        sounded_ns = padded([command.sounded_ns for command in commands], np.nan, least=1)
        worst = np.minimum.reduceat(np.where(judged_ns > 0, sinr, np.inf), heard.first)
        worst[each_judged_ns == 0] = np.nan
        users = {
            "frame": block.frames[frame],
            "time_s": block.end_ns[frame] / 1e9,
            "user": truth.ids[user],
            "x_m": truth.positions_m[slot, user, 0],
            "y_m": truth.positions_m[slot, user, 1],
            "azimuth_deg": angles_deg[:, 0],
            "elevation_deg": angles_deg[:, 1],
            "served": served,
            "shed": shed[last, user],
            "refused": refused[last, user],
            "sinr_db": 10 * np.log10(sinr[last, user]),
            "worst_sinr_db": 10 * np.log10(worst[frame, user]),
            "target_db": np.where(served | (not adaptive), block.target_db[last, user], np.nan),
            "outage": short_ns[frame, user] / np.maximum(each_judged_ns[frame, user], 1),
            "margin_db": np.where(served, margin_db[emission, stream], np.nan),
            "csi_age_ms": np.where(served, (heard.end_ns[last] - sounded_ns[emission, stream]) / 1e6, np.nan),
            "power_w": np.where(served, block.stream_power_w[emission, stream], 0.0),
        }
        return {"frames": frames, "users": users}

    @staticmethod
    def add(sums: Sums, table: str, batch: pa.RecordBatch) -> None:
        if table == "frames":
            users = numbers(batch, "mean_users")
            sums.add("users", users)
            sums.add("judged_users", judged := judged_users(batch))
            sums.add(
                "downlink_users", in_downlink := users * downlink_shares(batch) * ~np.isnan(numbers(batch, "unserved"))
            )
            for names, weight in ((_UNDER_TARGET, judged), (_WITHOUT_STREAM, in_downlink)):
                for name in names:
                    sums.add(name, np.where(weight > 0, numbers(batch, name) * weight, 0.0))
        else:
            sinr_db = numbers(batch, "sinr_db")
            heard_db = sinr_db[np.isfinite(sinr_db)]
            sums.add("sinr_db", heard_db)
            sums.add("heard", np.ones(len(heard_db)))

    @staticmethod
    def figures(sums: Sums) -> Figures:
        means = {"mean_users": sums.share("users", "frames"), "mean_sinr_db": sums.mean("sinr_db", "heard")}
        shares: Figures = {"sinr_outage": sums.share("sinr_outage", "judged_users")}
        shares |= {name: sums.share(name, "downlink_users") for name in _WITHOUT_STREAM}
        return shares | {name: sums.mean(name, "judged_users") for name in ("block_errors", "point_outage")} | means
