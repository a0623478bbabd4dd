"""The paper's three experiments: beampatterns, and power and MSRR against K and against M."""

from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from dfrc_sim import __version__
from dfrc_sim.sim.output.folder import hold_folder
from dfrc_sim.studies.paper import folder
from dfrc_sim.studies.paper.claims import Row, judge
from dfrc_sim.studies.paper.trials import MASK, USERS_DEG, PaperTrial, run_trial
from dfrc_sim.studies.workers import Outcome, run_in_workers

CHAINS, USERS = (6, 7, 8, 9, 10), (1, 2, 3, 4)
PATTERN_CHAINS = (8, 10)
POINTS = [("chains", k, len(USERS_DEG)) for k in CHAINS] + [("users", 8, m) for m in USERS]


def write_experiments(
    out: Path,
    force: bool,
    trials: int,
    contenders: Sequence[str],
    seed: int,
    jobs: int,
    progress: Callable[[int], None],
) -> str:
    """Run the experiments, and write their folder. Returns the content of tables.md."""
    with hold_folder(out):
        folder.check(out, force)
        return folder.store(out, force, *run_experiments(trials, contenders, seed, jobs, progress))


def run_experiments(
    trials: int, contenders: Sequence[str], seed: int = 0, jobs: int = 1, progress: Callable[[int], None] | None = None
) -> tuple[dict[str, Any], list[Row]]:
    """The content of paper.json, and a record for each trial and method. Neither depends on ``jobs``.

    ``progress`` is told how many of the ``trials`` x ``len(POINTS)`` trials are done.
    """
    found: dict[int, list[Row]] = {}
    planned = [PaperTrial(*point, index, seed) for point in POINTS for index in range(trials)]
    with closing(_run(planned, contenders, jobs)) as ending:
        for index, outcome in ending:
            if "error" in outcome:
                raise ChildProcessError(f"{outcome['error']} Try fewer --jobs.")
            found[index] = outcome["records"]
            if progress:
                progress(len(found))
    records = [record for index in sorted(found) for record in found[index]]
    groups: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for record in records:
        groups[record["experiment"], record["rf_chains"], record["users"], record["method"]].append(record)
    rows = [_summary(group) for group in groups.values()]
    points = [dict(zip(("experiment", "rf_chains", "users"), point, strict=True)) for point in POINTS]
    for point in points:
        point["possible"] = max((row["trials"] for row in rows if point.items() <= row.items()), default=0)
    designs = [_typical(group) for key, group in groups.items() if key[0] == "chains" and key[1] in PATTERN_CHAINS]
    results = {
        "format_version": folder.FORMAT_VERSION,
        "version": __version__,
        "trials": trials,
        "seed": seed,
        "unproved": sum(record["method"] == contenders[0] and not record["optimum_proved"] for record in records),
        "claims": judge(rows, designs, records),
        "points": points,
        "rows": rows,
        "users_deg": USERS_DEG,
        "mask": {
            name: getattr(MASK, name).tolist() for name in ("mainlobe_deg", "floor_w", "sidelobe_deg", "ceiling_w")
        },
        "designs": designs,
    }
    return results, [{key: value for key, value in record.items() if key != "weights"} for record in records]


def _run(trials: list[PaperTrial], contenders: Sequence[str], jobs: int) -> Generator[tuple[int, Outcome], None, None]:
    work = partial(trial_outcome, contenders=contenders)
    if jobs > 1:
        yield from run_in_workers(work, trials, [PaperTrial("chains", 8, len(USERS_DEG), 0, 0)], min(jobs, len(trials)))
        return
    with threadpool_limits(1):
        yield from enumerate(map(work, trials))


def trial_outcome(trial: PaperTrial, contenders: Sequence[str]) -> Outcome:
    """A trial's records, as a worker hands them back."""
    return {"records": run_trial(trial, contenders)}


def _summary(group: list[Row]) -> Row:
    """One method at one point. ``gap`` is over its feasible designs, each against its own trial's optimum."""
    met, short = ([record for record in group if record["feasible"] is kind] for kind in (True, False))
    row = {key: group[0][key] for key in ("experiment", "rf_chains", "users", "method")}
    row |= {"trials": len(group), "feasible_share": len(met) / len(group)}
    row |= {key: float(np.mean([r[key] for r in group])) for key in ("power_w", "optimum_w", "msrr_db", "mainlobe_w")}
    row["gap"] = float(np.mean([r["power_w"] / r["optimum_w"] - 1 for r in met])) if met else None
    row["shortfall_db"] = float(np.median([r["shortfall_db"] for r in short])) if short else None
    return row


def _typical(group: list[Row]) -> Row:
    """The design of median power."""
    record = sorted(group, key=lambda record: record["power_w"])[len(group) // 2]
    kept = {key: record[key] for key in ("rf_chains", "method", "trial", "feasible", "power_w")}
    return kept | {"real": record["weights"].real.tolist(), "imag": record["weights"].imag.tolist()}
