"""Adaptive rho, one for each constraint: it follows the constraint's multiplier, and is small while that is inactive.

multiplier_l = rho_l |u_l| / |z_l|, and an active constraint wants max(RHO_PER_MULTIPLIER multiplier_l, its kind's rho).
"""

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import (
    WIDTH,
    at,
    if_less,
    least,
    load,
    most,
    padded,
    peak,
    places,
    root,
    spread,
    store,
)
from dfrc_sim.compiled.work import add_work
from dfrc_sim.solver.admm.iteration.updates import TINY
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    ACTIVE_FILL,
    CEILING_RHO,
    FLOOR_RHO,
    INACTIVE_RHO,
    MAX_RHO,
    RHO_PER_MULTIPLIER,
    RHO_TOO_HIGH,
    RHO_TOO_LOW,
    USER_RHO,
)


@inner
def _choose_rho(ws: Workspace, candidate: Candidate) -> None:
    """Fill scratch.wanted_rho from the iterate last evaluated."""
    problem = ws.problem
    scratch = ws.scratch
    for c in range(0, padded(problem.mask_end) + candidate.size, WIDTH):
        column = places(c)
        amplitude = load(problem.amplitude, 0, c)
        rho = load(candidate.rho, 0, c)
        x_squared = load(scratch.x_squared, 0, c)
        u_squared = load(scratch.u_squared, 0, c)
        error = least(load(problem.error_power, 0, c) * scratch.power, load(problem.error_cap, 0, c))
        size = if_less(column, problem.users, load(scratch.own, 0, c) + x_squared + error, amplitude * amplitude)
        multiplier = rho * root(u_squared / (size + TINY))
        base = if_less(column, problem.users, USER_RHO, if_less(column, problem.floors_end, FLOOR_RHO, CEILING_RHO))
        active_rho = least(most(RHO_PER_MULTIPLIER * multiplier, base) * candidate.rho_scale, MAX_RHO)
        fill = if_less(
            column, problem.floors_end, amplitude * amplitude / (x_squared + TINY), x_squared / (amplitude * amplitude)
        )
        fill = if_less(column, problem.users, 1, if_less(0, u_squared, 1, fill))
        if c < problem.mask_end:
            inactive_rho = INACTIVE_RHO * candidate.rho_scale
            wanted = if_less(column, problem.mask_end, if_less(ACTIVE_FILL, fill, active_rho, inactive_rho), 0)
        else:
            wanted = if_less(ACTIVE_FILL, fill, active_rho, 0) if problem.limited else spread(0)
        store(scratch.wanted_rho, 0, c, wanted)
    for m in range(problem.mask_start - problem.users):
        scratch.wanted_rho[0, problem.users + m] = at(scratch.wanted_rho, 0, m)


@linked
def adapt_rho(ws: Workspace, candidate: Candidate, patient: bool) -> bool:
    """Move rho to where it is wanted, keeping the duals; if ``patient``, only when it is far off. Says if it moved."""
    end = padded(ws.problem.mask_end) + candidate.size
    scratch = ws.scratch
    z = candidate.z
    u = candidate.u
    add_work(ws.meter.work, 1.0, 8.0 * end, 0.0, 0.0)
    _choose_rho(ws, candidate)
    if patient:
        off = spread(0)
        for c in range(0, end, WIDTH):
            rho = load(candidate.rho, 0, c)
            wanted = load(scratch.wanted_rho, 0, c)
            off = most(most(wanted - RHO_TOO_LOW * rho, rho - RHO_TOO_HIGH * wanted), off)
        if peak(off) <= 0:
            return False
    for c in range(0, end, WIDTH):
        rho = load(candidate.rho, 0, c)
        wanted = load(scratch.wanted_rho, 0, c)
        store(candidate.rho, 0, c, wanted)
        ratio = if_less(0, wanted, rho / wanted, 0)
        for row in range(2 * ws.problem.streams):
            store(u, row, c, load(u, row, c) * ratio)
            store(z, row, c, if_less(0, rho, load(z, row, c), load(scratch.x, row, c)))
    return True
