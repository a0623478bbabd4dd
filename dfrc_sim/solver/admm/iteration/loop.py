"""Runs the ADMM on one candidate until it has converged, lost to another, or used its share of the budget."""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.solver.admm.band.rounds import run_round
from dfrc_sim.solver.admm.budget import fits
from dfrc_sim.solver.admm.iteration.adaptive_rho import adapt_rho
from dfrc_sim.solver.admm.iteration.candidate import cold_start
from dfrc_sim.solver.admm.iteration.evaluation import evaluate
from dfrc_sim.solver.admm.iteration.factorisation import factor
from dfrc_sim.solver.admm.iteration.soft_constraints import price_users, set_u_limits, soften
from dfrc_sim.solver.admm.iteration.updates import iterate
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    ADAPT_EVERY,
    CHANGE_WEIGHT,
    LIVE_STALL_CHANGE,
    MAX_RHO_SCALE,
    RHO_DECAY,
    RHO_GROWS_AFTER,
    RHO_GROWTH,
    SEARCH_STALL_CHANGE,
    SHORT_CHANGE_WEIGHT,
    SHORT_TOLERANCE,
    SOFTEN_AFTER,
    SOFTEN_AFTER_SHARE,
    SOFTEN_EVERY,
    TRACK_TOLERANCE,
)


@inner
def _prepare(ws: Workspace, candidate: Candidate) -> None:
    if ws.band.blocks:
        set_u_limits(ws, candidate)
        ws.newton.predicted = 0.0
    else:
        factor(ws, candidate)


@inner
def _advance(ws: Workspace, candidate: Candidate) -> float:
    """Iterate until the next evaluation, and return its violation."""
    if ws.band.blocks:
        return run_round(ws, candidate)
    meter = ws.meter
    iterate(ws, candidate, max(1, min(meter.check_every, meter.max_iterations - meter.iterations)))
    return evaluate(ws, candidate)


@linked
def solve_subset(
    ws: Workspace, candidate: Candidate, tolerance: float, limit: int, share: float, to_beat: float
) -> bool:
    """Iterate, at least once. Returns False if the budget cut it short.

    It stops when the best design is within ``tolerance`` (a share of the power) of a steady estimate, when the estimate
    shows that the candidate will not get under ``to_beat``, or after ``limit`` iterations.
    """
    meter = ws.meter
    soft = ws.soft
    adapts = ws.band.blocks == 0  # a round adapts its own rho
    _prepare(ws, candidate)
    began = meter.iterations
    finished = True
    last_estimate = math.inf
    soften_from = SOFTEN_EVERY
    if meter.short and tolerance >= TRACK_TOLERANCE:
        tolerance = max(tolerance, SHORT_TOLERANCE)
    chains_cost = ws.problem.chain_cost * candidate.size
    while True:
        violation = _advance(ws, candidate)
        done = meter.iterations - began
        if not abs(candidate.estimate) < math.inf:
            cold_start(ws, candidate)
            return True
        change = abs(candidate.estimate - last_estimate)
        last_estimate = candidate.estimate
        estimate_error = change * (SHORT_CHANGE_WEIGHT if meter.short else CHANGE_WEIGHT)
        above = max(candidate.power + chains_cost - last_estimate, 0.0)
        gap = above + (0.0 if meter.minimal else estimate_error)
        converged = candidate.violation == 0 and gap <= tolerance * candidate.power
        beaten = last_estimate - estimate_error > to_beat
        if converged or beaten or done >= limit:
            break
        rescuing = soft.allowed and candidate.violation > 0
        deadline = max(share, soft.rescue_share) if rescuing else share
        if not fits(ws, candidate.size, 0, meter.check_every, deadline):
            finished = False
            break
        if rescuing and done >= soften_from:
            late = done >= SOFTEN_AFTER or not fits(ws, candidate.size, 0, 0, SOFTEN_AFTER_SHARE * deadline)
            if soften(ws, candidate, late):
                soften_from = done + SOFTEN_EVERY
            elif ws.scratch.rest_met and change < LIVE_STALL_CHANGE * last_estimate:
                break
        unmeetable = candidate.violation > 0 and ws.scratch.saturated and change < SEARCH_STALL_CHANGE * last_estimate
        if unmeetable and not soft.allowed and (ws.search.estimate_only or ws.scratch.rest_met):
            break
        if adapts and done % ADAPT_EVERY == 0:
            if done >= RHO_GROWS_AFTER:
                unmet = violation > 0 and not ws.scratch.rest_met
                scale = candidate.rho_scale * (RHO_GROWTH if unmet else RHO_DECAY)
                candidate.rho_scale = min(max(scale, 1.0), MAX_RHO_SCALE)
            if fits(ws, candidate.size, 1, meter.check_every, deadline) and adapt_rho(ws, candidate, True):
                factor(ws, candidate)
    if soft.allowed:
        price_users(ws, candidate, ws.scratch.power)
    if candidate.violation == 0 or ws.scratch.rest_met:
        candidate.rho_scale = max(1.0, candidate.rho_scale * RHO_DECAY)
    if adapts:
        adapt_rho(ws, candidate, False)
    return finished
