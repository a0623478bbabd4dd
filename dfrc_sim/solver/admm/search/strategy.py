"""A frame's turn of the subset search: which kind of search it has time for, and whether the result goes on air."""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.solver.admm.budget import fits
from dfrc_sim.solver.admm.iteration.candidate import copy_candidate, forget_design, is_legal, same_subset
from dfrc_sim.solver.admm.iteration.loop import solve_subset
from dfrc_sim.solver.admm.problem.tightening import set_margins
from dfrc_sim.solver.admm.problem.warm_start import warm_start
from dfrc_sim.solver.admm.search.backward_elimination import prune, stages_fit, start_from_all
from dfrc_sim.solver.admm.search.extrapolation import horizon_frames, look_ahead
from dfrc_sim.solver.admm.search.hysteresis import (
    NO_SWITCH,
    decide_switch,
    may_relieve,
    pass_frame,
    token_rate,
    worth_weighing,
)
from dfrc_sim.solver.admm.search.local_search import local_search, new_epoch, solve_once, update_best
from dfrc_sim.solver.admm.search.multi_frame_move import advance_move
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    CHECK_EVERY,
    COLD_SEARCH_SHARE,
    ESCALATION,
    ESCALATION_FACTORS,
    ESCALATION_ITERATIONS,
    ESCALATIONS,
    MAX_DUAL_SCALE,
    MINIMAL_TOLERANCE,
    NARROW_MARGIN_SHARE,
    PREPARE_SHARE,
    RELIEF_ESTIMATE,
    SHORT_CHECK_EVERY,
    TRIAL_ITERATIONS,
    TRIAL_TOLERANCE,
    TURN_FRAMES,
    WARM_SEARCH_SHARE,
)


@inner
def scale_duals(ws: Workspace, power: float) -> None:
    """A problem that needs much more power than its first estimate has larger duals too."""
    ws.problem.dual_scale = min(math.sqrt(max(power, 1.0)), MAX_DUAL_SCALE) if power < math.inf else 1.0


@inner
def _warm_start_or_copy(ws: Workspace, candidate: Candidate, stand_in: Candidate) -> None:
    """Warm-start a search candidate on this problem; where its subset is no longer legal, copy ``stand_in``."""
    if is_legal(ws, candidate, True):
        warm_start(ws, candidate)
    else:
        copy_candidate(ws, candidate, stand_in)


@linked
def warm_start_search(ws: Workspace) -> None:
    """Warm-start the search's candidates on this problem."""
    _warm_start_or_copy(ws, ws.best, ws.live)
    _warm_start_or_copy(ws, ws.current, ws.best)


@inner
def _solve_or_copy(ws: Workspace, candidate: Candidate, solved: Candidate) -> None:
    if same_subset(candidate, solved):
        copy_candidate(ws, candidate, solved)
    solve_once(ws, candidate)


@inner
def _search_ahead(ws: Workspace, horizon: float) -> None:
    """Weigh a switch on the present channels, then search on those ``horizon`` frames ahead."""
    best = ws.best
    current = ws.current
    rival = ws.trial
    if same_subset(best, ws.live) or not ws.meter.short or worth_weighing(ws):
        copy_candidate(ws, rival, best)
        _solve_or_copy(ws, rival, ws.live)
        decide_switch(ws, rival)
    else:
        pass_frame(ws)
    look_ahead(ws, horizon)
    forget_design(best)
    forget_design(current)
    solve_once(ws, best)
    _solve_or_copy(ws, current, best)
    local_search(ws, 1.0 if ws.meter.short else WARM_SEARCH_SHARE)
    look_ahead(ws, 0.0)


@inner
def _search_over_frames(ws: Workspace) -> None:
    live = ws.live
    best = ws.best
    if same_subset(best, live):
        copy_candidate(ws, best, live)
    elif fits(ws, best.size, 1, SHORT_CHECK_EVERY, 1.0):
        solve_subset(ws, best, MINIMAL_TOLERANCE, 2 * SHORT_CHECK_EVERY, 1.0, math.inf)
        if best.violation == 0 and best.estimate > live.estimate:
            update_best(ws, live)
    while best.violation < math.inf and advance_move(ws):
        pass
    decide_switch(ws, best)


