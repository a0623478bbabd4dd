"""Scales a problem into the workspace."""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, at, if_less, load, padded, places, store
from dfrc_sim.model.subsets import connect, disconnect_all
from dfrc_sim.solver.admm.data import ProblemData
from dfrc_sim.solver.admm.follow import follow_array, follow_mask, follow_users
from dfrc_sim.solver.admm.margins import set_margins
from dfrc_sim.solver.admm.meter import count
from dfrc_sim.solver.admm.state import Workspace
from dfrc_sim.solver.admm.trend import look_ahead
from dfrc_sim.solver.admm.tuning import (
    FIRM_LIMIT,
    HARDWARE_LIMIT,
    HIGHEST,
    LOWEST,
    YIELDING_LIMIT,
)

EASED = 0.7  # the ratio to which the uncertainty must fall for users given up to be taken back


@inner
def _bounded(level: float) -> float:
    return min(max(level, LOWEST), HIGHEST)


@inner
def _load_hardware(ws: Workspace, data: ProblemData) -> None:
    """Which antennas may be used, and how many at once."""
    problem, matching, rows = ws.problem, ws.scratch.matching, data.reach_rows
    problem.limited, problem.reach_rows = data.limited, rows
    for n in range(problem.antennas):
        problem.usable[n] = data.available[n] != 0 and len(ws.given) == 0
    for k in range(len(ws.given)):
        problem.usable[ws.given[k]] = data.available[ws.given[k]] != 0
    disconnect_all(matching)
    problem.chains = 0
    for n in range(problem.antennas):
        reached = rows == 0
        for k in range(rows):
            problem.reach[k, n] = data.reach[k, n]
            reached |= data.reach[k, n] != 0
        problem.usable[n] &= reached
    for n in range(problem.antennas):
        if problem.usable[n]:
            problem.chains += connect(problem.reach[:rows], data.rf_chains, n, matching)
    count(ws.meter, 0.0, 0.0, 0.0, problem.antennas * (1.0 + 2 * rows))


@inner
def _element_gain(ws: Workspace, s: int) -> float:
    first = ws.mask.steering[ws.mask.slot[s], 0]
    return first.real**2 + first.imag**2


@inner
def _choose_unit(ws: Workspace, data: ProblemData) -> None:
    """unit_w: roughly the least power that could do. Also the users' row scales and targets, and modest_power."""
    problem, history, needs_w = ws.problem, ws.history, ws.scratch.values
    chains, users_w, radar_w, most_w = max(problem.chains, 1), 0.0, 0.0, 0.0
    for m in range(problem.users):
        gain, sinr = 0.0, math.exp(data.sinr_target_db[m] * (math.log(10) / 10))
        for n in range(problem.antennas):
            gain += data.channels[m, n].real ** 2 + data.channels[m, n].imag ** 2
        gain *= chains / problem.antennas
        heard = 0 < gain < math.inf
        history.row_scale[m], problem.sinr[0, m] = 1 / math.sqrt(gain) if heard else 0.0, sinr
        needs_w[m] = sinr * data.noise_power_w[m] / gain if heard else 0.0
        users_w += needs_w[m]
    for s in range(data.mainlobes):
        radar_w = max(radar_w, data.levels_w[s] / (chains * _element_gain(ws, s)))
    for n in range(problem.antennas):
        most_w = max(most_w, data.antenna_power_w[n] * chains if problem.limited else math.inf)
    unit_w = min(users_w + radar_w, most_w, data.total_power_w)
    problem.unit_w = unit_w if 0 < unit_w < math.inf else 1.0
    median_w, modest_w = 0.0, radar_w
    for m in range(problem.users):
        cheaper = 0
        for other in range(problem.users):
            cheaper += needs_w[other] < needs_w[m]
        if 2 * cheaper < problem.users:
            median_w = max(median_w, needs_w[m])
    for m in range(problem.users):
        modest_w += min(needs_w[m], 2 * max(radar_w, median_w))
    problem.modest_power = min(modest_w / problem.unit_w, 1.0) if modest_w > 0 else 1.0


@inner
def _fill_mask_rows(ws: Workspace, rescaled: bool) -> None:
    """Write the mask's rows of A that are new or have moved, or with ``rescaled`` all."""
    problem, mask, a, written = ws.problem, ws.mask, ws.problem.a, 0
    for s in range(mask.samples):
        c = problem.mask_start + s
        if rescaled or mask.source[s] < 0 or ws.mapping.column[c] != c or ws.mapping.sector_moved:
            scale, slot = 1 / math.sqrt(max(problem.chains, 1) * _element_gain(ws, s)), mask.slot[s]
            for n in range(problem.antennas):
                a[2 * n, c], a[2 * n + 1, c] = mask.steering[slot, n].real * scale, -mask.steering[slot, n].imag * scale
            written += 1
    last = problem.dense & -WIDTH
    for row in range(2 * problem.antennas if last < problem.dense else 0):
        store(a, row, last, if_less(places(last), problem.dense, load(a, row, last), 0))
    count(ws.meter, 0.0, 8.0 * problem.antennas * (written + 1), 0.0, 0.0)


