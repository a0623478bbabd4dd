"""What gives way in a frame that cannot be met, and whose demand is to blame.

With the usual limits on the duals, such a frame spends any power on the last decibel and spreads the rest of its
shortfall over everyone. So the live candidate falls back to lower limits, in proportion to the usual |W|. A user whose
dual still stands at its limit cannot be met at a modest power. If there are several, or the power is still high, the
dearest has its limit cut step by step, until it gets only what costs little. Later frames raise it again while there
is room. The search keeps trying with the usual limits, and ends the concessions when it finds a feasible design.
"""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, at, if_less, least, load, padded, peak, places, spread, store
from dfrc_sim.solver.admm.candidate import error_term
from dfrc_sim.solver.admm.margins import set_margins
from dfrc_sim.solver.admm.meter import count
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import CONCEDING_CEILING_SHARE

# The lower limits, in units of the usual |W|: for the side with priority, for the other, and for a user given up.
FAVOURED_LIMIT, MODEST_LIMIT, GIVEN_UP_LIMIT = 30.0, 3.0, 0.4
FURTHER_CUT, LEAST_WEIGHT = 0.25, 1e-4  # of a limit, each time that the power is still too high
GUARD = 2.5  # how many times the usual power a design that falls short may use
RECOVERY = 3.0  # of a limit that has been cut, in each frame that leaves room


@inner
def _lower_limit(ws: Workspace, m: int) -> float:
    """The lower limit of one user's dual."""
    concessions = ws.concessions
    limit = (MODEST_LIMIT if ws.radar_first else FAVOURED_LIMIT) * math.sqrt(concessions.power_guard / GUARD)
    return limit * concessions.user_weight[m]


@linked
def set_u_limits(ws: Workspace, candidate: Candidate) -> None:
    """scratch.u_limit, from the limits on the duals that are in force."""
    problem, scratch, concessions = ws.problem, ws.scratch, ws.concessions
    usual = math.sqrt(concessions.power_guard / GUARD)
    ceiling = (FAVOURED_LIMIT if ws.radar_first else MODEST_LIMIT) * usual * concessions.ceiling_weight
    floor = 4 * FAVOURED_LIMIT * usual if ws.radar_first else ceiling
    for c in range(0, padded(problem.dense) + candidate.size, WIDTH):
        rho, limit = load(candidate.rho, 0, c), load(problem.dual_limit, 0, c) * problem.dual_scale
        if concessions.in_force and c < problem.dense:
            limit = least(if_less(places(c), problem.floors_end, floor, ceiling), limit)
        store(scratch.u_limit, 0, c, if_less(0, rho, limit / rho, 0))
        store(scratch.excess, 0, c, 0)
    for m in range(problem.users if concessions.in_force else 0):
        limit = min(_lower_limit(ws, m), at(problem.dual_limit, 0, m) * problem.dual_scale)
        scratch.u_limit[0, m] = limit / at(candidate.rho, 0, m)


@inner
def _demand_cost(ws: Workspace, candidate: Candidate, m: int) -> float:
    """d(objective) / d(log target) of user m: its dual on its own stream, times the amplitude that it needs."""
    problem, scratch, sinr = ws.problem, ws.scratch, at(ws.problem.sinr, 0, m)
    heard = at(scratch.heard, 0, m) + error_term(ws, m, scratch.power)
    rest = heard + at(problem.level, 0, m)
    own_share = 1 / (1 + sinr * heard / rest)  # of |u|^2
    return at(candidate.rho, 0, m) * math.sqrt(at(scratch.u_squared, 0, m) * own_share * sinr * rest)


@linked
def price_users(ws: Workspace, candidate: Candidate, power: float) -> None:
    """concessions.price, from the iterate that has just been assessed. A user given up outranks all others."""
    problem, concessions, whole = ws.problem, ws.concessions, 0.0
    concessions.at_ease = ws.scratch.settled and power < 0.7 * concessions.power_guard
    for m in range(problem.users):
        cost = _demand_cost(ws, candidate, m)
        if concessions.user_weight[m] == 1:
            concessions.at_ease &= at(ws.scratch.u_squared, 0, m) < 0.4 * at(ws.scratch.u_limit, 0, m) ** 2
        if concessions.in_force and at(ws.scratch.excess, 0, m) > 0:
            cost /= concessions.user_weight[m]
        concessions.price[m] = cost if cost < math.inf else 0.0
        whole += concessions.price[m]
    for m in range(problem.users):
        heard = at(problem.dual_limit, 0, m) > 0
        concessions.price[m] = concessions.price[m] / max(whole, power, 1e-30) if heard else 1.0
    count(ws.meter, 0.0, 0.0, 0.0, 12.0 * problem.users)


