"""The likely cause of each figure that is over the yardstick, and the keys that mend it."""

import numpy as np

from dfrc_sim.report.bins import batches, column
from dfrc_sim.report.run.digest import Circumstance, Digest
from dfrc_sim.report.words import clipped, listed, number

_WORTH_NAMING = 0.25  # of an outage, for a circumstance that is not its largest
_ONE_BEAM = 0.5  # the squared correlation of two directions that are half a beam's power apart
_MOST_NAMES = 4


def advice(digest: Digest, limit: float) -> list[str]:
    """A few sentences for each circumstance under which much of an outage over ``limit`` fell, start-up apart."""
    summary, frames = digest.run.summary, digest.frames
    found = [_late(digest)] if summary["deadline_miss"] > limit else []
    for name, parts in frames.by_circumstance.items():
        after = parts * (np.arange(len(parts)) != Circumstance.START_UP)
        if after.sum() > limit * frames.started[name] and summary[name] > limit:
            large = after >= min(after.max(), _WORTH_NAMING * after.sum())
            found += [_explained(digest, name, Circumstance(kind)) for kind in np.argsort(-after) if large[kind]]
    return list(dict.fromkeys(found))


def _explained(digest: Digest, name: str, circumstance: Circumstance) -> str:
    scenario = digest.scenario
    match circumstance:
        case Circumstance.NO_STREAM if digest.events.counts["refuse"]:
            failures = _timed(digest, "chain_failure", "antenna_failure")
            return f"Users were refused admission. Raise array.rf_chains or controller.max_users.{failures}"
        case Circumstance.NO_STREAM:
            return "New users wait for a sounding and a design. Shorten csi.period_ms or csi.delay_ms."
        case Circumstance.LATE:
            return _late(digest)
        case Circumstance.NOT_FEASIBLE:
            return _not_feasible(digest)
        case Circumstance.SECTOR_MOVED if name == "radar_outage":
            return "Each move of the sector waits for a design. Raise radar.dwell_ms, or lower compute.budget_us."
        case Circumstance.SWITCH if scenario.switch.dead_time_us:
            return "Switched antennas are silent for a time. Lower switch.dead_time_us or controller.switch_share."
    if name == "sinr_outage":
        return _stale(digest)
    return (
        "The pattern breaks the mask between the solver's samples. Raise radar.samples_per_beam, "
        "controller.ceiling_guard_db or controller.floor_guard_db."
    )


def _late(digest: Digest) -> str:
    longest = number(float(f"{digest.run.summary['max_compute_us']:.3g}"))
    return (
        f"Designs came late, after up to {longest} us. Raise compute.reserve, so that the controller plans for less; "
        f"if even its shortest step is late, raise compute.budget_us and frame_us.{_timed(digest, 'budget')}"
    )


def _timed(digest: Digest, *kinds: str) -> str:
    """A reminder of those of the scenario's own events that may be the cause."""
    seen = [kind for kind in kinds if digest.events.counts[kind]]
    return f" See also the scenario's {listed(seen)} events." if seen else ""


def _not_feasible(digest: Digest) -> str:
    radar, spells = digest.scenario.radar.enabled, digest.frames.spells["not_feasible"]
    at_s = f"{spells.longest_from * digest.steps.frame_s:.9g}"
    mends = ["more array.rf_chains"]
    mends += ["more array.antenna_power_w"] * (digest.scenario.array.antenna_power_w is not None)
    mends += ["a higher radar.ceiling_w"] * radar
    mends += ["a lower sinr_target_db", "fewer controller.max_users"] * digest.has_users
    return (
        f"Designs fell short on their own estimates, longest from {at_s} s.{_crowding(digest, spells.longest_from)} "
        f"`dfrc-sim solve SCENARIO --at-s {at_s} --certify` tells whether a design exists. If so, raise "
        f"compute.budget_us; if not, try {listed(mends, 'or')}."
        + _timed(digest, "chain_failure", "antenna_failure", "budget", "sinr_target", "blockage")
    )


def _crowding(digest: Digest, frame: int) -> str:
    """Which of a frame's users the array can hardly tell from the radar's sector, or from each other."""
    if "problems" not in digest.run.info["tables"]:
        return ""
    problem = digest.run.problem(frame)
    unit = problem.channels / np.linalg.norm(problem.channels, axis=1, keepdims=True)
    alike = np.abs(unit @ unit.conj().T) ** 2 - np.eye(len(unit))
    groups = {"In one beam with another user": (alike > _ONE_BEAM).any(axis=1)}
    if problem.radar is not None:
        angles = problem.radar.mainlobe_deg
        sector = problem.array.steering(*angles.T) if angles.ndim == 2 else problem.array.steering(angles)
        lit = np.abs(unit @ sector.conj().T) ** 2 / len(problem.array)
        groups["In the radar's beam (see radar.azimuth_deg)"] = (lit > _ONE_BEAM).any(axis=1)
    text = ""
    for words, flags in groups.items():
        if names := [clipped(digest.names[user], 40) for user in problem.user_ids[flags]]:
            text += f" {words}: {', '.join(names[:_MOST_NAMES])}{', ...' if len(names) > _MOST_NAMES else '.'}"
    return text


def _stale(digest: Digest) -> str:
    """Outage under a sound design: the true channel was not the estimate."""
    scenario, totals = digest.scenario, digest.users.totals
    csi, settings = scenario.csi, scenario.controller
    if not settings.margin:
        return "Without a margin, any error in a channel's estimate is outage. Set controller.margin = true."
    user = int(np.nanargmax(totals["outage"].total - (totals["served"].count - totals["served"].total)))
    name, speed_mps = f"user {clipped(digest.names[user], 40)}", _speed_mps(digest, user)
    periods_s = {"csi.period_ms": 0.0 if csi.perfect else csi.period_ms / 1e3, "frame_us": digest.steps.frame_s}
    period_s = max(periods_s.values())
    followed_mps = scenario.channel.wavelength_m / (2 * period_s)
    if scenario.channel.model != "steering" and speed_mps > followed_mps:
        slow = [key for key, each_s in periods_s.items() if speed_mps * each_s > followed_mps * period_s]
        text = (
            f"The channels change too fast: {name} moves at {speed_mps:.3g} m/s, and an update every "
            f"{1e3 * period_s:g} ms can follow {followed_mps:.3g} m/s. Shorten {listed(slow)}"
        )
    elif csi.perfect:
        text = "The channels change while a design is on air. Shorten frame_us"
    else:
        text = "The channels' estimates were too old or too noisy. Lower csi.period_ms, delay_ms or error_db"
    if not settings.prediction:
        text += ", or set controller.prediction = true"
    if totals["margin_db"].high[user] >= settings.max_margin_db:
        text += f", or spend power on controller.max_margin_db: {name} used all {settings.max_margin_db:g} dB"
    return f"{text}.{_timed(digest, 'csi_dropout', 'blockage')}"


def _speed_mps(digest: Digest, user: int) -> float:
    """A user's mean speed, or 0 if it has no positions."""
    metres, steps = 0.0, 0
    for batch in batches(digest.run, "users"):
        own = column(batch, "user") == user
        frames, x, y = (np.diff(column(batch, name)[own]) for name in ("frame", "x_m", "y_m"))
        moves_m = np.hypot(x, y)[frames == 1]
        metres, steps = metres + np.nansum(moves_m), steps + len(moves_m)
    return metres / (max(steps, 1) * digest.steps.frame_s)
