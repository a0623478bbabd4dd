"""Writes the live candidate's design out in watts, holds it to the power limits, and audits it."""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import at
from dfrc_sim.model.measure import inner_product, measure_robust_sinr, measure_sinr, meets
from dfrc_sim.solver.admm.band.solution import write_band
from dfrc_sim.solver.admm.budget import charge, closing_work
from dfrc_sim.solver.admm.data import ProblemData, Solution
from dfrc_sim.solver.admm.state import Workspace


@inner
def _write_weights(ws: Workspace, data: ProblemData, solution: Solution) -> None:
    """The limits are applied once more here, in double precision."""
    problem = ws.problem
    live = ws.live
    weights = solution.weights
    for j in range(weights.shape[0]):
        for n in range(weights.shape[1]):
            weights[j, n] = 0
    solution.power_w = 0.0
    unit = math.sqrt(problem.unit_w)
    if live.violation < math.inf:
        for k in range(live.size):
            n = live.antennas[k]
            row_w = 0.0
            for j in range(problem.streams):
                weights[j, n] = complex(at(live.design, 2 * j, k) * unit, at(live.design, 2 * j + 1, k) * unit)
                row_w += weights[j, n].real ** 2 + weights[j, n].imag ** 2
            if data.limited and row_w > data.antenna_power_w[n]:
                for j in range(problem.streams):
                    weights[j, n] *= math.sqrt(data.antenna_power_w[n] / row_w)
                row_w = data.antenna_power_w[n]
            solution.power_w += row_w
    if solution.power_w > data.total_power_w:
        for j in range(problem.streams):
            for n in range(problem.antennas):
                weights[j, n] *= math.sqrt(data.total_power_w / solution.power_w)
        solution.power_w = data.total_power_w


@inner
def _measure_mask(ws: Workspace, solution: Solution) -> None:
    """scratch.values: the response at each sample. Only the antennas that are on are summed."""
    mask = ws.mask
    packed = ws.scratch.packed
    streams = ws.problem.streams
    on = ws.live.antennas[: ws.live.size]
    steering = packed[streams, : len(on)]
    for j in range(streams):
        for k in range(len(on)):
            packed[j, k] = solution.weights[j, on[k]]
    for s in range(mask.samples):
        row = mask.steering[mask.slot[s]]
        response_w = 0.0
        for k in range(len(on)):
            steering[k] = row[on[k]]
        for j in range(streams):
            field = inner_product(steering, packed[j])
            response_w += field.real**2 + field.imag**2
        ws.scratch.values[s] = response_w


@inner
def _audit(ws: Workspace, data: ProblemData, solution: Solution) -> None:
    """In double precision."""
    users = data.users
    weights = solution.weights[: ws.problem.streams].T
    sinr = solution.sinr[:users]
    response_w = ws.scratch.values
    if data.robust:
        drift = data.drift[: ws.problem.mask_start - users]
        error_power = ws.scratch.values
        for m in range(users):
            error_power[m] = min(data.error_power[m], data.error_cap_w[m] / max(solution.power_w, 1e-300))
        measure_robust_sinr(data.channels[:users], weights, data.noise_power_w, error_power, drift, sinr)
    else:
        measure_sinr(data.channels[:users], weights, data.noise_power_w, sinr)
    _measure_mask(ws, solution)
    targets_db = data.sinr_target_db[:users]
    levels_w = data.levels_w[: data.samples]
    solution.radar_met = meets(sinr, targets_db[:0], response_w, levels_w, data.mainlobes)
    solution.feasible = solution.radar_met and meets(sinr, targets_db, response_w, levels_w[:0], data.mainlobes)


@linked
def write_solution(ws: Workspace, data: ProblemData, solution: Solution) -> None:
    """Fill ``solution`` for ``data``, which is the problem in the workspace."""
    meter = ws.meter
    if ws.band.blocks:
        write_band(ws, data, solution)
    else:
        _write_weights(ws, data, solution)
        _audit(ws, data, solution)
    for m in range(data.users):
        solution.price[m] = ws.soft.price[m] if ws.live.size else 1.0
    solution.elasticity = ws.soft.elasticity if ws.live.size else 0.0
    solution.reason = ws.reason
    solution.iterations = meter.iterations
    solution.subsets = meter.subsets
    solution.feasible_at = meter.feasible_at if solution.feasible else -1
    charge(meter, closing_work(ws))
