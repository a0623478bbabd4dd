"""A stress test's result in words, for the terminal and the page alike. ``result`` is the content of stress.json."""

from typing import Any

from dfrc_sim.report.page import Verdict
from dfrc_sim.report.words import counted, number, percent

SPREAD = {"min": "min_us", "p50": "p50_us", "p99": "p99_us", "p99.9": "p999_us", "max": "max_us"}
STAGES = {
    "predict": "takes in the observation, and forecasts the channels",
    "schedule": "chooses whom to serve, and what to allow for error",
    "mask": "points the sector, and samples the radar's mask",
    "solve": "chooses the antennas and their weights",
    "check": "scans the design's beampattern, and writes the command",
    "interface": "hands the command to the caller",
}
SEARCHES = {"frame_us": "Shortest period", "antennas": "Most antennas", "users": "Most users"}
_LIMITS = {
    "deadline": "deadlines are missed",
    "feasibility": "time is too short for feasible designs",
    "problem": "designs fall short even with ample time, so the limit is not the machine's",
}
_AGREEING = 0.01  # in mean power: rounding may lead the search to other antennas that are as good
_SYSTEM_CAUSES = {
    "preemption": ("were preempted", "--pin and --realtime-priority"),
    "late wake": ("woke late", "--realtime-priority or --busy-wait"),
}


def rate(share: float) -> str:
    """A share of 1 as a percentage, with two figures however small it is."""
    return f"{100 * share:.2g}%" if 1e-6 <= share < 1e-3 else percent(share)


def feasible(result: dict[str, Any]) -> str:
    """The share of feasible designs, as a percentage."""
    return "unknown" if result["feasible"] is None else percent(result["feasible"])


def miss_bound(result: dict[str, Any]) -> str:
    """As "under 0.03% with 95% confidence"."""
    bound = result["deadline_miss_bound"]
    return f"under {rate(bound)} with 95% confidence" if bound < 1 else "none was on time"


def outline(result: dict[str, Any]) -> str:
    """What was tested."""
    test = result["test"]
    pace = f"paced at {test['frame_us']:g} us" if test["paced"] else "back to back"
    if test.get("clock") == "modelled":
        pace = "on the modelled clock"
    band = f"{counted(test['subbands'], 'subband')}, " if test.get("subbands") else ""
    return (
        f"{counted(result['frames'], 'frame')} {pace}{' with hard frames' * test['hard_frames']}, "
        f"deadline {test['budget_us']:g} us, {test['rf_chains']} of {test['antennas']} antennas, "
        f"{counted(test['users'], 'user')}, {band}method {test['method']}"
    )


def verdict(result: dict[str, Any]) -> Verdict:
    """Whether the machine keeps time, and by what measure."""
    if not result["frames"]:
        return Verdict("neutral", "No frame was measured.")
    limits, bound = result["limits"], result["deadline_miss_bound"]
    late = f"{rate(result['deadline_miss'])} of deadlines were missed" if result["misses"] else "no deadline was missed"
    if result["feasible"] is None and "deadline" not in result["missed"]:
        return Verdict("warn", f"Only time was judged: {late}.", "No design came with a status that counts.")
    found = (
        f"{late}, and {feasible(result)} of designs were feasible." if result["feasible"] is not None else f"{late}."
    )
    if result["test"].get("clock") == "modelled":
        return _agreement(result, found)
    if result["machine"].get("emulated"):
        return Verdict("neutral", f"Under an emulator, {found}", "Emulation proves answers, not times: use the board.")
    detail = (
        f"Keeping time means at most {100 * limits['max_miss_rate']:g}% missed, "
        f"and at least {100 * limits['min_feasible']:g}% feasible."
    )
    if not result["keeps_time"]:
        return Verdict("bad", f"It does not keep time: {found}", " ".join([detail, *_advice(result)]))
    if bound > limits["max_miss_rate"] > 0:
        doubt = f"The miss rate could still be {rate(bound)}: test more frames."
        return Verdict("warn", f"It kept time in this test: {found}", f"{detail} {doubt}")
    return Verdict("good", f"It keeps time: {found}", detail)


def _agreement(result: dict[str, Any], found: str) -> Verdict:
    """A replay on the modelled clock tests the answers, and not the machine."""
    agreement, detail = result.get("agreement"), f"On the modelled clock, {found} For times, use --clock wall."
    if not agreement or not agreement["designs"]:
        return Verdict("neutral", "These times are modelled, not measured.", detail)
    same = f"{agreement['same']:,} of {counted(agreement['designs'], 'design')} are the same as in the simulation"
    if agreement["same"] == agreement["designs"]:
        return Verdict("good", f"It agrees: {same}.", detail)
    apart = abs((result["mean_power_w"] or 0) / (agreement["mean_power_w"] or 1) - 1)
    text = f"{same}, and the mean power differs by {rate(apart)}."
    return Verdict("good" if apart <= _AGREEING else "warn", text, detail)


def _advice(result: dict[str, Any]) -> list[str]:
    """What to try: for the system's own delays, where one was seen in most of the late steps; or for more time."""
    late, test = result["late_steps"], result["test"]
    for cause, (told, mend) in _SYSTEM_CAUSES.items():
        if "deadline" in result["missed"] and result["causes"].get(cause, {"misses": 0})["misses"] > late / 2:
            return [f"Most late steps {told}: try a quiet machine, or {mend}."]
    if "deadline" in result["missed"]:
        longer = "--budget-us " if "target" in test else "--set compute.budget_us="
        return [f"Try {longer}{2 * test['budget_us']:g}."]
    return []


def spreads(result: dict[str, Any]) -> dict[str, list[float]]:
    """The times of ``SPREAD`` for each quantity that was measured."""
    parts = {"Compute": result} if result["steps"] else {}
    if result["wake"]:
        parts |= {"Wake-up": result["wake"], "Response": result["response"]}
    return {name: [part[key] for key in SPREAD.values()] for name, part in parts.items()}


def stage_shares(result: dict[str, Any]) -> dict[str, float]:
    """Each stage's share of all the time."""
    whole_us = sum(times["mean_us"] for times in result["stages"].values()) or 1.0
    return {name: times["mean_us"] / whole_us for name, times in result["stages"].items()}


def causes(frame: dict[str, Any]) -> str:
    """What happened in one of the worst frames."""
    return str(frame["causes"] or "nothing seen")


def trial_size(trial: dict[str, Any]) -> str:
    """As "1,000 us frames, deadline 500 us, N 16, K 10, M 3"."""
    times = f"{number(trial['frame_us'])} us frames, deadline {number(trial['budget_us'])} us"
    return f"{times}, N {trial['antennas']}, K {trial['rf_chains']}, M {trial['users']}"


def capacity_findings(result: dict[str, Any]) -> list[tuple[str, str, str]]:
    """A label, a value and a remark for each search that ended."""
    rows = []
    for key, search in (result["capacity"] or {"searches": {}})["searches"].items():
        held, failed, unit = search["held"], search["failed"], " us" * (key == "frame_us")
        remarks = [trial_size(held)] if held else []
        if failed:
            remarks.append(f"at {number(failed[key])}{unit} {_LIMITS[search['limited_by']]}")
        else:
            remarks.append(f"not searched: {search['why']}" if search["why"] else "the search goes no further")
        value = f"{number(held[key])}{unit}" if held else "-" if search["why"] else "none"
        rows.append((SEARCHES[key], value, "; ".join(remarks)))
    return rows
