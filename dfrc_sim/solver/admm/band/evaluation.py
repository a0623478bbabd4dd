"""Judges a round's iterate over the band, keeps it if it is the candidate's best, and estimates the subset's optimum.

This is also the design's audit. It is in single precision, so it forgives less than ``model.audit`` does.
"""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import LANES, Vector, at, fill, if_less, least, most, padded, peak, read, total, write
from dfrc_sim.solver.admm.band.pattern import add_up, mean_covariance, mean_response, pattern_operations
from dfrc_sim.solver.admm.band.state import MEAN, NOMINAL, WORST
from dfrc_sim.solver.admm.budget import charge_lanes
from dfrc_sim.solver.admm.iteration.evaluation import HUGE, improves, miss, weigh_misses
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    COPY_OPERATIONS,
    GIVEN_WAY_SHARE,
    MAX_SUBBAND_MISS,
    PATTERN_ROUNDING,
    POWER_LIMIT_SLACK,
)


@inner
def _measure_antennas(ws: Workspace, candidate: Candidate) -> float:
    """Each antenna's mean power, against its limit. Returns the largest share of a limit."""
    problem = ws.problem
    newton = ws.newton
    load = 1 / HUGE
    ws.scratch.power = 0.0
    for k in range(candidate.size):
        n = candidate.antennas[k]
        power = max(mean_covariance(ws.band.pattern, candidate.size, k, k).real, 1 / HUGE)
        candidate.band.antenna_power[n] = newton.heard[n] = power
        newton.aim[n] = problem.antenna_limit[n] * ws.band.ceiling_margin
        newton.limit[n] = at(ws.scratch.u_limit, 0, padded(problem.mask_end) + k) / math.sqrt(power)
        ws.scratch.power += power
        if problem.limited:
            load = max(load, power / problem.antenna_limit[n])
    return load


