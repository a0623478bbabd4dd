"""One frame of the default method: track the live subset, search in the time left, switch or not, audit."""

import math

from dfrc_sim.model.audit import measure_response, measure_sinr, meets
from dfrc_sim.model.profile import STEP
from dfrc_sim.model.values import Complexes
from dfrc_sim.solver.admm.carry import carry_lane
from dfrc_sim.solver.admm.lane import copy_lane, restart, subset_key, unjudge
from dfrc_sim.solver.admm.linkage import inner, lean, linked
from dfrc_sim.solver.admm.load import Posed, load_frame
from dfrc_sim.solver.admm.meter import closing_work, count, fits, modelled_ns, now_ns
from dfrc_sim.solver.admm.refine import BURST, refine
from dfrc_sim.solver.admm.search import explore, moved, offer
from dfrc_sim.solver.admm.simd import at
from dfrc_sim.solver.admm.state import Engine, Lane
from dfrc_sim.solver.admm.switching import HARDWARE, NO_SWITCH, START, decide
from dfrc_sim.solver.admm.thin import thin, widen
from dfrc_sim.solver.admm.trend import horizon_frames, look_ahead

LONG = 2000  # iterations that a lane may take when there is time for them
FINE = 2e-4


@inner
def _select_afresh(engine: Engine, lane: Lane, share: float) -> None:
    lane.size = 0
    widen(engine, lane)
    restart(engine, lane)
    thin(engine, lane, share)


@inner
def _prepare_live(engine: Engine, same_array: bool, warm: bool) -> int:
    """Give the live lane a legal subset and a starting point. Returns why its subset changed, if it did."""
    frame, live = engine.frame, engine.live
    if not same_array or live.size == 0:
        _select_afresh(engine, live, 0.4)
        return HARDWARE if same_array else START
    if warm:
        carry_lane(engine, live)
    else:
        restart(engine, live)
    intact = live.size == frame.chains
    for k in range(live.size):
        intact &= frame.usable[live.antennas[k]] != 0
    if intact:
        return NO_SWITCH
    widen(engine, live)
    thin(engine, live, 0.4)
    return HARDWARE


@inner
def _bring(engine: Engine, lane: Lane, stand_in: Lane) -> None:
    """Carry a search lane into this frame; where its subset is no longer legal, copy ``stand_in``."""
    if _legal(engine, lane):
        carry_lane(engine, lane)
    else:
        copy_lane(engine, lane, stand_in)
        unjudge(lane)


@inner
def _legal(engine: Engine, lane: Lane) -> bool:
    legal = lane.size == engine.frame.chains
    for k in range(lane.size):
        legal &= engine.frame.usable[lane.antennas[k]] != 0
    return legal


@inner
def _solve(engine: Engine, lane: Lane) -> None:
    """Solve a search lane, unless that is done or there is no time."""
    if lane.shortfall == math.inf and fits(engine, lane.size, 1, BURST, 1.0):
        refine(engine, lane, engine.tune[30], int(engine.tune[31]), 1.0, math.inf)


@inner
def _resume(engine: Engine, lane: Lane, twin: Lane, share: float) -> None:
    """Solve a search lane on this frame, or copy ``twin`` where that has its subset or time is short."""
    usable = lane.size == twin.size and subset_key(lane) != subset_key(twin)
    for k in range(lane.size):
        usable &= engine.frame.usable[lane.antennas[k]] != 0
    if usable:
        carry_lane(engine, lane)
        if fits(engine, lane.size, 1, BURST, share):
            refine(engine, lane, engine.tune[30], int(engine.tune[31]), share, math.inf)
    else:
        copy_lane(engine, lane, twin)


@inner
def _search(engine: Engine, warm: bool, fresh_live: bool) -> None:
    live, best, walker, t = engine.live, engine.best, engine.walker, engine.tune
    if not warm:
        best.size = walker.size = 0
        moved(engine)
    _resume(engine, best, live, 1.0)
    _resume(engine, walker, best, 1.0)
    if not (warm or fresh_live) and fits(engine, engine.frame.antennas, 3, 8 * BURST, 0.8):
        _select_afresh(engine, walker, 0.7)
        refine(engine, walker, t[30], int(t[31]), 1.0, math.inf)
    if best.shortfall < math.inf:
        offer(engine, live)
        offer(engine, walker)
    if walker.shortfall < math.inf:
        explore(engine, 0.97 if warm else 0.9)