@inner
def _solve_best(ws: Workspace, limit: int, share: float) -> None:
    """Solve the best candidate for its design, and not only for an estimate."""
    ws.search.estimate_only = False
    solve_subset(ws, ws.best, TRIAL_TOLERANCE, limit, share, math.inf)
    ws.search.estimate_only = True


@inner
def _solve_hard(ws: Workspace) -> None:
    """Solve the best candidate with no soft constraints, and with limits on the duals that grow with its power."""
    best = ws.best
    if same_subset(best, ws.live) and (ws.failing_frames % TURN_FRAMES == 0 or not ws.mapping.same_streams):
        copy_candidate(ws, best, ws.live)
    forget_design(best)
    solve_once(ws, best)
    if 0 < best.violation < math.inf and fits(ws, best.size, 2, 2 * TRIAL_ITERATIONS, PREPARE_SHARE):
        scale_duals(ws, max(ws.scratch.power, ws.problem.dual_scale**2))
        solve_subset(ws, best, TRIAL_TOLERANCE, 2 * TRIAL_ITERATIONS, PREPARE_SHARE, math.inf)


@inner
def _escalate(ws: Workspace, searching: bool) -> None:
    """Where there is much time and no feasible design, go on in rounds with higher limits and narrower margins.

    Near the edge of feasibility the duals grow without bound, and the usual margins can leave no room at all.
    """
    best = ws.best
    for done in range(ESCALATIONS):
        share = (done + 1) / (ESCALATIONS + 1) * ws.degraded_share
        if best.violation == 0 or not fits(ws, best.size, ESCALATION_FACTORS, 2 * ESCALATION_ITERATIONS, share):
            return
        if searching:
            local_search(ws, share)
        if best.violation == 0:
            return
        ws.problem.dual_scale = min(ESCALATION * ws.problem.dual_scale, MAX_DUAL_SCALE)
        set_margins(ws, NARROW_MARGIN_SHARE, NARROW_MARGIN_SHARE)
        _solve_best(ws, ESCALATION_ITERATIONS, COLD_SEARCH_SHARE * ws.degraded_share)
        copy_candidate(ws, ws.current, best)
        new_epoch(ws)


@linked
def reselect_subset(ws: Workspace, warm: bool, searching: bool) -> None:
    """Look for a better design, on other subsets if ``searching``, and put it on air if it pays."""
    live = ws.live
    best = ws.best
    current = ws.current
    resumed = warm and ws.reason == NO_SWITCH
    failed = live.violation > 0
    retrying = ws.failing_frames > 0 and same_subset(best, live)
    if not (resumed and (searching or retrying)):
        best.size = current.size = 0
        new_epoch(ws)
    warm_start_search(ws)
    # A long failure takes turns: with hard constraints for a feasible design, and with soft ones for a better one.
    even_turn = ws.failing_frames // TURN_FRAMES % 2 == 0
    hard_turn = even_turn != ws.meter.short  # a short budget begins with the soft turn
    hard = failed and (hard_turn or not searching)
    ws.search.estimate_only = True
    ws.soft.active &= failed and not hard
    if ws.meter.minimal and resumed and not failed:
        _search_over_frames(ws)
        return
    stay_frames = max(1 / token_rate(ws.switching), ws.switching.dwell_frames)
    horizon = horizon_frames(ws, stay_frames) if resumed and not failed else 0.0
    if horizon:
        _search_ahead(ws, horizon)
        return
    if hard:
        _solve_hard(ws)
    else:
        _solve_or_copy(ws, best, live)
        promising = 0 < best.violation < math.inf and best.estimate * RELIEF_ESTIMATE < live.estimate
        if failed and promising and may_relieve(ws) and fits(ws, best.size, 1, CHECK_EVERY, 1.0):
            _solve_best(ws, TRIAL_ITERATIONS, 1.0)
    if searching:
        if not warm and ws.reason == NO_SWITCH and stages_fit(ws, ws.problem.antennas, 2, PREPARE_SHARE):
            start_from_all(ws, current)
            prune(ws, current, PREPARE_SHARE)
        ws.search.restart_wanted &= ws.warm
        _solve_or_copy(ws, current, best)
    if hard and best.violation < math.inf:
        _escalate(ws, searching)
    if searching and best.violation < math.inf:
        if not hard:
            update_best(ws, live)
        local_search(ws, WARM_SEARCH_SHARE if resumed else COLD_SEARCH_SHARE)
    decide_switch(ws, best)
