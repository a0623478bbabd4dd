"""Makes frames that cannot be met easier: by waking chains, by relaxing allowances, and then by shedding users.

A design that misses its constraints often serves everyone all the same, since they hold allowances. So users are shed
on the evidence of real outage: shedding costs one user's service, and pays only where more than that is being lost.
The service delivered with each number of users is remembered, and a number that did worse is not tried again soon.
"""

from typing import NamedTuple

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.state import StationState
from dfrc_sim.control.tuning import (
    COST_FALL,
    COST_RECOVERY,
    DEEPEST_CUT,
    DELIVERED_FRAMES,
    EVIDENCE_FRAMES,
    FAIRNESS_OFFSET,
    HOPELESS_OUTAGE,
    MAX_COST_HALVINGS,
    MAX_LEAK_PRICE,
    MAX_TOTAL_LEAK_PRICE,
    MAX_WAIT_FRAMES,
    MIN_WAIT_FRAMES,
    OUTAGE_FRAMES,
    OUTAGE_OFFSET,
    PRICE_OFFSET,
    PRIOR_FRAMES,
    RADAR_GIVE_UP_FRAMES,
    RADAR_PATIENCE_FRAMES,
    READMIT_OUTAGE,
    SHED_CURE,
    SHED_LOAD_RELIEF,
    SHED_OUTAGE,
    SHED_OUTAGE_KEPT,
    START_PATIENCE_FRAMES,
)
from dfrc_sim.control.users.feedback import designed_sinr, nominal_sinr
from dfrc_sim.control.users.scheduling import list_served
from dfrc_sim.control.users.turns import end_turn, has_rivals
from dfrc_sim.control.users.uncertainty import relax
from dfrc_sim.model.measure import TOLERANCE_RATIO


class Outage(NamedTuple):
    """The served users' running shares of failed time, and what they lost in this frame."""

    total: float
    worst_slot: int
    lost: float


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
    worst = state.place_slot[0]
    all_lost = 0.0
    for place in range(data.users):
        slot = state.place_slot[place]
        target = TOLERANCE_RATIO * 10 ** (state.schedule.target_db[slot] / 10)
        short = designed_sinr(data, solution, place) < target and not nominal_sinr(data, solution, place) >= target
        lost = 1.0 if short else uncertainty.lost[slot]
        all_lost += lost
        uncertainty.outage[slot] += (lost - uncertainty.outage[slot]) / OUTAGE_FRAMES
        total = total + uncertainty.outage[slot]
        worst = slot if uncertainty.outage[slot] > uncertainty.outage[worst] else worst
        state.schedule.turn_frames[slot] += 1
        state.schedule.turn_failures[slot] += short or uncertainty.failed[slot] > 0
    add_work(uncertainty.work, 0.0, 0.0, 0.0, 30.0 * data.users)
    return Outage(total, worst, all_lost)


@inner
def _note_delivered(state: StationState, lost: float) -> None:
    """Add this frame to the record for its number of users. All records fade."""
    schedule = state.schedule
    users = state.data.users
    for count in range(len(schedule.evidence)):
        schedule.evidence[count] *= 1 - 1 / EVIDENCE_FRAMES
    schedule.evidence[users] = min(schedule.evidence[users] + 1, DELIVERED_FRAMES)
    schedule.delivered[users] += (users - lost - schedule.delivered[users]) / schedule.evidence[users]
    add_work(schedule.work, 0.0, 0.0, 0.0, 10.0 + len(schedule.evidence))


@inner
def _gain_from_fewer(state: StationState, cure: float) -> float:
    """What one user fewer would deliver more: by the record, or else if it cured this share of the others' outage."""
    schedule = state.schedule
    users = state.data.users
    fewer = users - 1
    guess = fewer * (1 - (1 - cure) * (1 - schedule.delivered[users] / users))
    trust = schedule.evidence[fewer] / (schedule.evidence[fewer] + PRIOR_FRAMES)
    return guess + trust * (schedule.delivered[fewer] - guess) - schedule.delivered[users]


