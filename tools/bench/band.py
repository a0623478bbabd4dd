"""The wideband solver and station, measured. It prints the tables of docs/performance.md, "Over a band".

python tools/bench/band.py [TABLE ...]    # sizes, tracking, selection, station, budget, simulator; by default all
"""

import resource
import subprocess
import sys
from collections.abc import Iterator
from itertools import islice, pairwise
from time import perf_counter

import numba
import numpy as np
from problems import peer_s, track
from simulator import measure
from threadpoolctl import threadpool_limits

from dfrc_sim import Controller, Problem, frame_problems, load_scenario, stress_test
from dfrc_sim.solver.admm.band.rounds import run_round
from dfrc_sim.solver.admm.state import Workspace

SIZES = [(16, 10, 3, b) for b in (16, 34, 68, 136, 272)] + [(32, 16, 4, 68), (64, 32, 8, 68)]  # N, K, M, B
SEEDS = range(1, 6)
TURNS = 30  # a shared machine changes speed, so the sizes take turns and each keeps its best time
SETTLE = 30  # frames after the cold start that are not scored
BUDGETS_US = 120 * 2 ** (np.arange(14) / 6)


def cell(antennas: int, chains: int, users: int, subbands: int, **keys: object) -> dict[str, object]:
    """The carrier's keys at another size, with users spread over both sides of the radar's sector."""
    sizes = {"array.antennas": antennas, "array.rf_chains": chains, "band.subbands": subbands}
    if users != 3:
        azimuths_deg = np.linspace(20, 60, users) * (-1) ** np.arange(users)
        walking = {"distance_m": 57.0, "velocity_mps": [2.0, 0.0]}
        sizes["users"] = [{"azimuth_deg": float(azimuth)} | walking for azimuth in azimuths_deg]
    return sizes | keys


def problems(keys: dict[str, object], frames: int) -> list[Problem]:
    scenario = load_scenario("carrier", keys | {"duration_s": 1e-3 * (frames + 5)})
    return [problem for _, problem in islice(frame_problems(scenario), frames)]


@numba.njit
def _rounds(ws: Workspace, repeats: int) -> None:
    for _ in range(repeats):
        run_round(ws, ws.live)


def _best_s(work, *arguments: object) -> float:
    times_s = []
    for _ in range(15):
        began = perf_counter()
        work(*arguments)
        times_s.append(perf_counter() - began)
    return min(times_s)


def _converged(*size: int) -> Workspace:
    controller = Controller(1.0, clock="modelled", reselect=False, max_iterations=400)
    for problem in problems(cell(*size), 12):
        controller.step(problem)
    ws = controller._method._ws
    ws.meter.short = False
    return ws


def size_rows() -> Iterator[list[str]]:
    """A converged round, which has four iterations. Only the multiply-adds of its matrix algebra count toward peak."""
    big = np.ones((1024, 1024), np.float32)
    peak = 1024**3 / _best_s(np.matmul, big, big)
    yield ["N, K, M, B", "A round (µs)", "A subband (ns)", f"Share of peak ({2e-9 * peak:.0f} GFLOP/s)", "Peer / round"]
    solvers = [_converged(*size) for size in SIZES]
    turns_s = [[_best_s(_rounds, ws, 5) / 5 for ws in solvers] for _ in range(TURNS)]
    for (n, k, m, b), ws, round_s in zip(SIZES, solvers, np.min(turns_s, axis=0), strict=True):
        r = ws.problem.floors_end
        whitening = (r + m) * k * (1 if ws.band_scratch.diagonal else (k + 1) / 2)
        products = whitening + r * (r + 1) / 2 * (k + r) + 4 * r * r * m + 2 * r * k * m + k * (k + 1) / 2 * m
        yield [
            f"{n}, {k}, {m}, {b}",
            f"{1e6 * round_s:.1f}",
            f"{1e9 * round_s / b:.0f}",
            f"{4 * products * b / round_s / peak:.0%}",
            f"{peer_s(track(n, k, m, 10, 1, 0)[0]) / round_s:.0f}",
        ]


def _follow(tracks: list[list[Problem]], **settings: object) -> tuple[np.ndarray, np.ndarray]:
    """(tracks, frames) whether each scored frame is feasible, and its power."""
    designs = []
    for frames in tracks:
        controller = Controller(clock="modelled", **settings)
        designs.append([(d.status == "feasible", d.power_w) for d in map(controller.step, frames)][SETTLE:])
    feasible, power_w = np.moveaxis(np.array(designs), 2, 0)
    return feasible > 0, power_w


def _against(result: tuple[np.ndarray, np.ndarray], reference: tuple[np.ndarray, np.ndarray]) -> str:
    both = result[0] & reference[0]
    above = f"{np.mean(result[1][both] / reference[1][both]) - 1:+.1%}" if both.any() else "-"
    return f"{result[0].mean():.1%}, {above}"


