"""How a frame's time is shared: track the live subset, search in the time left, switch or not, polish."""

import math

from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.solver.admm.candidate import copy_candidate, forget_design, is_legal, restart, same_subset
from dfrc_sim.solver.admm.concessions import learn_usual_power, open_concessions, widen_margins
from dfrc_sim.solver.admm.incremental import search_incrementally
from dfrc_sim.solver.admm.margins import set_margins
from dfrc_sim.solver.admm.meter import fits
from dfrc_sim.solver.admm.prune import prune, stages_fit, start_from_all, widen
from dfrc_sim.solver.admm.refine import refine
from dfrc_sim.solver.admm.search import explore, new_epoch, offer, solve_once
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.switching import HARDWARE, NO_SWITCH, START, decide, may_relieve, token_rate
from dfrc_sim.solver.admm.trend import horizon_frames, look_ahead
from dfrc_sim.solver.admm.tuning import (
    BURST,
    FINAL_MARGIN_SHARE,
    HURRIED_CEILING_SHARE,
    MAX_DUAL_SCALE,
    POLISH_ITERATIONS,
    POLISH_TOLERANCE,
    SHORT_BURST,
    TRACK_ITERATIONS,
    TRACK_TOLERANCE,
    TRIAL_ITERATIONS,
    TRIAL_TOLERANCE,
)
from dfrc_sim.solver.admm.warm_start import carry

# The shares of the budget by which each stage ends. What the search leaves polishes the design.
PRUNE_SHARE, TRACK_SHARE, RESCUE_SHARE, COLD_SEARCH_SHARE, WARM_SEARCH_SHARE = 0.4, 0.5, 0.7, 0.9, 0.97
# A subset that has failed for some frames leaves more time to the search, which now and then selects afresh.
PATIENT_FRAMES, FAILING_SHARE, AFRESH_FRAMES = 2, 0.5, 40
# In a long failure the search takes turns, so many frames each: for a feasible design, and for a better degraded one.
TURN_FRAMES = 10
# With room for fewer factorisations and iterations than these, the live subset stops sooner and moves take frames.
AMPLE_FACTORS, AMPLE_ITERATIONS, SCARCE_TOLERANCE = 6, 56, 0.005
AGAIN_TOLERANCE = 0.03
# A solve with no time for so many factorisations and iterations is hurried: it takes wider margins.
LEISURE_FACTORS, LEISURE_ITERATIONS = 8, 200
RELIEF_ESTIMATE = 1.1  # how much lower a failing subset's estimate must be for its design to be worth settling
ESCALATIONS, ESCALATION, ESCALATION_ITERATIONS, NARROW_MARGIN_SHARE = 3, 3.0, 400, 0.25
MAX_CARRY_GAIN = 1e3  # a larger jump in the problem's scale starts cold


@inner
def _can_carry(ws: Workspace) -> bool:
    return ws.mapping.same_array and ws.live.size > 0 and 1 / MAX_CARRY_GAIN < ws.mapping.gain < MAX_CARRY_GAIN


@inner
def _scale_duals(ws: Workspace, power: float) -> None:
    """A problem that needs much more power than its first estimate has larger duals too."""
    ws.problem.dual_scale = min(math.sqrt(max(power, 1.0)), MAX_DUAL_SCALE) if power < math.inf else 1.0


@linked
def _prepare_live(ws: Workspace, warm: bool) -> None:
    """Give the live candidate a legal subset and a starting point."""
    live = ws.live
    _scale_duals(ws, live.power if warm else 1.0)
    open_concessions(ws, warm)
    ws.meter.burst, ws.search.rough = BURST, False
    ws.meter.hurried = not fits(ws, ws.problem.chains, LEISURE_FACTORS, LEISURE_ITERATIONS, 1.0)
    if ws.meter.hurried:
        set_margins(ws, 1.0, HURRIED_CEILING_SHARE)
        widen_margins(ws)
    if not ws.mapping.same_array or live.size == 0:
        start_from_all(ws, live)
        prune(ws, live, PRUNE_SHARE)
        ws.reason = START
        return
    if warm:
        carry(ws, live)
    else:
        restart(ws, live)
    if not is_legal(ws, live, False):
        widen(ws, live)
        prune(ws, live, PRUNE_SHARE)
        ws.reason = HARDWARE


