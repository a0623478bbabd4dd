"""A frame's turn of the subset search: which kind of search it has time for, and whether the result goes on air."""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.solver.admm.candidate import copy_candidate, forget_design, is_legal, same_subset
from dfrc_sim.solver.admm.incremental import search_incrementally
from dfrc_sim.solver.admm.margins import set_margins
from dfrc_sim.solver.admm.meter import fits
from dfrc_sim.solver.admm.prune import prune, stages_fit, start_from_all
from dfrc_sim.solver.admm.refine import refine
from dfrc_sim.solver.admm.search import explore, new_epoch, offer, solve_once
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.switching import (
    NO_SWITCH,
    decide,
    may_relieve,
    pass_frame,
    token_rate,
    worth_weighing,
)
from dfrc_sim.solver.admm.trend import horizon_frames, look_ahead
from dfrc_sim.solver.admm.tuning import (
    BURST,
    MAX_DUAL_SCALE,
    SCARCE_TOLERANCE,
    SHORT_BURST,
    TRIAL_ITERATIONS,
    TRIAL_TOLERANCE,
)
from dfrc_sim.solver.admm.warm_start import carry

# The shares of the budget by which each stage ends. What the search leaves polishes the design.
PREPARE_SHARE, COLD_SEARCH_SHARE, WARM_SEARCH_SHARE = 0.7, 0.9, 0.97
# In a long failure the search takes turns, so many frames each: for a feasible design, and for a better degraded one.
TURN_FRAMES = 10
RELIEF_ESTIMATE = 1.1  # how much lower a failing subset's estimate must be for its design to be worth settling
ESCALATIONS, ESCALATION, ESCALATION_ITERATIONS, NARROW_MARGIN_SHARE = 3, 3.0, 400, 0.25


@inner
def scale_duals(ws: Workspace, power: float) -> None:
    """A problem that needs much more power than its first estimate has larger duals too."""
    ws.problem.dual_scale = min(math.sqrt(max(power, 1.0)), MAX_DUAL_SCALE) if power < math.inf else 1.0


@inner
def _bring(ws: Workspace, candidate: Candidate, stand_in: Candidate) -> None:
    """Carry a search candidate into this problem; where its subset is no longer legal, copy ``stand_in``."""
    if is_legal(ws, candidate, True):
        carry(ws, candidate)
    else:
        copy_candidate(ws, candidate, stand_in)


@linked
def carry_search(ws: Workspace) -> None:
    """Carry the search's candidates into this problem."""
    _bring(ws, ws.best, ws.live)
    _bring(ws, ws.current, ws.best)


@inner
def _solve_or_copy(ws: Workspace, candidate: Candidate, solved: Candidate) -> None:
    if same_subset(candidate, solved):
        copy_candidate(ws, candidate, solved)
    solve_once(ws, candidate)


@inner
def _search_ahead(ws: Workspace, horizon: float) -> None:
    """Weigh a switch on the present channels, then search on those ``horizon`` frames ahead."""
    best, current, rival = ws.best, ws.current, ws.trial
    if same_subset(best, ws.live) or not ws.meter.hurried or worth_weighing(ws):
        copy_candidate(ws, rival, best)
        _solve_or_copy(ws, rival, ws.live)
        decide(ws, rival)
    else:
        pass_frame(ws)
    look_ahead(ws, horizon)
    forget_design(best)
    forget_design(current)
    solve_once(ws, best)
    _solve_or_copy(ws, current, best)
    explore(ws, 1.0 if ws.meter.hurried else WARM_SEARCH_SHARE)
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
    if 0 < best.shortfall < math.inf and fits(ws, best.size, 2, 2 * TRIAL_ITERATIONS, PREPARE_SHARE):
        scale_duals(ws, max(ws.scratch.power, ws.problem.dual_scale**2))
        refine(ws, best, TRIAL_TOLERANCE, 2 * TRIAL_ITERATIONS, PREPARE_SHARE, math.inf)


@inner
def _escalate(ws: Workspace, searching: bool) -> None:
    """Where there is much time and no feasible design, go on in rounds with higher limits and narrower margins.

    Near the edge of feasibility the duals grow without bound, and the usual margins can leave no room at all.
    """
    best = ws.best
    for done in range(ESCALATIONS):
        share = (done + 1) / (ESCALATIONS + 1) * ws.degraded_share
        if best.shortfall == 0 or not fits(ws, best.size, 8, 2 * ESCALATION_ITERATIONS, share):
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
def reconsider(ws: Workspace, warm: bool, searching: bool) -> None:
    """Look for a better design, on other subsets if ``searching``, and put it on air if it pays."""
    live, best, current = ws.live, ws.best, ws.current
    resumed, failed = warm and ws.reason == NO_SWITCH, live.shortfall > 0
    if not (resumed and (searching or (ws.failing_frames > 0 and same_subset(best, live)))):
        best.size = current.size = 0
        new_epoch(ws)
    carry_search(ws)
    insisting = failed and ((ws.failing_frames // TURN_FRAMES % 2 == 0) != ws.meter.hurried or not searching)
    ws.search.rough = True
    ws.concessions.in_force &= failed and not insisting
    if ws.meter.scarce and resumed and not failed:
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
        if not warm and ws.reason == NO_SWITCH and stages_fit(ws, ws.problem.antennas, 2, PREPARE_SHARE):
            start_from_all(ws, current)
            prune(ws, current, PREPARE_SHARE)
        ws.search.afresh &= ws.warm
        _solve_or_copy(ws, current, best)
    if insisting and best.shortfall < math.inf:
        _escalate(ws, searching)
    if searching and best.shortfall < math.inf:
        if not insisting:
            offer(ws, live)
        explore(ws, WARM_SEARCH_SHARE if resumed else COLD_SEARCH_SHARE)
    decide(ws, best)
