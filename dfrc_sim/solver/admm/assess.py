"""Judges an iterate: rescales it, keeps it if it is the candidate's best, and estimates the subset's optimum.

One factor on all of W moves every constraint, so the iterate is scaled until its tightest floor or target is just met.
Where no factor meets everything, the side with priority sets it. The power limits always cap it.
"""

import math
from typing import NamedTuple

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, at, if_less, load, most, padded, peak, places, put, spread, store, total
from dfrc_sim.solver.admm.candidate import error_term
from dfrc_sim.solver.admm.meter import count
from dfrc_sim.solver.admm.state import Candidate, ScaledProblem, Workspace
from dfrc_sim.solver.admm.tuning import HIGHEST

HUGE = 1e30
MAX_BOOST = 2.0  # how far a degraded iterate is scaled up for the users' sake
PRIORITY_WEIGHT = 100.0  # a miss on the side with priority counts as so many on the other
MAX_SHORT_DB = 60.0
OVER_GUARD_WEIGHT = 2.0  # for each dB by which a design that falls short exceeds the power guard


class Scales(NamedTuple):
    """Factors on the iterate's power: the least that meet the users and the floors, the most that the ceilings bear."""

    users: float
    floors: float
    ceilings: float


@inner
def _measure(ws: Workspace, candidate: Candidate) -> float:
    """Fill scratch.heard, own and u_squared. Returns the Lagrangian's terms besides |W|^2."""
    problem, scratch = ws.problem, ws.scratch
    first, terms, penalty = padded(problem.dense), spread(0), spread(0)
    for c in range(0, first + candidate.size, WIDTH):
        heard = own = u_squared = gap = spread(0)
        for row in range(2 * problem.streams):
            x_j, u_j = load(scratch.x, row, c), load(candidate.u, row, c)
            power = x_j * x_j
            if c < problem.users:
                others = put(power, (row >> 1) - c, 0)
                own, power = own + (power - others), others
            heard, u_squared = heard + power, u_squared + u_j * u_j
            gap += u_j * (x_j - load(candidate.z, row, c))
        store(scratch.heard, 0, c, heard)
        store(scratch.own, 0, c, own)
        store(scratch.u_squared, 0, c, u_squared)
        terms += load(candidate.rho, 0, c) * gap
        penalty += load(candidate.rho, 0, c) * load(scratch.u_limit, 0, c) * load(scratch.excess, 0, c)
    scratch.saturated = peak(penalty) > 0
    count(ws.meter, 1.0, 6.0 * problem.streams * (first + padded(candidate.size)), 0.0, float(candidate.size))
    return 2.0 * total(terms + penalty)


@inner
def _add_drifts(ws: Workspace) -> None:
    """Count each user's drift as its interference."""
    problem, scratch = ws.problem, ws.scratch
    for m in range(problem.mask_start - problem.users):
        scratch.heard[0, m] += at(scratch.heard, 0, problem.users + m)
        scratch.u_squared[0, m] += at(scratch.u_squared, 0, problem.users + m)


@inner
def _user_scale(ws: Workspace, m: int) -> float:
    """The least factor on the iterate's power that meets user m, with its error term below its cap or at it."""
    problem, scratch, scale = ws.problem, ws.scratch, HUGE
    room, noise = at(scratch.own, 0, m) / at(problem.sinr, 0, m) - at(scratch.heard, 0, m), at(problem.level, 0, m)
    error = at(problem.error_power, 0, m) * scratch.power
    if room > error:
        scale = min(noise / (room - error), scale)
    if room > 0 and at(problem.error_cap, 0, m) < HIGHEST / 2:
        scale = min((noise + at(problem.error_cap, 0, m)) / room, scale)
    return scale


@inner
def _scales(ws: Workspace) -> Scales:
    problem, scratch = ws.problem, ws.scratch
    users, floors, ceilings = 0.0, spread(0), spread(0)
    for m in range(problem.users):
        users = max(_user_scale(ws, m), users)
    for c in range(0, problem.dense, WIDTH):
        column, level, heard = places(c), load(problem.level, 0, c), load(scratch.heard, 0, c)
        if c < problem.floors_end:
            need = if_less(column, problem.mask_start, 0, if_less(0, heard, level / heard, HUGE))
            floors = most(if_less(column, problem.floors_end, need, 0), floors)
        ceilings = most(if_less(column, problem.floors_end, 0, heard / level), ceilings)
    return Scales(users, min(peak(floors), HUGE), 1 / max(peak(ceilings), 1 / HUGE))