@linked
def _solve_live(ws: Workspace, tolerance: float, limit: int, share: float, rescue_share: float) -> None:
    """Refine the live candidate, with concessions if it needs them."""
    ws.concessions.watching, ws.concessions.rescue_share = True, rescue_share
    refine(ws, ws.live, tolerance, limit, share, math.inf)
    ws.concessions.watching = False


@inner
def _bring(ws: Workspace, candidate: Candidate, stand_in: Candidate) -> None:
    """Carry a search candidate into this problem; where its subset is no longer legal, copy ``stand_in``."""
    if is_legal(ws, candidate, True):
        carry(ws, candidate)
    else:
        copy_candidate(ws, candidate, stand_in)


@inner
def _solve_or_copy(ws: Workspace, candidate: Candidate, solved: Candidate) -> None:
    if same_subset(candidate, solved):
        copy_candidate(ws, candidate, solved)
    solve_once(ws, candidate)


@inner
def _search_ahead(ws: Workspace, horizon: float) -> None:
    """Weigh a switch on the present channels, then search on those ``horizon`` frames ahead."""
    best, current, rival = ws.best, ws.current, ws.trial
    copy_candidate(ws, rival, best)
    _solve_or_copy(ws, rival, ws.live)
    decide(ws, rival)
    look_ahead(ws, horizon)
    forget_design(best)
    forget_design(current)
    solve_once(ws, best)
    _solve_or_copy(ws, current, best)
    explore(ws, WARM_SEARCH_SHARE)
    look_ahead(ws, 0.0)


@inner
def _search_slowly(ws: Workspace) -> None:
    live, best = ws.live, ws.best
    if same_subset(best, live):
        copy_candidate(ws, best, live)
    elif fits(ws, best.size, 1, SHORT_BURST, 1.0):
        refine(ws, best, SCARCE_TOLERANCE, 2 * SHORT_BURST, 1.0, math.inf)
        if best.shortfall == 0 and best.estimate > live.estimate:
            offer(ws, live)
    while best.shortfall < math.inf and search_incrementally(ws):
        pass
    decide(ws, best)


@inner
def _settle_best(ws: Workspace, limit: int, share: float) -> None:
    """Solve the best candidate for its design, and not only for an estimate."""
    ws.search.rough = False
    refine(ws, ws.best, TRIAL_TOLERANCE, limit, share, math.inf)
    ws.search.rough = True


@inner
def _insist(ws: Workspace) -> None:
    """Solve the best candidate with no concessions, and with limits on the duals that grow with its power."""
    best = ws.best
    if same_subset(best, ws.live) and (ws.failing_frames % TURN_FRAMES == 0 or not ws.mapping.same_streams):
        copy_candidate(ws, best, ws.live)
    forget_design(best)
    solve_once(ws, best)
    if 0 < best.shortfall < math.inf and fits(ws, best.size, 2, 2 * TRIAL_ITERATIONS, RESCUE_SHARE):
        _scale_duals(ws, max(ws.scratch.power, ws.problem.dual_scale**2))
        refine(ws, best, TRIAL_TOLERANCE, 2 * TRIAL_ITERATIONS, RESCUE_SHARE, math.inf)


@inner
def _escalate(ws: Workspace, searching: bool) -> None:
    """Where there is much time and no feasible design, go on in rounds with higher limits and narrower margins.

    Near the edge of feasibility the duals grow without bound, and the usual margins can leave no room at all.
    """
    best = ws.best
    for done in range(ESCALATIONS):
        share = (done + 1) / (ESCALATIONS + 1) * ws.degraded_share
        if best.shortfall == 0 or not fits(ws, best.size, LEISURE_FACTORS, 2 * ESCALATION_ITERATIONS, share):
            return
        if searching:
            explore(ws, share)
        if best.shortfall == 0:
            return
        ws.problem.dual_scale = min(ESCALATION * ws.problem.dual_scale, MAX_DUAL_SCALE)
        set_margins(ws, NARROW_MARGIN_SHARE, NARROW_MARGIN_SHARE)
        _settle_best(ws, ESCALATION_ITERATIONS, COLD_SEARCH_SHARE * ws.degraded_share)
        copy_candidate(ws, ws.current, best)
        new_epoch(ws)


