"""One frame of the default method: track the live subset, search in the time left, switch or not, audit."""

import math

from dfrc_sim.model.audit import measure_response, measure_sinr, meets
from dfrc_sim.model.compiled.clock import now_ns
from dfrc_sim.model.compiled.linkage import inner, lean, linked
from dfrc_sim.model.compiled.simd import at
from dfrc_sim.model.profile import STEP
from dfrc_sim.model.values import Complexes
from dfrc_sim.solver.admm.carry import carry_lane
from dfrc_sim.solver.admm.creep import creep
from dfrc_sim.solver.admm.lane import copy_lane, is_legal, restart, same_subset, unjudge
from dfrc_sim.solver.admm.load import Posed, load_frame, set_margins
from dfrc_sim.solver.admm.meter import closing_work, count, fits, modelled_ns
from dfrc_sim.solver.admm.refine import refine
from dfrc_sim.solver.admm.search import explore, moved, offer, solve_once
from dfrc_sim.solver.admm.state import Engine, Lane
from dfrc_sim.solver.admm.switching import HARDWARE, IDLE, NO_SWITCH, START, decide
from dfrc_sim.solver.admm.thin import open_up, stages_fit, thin, widen
from dfrc_sim.solver.admm.trend import horizon_frames, look_ahead
from dfrc_sim.solver.admm.tuning import (
    BURST,
    FINAL_MARGIN_SHARE,
    MAX_PULL_SCALE,
    POLISH_ITERATIONS,
    POLISH_TOLERANCE,
    SHORT_BURST,
    TRACK_ITERATIONS,
    TRACK_TOLERANCE,
)

# The shares of the budget by which each stage ends. What the search leaves polishes the design.
THIN_SHARE, TRACK_SHARE, RESCUE_SHARE, COLD_SEARCH_SHARE, WARM_SEARCH_SHARE = 0.4, 0.5, 0.7, 0.9, 0.97
# A subset that has failed for some frames leaves more time to the search, which now and then selects afresh.
PATIENT_FRAMES, FAILING_SHARE, AFRESH_FRAMES = 2, 0.3, 40
# With room for fewer factorisations and iterations than these, the live subset stops sooner and the search creeps.
AMPLE, SCARCE_TOLERANCE = (6, 56), 0.005
MAX_CARRY_GAIN = 1e3  # a larger jump in the problem's scale starts cold


@inner
def _prepare_live(engine: Engine, same_array: bool, warm: bool) -> int:
    """Give the live lane a legal subset and a starting point. Returns why its subset changed, if it did."""
    live = engine.live
    if not same_array or live.size == 0:
        open_up(engine, live)
        thin(engine, live, THIN_SHARE)
        return START
    if warm:
        carry_lane(engine, live)
    else:
        restart(engine, live)
    if is_legal(engine, live, False):
        return NO_SWITCH
    widen(engine, live)
    thin(engine, live, THIN_SHARE)
    return HARDWARE


@inner
def _scale_pull(engine: Engine) -> None:
    """A problem that needs much more power than its first estimate has larger duals too."""
    power = engine.live.power
    engine.frame.pull_scale = min(math.sqrt(max(power, 1.0)), MAX_PULL_SCALE) if power < math.inf else 1.0


@inner
def _bring(engine: Engine, lane: Lane, stand_in: Lane) -> None:
    """Carry a search lane into this frame; where its subset is no longer legal, copy ``stand_in``."""
    if is_legal(engine, lane, True):
        carry_lane(engine, lane)
    else:
        copy_lane(engine, lane, stand_in)


@inner
def _solve_or_copy(engine: Engine, lane: Lane, solved: Lane) -> None:
    if same_subset(lane, solved):
        copy_lane(engine, lane, solved)
    solve_once(engine, lane)


@inner
def _search_ahead(engine: Engine, horizon: float) -> int:
    """Weigh a switch on the present channels, then search on those ``horizon`` frames ahead."""
    best, walker, rival = engine.best, engine.walker, engine.trial
    copy_lane(engine, rival, best)
    _solve_or_copy(engine, rival, engine.live)
    reason = decide(engine, rival, NO_SWITCH)
    look_ahead(engine, horizon)
    unjudge(best)
    unjudge(walker)
    solve_once(engine, best)
    _solve_or_copy(engine, walker, best)
    explore(engine, WARM_SEARCH_SHARE)
    look_ahead(engine, 0.0)
    return reason


@inner
def _search_slowly(engine: Engine) -> int:
    live, best = engine.live, engine.best
    if same_subset(best, live):
        copy_lane(engine, best, live)
    elif fits(engine, best.size, 1, SHORT_BURST, 1.0):
        refine(engine, best, SCARCE_TOLERANCE, 2 * SHORT_BURST, 1.0, math.inf)
        if best.shortfall == 0 and best.estimate > live.estimate:
            offer(engine, live)
    if best.shortfall < math.inf:
        creep(engine)
    return decide(engine, best, NO_SWITCH)


