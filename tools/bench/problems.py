"""The benchmark's problems, and its peer."""

import json
from pathlib import Path

import cvxpy as cp
import numpy as np

from dfrc_sim import AntennaArray, Problem, RadarMask

MASK = RadarMask(np.arange(-5, 6, 2), 10, np.r_[-90:-59:5, -30:-19:5, 20:31:5, 60:91:5], 0.5)
CASES = Path(__file__).parents[2] / "tests/cases/frames.jsonl"


def pose(channels: np.ndarray, rf_chains: int, radar: RadarMask | None = MASK) -> Problem:
    """The paper's levels; without a radar, noise 0.1 and no antenna limit."""
    return Problem(
        array=AntennaArray.ula(channels.shape[1]),
        rf_chains=rf_chains,
        channels=channels,
        sinr_target_db=10,
        noise_power_w=1 if radar else 0.1,
        antenna_power_w=10 if radar else None,
        radar=radar,
    )


def frame_cases() -> list[tuple[str, Problem, float]]:
    """Family, problem and optimum in watts of each feasible stored case."""
    cases = []
    for case in map(json.loads, CASES.read_text().splitlines()):
        if case["optimum_w"] is not None:
            channels = np.array(case["real"]) + 1j * np.array(case["imag"])
            problem = pose(channels, case["rf_chains"], MASK if case["radar"] else None)
            cases.append((case["family"], problem, case["optimum_w"]))
    return cases


def track(antennas: int, rf_chains: int, users: int, k_factor_db: float, frames: int, seed: int) -> list[Problem]:
    """Users between the sidelobe sectors, each with a direct path and 16 others that turn by up to 0.1 rad a frame."""
    rng, array = np.random.default_rng(seed), AntennaArray.ula(antennas)
    scattered = 1 / (1 + 10 ** (k_factor_db / 10))
    slots = (np.arange(users) // 2 + rng.uniform(0.3, 0.7, users)) / -(-users // 2)
    direct = array.steering((-1) ** np.arange(users) * (35 + 20 * slots)) * np.sqrt(1 - scattered)
    paths = array.steering(rng.uniform(-90, 90, (users, 16))) * np.sqrt(scattered / 16)
    start, turn = rng.uniform(0, 2 * np.pi, (users, 16, 1)), 0.1 * np.cos(rng.uniform(0, np.pi, (users, 16, 1)))
    return [pose(direct + (paths * np.exp(1j * (start + turn * f))).sum(axis=1), rf_chains) for f in range(frames)]


def peer_s(problem: Problem) -> float:
    """Clarabel's own time for one FPP-SCA step on the first K antennas: no selection, and none of CVXPY's time."""
    k, users = problem.rf_chains, len(problem.channels)
    w, short, rules = cp.Variable((k, users), complex=True), cp.Variable(users, nonneg=True), []
    cost = cp.sum_squares(w) + 100 * cp.sum(short)
    for m, row in enumerate(problem.channels[:, :k].conj()):
        heard = cp.hstack([cp.real(row @ w), cp.imag(row @ w), np.sqrt(problem.noise_power_w[m : m + 1])])
        rules.append(cp.SOC(np.sqrt(1 + 10 ** (-problem.sinr_target_db[m] / 10)) * heard[m] + short[m], heard))
    if problem.radar:
        mask = problem.radar
        main, side = (problem.array.steering(deg)[:, :k].conj() for deg in (mask.mainlobe_deg, mask.sidelobe_deg))
        z0, dark = main @ np.full((k, users), np.sqrt(mask.floor_w[0] / users) / k), cp.Variable(len(main), nonneg=True)
        tangent = 2 * cp.sum(cp.real(cp.multiply(z0.conj(), main @ w)), axis=1) - (abs(z0) ** 2).sum(axis=1)
        rules.append(tangent + dark >= mask.floor_w)
        for z, limit_w in ((side @ w, mask.ceiling_w), (w, problem.antenna_power_w[:k])):
            rules.append(cp.SOC(np.sqrt(limit_w), cp.hstack([cp.real(z), cp.imag(z)]), axis=1))
        cost += 100 * cp.sum(dark)
    step, times_s = cp.Problem(cp.Minimize(cost), rules), []
    for _ in range(5):
        step.solve("CLARABEL", warm_start=False, max_threads=1, tol_gap_abs=1e-4, tol_gap_rel=1e-4, tol_feas=1e-4)
        times_s.append(step.solver_stats.solve_time)
    return float(np.median(times_s))
