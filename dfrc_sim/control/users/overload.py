"""Makes frames that cannot be met easier: first by relaxing allowances, then by shedding users.

A design that misses its constraints often serves everyone all the same, since they hold allowances. So users are shed
on the evidence of real outage: shedding costs one user's service, and pays only where more than that is being lost.
"""

from typing import NamedTuple

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.state import StationState
from dfrc_sim.control.tuning import (
    DEEPEST_CUT,
    FAIRNESS_OFFSET,
    HOPELESS_OUTAGE,
    MAX_LEAK_PRICE,
    MAX_TOTAL_LEAK_PRICE,
    OUTAGE_FRAMES,
    OUTAGE_OFFSET,
    PRICE_OFFSET,
    RADAR_GIVE_UP_FRAMES,
    RADAR_PATIENCE_FRAMES,
    READMIT_OUTAGE,
    SHED_LOAD_RELIEF,
    SHED_OUTAGE,
    SHED_OUTAGE_KEPT,
    START_PATIENCE_FRAMES,
)
from dfrc_sim.control.users.feedback import designed_sinr, nominal_sinr
from dfrc_sim.control.users.scheduling import discount, shed
from dfrc_sim.control.users.uncertainty import relax
from dfrc_sim.model.measure import TOLERANCE_RATIO


class Outage(NamedTuple):
    """The served users' running shares of failed frames."""

    total: float
    worst: float


@inner
def _costliest(state: StationState) -> int:
    """The slot with the highest price x outage x (share of service)^2, each with its offset."""
    found = state.place_slot[0]
    highest = -1.0
    for place in range(state.data.users):
        slot = state.place_slot[place]
        weight = (state.uncertainty.outage[slot] + OUTAGE_OFFSET) * (state.schedule.share[slot] + FAIRNESS_OFFSET) ** 2
        cost = (state.solution.price[place] + PRICE_OFFSET) * weight
        if cost > highest:
            found = slot
            highest = cost
    return found


@linked
def relax_unmet(state: StationState) -> None:
    """After a solve that failed, relax the users who fell short; for a radar that did, the costliest user."""
    data = state.data
    solution = state.solution
    uncertainty = state.uncertainty
    short = False
    for place in range(data.users):
        ratio = designed_sinr(data, solution, place) / 10 ** (data.sinr_target_db[place] / 10)
        if ratio < TOLERANCE_RATIO:
            short = True
            relax(uncertainty, state.place_slot[place], max(ratio * ratio, DEEPEST_CUT))
    if not short and state.radar_first and 0 < state.radar_failing_frames <= RADAR_GIVE_UP_FRAMES and data.users:
        relax(uncertainty, _costliest(state), DEEPEST_CUT)


@inner
def _relax_costly(state: StationState) -> None:
    """Relax the users whose leak causes too much of the power.

    A user's price is its constraint's share of the power. Of that, leak / (leak + noise) is the leak's.
    """
    data = state.data
    solution = state.solution
    uncertainty = state.uncertainty
    max_price = MAX_LEAK_PRICE if state.has_radar else MAX_TOTAL_LEAK_PRICE / max(data.users, 1)
    uncertainty.noise_driven_w = 0.0
    for place in range(data.users if uncertainty.enabled else 0):
        leak_w = data.error_power[place] * solution.power_w
        if data.band.subbands:  # its cap has not been folded in
            leak_w = min(leak_w, data.error_cap_w[place])
        leak_price = solution.price[place] * leak_w / (leak_w + data.noise_power_w[place])
        uncertainty.noise_driven_w += (solution.price[place] - leak_price) * solution.power_w * solution.feasible
        if leak_price > max_price:
            relax(uncertainty, state.place_slot[place], (max_price / leak_price) ** 0.5)


@inner
def _count_outage(state: StationState) -> Outage:
    """A user is taken to fail if its last report did, or its design does even on the forecast."""
    data = state.data
    solution = state.solution
    uncertainty = state.uncertainty
    total = 0.0
    worst = 0.0
    for place in range(data.users):
        slot = state.place_slot[place]
        target = TOLERANCE_RATIO * 10 ** (state.schedule.target_db[slot] / 10)
        short = designed_sinr(data, solution, place) < target and not nominal_sinr(data, solution, place) >= target
        failed = short or uncertainty.failed[slot] > 0
        uncertainty.outage[slot] += (failed - uncertainty.outage[slot]) / OUTAGE_FRAMES
        total = total + uncertainty.outage[slot]
        worst = max(worst, uncertainty.outage[slot])
        if failed:
            discount(state.schedule, slot)
    add_work(uncertainty.work, 0.0, 0.0, 0.0, 30.0 * data.users)
    return Outage(total, worst)


@linked
def relieve_overload(state: StationState) -> None:
    """At a step's end, shed a user if that pays, and say whether there is room for one to return."""
    data = state.data
    uncertainty = state.uncertainty
    _relax_costly(state)
    outage = _count_outage(state)
    radar_failing = state.radar_failing_frames if state.radar_first else 0
    state.has_headroom = outage.total < READMIT_OUTAGE and not 0 < radar_failing <= RADAR_GIVE_UP_FRAMES
    overloaded = outage.total > SHED_OUTAGE
    failing = state.failing_frames > 0
    for_users = (overloaded and uncertainty.deeply_cut) or (failing and (overloaded or outage.worst > HOPELESS_OUTAGE))
    for_radar = radar_failing >= (RADAR_PATIENCE_FRAMES if state.radar_lit else START_PATIENCE_FRAMES)
    # Fewer users would leave a hybrid array fewer chains, so shedding cannot cure a loss in its shifters.
    futile = radar_failing > RADAR_GIVE_UP_FRAMES or state.lost_in_shifters
    if state.sheds and data.users > 1 and (for_users or for_radar) and not futile:
        leaving = _costliest(state)
        shed(state.schedule, leaving)
        for place in range(data.users):
            uncertainty.load_limit[state.place_slot[place]] *= SHED_LOAD_RELIEF
            uncertainty.outage[state.place_slot[place]] *= SHED_OUTAGE_KEPT
        uncertainty.outage[leaving] = uncertainty.failed[leaving] = 0.0
