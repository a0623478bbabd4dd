"""Makes frames that cannot be met easier: first by easing allowances, then by shedding users.

A design that misses its constraints often serves everyone all the same, since they hold allowances. So users are shed
on the evidence of real outage: shedding costs one user's service, and pays only where more than that is being lost.
"""

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.state import StationState
from dfrc_sim.control.users.feedback import nominal_sinr
from dfrc_sim.control.users.scheduling import discount, shed
from dfrc_sim.control.users.uncertainty import ease
from dfrc_sim.model.measure import TOLERANCE_RATIO

DEEPEST_CUT = 0.5  # of a user's load, for one solve that misses it
# The share of the power that a user's leak causes, from which it is eased before any frame fails. Without a radar's
# ceiling, far more power can be spent, so the second is shared among the users.
DEAR, DEAR_IN_ALL = 0.1, 0.8
OUTAGE_FRAMES = 12  # the memory of a served user's outage
# Outage added up over the served: above the first one is shed, and below the second one may return.
OVERLOADED, ROOMY = 1.5, 0.7
HOPELESS = 0.9  # one user's outage, at which someone is shed whatever the others'
FAIRNESS = 0.7  # added to a user's share of service; with less, hopeless users would oust good ones
RELIEF = 3.0  # the load given back to the others when a user is shed
# Frames in a row that a radar with priority fails before users make way for it; the same at start-up; and after which
# they no longer do, because it is not short of room.
RADAR_PATIENCE, START_PATIENCE, RADAR_GIVEN_UP = 3, 8, 12


@inner
def _costliest(state: StationState) -> int:
    """The slot whose demand costs most, where failing makes it count as dearer, and having waited as cheaper."""
    found, highest = state.place_slot[0], -1.0
    for place in range(state.data.users):
        slot = state.place_slot[place]
        weight = (state.uncertainty.outage[slot] + 0.1) * (state.schedule.share[slot] + FAIRNESS) ** 2
        if (state.solution.price[place] + 1e-3) * weight > highest:
            found, highest = slot, (state.solution.price[place] + 1e-3) * weight
    return found


@linked
def ease_short(state: StationState) -> None:
    """After a solve that failed, ease those who fell short; for a radar that did, the dearest user."""
    data, solution, u, short = state.data, state.solution, state.uncertainty, False
    for place in range(data.users):
        ratio = solution.sinr[place] / 10 ** (data.sinr_target_db[place] / 10)
        if ratio < TOLERANCE_RATIO:
            short = True
            ease(u, state.place_slot[place], max(ratio * ratio, DEEPEST_CUT))
    if not short and state.radar_first and 0 < state.radar_failing_frames <= RADAR_GIVEN_UP and data.users:
        ease(u, _costliest(state), DEEPEST_CUT)


@inner
def _ease_dear(state: StationState) -> None:
    """A user's price is shared between its leak and its noise, as they are at its receiver."""
    data, solution, u = state.data, state.solution, state.uncertainty
    dear, u.noise_driven_w = DEAR if state.has_radar else DEAR_IN_ALL / max(data.users, 1), 0.0
    for place in range(data.users if u.enabled else 0):
        leak_w = data.error_power[place] * solution.power_w
        leak_price = solution.price[place] * leak_w / (leak_w + data.noise_power_w[place])
        u.noise_driven_w += (solution.price[place] - leak_price) * solution.power_w * solution.feasible
        if leak_price > dear:
            ease(u, state.place_slot[place], (dear / leak_price) ** 0.5)


@inner
def _count_outage(state: StationState) -> tuple[float, float]:
    """A user is taken to fail if its last report did, or its design does even on the forecast. Returns sum and most."""
    data, solution, u, lost, worst = state.data, state.solution, state.uncertainty, 0.0, 0.0
    for place in range(data.users):
        slot = state.place_slot[place]
        target = TOLERANCE_RATIO * 10 ** (state.schedule.target_db[slot] / 10)
        short = solution.sinr[place] < target and not nominal_sinr(data, solution, place) >= target
        failed = short or u.failed[slot] > 0
        u.outage[slot] += (failed - u.outage[slot]) / OUTAGE_FRAMES
        lost, worst = lost + u.outage[slot], max(worst, u.outage[slot])
        if failed:
            discount(state.schedule, slot)
    add_work(u.work, 0.0, 0.0, 0.0, 30.0 * data.users)
    return lost, worst


@linked
def relieve_overload(state: StationState) -> None:
    """At a step's end, shed a user if that pays, and say whether there is room for one to return."""
    data, u = state.data, state.uncertainty
    _ease_dear(state)
    lost, worst = _count_outage(state)
    radar_failing = state.radar_failing_frames if state.radar_first else 0
    state.comfortable = lost < ROOMY and not 0 < radar_failing <= RADAR_GIVEN_UP
    for_users = (lost > OVERLOADED and u.strained) or (
        state.failing_frames > 0 and (lost > OVERLOADED or worst > HOPELESS)
    )
    for_radar = radar_failing >= (RADAR_PATIENCE if state.radar_lit else START_PATIENCE)
    futile = radar_failing > RADAR_GIVEN_UP or state.lost_in_shifters  # fewer users would mean fewer chains for those
    if state.sheds and data.users > 1 and (for_users or for_radar) and not futile:
        leaving = _costliest(state)
        shed(state.schedule, leaving)
        for place in range(data.users):
            u.most_load[state.place_slot[place]] *= RELIEF
            u.outage[state.place_slot[place]] *= 0.5
        u.outage[leaving] = u.failed[leaving] = 0.0