@inner
def _fill_uncertainty(ws: Workspace, data: ProblemData) -> None:
    """The error powers, and the drifts' rows of A."""
    problem, history, uncertainty = ws.problem, ws.history, 0.0
    problem.robust = False
    for m in range(problem.users if data.robust else 0):
        scale, c = history.row_scale[m], problem.users + m
        problem.error_power[0, m] = min(data.error_power[m] * scale * scale, HIGHEST)
        problem.error_cap[0, m] = min(data.error_cap_w[m] * scale * scale / problem.unit_w, HIGHEST) if scale else 0.0
        problem.robust |= at(problem.error_power, 0, m) > 0
        uncertainty += at(problem.error_power, 0, m)
        for n in range(problem.antennas if problem.mask_start > problem.users else 0):
            d = history.drift[m, n] * scale
            problem.a[2 * n, c], problem.a[2 * n + 1, c] = d.real, -d.imag
            uncertainty += (d.real**2 + d.imag**2) / problem.antennas
    ws.mapping.eased, history.uncertainty = uncertainty < EASED * history.uncertainty, uncertainty
    count(ws.meter, 0.0, 0.0, 0.0, float((problem.mask_start - problem.users) * problem.antennas))


@inner
def _fill_levels(ws: Workspace, data: ProblemData) -> None:
    """The levels, and the limits on the duals."""
    problem, chains = ws.problem, max(ws.problem.chains, 1)
    radar_first = ws.radar_first and data.samples > 0
    users_limit = YIELDING_LIMIT if radar_first else FIRM_LIMIT
    radar_limit = FIRM_LIMIT if radar_first or problem.users == 0 else YIELDING_LIMIT
    for c in range(0, padded(problem.dense) + padded(problem.antennas), WIDTH):
        store(problem.sinr, 0, c, if_less(places(c), problem.users, load(problem.sinr, 0, c), 1))
        store(problem.level, 0, c, 1)
        store(problem.aim, 0, c, 1)
        store(problem.error_power, 0, c, 0)
        store(problem.error_cap, 0, c, 0)
        limit = if_less(places(c), problem.dense, radar_limit, HARDWARE_LIMIT)
        store(problem.dual_limit, 0, c, if_less(places(c), problem.mask_start, 0, limit))
    for m in range(problem.users):
        scale = ws.history.row_scale[m]
        problem.level[0, m] = _bounded(data.noise_power_w[m] * scale * scale / problem.unit_w) if scale else HIGHEST
        problem.dual_limit[0, m] = users_limit if scale else 0.0
    for s in range(data.samples):
        level = data.levels_w[s] / (chains * problem.unit_w * _element_gain(ws, s))
        problem.level[0, problem.mask_start + s] = _bounded(level)
    for n in range(problem.antennas):
        problem.antenna_limit[n] = _bounded(data.antenna_power_w[n] / problem.unit_w) if problem.limited else HIGHEST
    problem.total_limit = data.total_power_w / problem.unit_w
    problem.chain_cost = min(data.chain_cost_w / problem.unit_w, HIGHEST) if len(ws.given) == 0 else 0.0
    count(ws.meter, 1.0, 0.0, 0.0, problem.antennas * (problem.users + 2) + 3.0 * problem.dense)


@inner
def _has_drift(data: ProblemData) -> bool:
    for m in range(data.users if data.robust else 0):
        for n in range(data.antennas):
            if data.drift[m, n] != 0:
                return True
    return False


@linked
def load_problem(ws: Workspace, data: ProblemData, new_frame: bool) -> None:
    """Fill ``ws.problem``, and ``ws.mapping`` with how the last problem maps onto it."""
    problem, mapping, drifts = ws.problem, ws.mapping, _has_drift(data)
    old_chains, old_unit_w, mask_start = problem.chains, problem.unit_w, data.users * (2 if drifts else 1)
    mapping.same_array = follow_array(ws, data)
    _load_hardware(ws, data)
    follow_users(ws, data, drifts, new_frame)
    follow_mask(ws, data, mask_start)
    mapping.old_dense = problem.dense
    problem.users, problem.streams, problem.mask_start = data.users, max(data.users, 1), mask_start
    problem.floors_end, problem.dense = mask_start + data.mainlobes, mask_start + data.samples
    _choose_unit(ws, data)
    mapping.gain = math.sqrt(old_unit_w / problem.unit_w)
    _fill_levels(ws, data)
    _fill_mask_rows(ws, problem.chains != old_chains)
    _fill_uncertainty(ws, data)
    look_ahead(ws, 0.0)
    set_margins(ws, 1.0, 1.0)
