"""The outer loop: steers the inflation of each user's uncertainty by its SINR reports.

A design allows 1 / SINR to rise above its value on the forecast, in proportion to the inflation. So a report shows the
inflation that would just have been enough:

    needed = (1 / reported SINR - 1 / nominal SINR) / the rise allowed for each unit of inflation
    inflation = safety_factor x the running root mean square of needed

As in outer-loop link adaptation, ln(safety_factor) rises by (1 - p) steps at an outage and falls by p steps otherwise.
It rests where the share of outages is p = ``target_outage``.

Under adaptive rates the same steps move a back-off in dB, by which a user's target lies under its design's SINR.
"""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.tuning import (
    ALL_LOST_DB,
    BACKOFF_STEP_DB,
    KEPT_DESIGNS,
    LEAK_SMOOTHING,
    LEAST_LOST_SHARE,
    MAX_BACKOFF_DB,
    MAX_NEEDED_RATIO,
    MAX_SAFETY_FACTOR,
    MIN_BACKOFF_DB,
    MIN_SAFETY_FACTOR,
    NEEDED_FALL,
    NEEDED_RISE,
    OWN_LEAK,
    SAFETY_STEP,
)
from dfrc_sim.control.users.scheduling import Schedule, find_slot
from dfrc_sim.control.users.uncertainty import Uncertainty, wanted_inflation
from dfrc_sim.model.measure import TOLERANCE_DB, TOLERANCE_RATIO, audited_sinr, inner_product
from dfrc_sim.solver.admm.data import ProblemData, Solution


@inner
def _take_outcome(uncertainty: Uncertainty, slot: int, design: int, place: int, sinr_db: float) -> float:
    """How far a report counts as an outage: 1 or 0, or for a quantised one the share of its step below the target."""
    short_db = 10 * math.log10(uncertainty.target[design, place]) - sinr_db
    step_db = uncertainty.report_step_db
    failed = min(max(short_db / step_db, 0.0), 1.0) if step_db else 1.0 * (short_db > TOLERANCE_DB)
    uncertainty.failed[slot] = failed > 0.999
    uncertainty.lost[slot] = failed * min(LEAST_LOST_SHARE + max(short_db, 0.0) / ALL_LOST_DB, 1.0)
    return failed


@inner
def _adapt_backoff(uncertainty: Uncertainty, slot: int, design: int, place: int, sinr_db: float) -> None:
    """A success at the top rate with SINR to spare says nothing, nor does an error at the least rate without enough."""
    failed = _take_outcome(uncertainty, slot, design, place, sinr_db)
    surplus_db = uncertainty.design_surplus_db[design, place]
    if surplus_db >= 0 if failed > 0 else surplus_db <= 0:
        excess = uncertainty.lost[slot] - uncertainty.target_outage
        backoff_db = uncertainty.backoff_db[slot] + BACKOFF_STEP_DB * excess
        uncertainty.backoff_db[slot] = min(max(backoff_db, MIN_BACKOFF_DB), MAX_BACKOFF_DB)


@inner
def _learn(uncertainty: Uncertainty, slot: int, design: int, place: int, sinr_db: float) -> None:
    """A quantised report bounds the SINR from both sides, and moves the running mean only as far as that proves."""
    min_sinr = 10 ** (sinr_db / 10)
    max_sinr = min_sinr * 10 ** (uncertainty.report_step_db / 10)
    nominal = uncertainty.nominal[design, place]
    allowance = uncertainty.allowance[design, place]
    limit = MAX_NEEDED_RATIO * wanted_inflation(uncertainty, slot)
    min_needed = min(max((1 / max_sinr - nominal) / allowance, 0.0), limit)
    max_needed = min(max((1 / min_sinr - nominal) / allowance, 0.0), limit)
    mean_square = uncertainty.mean_square_needed[slot]
    gap = min(max(mean_square, min_needed * min_needed), max_needed * max_needed) - mean_square
    uncertainty.mean_square_needed[slot] += gap * (NEEDED_RISE if gap > 0 else NEEDED_FALL)
    failed = _take_outcome(uncertainty, slot, design, place, sinr_db)
    if uncertainty.protected[design, place]:
        safety_factor = uncertainty.safety_factor[slot] * math.exp(SAFETY_STEP * (failed - uncertainty.target_outage))
        uncertainty.safety_factor[slot] = min(max(safety_factor, MIN_SAFETY_FACTOR), MAX_SAFETY_FACTOR)


