"""The paper's three experiments: beampatterns, and power and MSRR against K and against M."""

import signal
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from dfrc_sim import __version__
from dfrc_sim.report.paper import FORMAT_VERSION
from dfrc_sim.studies.paper_claims import Row, judge
from dfrc_sim.studies.paper_trials import MASK, USERS_DEG, Trial, run_trial

CHAINS, USERS = (6, 7, 8, 9, 10), (1, 2, 3, 4)
PATTERN_CHAINS = (8, 10)
POINTS = [("chains", k, len(USERS_DEG)) for k in CHAINS] + [("users", 8, m) for m in USERS]


def run_experiments(
    trials: int, contenders: Sequence[str], seed: int = 0, jobs: int = 1, progress: Callable[[int], None] | None = None
) -> tuple[dict[str, Any], list[Row]]:
    """The content of paper.json, and a record for each trial and method. Neither depends on ``jobs``.

    ``progress`` is told how many of the ``trials`` x ``len(POINTS)`` trials are done.
    """
    records: list[Row] = []
    planned = [Trial(*point, index, seed) for point in POINTS for index in range(trials)]
    for done, found in enumerate(_run(planned, contenders, jobs), 1):
        records += found
        if progress:
            progress(done)
    groups: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for record in records:
        groups[record["experiment"], record["rf_chains"], record["users"], record["method"]].append(record)
    rows = [_summary(group) for group in groups.values()]
    points = [dict(zip(("experiment", "rf_chains", "users"), point, strict=True)) for point in POINTS]
    for point in points:
        point["possible"] = max((row["trials"] for row in rows if point.items() <= row.items()), default=0)
    designs = [_typical(group) for key, group in groups.items() if key[0] == "chains" and key[1] in PATTERN_CHAINS]
    results = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "trials": trials,
        "seed": seed,
        "unproved": sum(record["method"] == contenders[0] and not record["optimum_proved"] for record in records),
        "claims": judge(rows, designs),
        "points": points,
        "rows": rows,
        "users_deg": USERS_DEG,
        "mask": {
            name: getattr(MASK, name).tolist() for name in ("mainlobe_deg", "floor_w", "sidelobe_deg", "ceiling_w")
        },
        "designs": designs,
    }
    return results, [{key: value for key, value in record.items() if key != "weights"} for record in records]


def _run(trials: list[Trial], contenders: Sequence[str], jobs: int) -> Iterator[list[Row]]:
    one = partial(run_trial, contenders=contenders)
    if jobs == 1:
        with threadpool_limits(1):
            yield from map(one, trials)
        return
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _prepare_worker)
    try:
        yield from pool.map(one, trials, chunksize=4)
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threadpool_limits(1)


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