@inner
def _miss(problem: ScaledProblem, ratio: float) -> float:
    """What missing a constraint by ``ratio`` counts for. It flattens, so that one large miss beats several small."""
    if ratio <= problem.slack:
        return 0.0
    short_db = min(10 * math.log10(ratio), MAX_SHORT_DB)
    return 0.5 + 4 * short_db / (short_db + 1) + 0.02 * short_db


@inner
def _shortfall(ws: Workspace, scale: float, scales: Scales, power: float) -> float:
    """The misses at ``scale``, summed over mainlobe, sidelobe and users, and weighted by priority."""
    problem, scratch = ws.problem, ws.scratch
    radar, users = _miss(problem, scales.floors / scale) + _miss(problem, scale / scales.ceilings), 0.0
    settled = ws.concessions.in_force and (radar == 0 or (scratch.saturated and not ws.radar_first))
    for m in range(problem.users):
        noise = at(problem.level, 0, m) + error_term(ws, m, scale * power)
        wanted = at(problem.sinr, 0, m) * (scale * at(scratch.heard, 0, m) + noise)
        miss = _miss(problem, wanted / (scale * at(scratch.own, 0, m)))
        users += miss
        settled &= miss == 0 or at(scratch.excess, 0, m) > 0
    scratch.settled = settled
    count(ws.meter, 0.0, 0.0, 0.0, 10.0 * (problem.users + 2))
    shortfall = PRIORITY_WEIGHT * radar + users if ws.radar_first else radar + PRIORITY_WEIGHT * users
    over = scale * power / ws.concessions.power_guard
    if shortfall > 0 and over > 1:
        shortfall += OVER_GUARD_WEIGHT * 10 * math.log10(over) * (1 if ws.radar_first else PRIORITY_WEIGHT)
    return shortfall


@inner
def _users_within_reach(ws: Workspace, most_scale: float) -> float:
    """The least factor that meets every user whom one up to ``most_scale`` can meet."""
    scale = 0.0
    for m in range(ws.problem.users):
        needed = _user_scale(ws, m)
        if needed <= most_scale:
            scale = max(scale, needed)
    return scale


@inner
def _degraded_scale(ws: Workspace, scales: Scales) -> float:
    """The factor for an iterate that no factor makes feasible."""
    floors = scales.floors if 0 < scales.floors < HUGE / 2 else 1.0
    if ws.radar_first:
        return max(floors, _users_within_reach(ws, min(scales.ceilings, max(MAX_BOOST, floors))))
    users = _users_within_reach(ws, max(MAX_BOOST, floors))
    return max(users if users > 0 else 1.0, min(floors, scales.ceilings))


@linked
def assess(ws: Workspace, candidate: Candidate) -> float:
    """Update the candidate's estimate and its best design. Returns this iterate's shortfall, 0 if it is feasible."""
    problem, scratch = ws.problem, ws.scratch
    first = padded(problem.dense)
    terms = _measure(ws, candidate)
    power, load_factor = 0.0, 1 / HUGE
    for k in range(candidate.size):
        row_power = at(scratch.heard, 0, first + k)
        power += row_power
        if problem.limited:
            load_factor = max(load_factor, row_power / problem.antenna_limit[candidate.antennas[k]])
    _add_drifts(ws)
    scratch.power, candidate.estimate = power, power + terms + problem.chain_cost * candidate.size
    scales, hardware = _scales(ws), 1 / max(load_factor, power / problem.total_limit)
    scale, shortfall, scratch.settled = max(scales.users, scales.floors), 0.0, False
    if not (scale <= min(scales.ceilings * problem.slack, hardware) and scale < HUGE / 2):
        scale = max(min(_degraded_scale(ws, scales), hardware), 1 / HUGE)
        shortfall = _shortfall(ws, scale, scales, power)
    better = shortfall < candidate.shortfall or (shortfall == candidate.shortfall and scale * power < candidate.power)
    if better and scale * power < HUGE:  # never NaN
        candidate.shortfall, candidate.power = shortfall, scale * power
        for row in range(2 * problem.streams):
            for c in range(0, candidate.size, WIDTH):
                store(candidate.design, row, c, load(candidate.w, row, c) * math.sqrt(scale))
    if shortfall == 0 and ws.meter.feasible_at < 0 and candidate.size <= problem.chains:
        ws.meter.feasible_at = ws.meter.iterations
    return shortfall
