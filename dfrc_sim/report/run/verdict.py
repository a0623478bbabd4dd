"""A run's verdict and headline figures."""

import numpy as np

from dfrc_sim.report.page import Headline, Level, Verdict
from dfrc_sim.report.run.advice import advice
from dfrc_sim.report.run.digest import CIRCUMSTANCES, Digest
from dfrc_sim.report.words import clipped, counted, listed, number, percent, with_unit
from dfrc_sim.report.yardstick import LIMIT, NAMES


def judged(digest: Digest) -> dict[str, float]:
    """The summary's shares that mean something in this run."""
    summary = digest.run.summary
    applies = digest.has_users, digest.scenario.radar.enabled, summary["designs"] > 0
    return {name: summary[name] for name, counts in zip(NAMES, applies, strict=True) if counts}


def verdict(digest: Digest) -> Verdict:
    """Whether the controller held, by LIMIT. A run that is incomplete, or too short to show LIMIT, is never "good"."""
    summary, shares = digest.run.summary, judged(digest)
    if not summary["frames"]:
        return Verdict("neutral", "No verdict: no frame was written.")
    if not digest.events.counts["start"]:
        why = "Every design was dropped or unfinished." if summary["designs"] else "No sounding had arrived yet."
        why = "\n".join([why, *advice(digest, LIMIT)])
        level: Level = "bad" if summary["deadline_miss"] else "neutral"
        opening = "Falls short" if summary["deadline_miss"] else "No verdict"
        return Verdict(level, f"{opening}: no design went on air in {counted(summary['frames'], 'frame')}.", why)
    so_far = "" if digest.run.complete else " so far"
    lines = [*(_where(digest, name, shares) for name in NAMES), *advice(digest, LIMIT), _clock(digest)]
    detail = "\n".join(filter(None, lines))
    if over := [f"{NAMES[name]} {_above(share)}" for name, share in shares.items() if share > LIMIT]:
        if all(_after_start_up(digest, name, share) <= LIMIT for name, share in shares.items()):
            return Verdict("warn", f"Too short to judge: {listed(over)}, owing to start-up.", detail)
        return Verdict("bad", f"Falls short{so_far}: {listed(over)}, against a yardstick of {LIMIT:.0%}.", detail)
    within = f"{listed([NAMES[name] for name in shares])} {'each ' * (len(shares) > 1)}within {LIMIT:.0%}"
    outages = np.nan_to_num(digest.users.totals["outage"].mean)
    if (count := int((outages > LIMIT).sum())) > 0:
        worst = f"{clipped(digest.names[outages.argmax()], 40)} has an SINR outage of {_above(outages.max())}"
        others = f", and {counted(count - 1, 'other user')} more than {LIMIT:.0%}" * (count > 1)
        return Verdict("warn", f"Holds on average{so_far}, with {within}, but {worst}{others}.", detail)
    if summary["frames"] < 1 / LIMIT:
        return Verdict("warn", f"Too short to judge, at {counted(summary['frames'], 'frame')}: {within}.", detail)
    return Verdict("good" if digest.run.complete else "warn", f"Holds{so_far}: {within}.", detail)


def headlines(digest: Digest) -> list[Headline]:
    """The figures of summary.json."""
    summary, shares, budget = digest.run.summary, judged(digest), digest.frames.series["budget_us"]
    if not summary["frames"]:
        return []

    def share(name: str, remark: str, otherwise: str) -> Headline:
        label = NAMES[name][0].upper() + NAMES[name][1:]
        if name not in shares:
            return Headline(label, "-", otherwise)
        return Headline(label, percent(shares[name]), remark, "bad" if shares[name] > LIMIT else "good")

    budgets = " to ".join(map(number, sorted({float(np.nanmin(budget.low)), float(np.nanmax(budget.high))})))
    rate = number(float(f"{summary['switches'] / digest.steps.end_s:.3g}"))
    figures = [
        share("sinr_outage", "of user-time below target", "no users"),
        share("radar_outage", "of time with the mask broken", "no radar"),
        share("deadline_miss", f"of frames, at a budget of {budgets}\u00a0µs", "no designs"),
        Headline("Mean power", with_unit(summary["mean_power_w"], "W"), "on air, all antennas"),
        Headline("Antenna switches", number(summary["switches"]), f"{rate} a second"),
    ]
    if summary["designs"]:
        mean, most = (number(float(f"{summary[key]:.3g}")) for key in ("mean_compute_us", "max_compute_us"))
        figures.append(Headline("Compute time", f"{mean} µs", f"mean; longest {most}\u00a0µs"))
    return figures


def _after_start_up(digest: Digest, name: str, share: float) -> float:
    """An outage as a share of the time after the frame in which the first design went on air."""
    if name not in digest.frames.by_circumstance:
        return share
    return float(digest.frames.by_circumstance[name][1:].sum() / (digest.frames.started[name] or 1))


def _where(digest: Digest, name: str, shares: dict[str, float]) -> str:
    """A sentence on how one kind of failure came."""
    spells, frames = digest.frames.spells[name], digest.frames
    if name not in shares or not spells.frames:
        return ""
    at = f"{counted(spells.longest, 'frame')} from {spells.longest_from * digest.steps.frame_s:.9g} s"
    if name == "deadline_miss":
        return f"Longest spell of missed deadlines: {at}."
    parts = frames.by_circumstance[name]
    most = parts.max() / parts.sum()
    amount = "All" if most > 1 - 1e-9 else f"{min(most, 0.99):.0%}"
    return f"{amount} of the {NAMES[name]} fell {CIRCUMSTANCES[parts.argmax()]}. Longest spell: {at}."


def _clock(digest: Digest) -> str:
    profile, slowdown = digest.run.info["profile"], digest.scenario.compute.slowdown
    source = f"modelled on the hardware profile “{profile}”, not measured" if profile else "measured on the wall clock"
    return f"Compute time is {source}{f', and multiplied by {slowdown:g}' * (slowdown != 1)}."


def _above(share: float) -> str:
    """A share over LIMIT, which rounding must not show as LIMIT itself."""
    return f"just over {LIMIT:.0%}" if percent(share) == percent(LIMIT) else percent(share)