@linked
def take_report(uncertainty: Uncertainty, schedule: Schedule, user_id: int, sinr_db: float, designed_ns: int) -> None:
    """Learn from one user's worst SINR of a frame, under the design begun at ``designed_ns``."""
    slot = find_slot(schedule, user_id)
    design = -1
    for back in range(1, min(uncertainty.designs, KEPT_DESIGNS) + 1):
        if uncertainty.designed_ns[(uncertainty.designs - back) % KEPT_DESIGNS] == designed_ns:
            design = (uncertainty.designs - back) % KEPT_DESIGNS
            break
    for place in range(uncertainty.design_users[design] if slot >= 0 and design >= 0 else 0):
        if uncertainty.design_user[design, place] != user_id:
            continue
        bounded_db = min(max(sinr_db, -200.0), 200.0)
        if uncertainty.adaptive:
            _adapt_backoff(uncertainty, slot, design, place, bounded_db)
        elif 0 < uncertainty.allowance[design, place] < math.inf:
            _learn(uncertainty, slot, design, place, bounded_db)
    add_work(uncertainty.work, 0.0, 0.0, 0.0, 60.0)


@inner
def designed_sinr(data: ProblemData, solution: Solution, place: int) -> float:
    """A user's SINR with the uncertainty counted; with a band, its harmonic mean, for the effective one."""
    return solution.band.mean_sinr[place] if data.band.subbands else solution.sinr[place]


@inner
def nominal_sinr(data: ProblemData, solution: Solution, place: int) -> float:
    """A user's SINR on its forecast, with no uncertainty counted; with a band, its harmonic mean over that."""
    if data.band.subbands:
        return solution.band.nominal_sinr[place]
    return audited_sinr(data.channels[place], solution.weights[: data.users].T, place, data.noise_power_w[place])


@linked
def record_design(
    uncertainty: Uncertainty, schedule: Schedule, data: ProblemData, solution: Solution, time_ns: int
) -> None:
    """Note what a design promised, to hold its reports against."""
    design = uncertainty.designs % KEPT_DESIGNS
    uncertainty.designs += 1
    uncertainty.last_w = solution.power_w
    uncertainty.designed_ns[design] = time_ns
    uncertainty.design_users[design] = data.users if uncertainty.enabled or uncertainty.adaptive else 0
    for place in range(uncertainty.design_users[design]):
        slot = schedule.slots[place]
        robust_sinr = designed_sinr(data, solution, place)
        own = solution.weights[place]
        target = 10 ** (schedule.target_db[slot] / 10)
        margin = 10 ** (uncertainty.margin_db[slot] / 10)
        nominal = uncertainty.nominal[design, place] = 1 / nominal_sinr(data, solution, place)
        uncertainty.design_user[design, place] = data.user_ids[place]
        uncertainty.target[design, place] = target
        uncertainty.allowance[design, place] = (margin / robust_sinr - nominal) / uncertainty.inflation[slot]
        met = robust_sinr >= target * margin * TOLERANCE_RATIO
        in_full = uncertainty.inflation[slot] >= wanted_inflation(uncertainty, slot)
        uncertainty.protected[design, place] = met and in_full
        uncertainty.design_surplus_db[design, place] = uncertainty.surplus_db[slot]
        own_share = inner_product(own, own).real / max(solution.power_w, 1e-300)
        leak_share = 1 - (1 - OWN_LEAK) * own_share
        uncertainty.leak_share[slot] += LEAK_SMOOTHING * (leak_share - uncertainty.leak_share[slot])
    add_work(uncertainty.work, 1.0, 0.0, 0.0, data.users * (50.0 + (data.users + 1) * data.antennas))
