"""A run's verdict. It states what the logs prove, and leaves causes to ``dfrc-sim diagnose``."""

from pathlib import Path

import numpy as np

from dfrc_sim.report import figures
from dfrc_sim.report.page import Level, Verdict
from dfrc_sim.report.run.digest import CIRCUMSTANCES, Circumstance, Digest
from dfrc_sim.report.run.states import LOOKS, UserState
from dfrc_sim.report.words import clipped, command_line, counted, listed, percent, rounded, with_unit
from dfrc_sim.report.yardstick import LIMIT, NAMES
from dfrc_sim.sim.output.results import Run

EXTREME_W = 100.0  # more than the 49 dBm of a macro cell
_SURGE = 10.0  # a frame's power over the median's


def judged(digest: Digest) -> dict[str, float]:
    """The summary's shares that mean something in this run."""
    summary = digest.run.summary
    applies = digest.has_users, digest.scenario.radar.enabled, summary["designs"] > 0
    return {name: summary[name] for name, counts in zip(NAMES, applies, strict=True) if counts}


def verdict(digest: Digest, *, absolute: bool = True) -> Verdict:
    """Whether the station held, by LIMIT.

    Args:
        digest: of the run.
        absolute: whether the command names the run's scenario by its absolute path, or as the folder was given.
    """
    summary, shares = digest.run.summary, judged(digest)
    if not summary["frames"]:
        return Verdict("neutral", "No verdict: no frame was written.")
    if not digest.events.counts["start"]:
        nothing = f"no design went on air in {counted(summary['frames'], 'frame')}."
        if summary["deadline_miss"]:
            return _pointing_on(Verdict("bad", f"Falls short: {nothing}", _timing(digest)), digest.run, absolute)
        why = "Every design was unfinished." if summary["designs"] else "No sounding had arrived yet."
        return Verdict("neutral", f"No verdict: {nothing}", why)
    lines = [_where(digest, "sinr_outage"), _radar(digest), _timing(digest), _power(digest)]
    found = Verdict(*_finding(digest, shares), "\n".join(filter(None, lines)))
    return _pointing_on(found, digest.run, absolute) if found.level == "bad" else found


def terminal_lines(run: Run) -> list[str]:
    """The verdict of ``run`` for a terminal. The last line may be a command, so wrap none."""
    found = verdict(Digest(run), absolute=False)
    lines = [found.text, *(f"  {line}" for line in found.detail.splitlines())]
    return [line.replace("µs", "us") for line in lines] + [f"    {found.command}"] * bool(found.command)


def coverage_words(digest: Digest) -> str:
    """What stands beside every radar outage."""
    return figures.coverage_words({"sidelobe_coverage": digest.coverage}, digest.run.info["scenario"])


def hardly_judged(digest: Digest) -> bool:
    """Whether the scenario sets a ceiling, and the openings and the guard left next to nowhere to judge it."""
    return figures.hardly_judged({"sidelobe_coverage": digest.coverage}, digest.run.info["scenario"])


def extreme_power(digest: Digest) -> bool:
    """Whether the mean power is beyond a base station. The steering model's watts are relative to its noise."""
    return digest.run.summary["mean_power_w"] > EXTREME_W and digest.scenario.channel.build().noise_w is None


def _finding(digest: Digest, shares: dict[str, float]) -> tuple[Level, str]:
    """A run that is incomplete, or too short to show LIMIT, is never "good"."""
    frames, so_far = digest.run.summary["frames"], "" if digest.run.complete else " so far"
    if over := [f"{NAMES[name]} {_above(share)}" for name, share in shares.items() if share > LIMIT]:
        if all(_after_start_up(digest, name, share) <= LIMIT for name, share in shares.items()):
            return "warn", f"Too short to judge: {listed(over)}, owing to start-up. Lengthen duration_s."
        return "bad", f"Falls short{so_far}: {listed(over)}, against a yardstick of {LIMIT:.0%}."
    within = f"{listed([NAMES[name] for name in shares])} {'each ' * (len(shares) > 1)}within {LIMIT:.0%}"
    if hardly_judged(digest):
        return "warn", f"The ceiling was hardly judged ({coverage_words(digest)}); that apart, {within}."
    outages = np.nan_to_num(digest.users.totals["outage"].mean)
    if (count := int((outages > LIMIT).sum())) > 0:
        worst = f"{clipped(digest.names[outages.argmax()], 40)} has an SINR outage of {_above(outages.max())}"
        others = f", and {counted(count - 1, 'other user')} more than {LIMIT:.0%}" * (count > 1)
        return "warn", f"Holds on average{so_far}, with {within}, but {worst}{others}."
    if frames < 1 / LIMIT:
        return "warn", f"Too short to judge, at {counted(frames, 'frame')}: {within}. Lengthen duration_s."
    if extreme_power(digest):
        return "warn", f"Holds{so_far}, at an extreme power: {within}."
    return "good" if digest.run.complete else "warn", f"Holds{so_far}: {within}."