@inner
def _mask_conflicts(ws: Workspace) -> bool:
    """Whether a dual of the mask stands at its limit."""
    problem, excess = ws.problem, spread(0)
    for c in range(problem.mask_start & -WIDTH, problem.dense, WIDTH):
        inside = if_less(places(c), problem.mask_start, 0, load(ws.scratch.excess, 0, c))
        excess += if_less(places(c), problem.dense, inside, 0)
    return peak(excess) > 0


@inner
def _dearest_user(ws: Workspace, candidate: Candidate, costly: bool, over_limit: bool) -> int:
    """Whose limit to cut: -1 for nobody. It stays with one user until that is given up."""
    dearest, most_cost, holding = -1, 0.0, 0
    given_up = GIVEN_UP_LIMIT / (MODEST_LIMIT if ws.radar_first else FAVOURED_LIMIT)
    for m in range(ws.problem.users):
        weight = ws.concessions.user_weight[m]
        if (over_limit or at(ws.scratch.excess, 0, m) > 0) and at(ws.problem.dual_limit, 0, m) > 0:
            holding += weight > given_up
            cost = _demand_cost(ws, candidate, m) / (weight * weight if weight > given_up else 1.0)
            if cost > most_cost and weight > (LEAST_WEIGHT if costly else given_up):
                dearest, most_cost = m, cost
    return dearest if costly or holding > 1 or (ws.radar_first and _mask_conflicts(ws)) else -1


@inner
def widen_margins(ws: Workspace) -> None:
    """With concessions in force time is short, and wider margins bring the ceilings within reach sooner."""
    if ws.concessions.in_force and ws.radar_first and ws.meter.hurried:
        set_margins(ws, 1.0, CONCEDING_CEILING_SHARE)


@linked
def concede(ws: Workspace, candidate: Candidate, late: bool) -> bool:
    """Take the next step of giving way, if the iterate just assessed or the time calls for one. Says whether it did."""
    problem, concessions, power = ws.problem, ws.concessions, ws.scratch.power
    costly = power > concessions.power_guard
    over_limit = min(power, candidate.estimate - problem.chain_cost * candidate.size) > problem.total_limit
    if not concessions.in_force:
        concessions.in_force = late or over_limit or power > 2 * GUARD * concessions.usual_power
        if concessions.in_force:
            set_u_limits(ws, candidate)
            widen_margins(ws)
        return concessions.in_force
    mask_can_give = concessions.ceiling_weight > LEAST_WEIGHT and problem.dense > problem.mask_start
    dearest = _dearest_user(ws, candidate, costly, over_limit and (ws.radar_first or not mask_can_give))
    if dearest >= 0:
        concessions.user_weight[dearest] *= FURTHER_CUT
    elif costly and mask_can_give and (_mask_conflicts(ws) or (over_limit and not ws.radar_first)):
        concessions.ceiling_weight *= FURTHER_CUT
    else:
        return False
    set_u_limits(ws, candidate)
    count(ws.meter, 1.0, 0.0, 0.0, 12.0 * problem.users)
    return True


@inner
def forgive(ws: Workspace) -> None:
    """Take every user and the ceilings back."""
    for m in range(ws.problem.users):
        ws.concessions.user_weight[m] = 1.0
    ws.concessions.ceiling_weight = 1.0


@inner
def open_concessions(ws: Workspace, warm: bool) -> None:
    """Set the power guard for a problem that has just been loaded, and review what has been given up."""
    problem, concessions = ws.problem, ws.concessions
    usual = max(concessions.usual_w / problem.unit_w, 1.5 * problem.modest_power)
    concessions.power_guard = min(GUARD * min(usual, concessions.usual_power), problem.total_limit)
    mapping = ws.mapping
    alike = warm and mapping.same_streams and not (mapping.sector_moved or mapping.eased)
    concessions.in_force = alike and ws.failing_frames > 0
    if not concessions.in_force:
        forgive(ws)
    elif concessions.at_ease:
        for m in range(problem.users):
            concessions.user_weight[m] = min(concessions.user_weight[m] * RECOVERY, 1.0)
        concessions.ceiling_weight = min(concessions.ceiling_weight * RECOVERY, 1.0)
    concessions.at_ease = False


@inner
def learn_usual_power(ws: Workspace, power: float) -> None:
    """Take in the power of a frame's design. It follows a rise slowly, so that a dear spell does not become usual."""
    concessions, power_w = ws.concessions, power * ws.problem.unit_w
    rate = 1.0 if concessions.usual_w == 0 else 0.2 if power_w < concessions.usual_w else 0.02
    concessions.usual_w += rate * (power_w - concessions.usual_w)
    concessions.usual_power = max(concessions.usual_power + max(rate, 0.2) * (power - concessions.usual_power), 1.5)
