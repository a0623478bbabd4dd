"""A stress test's result in words, for the terminal and the page alike. ``result`` is the content of stress.json."""

from typing import Any

from dfrc_sim.report.page import Verdict
from dfrc_sim.report.words import counted, number, percent

FORMAT_VERSION = 1
SPREAD = {"min": "min_us", "p50": "p50_us", "p99": "p99_us", "p99.9": "p999_us", "max": "max_us"}
SEARCHES = {"frame_us": "Shortest period", "antennas": "Most antennas", "users": "Most users"}
_LIMITS = {
    "deadline": "deadlines are missed",
    "feasibility": "time is too short for feasible designs",
    "problem": "designs fall short even with ample time, so the limit is not the machine's",
}
_SYSTEM_CAUSES = {
    "preemption": ("were preempted", "--pin and --realtime-priority"),
    "late wake": ("woke late", "--realtime-priority or --busy-wait"),
}


def rate(share: float) -> str:
    """A share of 1 as a percentage, with two figures however small it is."""
    return f"{100 * share:.2g}%" if 1e-6 <= share < 1e-3 else percent(share)


def miss_bound(result: dict[str, Any]) -> str:
    """As "under 0.03% with 95% confidence"."""
    bound = result["deadline_miss_bound"]
    return f"under {rate(bound)} with 95% confidence" if bound < 1 else "none was on time"


def outline(result: dict[str, Any]) -> str:
    """What was tested."""
    test = result["test"]
    pace = f"paced at {test['frame_us']:g} us" if test["paced"] else "back to back"
    return (
        f"{counted(result['frames'], 'frame')} {pace}{' with hard frames' * test['hard_frames']}, "
        f"deadline {test['budget_us']:g} us, {test['rf_chains']} of {test['antennas']} antennas, "
        f"{counted(test['users'], 'user')}, method {test['method']}"
    )


def verdict(result: dict[str, Any]) -> Verdict:
    """Whether the machine holds, and by what measure."""
    if not result["frames"]:
        return Verdict("neutral", "No frame was measured.")
    limits, bound = result["limits"], result["deadline_miss_bound"]
    late = f"{rate(result['deadline_miss'])} of deadlines were missed" if result["misses"] else "no deadline was missed"
    found = f"{late}, and {percent(result['feasible'] or 0)} of designs were feasible."
    detail = (
        f"Holding means at most {100 * limits['max_miss_rate']:g}% missed, "
        f"and at least {100 * limits['min_feasible']:g}% feasible."
    )
    if not result["holds"]:
        return Verdict("bad", f"It does not hold: {found}", " ".join([detail, *_advice(result)]))
    if bound > limits["max_miss_rate"] > 0:
        doubt = f"The miss rate could still be {rate(bound)}: test more frames."
        return Verdict("warn", f"It held in this test: {found}", f"{detail} {doubt}")
    return Verdict("good", f"It holds: {found}", detail)


def _advice(result: dict[str, Any]) -> list[str]:
    """What to try, where one of the system's own delays was seen in most of the late steps."""
    late = result["late_steps"]
    for cause, (told, mend) in _SYSTEM_CAUSES.items():
        if "deadline" in result["missed"] and result["causes"].get(cause, {"misses": 0})["misses"] > late / 2:
            return [f"Most late steps {told}: try a quiet machine, or {mend}."]
    return []


def spreads(result: dict[str, Any]) -> dict[str, list[float]]:
    """The times of ``SPREAD`` for each quantity that was measured."""
    parts = {"Compute": result} if result["steps"] else {}
    if result["wake"]:
        parts |= {"Wake-up": result["wake"], "Response": result["response"]}
    return {name: [part[key] for key in SPREAD.values()] for name, part in parts.items()}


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
