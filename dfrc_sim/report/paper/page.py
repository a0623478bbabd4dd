"""The page and the Markdown tables of the paper's experiments, from the content of paper.json."""

from collections import Counter
from functools import partial
from typing import Any

from dfrc_sim.report.page import Headline, Page, PageSection, Plot, Table, Verdict
from dfrc_sim.report.paper.plots import pattern_figure, trend_figure
from dfrc_sim.report.words import percent

_EXPERIMENTS = {"chains": ("K", "rf_chains"), "users": ("M", "users")}
_METHODS = {
    "optimum": "The global optimum, by branch and bound.",
    "paper": "Algorithm 1 as printed: 100 iterations from a feasible start, then the K strongest rows.",
    "paper-5000": "The same with 5000 iterations.",
    "paper-refit": "The antennas of paper, with weights solved again by admm.",
    "fpp-sca-cut": "FPP-SCA on the same regularised problem, then the K strongest rows.",
    "fpp-sca": "The antennas of fpp-sca-cut, with weights solved again by FPP-SCA.",
    "random": "Random antennas, with weights by admm.",
    "admm": "The default method, from a cold start.",
}
_ASSUMED = (
    "The paper gives no channel, grid, start, or places for more users, and its figures are not compared here. "
    "We take h = a(angle), and the grid that yields its 38 constraints. The feasible start is random weights projected "
    "onto each constraint in turn; the result of 100 iterations depends strongly on it. Against K, its two users stay "
    "at -45 and 45 degrees. Against M, all users are drawn from the directions that have no ceiling."
)
_HOLLOW = "Means over all designs, feasible or not. Where a mark is hollow, most designs break a constraint."


def page(results: dict[str, Any]) -> Page:
    """The report of the experiments."""
    claims = [[claim["claim"], claim["verdict"], claim["evidence"]] for claim in results["claims"]]
    methods = [[name, _METHODS[name]] for name in dict.fromkeys(row["method"] for row in results["rows"])]
    patterns = Plot("beampatterns", partial(pattern_figure, results), "Each method's design of median power.")
    sections = [
        *([PageSection("Claims", "", [Table("claims", ["Claim", "Verdict", "Evidence"], claims)])] if claims else []),
        PageSection("Beampatterns", "", [patterns]),
        *(_trend_section(results, experiment) for experiment in _EXPERIMENTS),
        PageSection("Methods and assumptions", _ASSUMED, [Table("methods", ["Method", "What it is"], methods)]),
    ]
    headlines = [
        Headline(row["method"], f"{row['power_w']:.3f} W", f"at K = 8; {percent(row['feasible_share'])} feasible")
        for row in results["rows"]
        if (row["experiment"], row["rf_chains"]) == ("chains", 8)
        and row["method"] in ("optimum", "paper", "paper-refit", "fpp-sca", "random", "admm")
    ]
    subtitle = (
        "Huang, Wu, Shankar and Zoubir, Sparse Array Design for Dual-Function Radar-Communications System. "
        f"Trials: {results['trials']}. Seed: {results['seed']}."
    )
    return Page("The paper's experiments", subtitle, _verdict(results), headlines, sections, _notes(results))


def _verdict(results: dict[str, Any]) -> Verdict:
    count = Counter(claim["verdict"] for claim in results["claims"])
    if not count:
        return Verdict("neutral", "No claim was tested: the paper's method was not run.")
    text = f"Claims that hold: {count['holds']}. In part: {count['in part']}. That fail: {count['fails']}."
    text += f" Open with so few trials: {count['open']}." * bool(count["open"])
    return Verdict(
        "good" if set(count) == {"holds"} else "warn", text, "Under the assumptions at the end of this page."
    )


def _notes(results: dict[str, Any]) -> list[str]:
    count = results["unproved"]
    return [f"Trials whose relaxation is not tight, so that the optimum is the best found: {count}."] * bool(count)


def _rows(results: dict[str, Any], experiment: str) -> list[dict[str, Any]]:
    return [row for row in results["rows"] if row["experiment"] == experiment]


def _possible(results: dict[str, Any], experiment: str) -> str:
    letter, key = _EXPERIMENTS[experiment]
    points = [point for point in results["points"] if point["experiment"] == experiment]
    counts = ", ".join(f"{point['possible']} at {letter} = {point[key]}" for point in points)
    return f"Trials with a solution, of {results['trials']}: {counts}. The others are proved infeasible, and left out."


def _trend_section(results: dict[str, Any], experiment: str) -> PageSection:
    letter, key = _EXPERIMENTS[experiment]
    columns = {
        letter: key,
        "Method": "method",
        "Power (W)": "power_w",
        "Optimum (W)": "optimum_w",
        "Feasible": "feasible_share",
        "Gap": "gap",
        "Miss (dB)": "shortfall_db",
        "MSRR (dB)": "msrr_db",
    }
    formats = dict.fromkeys(["Power (W)", "Optimum (W)"], "{:.3f}".format) | {"Gap": "{:z.2%}".format}
    formats |= dict.fromkeys(["Miss (dB)", "MSRR (dB)"], "{:.2f}".format)
    table = Table(
        experiment,
        list(columns),
        [[row[name] for name in columns.values()] for row in _rows(results, experiment)],
        "Gap: the feasible designs' mean power above their own trials' optima. Miss: the others' median worst miss.",
        {**formats, "Feasible": percent},
    )
    plot = Plot(f"against-{letter.lower()}", partial(trend_figure, results, experiment), _HOLLOW)
    return PageSection(f"Against {letter}", _possible(results, experiment), [plot, table])


def markdown_tables(results: dict[str, Any]) -> str:
    """The results in columns that also read well in a terminal: a row a method, so that rows can be redone alone."""
    parts = ["Each cell: mean power of all designs, feasible or not; the share that is feasible; mean MSRR."]
    for experiment, (letter, key) in _EXPERIMENTS.items():
        cells: dict[str, dict[int, str]] = {}
        for row in _rows(results, experiment):
            cell = f"{row['power_w']:.3f} W, {percent(row['feasible_share'])}, {row['msrr_db']:.1f} dB"
            cells.setdefault(row["method"], {})[row[key]] = cell
        values = sorted({value for found in cells.values() for value in found})
        lines = [["Method", *(f"{letter} = {value}" for value in values)]]
        lines += [[method, *(found.get(value, "-") for value in values)] for method, found in cells.items()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        parts.append(_possible(results, experiment))
        parts.append("\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines))
    claims = [f"- {c['claim']} **{c['verdict'].capitalize()}.** {c['evidence']}." for c in results["claims"]]
    return "\n\n".join(filter(None, [*parts, *_notes(results), "\n".join(claims)])) + "\n"
