"""Prints the tables of docs/performance.md. Run it on a quiet machine; it needs the cvxpy extra.

python tools/bench/benchmark.py [--only cold methods certificates tracking kernel simulator] [--quick]
                                [--clock wall|modelled]
"""

import argparse
from collections.abc import Iterator
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from kernel import kernel_rows
from problems import frame_cases, peer_s, track
from simulator import simulator_rows
from threadpoolctl import threadpool_limits

from dfrc_sim import Controller, Design, Problem, certify, solve, subset_bound
from dfrc_sim.solver.methods.registry import METHOD_NAMES

COLD_PEER_STEPS = 5
SETTLE = 50  # frames after the cold start that are not scored
SCORE_EVERY = 17  # frames between two whose power is compared
LONG_SOLVE_S = 0.2  # on the modelled clock, for the best design known
BUDGETS_US = 20 * 2 ** (np.arange(29) / 4)
CONFIRMATIONS = 2  # larger budgets that must meet the quality too


class Size(NamedTuple):
    """A kind of channel track, and the quality asked on it besides 99% of frames feasible."""

    antennas: int
    rf_chains: int
    users: int
    k_factor_db: float
    most_gap: float
    most_switches: float


SIZES = [
    Size(10, 8, 2, 10, 0.02, 0.05),
    Size(16, 10, 3, 10, 0.05, 0.05),
    Size(32, 16, 4, 10, 0.05, 0.05),
    Size(64, 32, 8, 10, 0.05, 0.05),
    Size(16, 10, 3, 3, 0.08, 0.15),
]


class Score(NamedTuple):
    """How a controller followed some tracks. Gaps are mean shares of power above a reference."""

    budget_us: float
    p99_us: float
    feasible: float
    gap: float
    gap_to_bound: float
    switches: float

    def meets(self, size: Size) -> bool:
        return self.feasible >= 0.99 and self.gap <= size.most_gap and self.switches <= size.most_switches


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


def best_known_w(problem: Problem) -> float:
    """The exact optimum up to 16 antennas, and above that the power of a long cold solve; inf if there is none."""
    if len(problem.array) <= 16:
        return certify(problem).best_w
    design = solve(problem, LONG_SOLVE_S, clock="modelled", prove=False)
    return design.power_w if design.status == "feasible" else np.inf


class Tracks:
    """Seeded tracks of one size, with the references of their scored frames."""

    def __init__(self, size: Size, frames: int, seeds: int, clock: str) -> None:
        self._clock, self.problems = clock, [track(*size[:4], frames, seed) for seed in range(seeds)]
        scored = [problem for problems in self.problems for problem in problems[SETTLE:]][::SCORE_EVERY]
        self._best_w = np.array([best_known_w(problem) for problem in scored])
        self._bounds_w = np.array([subset_bound(problem) if size.antennas > 16 else np.inf for problem in scored])

    def follow(self, budget_us: float, **settings: Any) -> Score:
        steps = []
        for problems in self.problems:
            controller = Controller(1e-6 * budget_us, clock=self._clock, **settings)
            steps += [timed(controller.step, problem) for problem in problems][SETTLE:]
        designs, times_s = zip(*steps, strict=True)
        if self._clock == "modelled":
            times_s = [design.info.compute_s for design in designs]
        met = np.array([design.status == "feasible" for design in designs])
        powers_w = np.array([design.power_w for design in designs[::SCORE_EVERY]])
        known = [met[::SCORE_EVERY] & np.isfinite(reference_w) for reference_w in (self._best_w, self._bounds_w)]
        gaps = [
            np.mean(powers_w[where] / reference_w[where]) - 1 if where.any() else np.nan
            for where, reference_w in zip(known, (self._best_w, self._bounds_w), strict=True)
        ]
        switches = np.mean([design.info.switch_reason != "" for design in designs])
        return Score(budget_us, 1e6 * np.percentile(times_s, 99), met.mean(), *gaps, switches)

    def least(self, size: Size) -> Score:
        """At the least of BUDGETS_US from which the quality holds; at the largest if there is none."""
        run: list[Score] = []
        for budget_us in BUDGETS_US:
            score = self.follow(budget_us)
            run = [*run, score] if score.meets(size) else []
            if len(run) > CONFIRMATIONS:
                break
        return run[0] if run else score


def tracking_rows(frames: int, seeds: int, clock: str) -> Iterator[list[str]]:
    """For each size, the least budget that meets its quality, and a cold start in every frame at the same budget."""
    yield [
        *("N, K, M; K-factor", "Asked: power above, switches", "Least budget (us)", "p99 (us)", "Peer / p99"),
        *("Feasible", "Above the best known", "Above the bound", "Switches", "Cold: feasible, above the best known"),
    ]
    for size in SIZES:
        tracks = Tracks(size, frames, seeds, clock)
        peer_us, warm = 1e6 * peer_s(tracks.problems[0][0]), tracks.least(size)
        cold = tracks.follow(warm.budget_us, warm_start=False)
        yield [
            f"{size.antennas}, {size.rf_chains}, {size.users}; {size.k_factor_db} dB",
            f"{size.most_gap:.0%}, {size.most_switches:.0%}",
            f"{warm.budget_us:.0f}" if warm.meets(size) else f"not met at {warm.budget_us:.0f}",
            *(f"{warm.p99_us:.0f}", f"{peer_us / warm.p99_us:.0f}"),
            *map(percent, (warm.feasible, warm.gap, warm.gap_to_bound, warm.switches)),
            f"{percent(cold.feasible)}, {percent(cold.gap)}",
        ]


def percent(share: float) -> str:
    return "-" if np.isnan(share) else f"{share:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    names = ["cold", "methods", "certificates", "tracking", "kernel", "simulator"]
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--quick", action="store_true", help="fewer cases and frames")
    parser.add_argument("--clock", choices=["wall", "modelled"], default="wall", help="of the tracking table")
    args = parser.parse_args()
    cases = frame_cases()[:: 8 if args.quick else 1]
    tracking = tracking_rows(150, 1, args.clock) if args.quick else tracking_rows(600, 3, args.clock)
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