@inner
def _more_delivered_more(state: StationState) -> bool:
    schedule = state.schedule
    users = state.data.users
    better = False
    for more in range(users + 1, len(schedule.evidence)):
        better |= schedule.evidence[more] > 1 and schedule.delivered[more] > schedule.delivered[users]
    return better


@inner
def _price_chains(state: StationState, lost: float) -> None:
    """Make chains cheaper while service suffers.

    At a fixed price, relaxed allowances let the search drop a chain, which relaxes them further, until users fail.
    """
    step = COST_FALL if lost > 0 or not state.solution.feasible else -COST_RECOVERY
    state.cost_halvings = min(max(state.cost_halvings + step, 0.0), MAX_COST_HALVINGS)


@inner
def _shed(state: StationState, slot: int, for_radar: bool) -> None:
    """Serve a user no longer, from the next frame on."""
    schedule = state.schedule
    end_turn(state, slot)
    schedule.shed_for_radar = for_radar
    if schedule.returned_frame > schedule.shed_frame:
        schedule.wait = min(2 * schedule.wait, MAX_WAIT_FRAMES)
    schedule.shed_frame = schedule.frame
    schedule.next_turn = schedule.frame + schedule.wait
    list_served(schedule)
    for place in range(state.data.users):
        state.uncertainty.load_limit[state.place_slot[place]] *= SHED_LOAD_RELIEF
        state.uncertainty.outage[state.place_slot[place]] *= SHED_OUTAGE_KEPT


@linked
def relieve_overload(state: StationState) -> None:
    """At a step's end, shed a user if that pays, and say whether there is room for one to return."""
    schedule = state.schedule
    _relax_costly(state)
    outage = _count_outage(state)
    _note_delivered(state, outage.lost)
    _price_chains(state, outage.lost)
    radar_failing = state.radar_failing_frames if state.radar_first else 0
    unpaid = _more_delivered_more(state)
    if unpaid and not schedule.shed_for_radar:
        changed_frame = max(schedule.shed_frame, schedule.returned_frame)
        schedule.next_turn = min(schedule.next_turn, changed_frame + MIN_WAIT_FRAMES)
    state.has_headroom = (outage.total < READMIT_OUTAGE or unpaid) and not 0 < radar_failing <= RADAR_GIVE_UP_FRAMES
    # A design that misses the solver's aim may still hold the mask, which lies a guard beyond. That sheds nobody.
    # A band recovers too slowly to wait for the mask itself to break.
    can_wait = state.can_hold_command and not state.data.band.subbands
    mask_broken = min(radar_failing, state.held_frames) if can_wait else radar_failing
    # Fewer users would leave a hybrid array fewer chains, so shedding cannot cure a loss in its shifters.
    futile = mask_broken > RADAR_GIVE_UP_FRAMES or state.lost_in_shifters
    if not state.sheds or state.data.users <= 1 or futile:
        return
    failing = state.failing_frames > 0
    overloaded = outage.total > SHED_OUTAGE and (failing or state.uncertainty.deeply_cut)
    hopeless = failing and state.uncertainty.outage[outage.worst_slot] > HOPELESS_OUTAGE
    # A band gets few rounds a frame, so a shedding takes frames to show. Meanwhile the last command holds the mask.
    if state.data.band.subbands and state.outputs.held and schedule.frame < schedule.shed_frame + RADAR_PATIENCE_FRAMES:
        return
    if mask_broken >= (RADAR_PATIENCE_FRAMES if state.radar_lit else START_PATIENCE_FRAMES):
        _shed(state, _costliest(state), True)
    elif hopeless and _gain_from_fewer(state, 1.0) > HOPELESS_OUTAGE - 1:
        _shed(state, _costliest(state) if has_rivals(state, outage.worst_slot) else outage.worst_slot, False)
    elif overloaded and schedule.evidence[state.data.users] > OUTAGE_FRAMES and _gain_from_fewer(state, SHED_CURE) > 0:
        _shed(state, _costliest(state), False)
