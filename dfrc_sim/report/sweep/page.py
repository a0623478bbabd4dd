"""A sweep's report."""

import math
from functools import partial
from typing import Any

import tomli_w

from dfrc_sim.report.figures import PLOTTED, SHARES, figure_estimate
from dfrc_sim.report.intervals import CONFIDENCE, Estimate
from dfrc_sim.report.keys import grouped, key_column, point_text, value_text
from dfrc_sim.report.page import Headline, Level, Listing, Page, Plot, Section, Table, Verdict
from dfrc_sim.report.sweep import plots as sweep_plots
from dfrc_sim.report.sweep.plots import Levels, Rows
from dfrc_sim.report.sweep.record import SweepRecord
from dfrc_sim.report.words import clipped, counted, number, percent
from dfrc_sim.report.yardstick import LIMIT, NAMES

_MOST_SERIES, _MOST_FACETS = 14, 12
_BARS = f"Bars are {CONFIDENCE:.0%} confidence intervals of the mean over seeds."
Points = dict[tuple[Any, ...], dict[str, Estimate]]


def page(result: SweepRecord) -> Page:
    """The report of a sweep, finished or not."""
    points, rows = _points(result), _good_rows(result)
    sections = _pictures(rows, _levels(result)) if rows else []
    if result.failed:
        sections.append(
            Section(
                "Failed runs",
                "The same command, with this folder as --out, tries these again.",
                [failures_table(result)],
            )
        )
    if rows:
        sections.append(Section("Every point", blocks=[means_table(result)]))
    scenario = Listing(tomli_w.dumps(result.info["scenario"]), "Each run changes the varied keys and the seed.")
    sections.append(Section("Scenario", blocks=[scenario], folded=True))
    logs = {"sweep": result.runs.to_batches, "intervals": lambda: result.intervals.to_batches()}
    done = f"{len(result.runs):,} of {result.info['runs']:,} runs. The same command, with this --out, resumes."
    return Page(
        f"Sweep of {result.info['name']}",
        subtitle(result),
        verdict(result),
        _headlines(result, points),
        sections,
        result.info["notes"],
        "" if result.complete else done,
        logs,
    )


def subtitle(result: SweepRecord) -> str:
    """The sweep's size."""
    sizes = [f"{counted(len(values), 'value')} of {key}" for key, values in result.info["vary"].items()]
    return f"{counted(result.info['runs'], 'run')}, {' x '.join([*sizes, counted(len(result.info['seeds']), 'seed')])}"


def means_table(result: SweepRecord) -> Table:
    """A row of text for each point with a run that ended well."""
    rows = [
        [*map(value_text, point), str(found["switches"].samples), *(_text(name, found[name]) for name in PLOTTED)]
        for point, found in _points(result).items()
    ]
    caption = f"Means over seeds, ± the wider half of the {CONFIDENCE:.0%} confidence interval."
    if len(result.info["seeds"]) == 1:
        caption = "One seed gives no confidence interval; use --seeds 3 or more."
    return Table("points", [*result.info["vary"], "Seeds", *PLOTTED.values()], rows, caption)


def failures_table(result: SweepRecord) -> Table:
    """Each failed run, and its error."""
    keys = [*result.info["vary"], "seed"]
    failed = (row for row in result.runs.to_pylist() if row["error"] is not None)
    return Table("failures", ["Run", "Error"], [[point_text(keys, map(r.get, keys)), r["error"]] for r in failed])


def _good_rows(result: SweepRecord) -> Rows:
    return [row for row in result.runs.to_pylist() if row["error"] is None]


def _points(result: SweepRecord) -> Points:
    return {
        point: {name: figure_estimate(name, (run[name] for run in runs)) for name in PLOTTED}
        for point, runs in grouped(_good_rows(result), list(result.info["vary"])).items()
    }


def _levels(result: SweepRecord) -> Levels:
    """The keys that have several values. Numbers are put in order; other values stay as they were given."""
    cells = {key: key_column(values).to_pylist() for key, values in result.info["vary"].items() if len(values) > 1}
    return {key: sorted(values) if type(values[0]) in (int, float) else values for key, values in cells.items()}


def _show(name: str, value: float) -> str:
    return percent(value) if name in SHARES else number(value)


