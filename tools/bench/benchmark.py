"""Prints the tables of docs/performance.md. Run it on a quiet machine; it needs the cvxpy extra.

python tools/bench/benchmark.py [--only cold methods certificates tracking kernel simulator] [--quick]
"""

import argparse
from collections.abc import Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from kernel import kernel_rows
from problems import frame_cases, peer_s, track
from simulator import simulator_rows
from threadpoolctl import threadpool_limits

from dfrc_sim import Controller, Design, certify, solve, subset_bound
from dfrc_sim.solver.methods.registry import METHOD_NAMES

COLD_PEER_STEPS = 5
COLD = {"warm_start": False}
USUAL = [("warm", 1, {}), ("cold", 1, COLD), ("warm", 0.5, {}), ("cold", 0.5, COLD), ("warm", 2, {})]
FADING = [*USUAL[:2], ("warm, `switch_share=1`", 1, {"switch_share": 1})]
TRACKS = [  # N, K, M, K-factor in dB, budget in us, and variants as name, share of the budget, settings
    (10, 8, 2, 10, 150, USUAL),
    (16, 10, 3, 10, 500, USUAL),
    (32, 16, 4, 10, 500, USUAL),
    (64, 32, 8, 10, 1300, USUAL),
    (16, 10, 3, 3, 500, FADING),
]
SETTLE = 50  # frames after the cold start that are not scored


def timed(work: Any, *arguments: Any, **settings: Any) -> tuple[Any, float]:
    began = perf_counter()
    design = work(*arguments, **settings)
    return design, perf_counter() - began


def quality(designs: list[Design], references_w: list[float]) -> list[str]:
    """The feasible share, and the feasible designs' mean power above the reference, where there is one."""
    met = np.array([design.status == "feasible" for design in designs])
    gaps = np.array([design.power_w for design in designs]) / references_w - 1
    gaps = gaps[met & np.isfinite(references_w)]
    return [f"{met.mean():.1%}", f"{gaps.mean():.2%}" if len(gaps) else "-"]


def cold_rows(cases: list[Any]) -> Iterator[list[str]]:
    yield ["Family", "Cases", "Peer step (ms)", "Time (peer steps)", "Feasible", "Above the optimum"]
    solve(cases[0][1], 0.01)
    for family in dict.fromkeys(case[0] for case in cases):
        _, problems, optima_w = zip(*(case for case in cases if case[0] == family), strict=True)
        peers_s = np.array([peer_s(problem) for problem in problems])
        designs, times_s = zip(*map(partial(timed, solve), problems, COLD_PEER_STEPS * peers_s), strict=True)
        times = f"{1e3 * np.median(peers_s):.1f}", f"{np.median(times_s / peers_s):.1f}"
        yield [family, str(len(problems)), *times, *quality(designs, optima_w)]


def method_rows(cases: list[Any]) -> Iterator[list[str]]:
    yield ["Method", "Median time (ms)", "In peer steps", "Feasible", "Above the optimum"]
    _, problems, optima_w = zip(*(case for case in cases if case[1].radar), strict=True)
    peers_s = np.array([peer_s(problem) for problem in problems])
    for name, budget_s in [("admm", 1e-3), *((name, None) for name in METHOD_NAMES)]:
        Controller(method=name)
        designs, times_s = zip(*(timed(solve, p, budget_s, method=name, prove=False) for p in problems), strict=True)
        label = f"`{name}`, 1 ms budget" if budget_s else f"`{name}`"
        times = f"{1e3 * np.median(times_s):.3g}", f"{np.median(times_s / peers_s):.3g}"
        yield [label, *times, *quality(designs, optima_w)]


def certificate_rows(cases: list[Any]) -> Iterator[list[str]]:
    yield ["N, M", "Cases", "Proved optimal", "Median time (s)", "Longest (s)", "Median in peer steps"]
    problems = [case[1] for case in cases if case[1].radar]
    certify(problems[0])
    for users, antennas in sorted({problem.channels.shape for problem in problems}, key=lambda shape: shape[::-1]):
        group = [problem for problem in problems if problem.channels.shape == (users, antennas)]
        certificates, times_s = zip(*(timed(certify, problem) for problem in group), strict=True)
        proved = sum(certificate.status == "optimal" for certificate in certificates)
        steps = np.median(np.array(times_s) / [peer_s(problem) for problem in group])
        times = f"{np.median(times_s):.3f}", f"{max(times_s):.3f}", f"{steps:.0f}"
        yield [f"{antennas}, {users}", str(len(group)), str(proved), *times]


def tracking_rows(frames: int, seeds: int) -> Iterator[list[str]]:
    yield ["N, K, M; K-factor", "Start", "Budget (us)", "p99 (us)", "Peer / p99", "Feasible", "Power above", "Switches"]
    for n, k, m, k_factor_db, budget_us, variants in TRACKS:
        tracks = [track(n, k, m, k_factor_db, frames, seed) for seed in range(seeds)]
        peer = peer_s(tracks[0][0])
        reference = (lambda problem: certify(problem).lower_bound_w) if n <= 16 else subset_bound
        scored = [problem for problems in tracks for problem in problems[SETTLE:]]
        references_w = [np.inf if f % 17 else reference(problem) for f, problem in enumerate(scored)]
        for name, share, settings in variants:
            steps = []
            for problems in tracks:
                controller = Controller(1e-6 * share * budget_us, **settings)
                steps += [timed(controller.step, problem) for problem in problems][SETTLE:]
            designs, times_s = zip(*steps, strict=True)
            p99_s = np.percentile(times_s, 99)
            yield [
                *(f"{n}, {k}, {m}; {k_factor_db} dB", name, f"{share * budget_us:.0f}"),
                *(f"{1e6 * p99_s:.0f}", f"{peer / p99_s:.0f}", *quality(designs, references_w)),
                f"{np.mean([design.info.switch_reason != '' for design in designs]):.1%}",
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    names = ["cold", "methods", "certificates", "tracking", "kernel", "simulator"]
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--quick", action="store_true", help="fewer cases and frames")
    args = parser.parse_args()
    cases = frame_cases()[:: 8 if args.quick else 1]
    tracking = tracking_rows(150, 1) if args.quick else tracking_rows(600, 3)
    tables = cold_rows(cases), method_rows(cases), certificate_rows(cases), tracking, kernel_rows(), simulator_rows()
    with threadpool_limits(1):
        for name, rows in zip(names, tables, strict=True):
            if name in args.only:
                header = next(rows)
                print(f"\n## {name}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
                for row in rows:
                    print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
