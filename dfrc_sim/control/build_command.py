"""Turns a solve's design into the step's command."""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.hybrid.factor import factorise
from dfrc_sim.control.io.ports import WHEN_READY
from dfrc_sim.control.radar.tracker.steering import TRACKING
from dfrc_sim.control.state import StationState
from dfrc_sim.control.users.feedback import remember
from dfrc_sim.solver.admm.budget import spent_ns

FAILING_POWER = 3.0  # a design that fails anyway gets at most this many times the usual power
USUAL_FRAMES = 100


@inner
def _amplitude(state: StationState) -> float:
    """The factor on a design's weights: below 1 where it fails at great cost, but never losing a floor it holds."""
    solution = state.solution
    if solution.feasible:
        state.usual_w += (solution.power_w - state.usual_w) / (USUAL_FRAMES if state.usual_w else 1)
        return 1.0
    share = FAILING_POWER * (state.usual_w or state.uncertainty.least_w) / solution.power_w
    if state.has_radar and solution.radar_met:
        share = max(share, state.mask.floor_w / state.mask.least_w)
    return math.sqrt(share) if share < 1 else 1.0


@inner
def _describe(state: StationState) -> None:
    """The outputs' users, openings and sector."""
    data, out = state.data, state.outputs
    out.users = data.users
    for place in range(data.users):
        slot = state.place_slot[place]
        out.user_ids[place], out.margin_db[place] = data.user_ids[place], state.uncertainty.margin_db[slot]
        out.sounded_ns[place] = state.predictor.time_ns[slot]
        for axis in range(3):
            out.openings[place, axis] = state.mask.opening_directions[place, axis] if state.has_openings else math.nan
    for place in range(4 if state.has_radar else 0):
        out.sector_deg[place] = state.pointing.sector_deg[place]
    out.tracking = state.has_radar and state.pointing.tracking and state.pointing.tracker.state == TRACKING


@linked
def through_shifters(state: StationState, left_ns: float) -> None:
    """Make the solution a hybrid array's product, within the time kept back for that and ``left_ns`` more."""
    spare_ns = state.shifters_ns + left_ns / state.workspace.meter.pace
    solved = state.solution.feasible
    factorise(state.hybrid, state.data, state.solution, spare_ns)
    state.lost_in_shifters = solved and not state.solution.feasible


@inner
def _issue_factors(state: StationState, amplitude: float) -> None:
    hybrid, out = state.hybrid, state.outputs
    out.chains = hybrid.chains
    for chain in range(hybrid.chains):
        for n in range(state.data.antennas):
            out.analog[chain, n] = hybrid.analog[chain, n]
        for stream in range(hybrid.streams):
            out.baseband[stream, chain] = hybrid.baseband[stream, chain] * amplitude


@linked
def issue(state: StationState, capped: bool) -> None:
    """Make the solution the command. With ``capped``, one that fails is held to FAILING_POWER."""
    data, solution, out = state.data, state.solution, state.outputs
    amplitude, on = _amplitude(state) if capped else 1.0, 0
    for n in range(data.antennas):
        used = False
        for stream in range(max(data.users, 1)):
            out.weights[stream, n] = solution.weights[stream, n] * amplitude
            used |= solution.weights[stream, n] != 0
        on += used
    if state.has_shifters:
        _issue_factors(state, amplitude)
        on = out.chains
    _describe(state)
    if state.wake_ns and on > state.chains_on > 0:
        state.awake_ns = state.time_ns + int(spent_ns(state.workspace.meter)) + state.wake_ns
    out.on_air_ns = max(state.on_air_ns, state.awake_ns if state.awake_ns > state.time_ns else WHEN_READY)
    out.power_w, out.feasible, out.held = solution.power_w * amplitude**2, solution.feasible, False
    state.chains_on = on
    if amplitude == 1:
        remember(state.uncertainty, state.schedule, data, solution, state.time_ns)
    add_work(state.schedule.work, 1.0, 0.0, 0.0, (data.users + 1) * (data.antennas + 8.0))