def _text(name: str, found: Estimate) -> str:
    _, mean, low, high = found
    assert mean is not None
    if low is None or high is None or low == high:
        return _show(name, mean)
    half = max(high - mean, mean - low)
    return f"{_show(name, mean)} ±{f'{max(100 * half, 0.01):.2f}' if name in SHARES else number(float(f'{half:.2g}'))}"


def verdict(result: SweepRecord) -> Verdict:
    """At how many points the figures on air are within the yardstick."""
    points = _points(result)
    failed = f"{result.failed:,} of {counted(len(result.runs), 'run')} failed." * bool(result.failed)
    if not points:
        return Verdict("bad" if failed else "neutral", f"No verdict: {failed or 'no run has ended.'}")
    worst = {point: max((found[name].mean or 0.0, name) for name in NAMES) for point, found in points.items()}
    held = [point for point in points if worst[point][0] <= LIMIT]
    where = f" at {len(held):,} of {counted(len(points), 'point')}" if len(points) > 1 else ""
    rule = f"SINR outage, radar outage and deadline misses each within {LIMIT:.0%}, in the mean over seeds"
    text = f"Holds{where}: {rule}." if held else f"Falls short{' at every point' * bool(where)}. To hold takes {rule}."
    top = max(worst, key=worst.__getitem__)
    place = f", at {clipped(point_text(result.info['vary'], top), 200)}" * bool(where)
    detail = [f"The worst is {NAMES[worst[top][1]]} of {percent(worst[top][0])}{place}."] * bool(worst[top][0])
    if unsure := sum(any((points[point][name].high or 0.0) > LIMIT for name in NAMES) for point in held):
        detail.append(f"An interval reaches above {LIMIT:.0%} at {unsure:,} of those that hold; more seeds would tell.")
    clean = len(held) == len(points) and result.complete and not failed
    level: Level = "good" if clean else "warn" if held else "bad"
    return Verdict(level, text, "\n".join(filter(None, [*detail, failed])))


def _headlines(result: SweepRecord, points: Points) -> list[Headline]:
    level: Level = "bad" if result.failed else "neutral"
    figures = [Headline("Runs", f"{len(result.runs):,}", f"{result.failed:,} failed", level)]
    for name in (*NAMES, "mean_power_w") if points else ():
        means = [found[name].mean or 0.0 for found in points.values()]
        least = f"at worst; {_show(name, min(means))} at best" if len(means) > 1 else "mean over seeds"
        figures.append(Headline(PLOTTED[name], _show(name, max(means)), least))
    return figures


def _pictures(rows: Rows, levels: Levels) -> list[Section]:
    keys = list(levels)
    if not keys:
        caption = f"The line is the mean, and the band its {CONFIDENCE:.0%} confidence interval."
        return [Section("Over seeds", blocks=[Plot("seeds", partial(sweep_plots.by_seed, rows), caption)])]
    lines = partial(sweep_plots.lines, rows, levels)
    if len(keys) == 1:
        return [Section(f"Against {keys[0]}", blocks=[Plot("lines", partial(lines, keys[0]), _BARS)])]
    across, up = sorted(keys, key=lambda key: -len(levels[key]))[:2]  # the longest, for the fewest lines and maps
    title = f"{up} against {across}"
    if len(keys) == 2:
        plots = [Plot("heat", partial(sweep_plots.heat_maps, rows, levels, across, up), "Means over seeds.")]
        plots += [Plot("lines", partial(lines, across, up), _BARS)] * (len(levels[up]) <= _MOST_SERIES)
        return [Section(title, blocks=plots)]
    text = (
        "Averaged over the combinations of the other keys that have a run at every value of this one. A seed counts "
        "only if all its runs there ended well."
    )
    effects = [Plot(f"effect-{index + 1}-{key}", partial(lines, key), _BARS) for index, key in enumerate(keys)]
    sections = [Section("Each key's own effect", text, effects)]
    if math.prod(len(levels[key]) for key in keys if key not in (across, up)) <= _MOST_FACETS:
        facets = partial(sweep_plots.heat_facets, rows, levels, across, up)
        maps = [Plot(f"heat-{name}", partial(facets, name), f"{PLOTTED[name]}, mean over seeds.") for name in PLOTTED]
        sections.insert(0, Section(title, "A map for each combination of the other keys.", maps))
    return sections
