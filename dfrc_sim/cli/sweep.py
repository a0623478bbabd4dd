"""``dfrc-sim sweep``: cross scenario keys with seeds, into one table."""

from __future__ import annotations

import argparse
import math
import re
import sys
import warnings
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

from dfrc_sim.cli.options import add_out, add_scenario, out_from, progress_bar
from dfrc_sim.model.errors import InputError

if TYPE_CHECKING:
    from dfrc_sim.studies.sweep.result import Sweep

_SEEDS, _MOST_ROWS, _MOST_ERRORS = 3, 40, 5
_TOKEN = re.compile(r"""(?<!\w)"(?:\\.|[^"\\])*"|(?<!\w)'[^']*'|.""", re.DOTALL)


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B,...",
        help="a scenario key and its values, such as compute.budget_us=100,200,500; repeat it to cross keys",
    )
    parser.add_argument(
        "--seeds", type=int, metavar="S", help=f"runs at each point, from the scenario's seed up (default: {_SEEDS})"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="J", help="processes (default: one a core; 1 with the wall clock)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, as tcp://HOST:8786")
    add_out(parser)
    parser.epilog = f"The same command with the same --out resumes. A failed run gives exit code 3. {parser.epilog}"


def execute(args: argparse.Namespace) -> int:
    vary = parse_vary(args.vary)
    if "seed" in vary and args.seeds is not None:
        raise InputError("--seeds and --vary seed=... both choose the seeds. Give one of them.")
    seeds = vary.pop("seed", _SEEDS if args.seeds is None else args.seeds)
    from dfrc_sim.studies.sweep.study import sweep

    out = out_from(args, f"{Path(args.scenario).stem}-sweep")
    counts: list[int] = []
    total = math.prod(map(len, vary.values())) * (seeds if isinstance(seeds, int) else len(seeds))
    with progress_bar("runs", total) as show, warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"dfrc-sim: warning: {message}", file=sys.stderr)

        def progress(done: int) -> None:
            if done and not counts:
                print(f"dfrc-sim: {done:,} of {total:,} runs are done already in {out}", file=sys.stderr)
            counts.append(done)
            show(done)

        try:
            where = {"jobs": args.jobs, "scheduler": args.scheduler, "force": args.force}
            result = sweep(args.scenario, out, vary=vary, seeds=seeds, overrides=args.set, progress=progress, **where)
        except BaseException:
            if counts:
                mend = f"repeat the command with --out {out}{' and without --force' * args.force}"
                print(f"dfrc-sim: {counts[-1]:,} of {total:,} runs are kept. To resume, {mend}", file=sys.stderr)
            raise
    print(describe(result))
    return 3 if result.failed else 0


def parse_vary(texts: list[str]) -> dict[str, list[Any]]:
    """Values by key, from KEY=A,B,... texts. A comma inside brackets or quotes belongs to its value."""
    from dfrc_sim.scenario.overrides import parse_value

    vary: dict[str, list[Any]] = {}
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        parts, depth = [""], 0
        for token in _TOKEN.findall(listed):
            depth += (token in "[{") - (token in "]}")
            if token == "," and depth <= 0:
                parts.append("")
            else:
                parts[-1] += token
        if not all(part.strip() for part in parts):
            raise InputError(
                f"--vary takes KEY=A,B,... with no empty value, as compute.budget_us=100,500, not {text!r}."
            )
        if key in vary:
            raise InputError(f"{key} is varied twice. Give all its values at once.")
        vary[key] = [parse_value(part) for part in parts]
    return vary


def describe(result: Sweep) -> str:
    """Each point's means and intervals, then the failures."""
    from dfrc_sim.cli.columns import aligned
    from dfrc_sim.report import subbands
    from dfrc_sim.report.sweep.page import failures_table, means_tables, subband_series, subtitle, verdict
    from dfrc_sim.report.words import clipped, counted

    tables, failures = means_tables(result), failures_table(result)
    lines, means = [f"{result.info['name']}: {subtitle(result)}"], tables[0]
    for table in tables:
        rows = [[cell.replace("±", "+/-") for cell in row] for row in table.rows[:_MOST_ROWS]]
        lines += [""] * (table is not means) + aligned([table.columns, *rows])
    if len(means.rows) > _MOST_ROWS:
        lines.append(f"  and {len(means.rows) - _MOST_ROWS:,} more points.")
    lines.append(means.caption.replace("±", "+/-"))
    if series := subband_series(result):
        counts = subbands.table(series)
        lines += ["", *aligned([counts.columns, *counts.shown()[:_MOST_ROWS]]), fill(counts.caption, 110), ""]
    if means.rows:
        found = verdict(result)
        lines += [found.text, *(f"  {line}" for line in found.detail.splitlines())]
    if result.failed:
        runs: dict[Any, list[Any]] = {}
        for run, error in failures.rows:
            runs.setdefault(error, []).append(run)
        mend = f"The same command with --out {result.folder} tries them again."
        lines.append(f"{result.failed:,} of {len(result.runs):,} runs failed. {mend}")
        for error, (first, *others) in list(runs.items())[:_MOST_ERRORS]:
            alike = f" and {len(others):,} more" * bool(others)
            lines.append(f"  {clipped(f'{first}{alike}: {error}', 600)}")
        if len(runs) > _MOST_ERRORS:
            lines.append(f"  and {counted(len(runs) - _MOST_ERRORS, 'other error')}.")
    assert result.folder is not None
    return "\n".join([*lines, f"Wrote {result.folder / 'sweep.parquet'}; open {result.folder / 'report.html'}"])
