"""The outer loop: steers each user's caution by its SINR reports.

A report shows what share of a design's allowance the truth used up, and so what caution would just have done. The
caution wanted is ``factor`` times the running root mean square of that. ln(factor) rises by (1 - p) steps at an outage
and falls by p steps otherwise, so it rests where the share of outages is p = ``target_outage``.
"""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.users.scheduling import Schedule, find_slot
from dfrc_sim.control.users.uncertainty import DESIGNS, Uncertainty, wanted_caution
from dfrc_sim.model.measure import TOLERANCE_DB, TOLERANCE_RATIO, audited_sinr, inner_product
from dfrc_sim.solver.admm.data import ProblemData, Solution

RISE, FALL = 0.15, 0.04  # the share of the gap to a report's square use that the running one closes
FACTOR_STEP, LEAST_FACTOR, MOST_FACTOR = 0.05, 0.1, 10.0
OWN_LEAK = 0.1  # the share of a user's own stream that counts as leak


@inner
def _learn(u: Uncertainty, slot: int, design: int, place: int, sinr_db: float) -> None:
    """A quantised report bounds the SINR from both sides, and moves the running use only as far as that proves.

    It counts as an outage by the share of its step that lies below the target.
    """
    least = 10 ** (sinr_db / 10)
    most = least * 10 ** (u.report_step_db / 10)
    nominal, allowance, limit = u.nominal[design, place], u.allowance[design, place], 2 * wanted_caution(u, slot)
    low = min(max((1 / most - nominal) / allowance, 0.0), limit)
    high = min(max((1 / least - nominal) / allowance, 0.0), limit)
    gap = min(max(u.square_use[slot], low * low), high * high) - u.square_use[slot]
    u.square_use[slot] += gap * (RISE if gap > 0 else FALL)
    short_db = 10 * math.log10(u.target[design, place]) - sinr_db
    failed = min(max(short_db / u.report_step_db, 0.0), 1.0) if u.report_step_db else 1.0 * (short_db > TOLERANCE_DB)
    u.failed[slot] = failed > 0.999
    if u.whole[design, place]:
        factor = u.factor[slot] * math.exp(FACTOR_STEP * (failed - u.target_outage))
        u.factor[slot] = min(max(factor, LEAST_FACTOR), MOST_FACTOR)


@linked
def take_report(u: Uncertainty, schedule: Schedule, user_id: int, sinr_db: float, designed_ns: int) -> None:
    """Learn from one user's worst SINR of a frame, under the design begun at ``designed_ns``."""
    slot, design = find_slot(schedule, user_id), -1
    for back in range(1, min(u.designs, DESIGNS) + 1):
        if u.designed_ns[(u.designs - back) % DESIGNS] == designed_ns:
            design = (u.designs - back) % DESIGNS
            break
    for place in range(u.design_users[design] if slot >= 0 and design >= 0 else 0):
        if u.design_user[design, place] == user_id and 0 < u.allowance[design, place] < math.inf:
            _learn(u, slot, design, place, min(max(sinr_db, -200.0), 200.0))
    add_work(u.work, 0.0, 0.0, 0.0, 60.0)


@inner
def nominal_sinr(data: ProblemData, solution: Solution, place: int) -> float:
    """A user's SINR on its forecast, with no uncertainty counted."""
    return audited_sinr(data.channels[place], solution.weights[: data.users].T, place, data.noise_power_w[place])


@linked
def remember(u: Uncertainty, schedule: Schedule, data: ProblemData, solution: Solution, time_ns: int) -> None:
    """Note what a design promised, to hold its reports against."""
    design = u.designs % DESIGNS
    u.designs, u.last_w = u.designs + 1, solution.power_w
    u.designed_ns[design], u.design_users[design] = time_ns, data.users if u.enabled else 0
    for place in range(u.design_users[design]):
        slot, robust, own = schedule.slots[place], solution.sinr[place], solution.weights[place]
        target, margin = 10 ** (schedule.target_db[slot] / 10), 10 ** (u.margin_db[slot] / 10)
        nominal = u.nominal[design, place] = 1 / nominal_sinr(data, solution, place)
        u.design_user[design, place], u.target[design, place] = data.user_ids[place], target
        u.allowance[design, place] = (margin / robust - nominal) / u.caution[slot]
        met = robust >= target * margin * TOLERANCE_RATIO
        u.whole[design, place] = met and u.caution[slot] >= wanted_caution(u, slot)
        own_share = inner_product(own, own).real / max(solution.power_w, 1e-300)
        u.others[slot] += 0.5 * (1 - (1 - OWN_LEAK) * own_share - u.others[slot])
    add_work(u.work, 1.0, 0.0, 0.0, data.users * (50.0 + (data.users + 1) * data.antennas))
