"""A sweep's report."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import tomli_w

from dfrc_sim.report import subbands
from dfrc_sim.report.figures import (
    HOLDING,
    SERVICE,
    SHARES,
    SHOWN,
    figure_estimate,
    figure_text,
    known,
)
from dfrc_sim.report.intervals import CONFIDENCE, Estimate
from dfrc_sim.report.judgement import share_words, varied_scenario, within_words
from dfrc_sim.report.keys import grouped, key_column, point_text, value_text
from dfrc_sim.report.page import Headline, Level, Listing, Page, PageSection, Plot, Table, Verdict
from dfrc_sim.report.sweep import heat
from dfrc_sim.report.sweep import plots as sweep_plots
from dfrc_sim.report.sweep.plots import Levels, Rows
from dfrc_sim.report.sweep.record import SweepRecord
from dfrc_sim.report.words import clipped, counted, number
from dfrc_sim.sim.verdict import Judgement, ScenarioTable, judge

_MOST_SERIES, _MOST_FACETS = 14, 12
_BARS = f"Bars are {CONFIDENCE:.0%} confidence intervals of the mean over seeds."
_COLOURS = "Darker is worse in every map, and a green dot marks a point that holds."
_HEADLINES = (
    *(
        "sinr_outage",
        "block_errors",
        "radar_outage",
        "sidelobe_coverage",
        "deadline_miss",
        "range_outage",
        "track_held",
    ),
    *("goodput_mbps", "mean_power_w"),
)
Points = dict[tuple[Any, ...], dict[str, Estimate]]


def page(result: SweepRecord) -> Page:
    """The report of a sweep, finished or not."""
    points, rows = _points(result), _good_rows(result)
    sections = (
        _pictures(rows, _levels(result), list(_held(result).values())) + _trade(rows, _levels(result)) if rows else []
    )
    series = subband_series(result)
    sections[:0] = subbands.sections(series)
    if result.failed:
        sections.append(
            PageSection(
                "Failed runs",
                "The same command, with this folder as --out, tries these again.",
                [failures_table(result)],
            )
        )
    if rows:
        sections.append(PageSection("Every point", blocks=means_tables(result)))
    scenario = Listing(tomli_w.dumps(result.info["scenario"]), "Each run changes the varied keys and the seed.")
    sections.append(PageSection("Scenario", blocks=[scenario], folded=True))
    logs = {"sweep": result.runs.to_batches, "intervals": lambda: result.intervals.to_batches()}
    done = f"{len(result.runs):,} of {result.info['runs']:,} runs. The same command, with this --out, resumes."
    return Page(
        f"Sweep of {result.info['name']}",
        subtitle(result),
        verdict(result),
        subbands.headlines(series) + _headlines(result, points),
        sections,
        result.info["notes"],
        "" if result.complete else done,
        logs,
    )


def subtitle(result: SweepRecord) -> str:
    """The sweep's size."""
    sizes = [f"{counted(len(values), 'value')} of {key}" for key, values in result.info["vary"].items()]
    return f"{counted(result.info['runs'], 'run')}, {' x '.join([*sizes, counted(len(result.info['seeds']), 'seed')])}"


def means_tables(result: SweepRecord) -> list[Table]:
    """Whether each point holds, and what it gives and costs: a row of text a point with a run that ended well."""
    points, held, judged = _points(result), _held(result), _judgements(result)
    caption = f"Means over seeds, ± the wider half of the {CONFIDENCE:.0%} confidence interval."
    if len(result.info["seeds"]) == 1:
        caption = "One seed gives no confidence interval; use --seeds 3 or more."

    def table(name: str, figures: list[str], own: dict[str, Callable[[tuple[Any, ...]], str]]) -> Table:
        rows = [
            [*map(value_text, point), *(cell(point) for cell in own.values()), *(_text(f, found[f]) for f in figures)]
            for point, found in points.items()
        ]
        return Table(name, [*result.info["vary"], *own, *(SHOWN[f].title for f in figures)], rows, caption)

    holding, service = (known(figures, _good_rows(result)) for figures in (HOLDING, SERVICE))
    own = {"Seeds": lambda p: str(points[p]["switches"].samples), "Holds": lambda p: _holds_words(judged[p], p in held)}
    return [table("points", holding, own), *([table("service", service, {})] if service else [])]