def _pointing_on(found: Verdict, run: Run, absolute: bool) -> Verdict:
    """The folder's scenario.toml has every --set of the run in it, as the file that was named does not."""
    if run.folder is None:
        return found
    path = Path(run.folder, "scenario.toml")
    lead = "To find the cause, and remedies that are tried out:"
    command = command_line("dfrc-sim", "diagnose", path.absolute() if absolute else path)
    return Verdict(found.level, found.text, f"{found.detail}\n{lead}", command)


def _after_start_up(digest: Digest, name: str, share: float) -> float:
    """An outage as a share of the time after the frame in which the first design went on air."""
    if name not in digest.frames.by_circumstance:
        return share
    return float(digest.frames.by_circumstance[name][1:].sum() / (digest.frames.started[name] or 1))


def _where(digest: Digest, name: str) -> str:
    """The circumstance under which most of an outage fell."""
    parts = digest.frames.by_circumstance[name]
    if not parts.sum() > 0:
        return ""
    most, words = parts.max() / parts.sum(), CIRCUMSTANCES[parts.argmax()]
    if parts.argmax() == Circumstance.NO_STREAM:
        frames = digest.users.state_frames.sum(axis=0)
        state = max(UserState.NO_STREAM, UserState.SHED, UserState.REFUSED, key=lambda state: frames[state])
        words += f", most often {LOOKS[state].name}" * (state != UserState.NO_STREAM)
    return f"{'All' if most > 1 - 1e-9 else f'{min(most, 0.99):.0%}'} of the {NAMES[name]} fell {words}."


def _radar(digest: Digest) -> str:
    if not digest.scenario.radar.enabled:
        return ""
    coverage = coverage_words(digest)
    coverage += ": too little to judge the ceiling" * hardly_judged(digest)
    return f"{_where(digest, 'radar_outage')} {coverage[0].upper()}{coverage[1:]}.".lstrip()


def _timing(digest: Digest) -> str:
    summary, slowdown = digest.run.summary, digest.scenario.compute.slowdown
    clock = "modelled, not measured" if digest.run.info["profile"] else "measured on the wall clock"
    late = summary["deadline_miss"] > 0 and summary["designs"]
    longest = f" The longest step took {rounded(summary['max_compute_us'])} µs." if late else ""
    return f"Compute time is {clock}{f', and multiplied by {slowdown:g}' * (slowdown != 1)}.{longest}"


def _power(digest: Digest) -> str:
    mean_w, frames = digest.run.summary["mean_power_w"], digest.frames
    mend = " array.total_power_w sets a limit."
    if extreme_power(digest):
        return f"The mean power of {with_unit(mean_w, 'W')} is extreme: a macro cell radiates about 80 W.{mend}"
    peak_w, usual_w = np.nanmax(frames.series["mean_power_w"].high), 10 ** (frames.power_dbw.median() / 10)
    if peak_w > _SURGE * usual_w:
        return f"Power peaks at {with_unit(peak_w, 'W')}, {rounded(peak_w / usual_w, 2)} times its median.{mend}"
    return ""


def _above(share: float) -> str:
    """A share over LIMIT, which rounding must not show as LIMIT itself."""
    return f"just over {LIMIT:.0%}" if percent(share) == percent(LIMIT) else percent(share)