def tracking_rows() -> Iterator[list[str]]:
    """The carrier's problems on its middle ten antennas, against 100 warm rounds a frame."""
    tracks = [problems({"seed": seed}, 100) for seed in SEEDS]
    fixed = {"antennas": range(3, 13), "reselect": False}
    reference = _follow(tracks, max_iterations=400, **fixed)
    yield ["Rounds a frame", "Warm: feasible, power above", "Cold: feasible, power above"]
    for rounds in (1, 2, 4, 8, 16):
        results = [_follow(tracks, max_iterations=4 * rounds, warm_start=warm, **fixed) for warm in (True, False)]
        yield [str(rounds), *(_against(result, reference) for result in results)]


def selection_rows() -> Iterator[list[str]]:
    """Each way of choosing antennas, against the search at the carrier's own budget."""
    ways = {
        "The search, 450 µs": {},
        "The search, 5 ms": {"budget_s": 5e-3},
        "The middle ten": {"method": "fixed", "antennas": range(3, 13)},
        "Ten spread evenly": {"method": "fixed"},
        "Ten at random": {"method": "random"},
    }
    masks = {"Ceiling 1 W": {}, "Ceiling 0.4 W": {"radar.ceiling_w": 0.4}, "No radar": {"radar.enabled": False}}
    columns = []
    for keys in masks.values():
        tracks = [problems({"seed": seed} | keys, 150) for seed in SEEDS]
        results = [_follow(tracks, **{"budget_s": 450e-6} | settings) for settings in ways.values()]
        columns.append([_against(result, results[0]) for result in results])
    yield ["Antennas", *(f"{name}: feasible, power" for name in masks)]
    yield from ([way, *cells] for way, *cells in zip(ways, *columns, strict=True))


def _stress(size: tuple[int, int, int, int], budget_us: float, frames: int) -> dict[str, object]:
    return stress_test(load_scenario("carrier", cell(*size, **{"compute.budget_us": budget_us})), frames=frames)


def station_rows() -> Iterator[list[str]]:
    """The whole station's shortest step from Python, which is what it takes on a budget that it cannot meet."""
    yield ["N, K, M, B", "Shortest step: p50 / p99 (µs)", "Peer on one subband (µs)", "Peer / p50"]
    for size in SIZES:
        result = _stress(size, 20.0, 600)
        peer_us = 1e6 * peer_s(track(*size[:3], 10, 1, 0)[0])
        yield [
            ", ".join(map(str, size)),
            f"{result['p50_us']:.0f} / {result['p99_us']:.0f}",
            f"{peer_us:.0f}",
            f"{peer_us / result['p50_us']:.0f}",
        ]


def budget_rows() -> Iterator[list[str]]:
    """The least budget at which the carrier keeps time from Python, as does the next larger one."""
    yield ["Least budget (µs)", "Peer on one subband (µs)", "Peer / that"]
    keeps_time = ((us, _stress((16, 10, 3, 68), us, 2000)["keeps_time"]) for us in BUDGETS_US)
    least_us = next((us for (us, kept), (_, again) in pairwise(keeps_time) if kept and again), np.nan)
    peer_us = 1e6 * peer_s(track(16, 10, 3, 10, 1, 0)[0])
    yield [f"{least_us:.0f}", f"{peer_us:.0f}", f"{peer_us / least_us:.0f}"]


def simulator_rows() -> Iterator[list[str]]:
    """CPU time outside the station, and the most memory of a process that does one run."""
    yield ["Run", "Outside the station (µs a frame)", "Most memory (MB)"]
    for duration_s in (2, 10):
        words = [sys.executable, __file__, "--one-run", str(duration_s)]
        yield [f"{duration_s} s", *subprocess.check_output(words, text=True).split()]


def _one_run(duration_s: float) -> None:
    scenario = load_scenario("carrier", {"duration_s": duration_s})
    outside_s, _ = measure(scenario, False)
    print(round(1e6 * outside_s / scenario.frames), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)


TABLES = {
    "sizes": size_rows,
    "tracking": tracking_rows,
    "selection": selection_rows,
    "station": station_rows,
    "budget": budget_rows,
    "simulator": simulator_rows,
}

if __name__ == "__main__":
    if sys.argv[1:2] == ["--one-run"]:
        _one_run(float(sys.argv[2]))
    elif not set(sys.argv[1:]) <= set(TABLES):
        sys.exit(__doc__)
    else:
        threadpool_limits(1)
        for name in sys.argv[1:] or TABLES:
            for index, row in enumerate(TABLES[name]()):
                print(f"| {' | '.join(row)} |" + ("" if index else "\n|" + "---|" * len(row)), flush=True)
            print()
