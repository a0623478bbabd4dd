"""A station's whole step, compiled: pose the problem, solve it, scan the design, and mend it while there is time."""

from dfrc_sim.compiled.linkage import inner, lean
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.build_command import issue, through_shifters
from dfrc_sim.control.build_problem import lap, pose_again, pose_frame, take_hardware
from dfrc_sim.control.hybrid.factor import reserve_ns
from dfrc_sim.control.io.ports import CHECK, SOLVE, UNCHANGED
from dfrc_sim.control.radar.pattern import follow_peaks, nearly_met, scan, scan_work
from dfrc_sim.control.radar.pointing import reset_pointing
from dfrc_sim.control.state import StationState
from dfrc_sim.control.users.overload import ease_short, relieve_overload
from dfrc_sim.control.users.scheduling import LEAST_WAIT, note_changes
from dfrc_sim.control.users.uncertainty import apply_caps
from dfrc_sim.solver.admm.budget import Work, fits, gram_work, iteration_work, price_ns, spent_ns
from dfrc_sim.solver.admm.frame import end_step, reset_workspace, solve_again, solve_frame
from dfrc_sim.solver.admm.tuning import TICK_COST_NS

MOST_SOLVES = 6
CACHE_FILL = 0.12  # scalars for each number fetched
FIRST_SHARE, CALM_SHARE = 0.75, 0.9  # of the time left: the least and the most for the first solve and its search
CALM_MENDING = 24  # iterations kept back in a calm frame
CALM_FRAMES = 10  # met at the first solve, in a row
MOST_HELD_FRAMES = 20
LEAST_MENDING = 4  # iterations; with time for fewer, a design is left as it is
EXIT_SHARE = 0.15  # the most of a budget that is kept back for the way out


@inner
def _tail_ns(state: StationState, budget_ns: float) -> float:
    """The time that follows a solve: the shifters, the scan, and writing the command."""
    data, meter, streams = state.data, state.workspace.meter, max(state.data.users, 1)
    tail_ns = price_ns(meter, Work(6.0, 0.0, 0.0, (streams + 1) * (60.0 + (streams + 1) * data.antennas)))
    if state.has_radar:
        tail_ns += price_ns(meter, Work(*scan_work(state.mask, streams, data.rf_chains)))
    if state.has_shifters:
        state.shifters_ns = reserve_ns(state.hybrid, data, budget_ns)
        tail_ns += state.shifters_ns
    return meter.pace * tail_ns


@inner
def _count_cache_fill(state: StationState) -> None:
    """A step first has to fetch the solver's matrices and the scan's table into the cache."""
    data, points = state.data, state.mask.count if state.has_radar else 0
    numbers = (data.samples + 2 * data.users) * (6 * data.antennas + 8 * data.rf_chains) + 2 * data.rf_chains * points
    add_work(state.workspace.meter.work, 0.0, 0.0, 0.0, CACHE_FILL * numbers)


@inner
def _mending_ns(state: StationState, left_ns: float) -> float:
    """The time kept back from the first solve. A calm frame keeps only enough for one short second solve."""
    ws, most_ns = state.workspace, (1 - FIRST_SHARE) * left_ns
    if state.calm_frames < CALM_FRAMES or (state.has_radar and state.pointing.moved):
        return most_ns
    size, meter = state.data.rf_chains, ws.meter
    solve_ns = 3 * price_ns(meter, gram_work(ws, size)) + CALM_MENDING * price_ns(
        meter, iteration_work(ws, size, False)
    )
    return min(max(meter.pace * solve_ns + _tail_ns(state, left_ns), (1 - CALM_SHARE) * left_ns), most_ns)


@inner
def _end_before_tick(state: StationState, budget_ns: float, tail_ns: float) -> None:
    """Cut the search short where a timer interrupt is due so late in the step that it would make it overrun."""
    meter = state.workspace.meter
    to_tick_ns = -meter.began_ns % state.tick_ns
    if to_tick_ns > max(budget_ns - TICK_COST_NS, state.lap_ns + tail_ns):
        meter.budget_ns = min(meter.budget_ns, to_tick_ns - tail_ns)


@inner
def _amend(state: StationState) -> None:
    """Learn from a design that has been scanned, for the next solve of this frame or the next."""
    if state.has_radar and (state.solution.radar_met or nearly_met(state.mask)):
        follow_peaks(state.mask)
    if not state.solution.feasible:
        ease_short(state)


@inner
def _close(state: StationState, at_once: bool, radar_held: bool) -> None:
    solution, out = state.solution, state.outputs
    state.failing_frames = 0 if solution.feasible else state.failing_frames + 1
    state.radar_failing_frames = 0 if solution.radar_met else state.radar_failing_frames + 1
    state.held_frames = state.held_frames + 1 if out.held else 0
    state.holdable = out.held or radar_held
    state.radar_lit |= radar_held
    state.calm_frames = state.calm_frames + 1 if at_once else 0
    relieve_overload(state)
    note_changes(state.schedule)
    out.compute_ns = lap(state, CHECK)