def subband_series(result: SweepRecord) -> subbands.Series:
    """Where several counts of subbands were run: their means over seeds, for each combination of the other keys."""
    keys, held = list(result.info["vary"]), _held(result)
    if len(result.info["vary"].get(subbands.KEY, ())) < 2:
        return {}
    others = [key for key in _levels(result) if key != subbands.KEY]
    series: dict[str, list[subbands.SubbandCount]] = {}
    for point, runs in grouped(_good_rows(result), keys).items():
        if (count := runs[0][subbands.KEY]) != "default":
            bandwidth_mhz = runs[0].get("channel.bandwidth_mhz", result.info["scenario"]["channel"]["bandwidth_mhz"])
            means = {name: figure_estimate(name, (run.get(name) for run in runs)).mean for name in subbands.TITLES}
            found = subbands.SubbandCount(int(count), float(bandwidth_mhz) / int(count), point in held, means)
            series.setdefault(point_text(others, map(runs[0].get, others)), []).append(found)
    return {setting: sorted(counts, key=lambda count: count.subbands) for setting, counts in series.items()}


def failures_table(result: SweepRecord) -> Table:
    """Each failed run, and its error."""
    keys = [*result.info["vary"], "seed"]
    failed = (row for row in result.runs.to_pylist() if row["error"] is not None)
    return Table("failures", ["Run", "Error"], [[point_text(keys, map(r.get, keys)), r["error"]] for r in failed])


def _good_rows(result: SweepRecord) -> Rows:
    return [row for row in result.runs.to_pylist() if row["error"] is None]


def _points(result: SweepRecord) -> Points:
    names = known(SHOWN, _good_rows(result))
    return {
        point: {name: figure_estimate(name, (run[name] for run in runs)) for name in names}
        for point, runs in grouped(_good_rows(result), list(result.info["vary"])).items()
    }


def _levels(result: SweepRecord) -> Levels:
    """The keys that have several values. Numbers are put in order; other values stay as they were given."""
    cells = {key: key_column(values).to_pylist() for key, values in result.info["vary"].items() if len(values) > 1}
    return {key: sorted(values) if type(values[0]) in (int, float) else values for key, values in cells.items()}


def _text(name: str, found: Estimate) -> str:
    _, mean, low, high = found
    if mean is None or low is None or high is None or low == high:
        return figure_text(name, mean)
    half = max(high - mean, mean - low)
    error = f"{max(100 * half, 0.01):.2f}" if name in SHARES else number(float(f"{half:.2g}"))
    return f"{figure_text(name, mean)} ±{error}"


def _scenario_at(result: SweepRecord, point: tuple[Any, ...]) -> ScenarioTable:
    """A point's cells may be its values as text."""
    varied = zip(result.info["vary"].items(), point, strict=True)
    changes = {key: values[key_column(values).to_pylist().index(cell)] for (key, values), cell in varied}
    return varied_scenario(result.info["scenario"], changes)


def _judgements(result: SweepRecord) -> dict[tuple[Any, ...], list[Judgement]]:
    """At each point, the verdict on each run that ended well."""
    found = {}
    for point, runs in grouped(_good_rows(result), list(result.info["vary"])).items():
        scenario = _scenario_at(result, point)
        found[point] = [judge(run, scenario) for run in runs]
    return found


def _held(result: SweepRecord) -> dict[tuple[Any, ...], dict[str, Any]]:
    """Each point at which every seed holds: its values, by key. A seed that failed or has not run does not hold."""
    return {
        point: dict(zip(result.info["vary"], point, strict=True))
        for point, seeds in _judgements(result).items()
        if sum(seed.holds for seed in seeds) == len(result.info["seeds"])
    }


def _holds_words(seeds: list[Judgement], held: bool) -> str:
    count = sum(seed.holds for seed in seeds)
    return "yes" if held else f"no ({counted(count, 'seed')} {'does' if count == 1 else 'do'})" if count else "no"


def verdict(result: SweepRecord) -> Verdict:
    """At how many points every seed holds."""
    points, held = _judgements(result), _held(result)
    failed = f"{result.failed:,} of {counted(len(result.runs), 'run')} failed." * bool(result.failed)
    if not points:
        return Verdict("bad" if failed else "neutral", f"No verdict: {failed or 'no run has ended.'}")
    undecided = Counter(
        next((doubt.value for seed in seeds for doubt in seed.doubts), "a seed has no result")
        for point, seeds in points.items()
        if point not in held and not any(seed.shortfalls for seed in seeds)
    )
    where = f" at {len(held):,} of {counted(len(points), 'point')}" if len(points) > 1 else ""
    text = f"Holds{where}." if held else f"Falls short{' at every point' * bool(where)}."
    if undecided and not held:
        text = f"No verdict: where the figures are within their limits, {undecided.most_common(1)[0][0]}."
    asked = dict.fromkeys(criterion for seeds in points.values() for seed in seeds for criterion in seed.judged)
    within = within_words(asked)
    if len({criterion.figure for criterion in asked}) < len(asked):
        within = "all that its own scenario asks for, as the limits differ between points"
    detail = subbands.answer_lines(subband_series(result))
    detail += [f"A point holds if every seed has {within}.", _worst_words(result, points)]
    if held:
        detail += [f"At {count:,} more {why}, so they do not count." for why, count in undecided.items()]
    clean = len(held) == len(points) and result.complete and not failed
    level: Level = "good" if clean else "warn" if held or undecided else "bad"
    return Verdict(level, text, "\n".join(filter(None, [*detail, failed])))


