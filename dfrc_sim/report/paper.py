"""The tables and the page of the paper's experiments, from the content of paper.json."""

from pathlib import Path
from typing import Any

from dfrc_sim.report.paper_plots import pattern_figure, trend_figure

Table = list[list[str]]  # the heading first
_EXPERIMENTS = {"chains": ("K", "rf_chains"), "users": ("M", "users")}
CELLS = (
    "Each cell: mean power of all designs, feasible or not; the share that is feasible; mean MSRR.\n"
    "Trials that are proved infeasible are left out."
)


def claims_table(results: dict[str, Any]) -> Table:
    """Each claim with its verdict."""
    rows = [[claim["claim"], claim["verdict"], claim["evidence"]] for claim in results["claims"]]
    return [["Claim", "Verdict", "Evidence"], *rows]


def results_table(results: dict[str, Any], experiment: str) -> Table:
    """A row for each method, and a column for each K or M at which some trial has a solution."""
    letter, key = _EXPERIMENTS[experiment]
    cells: dict[str, dict[int, str]] = {}
    for row in results["rows"]:
        if row["experiment"] == experiment:
            share = row["feasible_share"]
            shown = f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 0.001), 0.999):.1%}"
            cells.setdefault(row["method"], {})[row[key]] = f"{row['power_w']:.3f} W, {shown}, {row['msrr_db']:.1f} dB"
    values = sorted({value for found in cells.values() for value in found})
    rows = [[method, *(found.get(value, "-") for value in values)] for method, found in cells.items()]
    return [["Method", *(f"{letter} = {value}" for value in values)], *rows]


def possible_trials(results: dict[str, Any], experiment: str) -> str:
    """How many trials the figures cover."""
    letter, key = _EXPERIMENTS[experiment]
    points = [point for point in results["points"] if point["experiment"] == experiment]
    counts = ", ".join(f"{point['possible']} at {letter} = {point[key]}" for point in points)
    return f"Trials with a solution, of {results['trials']}: {counts}."


def markdown_tables(results: dict[str, Any]) -> str:
    """All tables as Markdown, in columns that also read well in a terminal."""
    parts = [CELLS]
    for experiment in _EXPERIMENTS:
        parts += [possible_trials(results, experiment), _markdown(results_table(results, experiment))]
    if results["unproved"]:
        parts.append(f"In {results['unproved']} trials the relaxation is not tight: the optimum is the best found.")
    parts.append(
        "\n".join(f"- {claim} **{word.capitalize()}.** {why}." for claim, word, why in claims_table(results)[1:])
    )
    return "\n\n".join(filter(None, parts)) + "\n"


def _markdown(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [table[0], ["-" * width for width in widths], *table[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def write_paper_report(results: dict[str, Any], folder: Path) -> None:
    """Write report.html and its three plots."""
    figures = {"beampatterns": pattern_figure(results)} | {name: trend_figure(results, name) for name in _EXPERIMENTS}
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=120)