@lean
def step_station(state: StationState, time_ns: int, began_ns: int, budget_ns: float) -> None:
    """Turn ``state.inputs`` into ``state.outputs``, for the frame that starts at ``time_ns``.

    Args:
        began_ns: the clock's reading when the step began; 0 for now.
        budget_ns: the time that the step plans for; 0 for the station's own.
    """
    ws, data, solution, out = state.workspace, state.data, state.solution, state.outputs
    meter, budget_ns = ws.meter, budget_ns if budget_ns > 0 else state.budget_ns
    pose_frame(state, time_ns, began_ns, budget_ns)
    exit_ns = 0.0 if meter.modelled else min(state.exit_ns, EXIT_SHARE * budget_ns)
    end_ns = budget_ns - _tail_ns(state, budget_ns) - exit_ns
    meter.budget_ns = end_ns - _mending_ns(state, end_ns - state.lap_ns)
    if state.tick_ns and not meter.modelled:
        _end_before_tick(state, budget_ns, budget_ns - end_ns)
    _count_cache_fill(state)
    solve_frame(ws, data, solution)
    may_hold = state.has_radar and state.radar_first and state.holdable and state.held_frames < MOST_HELD_FRAMES
    at_once, radar_held, meter.budget_ns = solution.feasible, False, end_ns
    out.held, out.feasible, out.reason = True, False, solution.reason
    for solves in range(1, MOST_SOLVES + 1):
        apply_caps(data, solution.power_w)
        if state.has_shifters:
            through_shifters(state, end_ns - spent_ns(meter))
        lap(state, SOLVE)
        clean = not state.has_radar or scan(state.mask, data, solution)
        last = solves == MOST_SOLVES or not fits(ws, data.rf_chains, 2, LEAST_MENDING, 1.0)
        last |= solution.feasible and (clean or (not state.radar_first and not solution.radar_met))
        if clean or (not radar_held and not (may_hold and out.held)):
            issue(state, True)
            radar_held = clean
        _amend(state)
        if last:
            break
        pose_again(state)
        lap(state, CHECK)
        solve_again(ws, data, solution)
    _close(state, at_once, radar_held)
    end_step(ws)


@lean
def begin_other(state: StationState, time_ns: int, began_ns: int, budget_ns: float) -> float:
    """The part of a step before another method than the compiled one. Returns the time left for that method, in ns."""
    pose_frame(state, time_ns, began_ns, budget_ns)
    state.posed_w = max(state.uncertainty.last_w, state.uncertainty.least_w)
    apply_caps(state.data, state.posed_w)
    return CALM_SHARE * (budget_ns - state.lap_ns - _tail_ns(state, budget_ns))


@lean
def end_other(state: StationState) -> None:
    """The part after it, once its design is in ``state.solution``. That goes on air as it is."""
    if state.has_shifters:
        through_shifters(state, 0.0)
    lap(state, SOLVE)
    if state.has_radar:
        scan(state.mask, state.data, state.solution)
    issue(state, False)
    _amend(state)
    _close(state, state.solution.feasible, False)


@lean
def reset_station(state: StationState) -> None:
    """Forget every user and design, and take all the hardware to work."""
    inputs, schedule, out = state.inputs, state.schedule, state.outputs
    inputs.soundings = inputs.reports = inputs.cues = inputs.detections = 0
    inputs.demands, inputs.hardware_changed = UNCHANGED, False
    for n in range(len(inputs.antenna_works)):
        inputs.antenna_works[n] = 1
    for chain in range(len(inputs.chain_works)):
        inputs.chain_works[chain] = 1
    take_hardware(state)
    schedule.used = schedule.cursor = schedule.users = schedule.frame = schedule.changes = 0
    schedule.wait, state.radar_lit = LEAST_WAIT, False
    schedule.next_turn = schedule.shed_frame = schedule.returned_frame = state.uncertainty.designs = 0
    state.ignored = state.fit_cursor = state.locate_cursor = state.chains_on = state.awake_ns = 0
    state.failing_frames = state.radar_failing_frames = state.held_frames = state.calm_frames = state.data.users = 0
    state.demanded, state.comfortable, state.usual_w, out.users = False, False, 0.0, 0
    out.chains = 0
    if state.has_radar:
        reset_pointing(state.pointing)
        state.mask.peaks = state.mask.scans = 0
        if not state.mask.given_sector:
            state.mask.sector_count = 0
    state.uncertainty.last_w = state.uncertainty.noise_driven_w = 0.0
    reset_workspace(state.workspace)
