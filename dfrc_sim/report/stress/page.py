"""The report of a stress test, or of a replay on a board."""

from collections.abc import Callable, Iterable
from typing import Any

import pyarrow as pa

from dfrc_sim.report.page import Headline, Level, Listing, Page, PageSection, Plot, Table
from dfrc_sim.report.stress import words
from dfrc_sim.report.stress.plots import StressPlots
from dfrc_sim.report.words import counted, number, percent

Result = dict[str, Any]
_TENTHS = "{:,.1f}".format


def stress_page(result: Result, samples: Callable[[], Iterable[pa.RecordBatch]], scenario_text: str | None) -> Page:
    """The verdict, the distributions, the stages, the worst frames, the capacity and the machine.

    Args:
        result: the content of stress.json.
        samples: yields the rows of samples.parquet.
        scenario_text: the scenario as TOML, if it was kept.
    """
    frames, test, notes = result["frames"], result["test"], list(result["notes"])
    sections, stopped = [], ""
    if frames:
        plots = StressPlots(samples(), frames, test["paced"])
        if not plots:
            notes.append("samples.parquet is missing, so there are no plots.")
        sections += [_times(result, plots), *_stages(result), _worst(result)]
    if result["capacity"]:
        sections.append(_capacity(result))
    sections.append(_machine(result))
    if scenario_text is not None:
        sections.append(PageSection("Scenario", blocks=[Listing(scenario_text)], folded=True))
    if not result["complete"]:
        stopped = f"The test stopped after {frames:,} of {test['planned_frames']:,} frames"
        stopped += ", during the capacity search." if result["capacity"] else "."
    kind = f"Replay on {test['target']}" if "target" in test else "Stress test"
    title, headlines = f"{kind}: {result['name']}", _headlines(result) if frames else []
    logs = {"samples": samples}
    return Page(title, words.outline(result), words.verdict(result), headlines, sections, notes, stopped, logs)


def _headlines(result: Result) -> list[Headline]:
    def level(limit: str) -> Level:
        return "bad" if limit in result["missed"] else "good"

    run = f"from frame {result['longest_miss_run_from']:,}" if result["misses"] else "frames"
    figures = [
        Headline("Deadline misses", words.rate(result["deadline_miss"]), words.miss_bound(result), level("deadline")),
        Headline("Longest run of misses", f"{result['longest_miss_run']:,}", run),
        Headline("Feasible", words.feasible(result), "of designs", level("feasibility")),
    ]
    for name, part in (("Compute", result), ("Wake-up", result["wake"])):
        if part:
            others = f"p50 {number(part['p50_us'])}, max {number(part['max_us'])}"
            figures.append(Headline(f"{name}, p99", f"{number(part['p99_us'])} us", others))
    return figures


def _times(result: Result, plots: StressPlots) -> PageSection:
    test, skipped = result["test"], result["frames"] - result["steps"]
    text = (
        "Compute is the whole call of the step. It was told to stop by "
        f"{100 * (1 - test['reserve']):g}% of the deadline. So the median mostly shows that plan; the tail shows the "
        "machine."
    )
    if test["paced"]:
        text += " Wake-up is how late a step began. Response is the two together, and must meet the deadline, so a"
        text += " late start leaves the station less time."
    if skipped:
        text += f" {counted(skipped, 'frame')} came while an earlier step still ran, and had no step."
    if test["planned_frames"] > test["problems"]:
        text += f" The {counted(test['problems'], 'recorded frame')} were played more than once."
    rows = [[name, *times] for name, times in words.spreads(result).items()]
    formats = dict.fromkeys(words.SPREAD, _TENTHS)
    blocks: list[Table | Plot] = [Table("times", ["Time (us)", *words.SPREAD], rows, formats=formats)]
    if plots:
        blocks += [
            Plot("histogram", plots.histogram, "Both axes are logarithmic, so a single slow step shows."),
            Plot("tail", plots.tail, "Where the curve crosses the deadline is the share of steps that were late."),
            Plot("history", plots.history, "Each stretch of frames keeps its slowest step."),
        ]
    return PageSection("Times", text, blocks)


