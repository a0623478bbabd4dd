"""The cost of one iteration by size, against this core's matrix-multiply peak."""

from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter

import numba
import numpy as np
from problems import pose

from dfrc_sim import Controller, RadarMask
from dfrc_sim.solver.admm.iteration.factorisation import factor
from dfrc_sim.solver.admm.iteration.linalg import product
from dfrc_sim.solver.admm.iteration.updates import iterate
from dfrc_sim.solver.admm.state import Workspace

SIZES = [(10, 8, 2, 26), (16, 10, 3, 26), (32, 16, 4, 64), (64, 32, 8, 128), (128, 64, 12, 256), (256, 128, 16, 512)]
ROUNDS = 3


@numba.njit
def _iterations(ws: Workspace, repeats: int) -> None:
    factor(ws, ws.live)
    iterate(ws, ws.live, repeats)


@numba.njit
def _products(ws: Workspace, repeats: int) -> None:
    problem, scratch, live = ws.problem, ws.scratch, ws.live
    for _ in range(repeats):
        product(live.w, scratch.rhs, scratch.b, problem.streams, problem.mask_end, live.size)
        product(scratch.x, live.w, scratch.a, problem.streams, live.size, problem.mask_end)


@numba.njit(parallel=True)
def _shared_products(
    a: np.ndarray, g: np.ndarray, z: np.ndarray, w: np.ndarray, mask_end: int, size: int, repeats: int
) -> None:
    """Each of two threads takes half of the streams. They meet once an iteration, as the projection would need."""
    streams = z.shape[1] // 2
    for _ in range(repeats):
        for half in numba.prange(2):
            product(w[half], z[half], g, streams, mask_end, size)
            product(z[half], w[half], a, streams, size, mask_end)


@numba.njit
def _blas_products(a: np.ndarray, g: np.ndarray, z: np.ndarray, w: np.ndarray, repeats: int) -> None:
    for _ in range(repeats):
        np.dot(g, z, w)
        np.dot(a, w, z)


def _each_s(work: Callable[[int], object], repeats: int) -> float:
    work(1)
    times_s = []
    for _ in range(7):
        began = perf_counter()
        work(repeats)
        times_s.append(perf_counter() - began)
    return min(times_s) / repeats


def _timings_s(n: int, k: int, m: int, samples: int) -> list[float]:
    """An iteration; its two large products on one thread and on two, and by BLAS in single and double precision."""
    rng, edges = np.random.default_rng(n), np.linspace(40, 90, samples // 2 - 3)
    mask = RadarMask(np.linspace(-1, 1, 6), 10, np.r_[-edges, edges], 1)
    controller = Controller(clock="modelled", max_iterations=40, antennas=range(k))
    controller.step(pose(rng.normal(size=(m, n)) + 1j * rng.normal(size=(m, n)), k, mask))
    ws, rows = controller._method._ws, samples + m
    scratch, live = ws.scratch, ws.live
    halves = [np.zeros((2, m + m % 2, like.shape[1]), like.dtype) for like in (scratch.rhs, live.w)]
    shapes = (2 * rows, 2 * k), (2 * k, 2 * rows), (2 * rows, m), (2 * k, m)
    works = [
        partial(_iterations, ws),
        partial(_products, ws),
        partial(_shared_products, scratch.a, scratch.b, *halves, ws.problem.mask_end, live.size),
        *(partial(_blas_products, *(np.zeros(shape, kind) for shape in shapes)) for kind in (np.float32, np.float64)),
    ]
    return [_each_s(work, max(20, 3 * 10**6 // (rows * k * m))) for work in works]


def kernel_rows() -> Iterator[list[str]]:
    """A header, then a row a size. An iteration's two large products are 8 L K M real multiply-adds.

    A shared machine changes speed, so every figure and the peak are the best over rounds that take turns.
    """
    big = np.ones((1024, 1024), np.float32)
    peak, best_s = 0.0, dict.fromkeys(SIZES, np.inf)
    for size in SIZES * ROUNDS:
        peak = max(peak, 1024**3 / _each_s(lambda repeats: [big @ big for _ in range(repeats)], 1))
        best_s[size] = np.minimum(best_s[size], _timings_s(*size))
    yield [
        *("N, K, M, L", "Iteration (us)", "ns / (L K M)", f"Share of peak ({2e-9 * peak:.0f} GFLOP/s)"),
        *("Its products (us)", "On two threads", "By BLAS, float32", "By BLAS, float64"),
    ]
    for (n, k, m, samples), (whole_s, *parts_s) in best_s.items():
        cells = (samples + m) * k * m
        yield [
            *(f"{n}, {k}, {m}, {samples + m}", f"{1e6 * whole_s:.2f}", f"{1e9 * whole_s / cells:.2f}"),
            f"{8 * cells / whole_s / peak:.0%}",
            *(f"{1e6 * seconds:.2f}" for seconds in parts_s),
        ]
