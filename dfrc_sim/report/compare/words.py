"""What a comparison shows, in sentences and in one table: the same on the page and in the terminal."""

from collections.abc import Callable
from typing import Any

from dfrc_sim.report.compare.record import ComparisonRecord
from dfrc_sim.report.intervals import CONFIDENCE
from dfrc_sim.report.page import Level, Verdict
from dfrc_sim.report.words import counted, number, percent
from dfrc_sim.report.yardstick import LIMIT, NAMES

UNITS = {"budget_us": "us", "max_iterations": "iterations"}
Row = dict[str, Any]


def subtitle(result: ComparisonRecord) -> str:
    """What was compared, on what."""
    scenario = result.info["scenario"]
    array, compute = scenario["array"], scenario["compute"]
    return (
        f"{counted(len(result.info['variants']), 'variant')}, {scenario['duration_s']:g} s, {array['rf_chains']} of "
        f"{array['antennas']} antennas, budget {compute['budget_us']:g} us on the {compute['clock']} clock, "
        f"seed {scenario['seed']}"
    )


def variant_row(result: ComparisonRecord, name: str) -> Row:
    """A variant's figures; empty if it has not run."""
    return next((row for row in result.variants.to_pylist() if row["variant"] == name), {})


def curve(result: ComparisonRecord, limit: str, variant: str) -> list[Row]:
    """One curve's points, rising."""
    return [row for row in result.curves.to_pylist() if (row["limit"], row["variant"]) == (limit, variant)]


def tracks_from(result: ComparisonRecord, limit: str, variant: str) -> str:
    """As "50 us", or "" if the curve does not track."""
    value = result.info["tracks_from"].get(limit, {}).get(variant)
    return "" if value is None else f"{value:g} {UNITS[limit]}"


def above_reference(row: Row) -> str:
    """As "1.9%". Against a bound the true figure can only be smaller: "<= 21.0%"."""
    gap = row["power_above_reference"]
    return "-" if gap is None else f"{'<= ' * (row['reference'] == 'bound')}{gap:z.1%}"


def figure_rows(result: ComparisonRecord) -> list[list[str]]:
    """A heading, then a row for each figure, with a column for each variant that ran well."""

    def of(column: str, show: Callable[[Any], str] = number) -> Callable[[Row], str]:
        return lambda row: "-" if row[column] is None else show(row[column])

    def tenths(value: float) -> str:
        return f"{value:,.1f}"

    def half_interval(row: Row) -> str:
        high = row["power_above_reference_high"]
        return "-" if high is None else f"{high - row['power_above_reference']:.1%}"

    figures = {
        "Power above reference": above_reference,
        f"Its {CONFIDENCE:.0%} interval, +/-": half_interval,
        "Mean power (W)": of("mean_power_w"),
        "Feasible designs": of("feasible", percent),
        "SINR outage": of("sinr_outage", percent),
        "Radar outage": of("radar_outage", percent),
        "Deadline misses": of("deadline_miss", percent),
        "Iterations until feasible": of("iterations_to_feasible", tenths),
        "Iterations a frame": of("mean_iterations", tenths),
        "Frames to recover": of("recovery_frames", tenths),
        "Events not recovered from": of("unrecovered"),
        "Switches": of("switches"),
        "Compute time, mean (us)": of("mean_compute_us", tenths),
        "Compute time, p99 (us)": of("p99_compute_us", tenths),
    }
    rows = [row for row in result.variants.to_pylist() if row["error"] is None]
    return [["", *(row["variant"] for row in rows)], *([label, *map(show, rows)] for label, show in figures.items())]


def reference_text(result: ComparisonRecord) -> str:
    """What the reference is."""
    samples = result.reference.to_pylist()
    if not samples:
        return "No frame was sampled for a reference."
    kinds = [row["reference"] for row in samples if row["feasible"] and row["reference"] != "infeasible"]
    each = max(sum(row["variant"] == name for row in samples) for name in result.info["variants"])
    of = f"of each variant's own problems in {counted(each, 'sampled frame')}; only feasible designs count"
    if not kinds:
        return f"No variant's design was feasible in the {counted(each, 'sampled frame')}, so none has a power gap."
    if "bound" not in kinds:
        return f"The reference is exact: the proved optimum {of}."
    if "exact" in kinds:
        return f"The reference is the optimum {of}. In {kinds.count('bound')} of {len(kinds)} it is only a lower bound."
    return f"The reference is a lower bound, not the optimum, {of}. The true gaps are smaller."


def rule_text(result: ComparisonRecord) -> str:
    """What it means to track."""
    rule = result.info["rule"]
    return (
        f"To track is to be feasible in {rule['least_solved']:.0%} of the frames that any point solved, with power "
        f"within {100 * rule['tolerance']:g}% of the best point's on the same problems, and for a budget to miss at "
        f"most {rule['most_missed']:.0%} of deadlines; at that value and at every larger one tried."
    )