@inner
def _search_ahead(engine: Engine, horizon: float) -> int:
    """Search on the channels ``horizon`` frames ahead, and weigh a switch on the present ones."""
    live, best, walker, rival, t = engine.live, engine.best, engine.walker, engine.trial, engine.tune
    _bring(engine, best, live)
    _bring(engine, walker, best)
    copy_lane(engine, rival, best if subset_key(best) != subset_key(live) else live)
    _solve(engine, rival)
    reason = decide(engine, rival, NO_SWITCH)
    look_ahead(engine, horizon)
    unjudge(best)
    _solve(engine, best)
    if subset_key(walker) == subset_key(best):
        copy_lane(engine, walker, best)
    _solve(engine, walker)
    if walker.shortfall < math.inf:
        offer(engine, walker)
        explore(engine, 0.97)
    look_ahead(engine, 0.0)
    return reason


@linked
def _design(engine: Engine, same_array: bool) -> int:
    """Leave the frame's design in the live lane. Returns why its subset changed, if it did."""
    frame, live, t = engine.frame, engine.live, engine.tune
    warm = engine.warm and same_array and 1e-3 < engine.carry.gain < 1e3 and engine.carry.old_dense > 0
    frame.pull_scale = min(math.sqrt(max(live.power, 1.0)), 100.0) if warm and live.power < math.inf else 1.0
    reason = _prepare_live(engine, same_array, warm)
    searching = engine.reselect or reason != NO_SWITCH
    refine(engine, live, t[36], int(t[38]), 0.5 if searching else 1.0, math.inf)
    if live.shortfall > 0 and fits(engine, live.size, 1, BURST, 0.7):
        refine(engine, live, t[36], int(t[38]), 0.7, math.inf)
    horizon = horizon_frames(engine) if warm and reason == NO_SWITCH and live.shortfall == 0 else 0.0
    if searching and horizon:
        reason = _search_ahead(engine, horizon)
    elif searching:
        _search(engine, warm and reason == NO_SWITCH, reason != NO_SWITCH)
        reason = decide(engine, engine.best, reason)
    if fits(engine, live.size, 1, BURST, 1.0):
        refine(engine, live, FINE, LONG, 1.0, math.inf)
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

    Returns the audit's verdict, an index into REASONS, and the counts of ``SolveInfo``: iterations, feasible_at, subsets.
    """
    frame, meter, posed = engine.frame, engine.meter, Posed(*arrays)
    meter.began_ns, meter.budget_ns, entered_ns = began_ns, budget_ns, now_ns()
    meter.iterations, meter.feasible_at, meter.subsets = 0, -1, 0
    for kind in range(len(meter.work)):
        meter.work[kind] = kind == STEP
    same_array = load_frame(engine, posed)
    engine.frames += 1
    engine.held_frames += 1
    if frame.chains and frame.floors_end:
        reason = _design(engine, same_array)
    else:  # nothing can radiate, or nothing needs to
        reason, engine.live.size = HARDWARE if engine.live.size else NO_SWITCH, 0
    if reason != NO_SWITCH:
        engine.held_frames = 0
    _write_weights(engine, posed, weights)
    sinr, response_w = engine.scratch.values[: frame.users], engine.scratch.values[frame.users :]
    measure_sinr(posed.channels, weights, posed.noise_power_w, sinr)
    measure_response(frame.steering[: len(posed.levels_w)], weights, response_w)
    feasible = meets(sinr, posed.sinr_target_db, response_w, posed.levels_w, posed.mainlobes)
    count(meter, *closing_work(engine))
    if not meter.modelled:  # a preempted frame moves the pace only a little
        pace = (now_ns() - entered_ns) / (modelled_ns(meter) - meter.cost_ns[STEP])
        meter.pace += 0.2 * (min(pace, 2 * meter.pace) - meter.pace)
    return feasible, reason, meter.iterations, meter.feasible_at if feasible else -1, meter.subsets