@linked
def _search(ws: Workspace, warm: bool, searching: bool) -> None:
    """Look for a better design, on other subsets if ``searching``, and put it on air if it pays."""
    live, best, current = ws.live, ws.best, ws.current
    resumed, failed = warm and ws.reason == NO_SWITCH, live.shortfall > 0
    if not (resumed and (searching or ws.failing_frames > 0)):
        best.size = current.size = 0
        new_epoch(ws)
    _bring(ws, best, live)
    _bring(ws, current, best)
    insisting = failed and ((ws.failing_frames // TURN_FRAMES % 2 == 0) != ws.meter.hurried or not searching)
    ws.search.rough = True
    ws.concessions.in_force &= failed and not insisting
    if ws.meter.burst == SHORT_BURST and resumed and not failed:
        _search_slowly(ws)
        return
    stay_frames = max(1 / token_rate(ws.switching), ws.switching.dwell_frames)
    horizon = horizon_frames(ws, stay_frames) if resumed and not failed else 0.0
    if horizon:
        _search_ahead(ws, horizon)
        return
    if insisting:
        _insist(ws)
    else:
        _solve_or_copy(ws, best, live)
        promising = 0 < best.shortfall < math.inf and best.estimate * RELIEF_ESTIMATE < live.estimate
        if failed and promising and may_relieve(ws) and fits(ws, best.size, 1, BURST, 1.0):
            _settle_best(ws, TRIAL_ITERATIONS, 1.0)
    if searching:
        if not warm and ws.reason == NO_SWITCH and stages_fit(ws, ws.problem.antennas, 2, RESCUE_SHARE):
            start_from_all(ws, current)
            prune(ws, current, RESCUE_SHARE)
        ws.search.afresh &= ws.warm
        _solve_or_copy(ws, current, best)
    if insisting and best.shortfall < math.inf:
        _escalate(ws, searching)
    if searching and best.shortfall < math.inf:
        if not insisting:
            offer(ws, live)
        explore(ws, WARM_SEARCH_SHARE if resumed else COLD_SEARCH_SHARE)
    decide(ws, best)


@inner
def _polish(ws: Workspace, warm: bool) -> None:
    live = ws.live
    share = ws.degraded_share if live.shortfall > 0 else 1.0
    ws.concessions.in_force = live.shortfall > 0
    if fits(ws, live.size, 1, ws.meter.burst, share):
        _solve_live(ws, POLISH_TOLERANCE, POLISH_ITERATIONS, share, share)
    if not warm and live.shortfall == 0 and fits(ws, live.size, 1, TRACK_ITERATIONS, share):
        set_margins(ws, FINAL_MARGIN_SHARE, FINAL_MARGIN_SHARE)
        refine(ws, live, 0.0, TRACK_ITERATIONS, share, math.inf)


@linked
def design_frame(ws: Workspace) -> None:
    """Leave the design for a new frame, which has been loaded, in the live candidate."""
    live, warm = ws.live, ws.warm and _can_carry(ws)
    _prepare_live(ws, warm)
    searching = ws.reselect or ws.reason != NO_SWITCH
    hopeless = warm and ws.failing_frames >= PATIENT_FRAMES and ws.concessions.in_force
    scarce = warm and searching and not hopeless and not fits(ws, live.size, AMPLE_FACTORS, AMPLE_ITERATIONS, 1.0)
    share = TRACK_SHARE if searching and not scarce else 1.0
    ws.meter.burst = SHORT_BURST if scarce else BURST
    tolerance = SCARCE_TOLERANCE if scarce else TRACK_TOLERANCE
    _solve_live(ws, tolerance, TRACK_ITERATIONS, share, FAILING_SHARE if hopeless else ws.degraded_share)
    ws.search.afresh |= ws.failing_frames % AFRESH_FRAMES == PATIENT_FRAMES
    if searching or live.shortfall > 0:
        _search(ws, warm, searching)
    _polish(ws, warm)
    ws.failing_frames = ws.failing_frames + 1 if live.shortfall > 0 else 0
    if live.shortfall == 0 or (ws.scratch.settled and ws.concessions.usual_w > 0):
        learn_usual_power(ws, live.power)


@linked
def design_again(ws: Workspace) -> None:
    """Bring the live candidate to an amended problem of the same frame, which has been loaded."""
    live, warm = ws.live, _can_carry(ws)
    _prepare_live(ws, warm)
    ws.meter.burst = SHORT_BURST
    _solve_live(ws, AGAIN_TOLERANCE, TRACK_ITERATIONS, 1.0, 1.0)
    if not (warm and (ws.reselect or ws.failing_frames > 0)):
        ws.best.size = ws.current.size = 0
    _bring(ws, ws.best, live)
    _bring(ws, ws.current, ws.best)
    ws.failing_frames = max(ws.failing_frames, 1) if live.shortfall > 0 else 0
