"""Soft constraints: what gives way in a frame that cannot be met, and whose demand is to blame.

A limit on a dual is the weight of an exact penalty. With the full limits, such a frame spends any power on the last
decibel and spreads the rest of its violation over everyone. So the live candidate falls back to lower, soft limits, in
proportion to the nominal |W|. A user whose dual still stands at its limit cannot be met at a moderate power. If there
are several, or the power is still high, the costliest has its limit cut step by step, until it gets only what costs
little. Later frames raise it again while there is headroom. The search keeps trying with the full limits, and ends
the softening when it finds a feasible design.
"""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, at, if_less, least, load, padded, peak, places, spread, store
from dfrc_sim.compiled.work import add_work
from dfrc_sim.solver.admm.iteration.candidate import error_term
from dfrc_sim.solver.admm.problem.tightening import set_margins
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    GIVEN_UP_LIMIT,
    HEADROOM_DUAL_SHARE,
    HEADROOM_POWER_SHARE,
    MIN_NOMINAL_POWER,
    MIN_WEIGHT,
    NOMINAL_OVER_BASELINE,
    NOMINAL_RATE,
    NOMINAL_RISE_RATE,
    POWER_GUARD,
    SOFT_CEILING_FACTOR,
    SOFT_FIRM_LIMIT,
    SOFT_FLOOR_FACTOR,
    SOFT_YIELDING_LIMIT,
    SOFTEN_OVER_GUARD,
    WEIGHT_CUT,
    WEIGHT_RECOVERY,
)


@inner
def _soft_limit(ws: Workspace, m: int) -> float:
    """The soft limit of one user's dual."""
    soft = ws.soft
    limit = (SOFT_YIELDING_LIMIT if ws.radar_first else SOFT_FIRM_LIMIT) * math.sqrt(soft.power_guard / POWER_GUARD)
    return limit * soft.user_weight[m]


@linked
def set_u_limits(ws: Workspace, candidate: Candidate) -> None:
    """scratch.u_limit, from the limits on the duals that are in force. With a band it is those limits themselves."""
    problem = ws.problem
    scratch = ws.scratch
    soft = ws.soft
    nominal = math.sqrt(soft.power_guard / POWER_GUARD)
    ceiling = (SOFT_FIRM_LIMIT if ws.radar_first else SOFT_YIELDING_LIMIT) * nominal * soft.ceiling_weight
    floor = SOFT_FLOOR_FACTOR * SOFT_FIRM_LIMIT * nominal if ws.radar_first else ceiling
    for c in range(0, padded(problem.mask_end) + candidate.size, WIDTH):
        rho = spread(1) if ws.band.blocks else load(candidate.rho, 0, c)
        limit = load(problem.dual_limit, 0, c) * problem.dual_scale
        if soft.active and c < problem.mask_end:
            limit = least(if_less(places(c), problem.floors_end, floor, ceiling), limit)
        store(scratch.u_limit, 0, c, if_less(0, rho, limit / rho, 0))
        store(scratch.excess, 0, c, 0)
    if soft.active:
        for m in range(problem.users):
            limit = min(_soft_limit(ws, m), at(problem.dual_limit, 0, m) * problem.dual_scale)
            scratch.u_limit[0, m] = limit if ws.band.blocks else limit / at(candidate.rho, 0, m)


@inner
def _demand_cost(ws: Workspace, candidate: Candidate, m: int) -> float:
    """d(objective) / d(log target) of user m: its dual on its own stream, times the amplitude that it needs."""
    if ws.band.blocks:
        return ws.band_scratch.demand_cost[m]
    problem = ws.problem
    scratch = ws.scratch
    sinr = at(ws.problem.sinr, 0, m)
    x_squared = at(scratch.x_squared, 0, m) + error_term(ws, m, scratch.power)
    rest = x_squared + at(problem.level, 0, m)
    own_share = 1 / (1 + sinr * x_squared / rest)  # of |u|^2
    return at(candidate.rho, 0, m) * math.sqrt(at(scratch.u_squared, 0, m) * own_share * sinr * rest)


@linked
def price_users(ws: Workspace, candidate: Candidate, power: float) -> None:
    """soft.price: the shadow prices of the iterate just evaluated. A user given up outranks all others."""
    problem = ws.problem
    soft = ws.soft
    whole = 0.0
    soft.has_headroom = ws.scratch.rest_met and power < HEADROOM_POWER_SHARE * soft.power_guard
    for m in range(problem.users):
        cost = _demand_cost(ws, candidate, m)
        if soft.user_weight[m] == 1:
            most_u_squared = HEADROOM_DUAL_SHARE * at(ws.scratch.u_limit, 0, m) ** 2
            soft.has_headroom &= at(ws.scratch.u_squared, 0, m) < most_u_squared
        if soft.active and at(ws.scratch.excess, 0, m) > 0:
            cost /= soft.user_weight[m]
        soft.price[m] = cost if cost < math.inf else 0.0
        whole += soft.price[m]
    soft.elasticity = whole / max(power, 1e-30)
    for m in range(problem.users):
        has_channel = at(problem.dual_limit, 0, m) > 0
        soft.price[m] = soft.price[m] / max(whole, power, 1e-30) if has_channel else 1.0
    add_work(ws.meter.work, 0.0, 0.0, 0.0, 12.0 * problem.users)