@inner
def _search(engine: Engine, warm: bool, reason: int) -> int:
    """Look for a better subset, and put it on air if it pays. Returns why the subset changed, if it did."""
    live, best, walker = engine.live, engine.best, engine.walker
    resumed = warm and reason == NO_SWITCH
    if not resumed:
        best.size = walker.size = 0
        moved(engine)
    _bring(engine, best, live)
    _bring(engine, walker, best)
    if engine.meter.burst == SHORT_BURST and resumed:
        return _search_slowly(engine)
    horizon = horizon_frames(engine) if resumed and live.shortfall == 0 else 0.0
    if horizon:
        return _search_ahead(engine, horizon)
    _solve_or_copy(engine, best, live)
    if not warm and reason == NO_SWITCH and stages_fit(engine, engine.frame.antennas, 2, RESCUE_SHARE):
        open_up(engine, walker)
        thin(engine, walker, RESCUE_SHARE)
    engine.search.afresh &= engine.warm
    _solve_or_copy(engine, walker, best)
    if best.shortfall < math.inf:
        offer(engine, live)
        explore(engine, WARM_SEARCH_SHARE if resumed else COLD_SEARCH_SHARE)
    return decide(engine, best, reason)


@linked
def _design(engine: Engine, same_array: bool) -> int:
    """Leave the frame's design in the live lane. Returns why its subset changed, if it did."""
    live, carry = engine.live, engine.carry
    warm = engine.warm and same_array and live.size > 0 and 1 / MAX_CARRY_GAIN < carry.gain < MAX_CARRY_GAIN
    if not warm:
        unjudge(live)
    _scale_pull(engine)
    engine.meter.burst = BURST
    reason = _prepare_live(engine, same_array, warm)
    searching = engine.reselect or reason != NO_SWITCH
    hopeless = warm and engine.failing_frames >= PATIENT_FRAMES
    scarce = warm and searching and not hopeless and not fits(engine, live.size, *AMPLE, 1.0)
    share = (FAILING_SHARE if hopeless else TRACK_SHARE) if searching and not scarce else 1.0
    engine.meter.burst = SHORT_BURST if scarce else BURST
    refine(engine, live, SCARCE_TOLERANCE if scarce else TRACK_TOLERANCE, TRACK_ITERATIONS, share, math.inf)
    if live.shortfall > 0 and not hopeless and fits(engine, live.size, 1, BURST, RESCUE_SHARE):
        _scale_pull(engine)
        refine(engine, live, TRACK_TOLERANCE, TRACK_ITERATIONS, RESCUE_SHARE, math.inf)
    engine.search.afresh |= engine.failing_frames % AFRESH_FRAMES == PATIENT_FRAMES
    if searching:
        reason = _search(engine, warm, reason)
    share = engine.degraded_share if live.shortfall > 0 else 1.0
    if fits(engine, live.size, 1, engine.meter.burst, share):
        refine(engine, live, POLISH_TOLERANCE, POLISH_ITERATIONS, share, math.inf)
    if not warm and live.shortfall == 0 and fits(engine, live.size, 1, TRACK_ITERATIONS, share):
        set_margins(engine, FINAL_MARGIN_SHARE)
        refine(engine, live, 0.0, TRACK_ITERATIONS, share, math.inf)
    engine.failing_frames = engine.failing_frames + 1 if live.shortfall > 0 else 0
    return reason


@inner
def _write_weights(engine: Engine, posed: Posed, weights: Complexes) -> None:
    """The live lane's design in watts, each row held to its limit in double precision."""
    frame, live = engine.frame, engine.live
    for k in range(live.size if live.shortfall < math.inf else 0):
        n, scale = live.antennas[k], math.sqrt(frame.unit_w)
        power = 0.0
        for j in range(frame.streams):
            weights[n, j] = complex(at(live.kept, 2 * j, k) * scale, at(live.kept, 2 * j + 1, k) * scale)
            power += weights[n, j].real ** 2 + weights[n, j].imag ** 2
        if frame.limited and power > posed.antenna_power_w[n]:
            for j in range(frame.streams):
                weights[n, j] *= math.sqrt(posed.antenna_power_w[n] / power)


@lean
def run_frame(
    engine: Engine, began_ns: int, budget_ns: float, weights: Complexes, arrays: tuple
) -> tuple[bool, int, int, int, int]:
    """Design a frame into ``weights``, which must be zero. ``arrays`` are the fields of ``Posed``.

    Returns the audit's verdict, an index into REASONS, and ``SolveInfo``'s iterations, feasible_at, subsets.
    """
    frame, meter, posed = engine.frame, engine.meter, Posed(*arrays)
    meter.began_ns, meter.budget_ns, entered_ns = began_ns, budget_ns, now_ns(meter.clock)
    meter.iterations, meter.feasible_at, meter.subsets = 0, -1, 0
    for kind in range(len(meter.work)):
        meter.work[kind] = kind == STEP
    same_array = load_frame(engine, posed)
    engine.frames += 1
    engine.held_frames += 1
    if frame.chains and frame.floors_end:
        reason = _design(engine, same_array)
    else:  # nothing can radiate, or nothing needs to
        reason, engine.live.size = IDLE if engine.live.size else NO_SWITCH, 0
    if reason != NO_SWITCH:
        engine.held_frames = 0
    _write_weights(engine, posed, weights)
    sinr, response_w = engine.scratch.values[: frame.users], engine.scratch.values[frame.users :]
    measure_sinr(posed.channels, weights, posed.noise_power_w, sinr)
    measure_response(frame.steering[: len(posed.levels_w)], weights, response_w)
    feasible = meets(sinr, posed.sinr_target_db, response_w, posed.levels_w, posed.mainlobes)
    count(meter, *closing_work(engine))
    if not meter.modelled:  # a preempted frame moves the pace only a little
        pace = (now_ns(meter.clock) - entered_ns) / (modelled_ns(meter) - meter.cost_ns[STEP])
        meter.pace += 0.2 * (min(pace, 2 * meter.pace) - meter.pace)
    return feasible, reason, meter.iterations, meter.feasible_at if feasible else -1, meter.subsets
