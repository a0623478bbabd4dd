"""The explorer's plots against time. A step of several frames shows the worst of them."""

from typing import Any, NamedTuple

import numpy as np

from dfrc_sim.model.values import Floats
from dfrc_sim.report.bins import Envelope, Steps, batches, column
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.style import BLUE, COLOURS, GREEN, INK, ORANGE, PINK, RED
from dfrc_sim.report.words import clipped
from dfrc_sim.sim.output.columns import numbers

MOST_STEPS = 4000
_COLUMNS = (
    *("sinr_outage", "radar_outage", "deadline_miss", "mainlobe_margin_db", "sidelobe_margin_db"),
    *("mean_power_w", "consumed_power_w", "chains_on", "compute_us", "solver_us", "budget_us"),
    *("goodput_mbps", "throughput_mbps"),
)


class Curve(NamedTuple):
    """A value for each step. A ``level`` is a limit that the others are held against, and is dashed."""

    name: str
    colour: str
    values: Floats
    level: bool = False


def time_series(digest: Digest) -> dict[str, Any]:
    """The steps, and a panel of curves for each quantity that the run has."""
    steps = Steps(digest.steps.frames, digest.steps.frame_s, MOST_STEPS)
    series = {name: Envelope(steps.count) for name in _COLUMNS}
    for batch in batches(digest.run, "frames"):
        step = column(batch, "frame") // steps.stride
        for name, envelope in series.items():
            envelope.add(step, numbers(batch, name))
    radar_outage = series["radar_outage"].high if digest.scenario.radar.enabled else np.full(steps.count, np.nan)
    panels = {
        "Outage (% of a frame)": [
            Curve("deadline miss", PINK, 100 * series["deadline_miss"].high),
            Curve("radar", ORANGE, 100 * radar_outage),
            Curve("block errors" if digest.adaptive else "SINR", RED, 100 * series["sinr_outage"].high),
        ],
        digest.sinr_title: _sinr_curves(digest, steps),
        "Radar's margin (dB)": [
            Curve("over the floor", ORANGE, series["mainlobe_margin_db"].low),
            Curve("under the ceiling", BLUE, series["sidelobe_margin_db"].low),
            Curve("limit", INK, np.zeros(steps.count), level=True),
        ],
        "Radiated power (W)": [Curve("radiated", BLUE, series["mean_power_w"].high)],
        "Consumed power (W)": [Curve("consumed", GREEN, series["consumed_power_w"].high)],
        "Chains": [Curve("on", GREEN, series["chains_on"].high)],
        "Compute time (µs)": [
            Curve("whole step", BLUE, series["compute_us"].high),
            Curve("solver", ORANGE, series["solver_us"].high),
            Curve("budget", INK, series["budget_us"].low, level=True),
        ],
        "All users' rate (Mbit/s)": [
            Curve("goodput", BLUE, series["goodput_mbps"].low),
            Curve("throughput bound", ORANGE, series["throughput_mbps"].low),
        ]
        * digest.has_users,
    }
    known = {title: [curve for curve in curves if np.isfinite(curve.values).any()] for title, curves in panels.items()}
    shown = [
        {"title": title, "fromZero": "dB" not in title, "curves": [curve._asdict() for curve in curves]}
        for title, curves in known.items()
        if not all(curve.level for curve in curves)
    ]
    return {"frames": steps.frames, "frameS": steps.frame_s, "stride": steps.stride, "panels": shown}


def _sinr_curves(digest: Digest, steps: Steps) -> list[Curve]:
    """Each of a few users, or the worst and the best of a crowd, while they have a stream."""
    named = digest.users.named.tolist()
    sinr, target = Envelope(max(named, default=0) + 1, steps.count), Envelope(steps.count)
    for batch in batches(digest.run, "users"):
        step, levels_db = column(batch, "frame") // steps.stride, column(batch, "sinr_db")
        row = column(batch, "user").astype(np.int64) * bool(named)
        sinr.add(row * steps.count + step, np.where(np.isfinite(levels_db), levels_db, np.nan))
        target.add(step, column(batch, "target_db"))
    curves = [Curve(clipped(digest.names[user], 16), COLOURS[rank], sinr.low[user]) for rank, user in enumerate(named)]
    curves = curves or [Curve("best served", GREEN, sinr.high[0]), Curve("worst served", BLUE, sinr.low[0])]
    if digest.adaptive:
        return curves
    same = np.array_equal(target.low, target.high, equal_nan=True)
    targets = {"target": target.low} if same else {"lowest target": target.low, "highest target": target.high}
    return curves + [Curve(name, INK, values, level=True) for name, values in targets.items()]