def _stages(result: Result) -> list[PageSection]:
    if not result["stages"]:
        return []
    shares = words.stage_shares(result)
    rows = [
        [name, words.STAGES.get(name, ""), *(times[key] for key in words.SPREAD.values()), shares[name]]
        for name, times in result["stages"].items()
    ]
    columns = ["Stage", "What it does", *words.SPREAD, "Share"]
    table = Table("stages", columns, rows, formats=dict.fromkeys(words.SPREAD, _TENTHS) | {"Share": percent})
    return [
        PageSection("Stages", "Times are in us. The solver takes what the other stages leave of the budget.", [table])
    ]


def _worst(result: Result) -> PageSection:
    shown = {"Frame": "frame", "Response (us)": "response_us", "Wake-up (us)": "wake_us", "Compute (us)": "compute_us"}
    if not result["test"]["paced"]:
        del shown["Response (us)"], shown["Wake-up (us)"]
    shown |= {"Missed": "deadline_miss", "Iterations": "iterations", "Status": "status"}
    worst = [[*(frame[key] for key in shown.values()), words.causes(frame)] for frame in result["worst_frames"]]
    kinds = [
        [cause.replace("none", "nothing seen"), row["steps"], row["misses"], row["feasible"], row["max_us"]]
        for cause, row in result["causes"].items()
    ]
    text = (
        "A slow frame with nothing seen was held up where a process cannot look, by an interrupt or a hypervisor, or "
        "by the step's own work."
    )
    columns = ["What happened", "Steps", "Late", "Feasible", "Slowest (us)"]
    formats = {name: _TENTHS for name in [*shown, *columns] if name.endswith("(us)")}
    tables = [
        Table("worst_frames", [*shown, "What happened"], worst, formats=formats),
        Table("causes", columns, kinds, "Every step of the test. One with several causes counts under each.", formats),
    ]
    return PageSection("The worst frames", text, tables)


def _capacity(result: Result) -> PageSection:
    capacity = result["capacity"]
    shown = {
        "Period (us)": "frame_us",
        "N": "antennas",
        "K": "rf_chains",
        "M": "users",
        "Missed": "deadline_miss",
        "Feasible": "feasible",
        "Compute p99 (us)": "p99_us",
        "Power (W)": "mean_power_w",
    }
    trials = [
        [words.SEARCHES[trial["search"]], *(trial[key] for key in shown.values()), not trial["missed"]]
        for trial in capacity["trials"]
    ]
    text = (
        f"Each point is judged by two of three paced trials of {capacity['trial_frames']:,} frames. Trials this short "
        "meet few rare stalls, so confirm the point that you choose with a long test."
    )
    tables = [
        Table("capacity", ["Search", "Keeps time at", "Where, and what stops it"], words.capacity_findings(result)),
        Table(
            "trials", ["Search", *shown, "Kept time"], trials, "Every trial.", {"Missed": percent, "Feasible": percent}
        ),
    ]
    return PageSection("Capacity", text, tables)


def _machine(result: Result) -> PageSection:
    facts = {"started": result["test"]["started"], "busy_wait": result["test"]["busy_wait"]} | result["machine"]
    rows = [[key.replace("_", " "), _fact(value)] for key, value in facts.items()]
    blocks = [Table("machine", ["Item", "Value"], rows)]
    if result["settings"]:
        asked = [[row["name"], _fact(row["value"]), row["applied"], row["problem"]] for row in result["settings"]]
        blocks.insert(0, Table("settings", ["Setting", "Asked for", "Applied", "Why not"], asked))
    return PageSection("Machine and settings", blocks=blocks)


def _fact(value: Any) -> str | bool | None:
    if isinstance(value, dict):
        return ", ".join(f"{key} {item}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return value if isinstance(value, bool | None) else str(value)
