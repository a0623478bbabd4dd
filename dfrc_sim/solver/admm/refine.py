"""Runs the ADMM on one candidate until it has settled, lost, or used its share of the budget; adapts rho on the way."""

import math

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
from dfrc_sim.solver.admm.assess import assess
from dfrc_sim.solver.admm.candidate import restart
from dfrc_sim.solver.admm.concessions import concede, price_users
from dfrc_sim.solver.admm.factor import factor
from dfrc_sim.solver.admm.iterate import TINY, iterate
from dfrc_sim.solver.admm.meter import count, fits
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    ADAPT_EVERY,
    CEILING_RHO,
    CHANGE_WEIGHT,
    FLOOR_RHO,
    HURRIED_CHANGE_WEIGHT,
    HURRIED_TOLERANCE,
    MAX_RHO,
    MAX_RHO_SCALE,
    RHO_DECAY,
    RHO_GROWS_AFTER,
    RHO_GROWTH,
    RHO_PER_MULTIPLIER,
    RHO_TOO_HIGH,
    RHO_TOO_LOW,
    SLACK_RHO,
    TIGHT_FILL,
    TRACK_TOLERANCE,
    USER_RHO,
)

# Concessions begin after so many iterations or this share of the time, and each gets some iterations to show.
CONCEDE_AFTER, CONCEDE_SHARE, CONCEDE_EVERY = 64, 0.4, 6
# A solve that cannot be met ends when its estimate moves by less than this share: the live one's, and the search's.
SETTLED_CHANGE, STEADY_CHANGE = 0.02, 0.01


@inner
def _choose_rho(ws: Workspace, candidate: Candidate) -> None:
    """scratch.wanted_rho: each constraint's follows its multiplier, and is small while the constraint is slack."""
    problem, scratch = ws.problem, ws.scratch
    for c in range(0, padded(problem.dense) + candidate.size, WIDTH):
        column, aim, rho = places(c), load(problem.aim, 0, c), load(candidate.rho, 0, c)
        heard, u_squared = load(scratch.heard, 0, c), load(scratch.u_squared, 0, c)
        error = least(load(problem.error_power, 0, c) * scratch.power, load(problem.error_cap, 0, c))
        size = if_less(column, problem.users, load(scratch.own, 0, c) + heard + error, aim * aim)
        multiplier = rho * root(u_squared / (size + TINY))
        base = if_less(column, problem.users, USER_RHO, if_less(column, problem.floors_end, FLOOR_RHO, CEILING_RHO))
        tight = least(most(RHO_PER_MULTIPLIER * multiplier, base) * candidate.rho_scale, MAX_RHO)
        fill = if_less(column, problem.floors_end, aim * aim / (heard + TINY), heard / (aim * aim))
        fill = if_less(column, problem.users, 1, if_less(0, u_squared, 1, fill))
        if c < problem.dense:
            slack = SLACK_RHO * candidate.rho_scale
            wanted = if_less(column, problem.dense, if_less(TIGHT_FILL, fill, tight, slack), 0)
        else:
            wanted = if_less(TIGHT_FILL, fill, tight, 0) if problem.limited else spread(0)
        store(scratch.wanted_rho, 0, c, wanted)
    for m in range(problem.mask_start - problem.users):
        scratch.wanted_rho[0, problem.users + m] = at(scratch.wanted_rho, 0, m)


@linked
def adapt(ws: Workspace, candidate: Candidate, patient: bool) -> bool:
    """Move rho to where it is wanted, keeping the duals; if ``patient``, only when it is far off. Says if it moved."""
    end, scratch, z, u = padded(ws.problem.dense) + candidate.size, ws.scratch, candidate.z, candidate.u
    count(ws.meter, 1.0, 8.0 * end, 0.0, 0.0)
    _choose_rho(ws, candidate)
    if patient:
        off = spread(0)
        for c in range(0, end, WIDTH):
            rho, wanted = load(candidate.rho, 0, c), load(scratch.wanted_rho, 0, c)
            off = most(most(wanted - RHO_TOO_LOW * rho, rho - RHO_TOO_HIGH * wanted), off)
        if peak(off) <= 0:
            return False
    for c in range(0, end, WIDTH):
        rho, wanted = load(candidate.rho, 0, c), load(scratch.wanted_rho, 0, c)
        store(candidate.rho, 0, c, wanted)
        ratio = if_less(0, wanted, rho / wanted, 0)
        for row in range(2 * ws.problem.streams):
            store(u, row, c, load(u, row, c) * ratio)
            store(z, row, c, if_less(0, rho, load(z, row, c), load(scratch.x, row, c)))
    return True


@linked
def refine(ws: Workspace, candidate: Candidate, tolerance: float, limit: int, share: float, to_beat: float) -> bool:
    """Iterate, at least once. Returns False if the budget cut it short.

    It stops when the best design is within ``tolerance`` (a share of the power) of a steady estimate, when the estimate
    shows that the candidate will not get under ``to_beat``, or after ``limit`` iterations.
    """
    meter, concessions = ws.meter, ws.concessions
    factor(ws, candidate)
    done, finished, last, concede_from = 0, True, math.inf, CONCEDE_EVERY
    tolerance = max(tolerance, HURRIED_TOLERANCE) if meter.hurried and tolerance >= TRACK_TOLERANCE else tolerance
    chains_cost = ws.problem.chain_cost * candidate.size
    while True:
        burst = max(1, min(meter.burst, meter.max_iterations - meter.iterations))
        iterate(ws, candidate, burst)
        done += burst
        shortfall = assess(ws, candidate)
        if not abs(candidate.estimate) < math.inf:
            restart(ws, candidate)
            return True
        change, last = abs(candidate.estimate - last), candidate.estimate
        doubt = change * (HURRIED_CHANGE_WEIGHT if meter.hurried else CHANGE_WEIGHT)
        above = max(candidate.power + chains_cost - last, 0.0)
        if candidate.shortfall == 0 and above + (0.0 if meter.scarce else doubt) <= tolerance * candidate.power:
            break
        if last - doubt > to_beat or done >= limit:
            break
        rescuing = concessions.watching and candidate.shortfall > 0
        deadline = max(share, concessions.rescue_share) if rescuing else share
        if not fits(ws, candidate.size, 0, meter.burst, deadline):
            finished = False
            break
        if rescuing and done >= concede_from:
            late = done >= CONCEDE_AFTER or not fits(ws, candidate.size, 0, 0, CONCEDE_SHARE * deadline)
            if concede(ws, candidate, late):
                concede_from = done + CONCEDE_EVERY
            elif ws.scratch.settled and change < SETTLED_CHANGE * last:
                break
        unmeetable = candidate.shortfall > 0 and ws.scratch.saturated and change < STEADY_CHANGE * last
        if unmeetable and not concessions.watching and (ws.search.rough or ws.scratch.settled):
            break
        if done % ADAPT_EVERY == 0:
            if done >= RHO_GROWS_AFTER:
                unmet = shortfall > 0 and not ws.scratch.settled
                scale = candidate.rho_scale * (RHO_GROWTH if unmet else RHO_DECAY)
                candidate.rho_scale = min(max(scale, 1.0), MAX_RHO_SCALE)
            if fits(ws, candidate.size, 1, meter.burst, deadline) and adapt(ws, candidate, True):
                factor(ws, candidate)
    if concessions.watching:
        price_users(ws, candidate, ws.scratch.power)
    if candidate.shortfall == 0 or ws.scratch.settled:
        candidate.rho_scale = max(1.0, candidate.rho_scale * RHO_DECAY)
    adapt(ws, candidate, False)
    return finished