def findings(result: ComparisonRecord) -> list[str]:
    """What can be read off the curves."""
    lines = []
    for limit, found in result.info["tracks_from"].items():
        cold, unit = curve(result, limit, "cold"), UNITS[limit]
        onsets = [_onset(result, limit, name) for name in ("warm", "cold")]
        ratio = ""
        if all(found.values()) and not _floored(result, limit, "cold"):
            most = "at most " * _floored(result, limit, "warm")
            ratio = f" Warm needs {most}{found['warm'] / found['cold']:.0%} of cold's."
        lines.append(f"{'Budget' if unit == 'us' else 'Iterations'}: warm {onsets[0]}; cold {onsets[1]}.{ratio}")
        if limit == "max_iterations":
            points = {"where it first tracks": found["cold"], "at the largest limit tried": cold[-1]["value"]}
            for value, where in {value: where for where, value in points.items() if value is not None}.items():
                lines += _match(result, next(row for row in cold if row["value"] == value), where)
    counts = result.info["replay"]
    if counts and (unsolved := counts["frames"] - counts["solvable"]):
        lines.append(
            f"No point solved {unsolved:,} of the {counted(counts['frames'], 'frame')}; the rule leaves them out."
        )
    return lines


def _onset(result: ComparisonRecord, limit: str, variant: str) -> str:
    points, text = curve(result, limit, variant), tracks_from(result, limit, variant)
    if not text:
        return f"does not track at {points[-1]['value']:g} {UNITS[limit]}, the most tried"
    return f"tracks from {text}" + ", the least tried" * _floored(result, limit, variant)


def _floored(result: ComparisonRecord, limit: str, variant: str) -> bool:
    """Every point tracks, so the curve does not show where tracking ends."""
    return all(row["tracks"] for row in curve(result, limit, variant))


def _match(result: ComparisonRecord, cold: Row, where: str) -> list[str]:
    """Limits need not bind, so this counts the iterations that were really used."""
    if not cold["solved"] or not cold["mean_iterations"]:
        return []
    quality = f"To equal cold {where} ({cold['mean_iterations']:,.0f} iterations used)"
    for warm in curve(result, "max_iterations", "warm"):
        if warm["value"] == cold["warm_matches_at"]:
            share = warm["mean_iterations"] / cold["mean_iterations"]
            return [f"{quality}, warm uses {warm['mean_iterations']:,.0f}: {share:.0%} as many."]
    warm = curve(result, "max_iterations", "warm")[-1]
    if warm["solved"] < min(cold["solved"], result.info["rule"]["least_solved"]):
        lack = f"solves {percent(warm['solved'])} of frames, and cold {percent(cold['solved'])}"
    else:
        lack = f"uses {percent((1 + warm['power_above_best']) / (1 + cold['power_above_best']) - 1)} more power"
    return [f"{quality}, warm's largest limit is not enough: it {lack}."]


def verdict(result: ComparisonRecord) -> Verdict:
    """Whether warm start tracks within the scenario's own budget, and whether that is enough on air."""
    warm, budget_us = variant_row(result, "warm"), result.info["scenario"]["compute"]["budget_us"]
    detail = findings(result)
    if not result.complete or not warm["designs"]:
        why = "no sounding arrived before the run ended" if result.complete else "the comparison did not finish"
        return Verdict("neutral", f"No verdict: {why}.")
    level: Level
    points, counts = curve(result, "budget_us", "warm"), result.info["replay"]
    onset = result.info["tracks_from"].get("budget_us", {}).get("warm")
    if not points:
        level, text = "neutral", "No verdict on the budget, as its curve was left out."
    elif points[0]["value"] > budget_us and onset == points[0]["value"]:
        level, text = "neutral", f"No verdict on the budget: the curves have none of {budget_us:g} us or less."
    elif onset is None and points[-1]["value"] < budget_us:
        level, text = "neutral", f"Warm start does not track at {points[-1]['value']:g} us, the most tried."
    elif onset is None or onset > budget_us:
        needs = "" if onset is None else f" It does from {onset:g} us."
        level, text = "bad", f"Warm start does not track within the budget of {budget_us:g} us.{needs}"
    else:
        cold = tracks_from(result, "budget_us", "cold")
        less = {name: " or less" * _floored(result, "budget_us", name) for name in ("warm", "cold")}
        rival = f"does from {cold}{less['cold']}" if cold else f"does not at {points[-1]['value']:g} us"
        level, text = "good", f"Warm start tracks from a budget of {onset:g} us{less['warm']}; cold start {rival}."
        if counts["solvable"] < result.info["rule"]["least_solved"] * counts["frames"]:
            level = "warn"
    if warm["reference"] == "exact" and warm["power_above_reference"] > result.info["rule"]["tolerance"]:
        detail.append(
            f"Tracking is judged against the curves' best point, not the optimum. At {budget_us:g} us warm is "
            f"{above_reference(warm)} above the optimum, which includes the cost of holding switches back."
        )
    if over := [f"{NAMES[name]} {percent(warm[name])}" for name in NAMES if warm[name] > LIMIT]:
        detail.append(f"On air at {budget_us:g} us, warm is above the yardstick of {LIMIT:.0%}: {', '.join(over)}.")
        level = "warn" if level == "good" else level
    return Verdict(level, text, "\n".join(detail))


def failures(result: ComparisonRecord) -> list[str]:
    """A sentence for each variant that raised."""
    rows = result.variants.to_pylist()
    return [f"The variant {row['variant']} failed. {row['error']}" for row in rows if row["error"] is not None]