@inner
def _measure_ceilings(ws: Workspace, candidate: Candidate) -> float:
    """The band's mean response at each ceiling. Returns the largest share of a ceiling."""
    problem = ws.problem
    newton = ws.newton
    response = ws.band_scratch.response
    slot = ws.mask.slot
    groups = 0
    for s in range(ws.mask.mainlobes, ws.mask.samples):
        groups = max(groups, slot[s] // LANES + 1)
    for group in range(groups):
        write(response, group, mean_response(ws.band.pattern, group, candidate.antennas, candidate.size))
    rounding = PATTERN_ROUNDING * ws.scratch.power
    load = 0.0
    for c in range(problem.floors_end, problem.mask_end):
        index = problem.antennas + c
        place = slot[c - problem.mask_start]
        heard = newton.heard[index] = at(response, place // LANES, place % LANES) + rounding
        newton.aim[index] = at(problem.level, 0, c) * ws.band.ceiling_margin
        newton.limit[index] = at(ws.scratch.u_limit, 0, c) / math.sqrt(heard)
        load = max(load, heard / at(problem.level, 0, c))
    operations = pattern_operations(ws.band.pattern, candidate.size, problem.streams, groups)
    charge_lanes(ws.meter, operations + 30.0 * problem.mask_end)
    return load


@inner
def _multiplier_terms(ws: Workspace, candidate: Candidate, index: int) -> float:
    """What one ceiling or antenna limit adds to the Lagrangian, besides its part of Q."""
    newton = ws.newton
    multiplier = candidate.band.multipliers[index]
    if multiplier == 0:
        return 0.0
    excess = max(math.sqrt(newton.heard[index]) - math.sqrt(newton.aim[index]), 0.0)
    if multiplier < 0.99 * newton.limit[index]:  # the limit moves a little with the pattern
        excess = 0.0
    if index >= ws.problem.antennas:
        ws.scratch.excess[0, index - ws.problem.antennas] = excess
    ws.scratch.saturated |= excess > 0
    return multiplier * (excess * excess - newton.aim[index])


@inner
def _estimate(ws: Workspace, candidate: Candidate) -> float:
    """The Lagrangian, with the chains' cost."""
    problem = ws.problem
    ws.scratch.saturated = False
    for row in range(problem.floors_end):
        ws.scratch.saturated |= at(ws.scratch.excess, 0, row) > 0
    estimate = ws.band_scratch.lagrangian + problem.chain_cost * candidate.size
    for k in range(candidate.size):
        estimate += _multiplier_terms(ws, candidate, candidate.antennas[k])
    for c in range(problem.floors_end, problem.mask_end):
        ws.scratch.excess[0, c] = 0
        estimate += _multiplier_terms(ws, candidate, problem.antennas + c)
    return estimate


@inner(forceinline=True)
def _beyond(ws: Workspace, ratio: Vector, block: int) -> Vector:
    """By how much each subband's ``ratio`` of wanted to delivered is beyond the tolerance, times its share."""
    beyond = most(least(ratio, MAX_SUBBAND_MISS) - ws.problem.feasible_ratio, 0)
    return beyond * read(ws.band.share, block)


@inner
def _user_miss(ws: Workspace, m: int, scale: float) -> float:
    """What user m's misses count for at ``scale`` times the power, by their mean. It also measures the user's SINRs."""
    band = ws.band
    scratch = ws.band_scratch
    worst = mean = nominal = beyond = unsettled = fill(0)
    for block in range(band.blocks):
        lanes = m * band.blocks + block
        share = read(band.share, block)
        per_signal = least(1 / (scale * read(scratch.signal, lanes)), HUGE)
        rest = scale * read(scratch.interference, lanes) + read(band.noise, lanes)
        error = least(read(band.error_power, lanes) * read(scratch.power, block) * scale, read(band.error_cap, lanes))
        inverse_sinr = least((rest + error) * per_signal, HUGE)
        worst = most(if_less(0, share, inverse_sinr, 0), worst)
        mean += share * inverse_sinr
        nominal += share * least(rest * per_signal, HUGE)
        missed = _beyond(ws, inverse_sinr * at(ws.problem.sinr, 0, m), block)
        beyond += missed
        unsettled += if_less(0, read(scratch.gave_way, lanes), 0, missed)
    scratch.sinr[WORST, m] = 1 / peak(worst)
    scratch.sinr[MEAN, m] = 1 / total(mean)
    scratch.sinr[NOMINAL, m] = 1 / total(nominal)
    ws.scratch.rest_met &= total(unsettled) == 0
    if at(ws.scratch.excess, 0, m) < GIVEN_WAY_SHARE and ws.scratch.power <= ws.soft.power_guard:
        ws.scratch.excess[0, m] = 0  # a few faded subbands are no reason to give up the user
    return miss(ws.problem, ws.problem.feasible_ratio + total(beyond))


@inner
def _radar_miss(ws: Workspace, scale: float, ceiling_load: float) -> float:
    """The same for the floors and the ceilings. A ceiling's tolerance is left to the error of the pattern's nodes."""
    problem = ws.problem
    beyond = fill(0)
    for block in range(ws.band.blocks):
        beyond += _beyond(ws, read(ws.band_scratch.floor_ratio, block) / scale, block)
    floors = miss(problem, problem.feasible_ratio + total(beyond))
    return floors + miss(problem, problem.feasible_ratio * scale * ceiling_load)


@inner
def _keep(ws: Workspace, candidate: Candidate, scale: float) -> None:
    """Make the iterate, at ``scale`` times its power, the candidate's design."""
    state = candidate.band
    design = state.design
    w = ws.band_scratch.w
    rows = 2 * ws.problem.streams * ws.band.blocks * candidate.size
    amplitude = fill(math.sqrt(scale))
    for row in range(rows):
        write(design, row, read(w, row) * amplitude)
    for kind in range(len(state.design_sinr)):
        for m in range(ws.problem.users):
            state.design_sinr[kind, m] = ws.band_scratch.sinr[kind, m]
    charge_lanes(ws.meter, COPY_OPERATIONS * rows)


@linked
def evaluate_band(ws: Workspace, candidate: Candidate) -> float:
    """Update the candidate's estimate and its best design. Returns this iterate's violation, 0 if it is feasible."""
    problem = ws.problem
    scratch = ws.scratch
    size = candidate.size
    add_up(ws.band.pattern, ws.band_scratch.w, size, ws.band_scratch.places, size, problem.streams)
    antenna_load = _measure_antennas(ws, candidate)
    ceiling_load = _measure_ceilings(ws, candidate)
    candidate.estimate = _estimate(ws, candidate)
    scale = min((1 - POWER_LIMIT_SLACK) / max(antenna_load, scratch.power / problem.total_limit), 1.0)
    radar = _radar_miss(ws, scale, ceiling_load)
    scratch.rest_met = ws.soft.active and (radar == 0 or (scratch.saturated and not ws.radar_first))
    users = 0.0
    for m in range(problem.users):
        users += _user_miss(ws, m, scale)
    violation = weigh_misses(ws, radar, users, scale * scratch.power)
    scratch.rest_met &= violation > 0
    if improves(ws, candidate, violation, scale * scratch.power):
        candidate.band.radar_met = radar == 0
        _keep(ws, candidate, scale)
    return violation