@inner
def _mask_conflicts(ws: Workspace) -> bool:
    """Whether a dual of the mask stands at its limit."""
    problem = ws.problem
    excess = spread(0)
    for c in range(problem.mask_start & -WIDTH, problem.mask_end, WIDTH):
        inside = if_less(places(c), problem.mask_start, 0, load(ws.scratch.excess, 0, c))
        excess += if_less(places(c), problem.mask_end, inside, 0)
    return peak(excess) > 0


@inner
def _costliest_user(ws: Workspace, candidate: Candidate, costly: bool, over_limit: bool) -> int:
    """Whose limit to cut: -1 for nobody. It stays with one user until that is given up."""
    costliest = -1
    most_cost = 0.0
    holding = 0
    given_up = GIVEN_UP_LIMIT / (SOFT_YIELDING_LIMIT if ws.radar_first else SOFT_FIRM_LIMIT)
    for m in range(ws.problem.users):
        weight = ws.soft.user_weight[m]
        saturated = at(ws.scratch.excess, 0, m) > 0
        has_channel = at(ws.problem.dual_limit, 0, m) > 0
        if (over_limit or saturated) and has_channel:
            holding += weight > given_up
            cost = _demand_cost(ws, candidate, m) / (weight * weight if weight > given_up else 1.0)
            if cost > most_cost and weight > (MIN_WEIGHT if costly else given_up):
                costliest = m
                most_cost = cost
    harms_others = holding > 1 or (ws.radar_first and _mask_conflicts(ws))
    return costliest if costly or harms_others else -1


@inner
def widen_margins(ws: Workspace) -> None:
    """While constraints are soft, time is short, and wider margins bring the ceilings within reach sooner."""
    if ws.soft.active and ws.radar_first and ws.meter.short and not ws.band.blocks:
        set_margins(ws, 1.0, SOFT_CEILING_FACTOR)


@linked
def soften(ws: Workspace, candidate: Candidate, late: bool) -> bool:
    """Give way one step more, if the iterate just evaluated or the time calls for that. Says whether it did."""
    problem = ws.problem
    soft = ws.soft
    power = ws.scratch.power
    costly = power > soft.power_guard
    over_limit = min(power, candidate.estimate - problem.chain_cost * candidate.size) > problem.total_limit
    if not soft.active:
        soft.active = late or over_limit or power > SOFTEN_OVER_GUARD * POWER_GUARD * soft.nominal_power
        if soft.active:
            set_u_limits(ws, candidate)
            widen_margins(ws)
        return soft.active
    mask_can_give = soft.ceiling_weight > MIN_WEIGHT and problem.mask_end > problem.mask_start
    users_must_give = over_limit and (ws.radar_first or not mask_can_give)
    mask_must_give = over_limit and not ws.radar_first
    costliest = _costliest_user(ws, candidate, costly, users_must_give)
    if costliest >= 0:
        soft.user_weight[costliest] *= WEIGHT_CUT
    elif costly and mask_can_give and (_mask_conflicts(ws) or mask_must_give):
        soft.ceiling_weight *= WEIGHT_CUT
    else:
        return False
    set_u_limits(ws, candidate)
    add_work(ws.meter.work, 1.0, 0.0, 0.0, 12.0 * problem.users)
    return True


@inner
def restore_weights(ws: Workspace) -> None:
    """Take every user and the ceilings back."""
    for m in range(ws.problem.users):
        ws.soft.user_weight[m] = 1.0
    ws.soft.ceiling_weight = 1.0


@inner
def review_soft_constraints(ws: Workspace, warm: bool) -> None:
    """Set the power guard for a problem that has just been loaded, and review what has been given up."""
    problem = ws.problem
    soft = ws.soft
    nominal = max(soft.nominal_w / problem.unit_w, NOMINAL_OVER_BASELINE * problem.baseline_power)
    soft.power_guard = min(POWER_GUARD * min(nominal, soft.nominal_power), problem.total_limit)
    mapping = ws.mapping
    alike = warm and mapping.same_streams and not (mapping.sector_moved or mapping.uncertainty_fell)
    soft.active = alike and ws.failing_frames > 0
    if not soft.active:
        restore_weights(ws)
    elif soft.has_headroom:
        for m in range(problem.users):
            soft.user_weight[m] = min(soft.user_weight[m] * WEIGHT_RECOVERY, 1.0)
        soft.ceiling_weight = min(soft.ceiling_weight * WEIGHT_RECOVERY, 1.0)
    soft.has_headroom = False


@inner
def learn_nominal_power(ws: Workspace, power: float) -> None:
    """Take in the power of a frame's design. It follows a rise slowly, so that a costly spell does not set it."""
    soft = ws.soft
    power_w = power * ws.problem.unit_w
    if soft.nominal_w == 0:
        rate = 1.0
    elif power_w < soft.nominal_w:
        rate = NOMINAL_RATE
    else:
        rate = NOMINAL_RISE_RATE
    soft.nominal_w += rate * (power_w - soft.nominal_w)
    change = max(rate, NOMINAL_RATE) * (power - soft.nominal_power)
    soft.nominal_power = max(soft.nominal_power + change, MIN_NOMINAL_POWER)