def _worst_words(result: SweepRecord, points: dict[tuple[Any, ...], list[Judgement]]) -> str:
    """The run and the criterion that are furthest toward their limit, or beyond it."""
    keys = list(result.info["vary"])
    runs = grouped(_good_rows(result), keys)
    criterion, run, point = max(
        (
            (criterion, run, point)
            for point, seeds in points.items()
            for run, seed in zip(runs[point], seeds, strict=True)
            for criterion in seed.judged
        ),
        key=lambda each: each[0].weighed(each[1]),
    )
    if not criterion.failing(run):
        return ""
    place = clipped(point_text([*keys, "seed"], [*point, run["seed"]]), 200)
    return f"The worst is {share_words(run, _scenario_at(result, point), [criterion])}, at {place}."


def _headlines(result: SweepRecord, points: Points) -> list[Headline]:
    level: Level = "bad" if result.failed else "neutral"
    figures = [Headline("Runs", f"{len(result.runs):,}", f"{result.failed:,} failed", level)]
    for name in _HEADLINES:
        means = [mean for found in points.values() if name in found and (mean := found[name].mean) is not None]
        if means:
            best, *_, worst = sorted(2 * means, reverse=SHOWN[name].more_is_better)
            remark = f"at worst; {figure_text(name, best)} at best" if len(means) > 1 else "mean over seeds"
            figures.append(Headline(SHOWN[name].title, figure_text(name, worst), remark))
    return figures


def _pictures(rows: Rows, levels: Levels, held: Rows) -> list[PageSection]:
    keys = list(levels)
    if not keys:
        caption = f"The line is the mean, and the band its {CONFIDENCE:.0%} confidence interval."
        return [PageSection("Over seeds", blocks=[Plot("seeds", partial(sweep_plots.by_seed, rows), caption)])]
    lines = partial(sweep_plots.lines, rows, levels)
    if len(keys) == 1:
        return [PageSection(f"Against {keys[0]}", blocks=[Plot("lines", partial(lines, keys[0]), _BARS)])]
    across, up = sorted(keys, key=lambda key: -len(levels[key]))[:2]  # the longest, for the fewest lines and maps
    title, plane = f"{up} against {across}", heat.Plane(levels, across, up)
    if len(keys) == 2:
        plots = [Plot("heat", partial(heat.maps, rows, held, plane), f"Means over seeds. {_COLOURS}")]
        plots += [Plot("lines", partial(lines, across, up), _BARS)] * (len(levels[up]) <= _MOST_SERIES)
        return [PageSection(title, blocks=plots)]
    text = (
        "Averaged over the combinations of the other keys that have a run at every value of this one. A seed counts "
        "only if all its runs there ended well."
    )
    effects = [Plot(f"effect-{index + 1}-{key}", partial(lines, key), _BARS) for index, key in enumerate(keys)]
    sections = [PageSection("Each key's own effect", text, effects)]
    if math.prod(len(levels[key]) for key in keys if key not in (across, up)) <= _MOST_FACETS:
        facets = partial(heat.facets, rows, held, plane)
        maps = [Plot(f"heat-{name}", partial(facets, name), SHOWN[name].title) for name in known(SHOWN, rows)]
        text = f"Means over seeds, in a map for each combination of the other keys. {_COLOURS}"
        sections.insert(0, PageSection(title, text, maps))
    return sections


def _trade(rows: Rows, levels: Levels) -> list[PageSection]:
    both = [row for row in rows if None not in map(row.get, ("detection_range_m", "mean_sinr_db"))]
    if not both or not levels:
        return []
    plot = Plot("trade", partial(sweep_plots.trade, both, levels), "A mark a point, at its means over seeds.")
    return [PageSection("The users' service against detection range", blocks=[plot])]
