"""The subset search: an iterated local search that any frame can stop and the next can go on with.

The current candidate tries moves in the order of their predicted cost and takes the first that gains. After a run of
misses it jumps: a few random moves away from the best subset known. Predictions are renewed in each frame, and what
has been tried is kept.
"""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.model.subsets import may_add, swap_partners
from dfrc_sim.solver.admm.candidate import (
    add_antenna,
    beats,
    connectable,
    copy_candidate,
    draw,
    drop_antenna,
    mix,
    place_antenna,
    restart,
    subset_key,
)
from dfrc_sim.solver.admm.meter import fits
from dfrc_sim.solver.admm.moves import (
    Move,
    is_move,
    key_change,
    list_outside,
    make_move,
    mark_tried,
    next_move,
    price_moves,
)
from dfrc_sim.solver.admm.prune import prune_gradually, stages_fit, start_from_all
from dfrc_sim.solver.admm.refine import refine
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import BURST, TRIAL_ITERATIONS, TRIAL_TOLERANCE

EPOCHS = 2**23  # whole numbers that single precision holds
LEAST_GAIN = 3e-4  # a share of the power; a smaller one may be the estimate's error
FAILING_ALLOWANCE = 1.2  # from a failing subset, a move is given up only at so many times its estimate
RESTART_CHANCE = 0.1
RESIZE_CHANCE = 0.3  # that a jump also adds an antenna, and that it drops one, where chains have a cost
SOLVE_SHARE = 0.7  # of the budget; a candidate that converges slowly must not starve the moves frame after frame


@inner
def new_epoch(ws: Workspace) -> None:
    """The current candidate is on a new subset, where nothing has been tried."""
    ws.search.epoch = ws.search.epoch % EPOCHS + 1
    ws.search.misses = 0


@linked
def offer(ws: Workspace, candidate: Candidate) -> bool:
    """Make ``candidate`` the best one if it is better. Says whether that was a gain worth the name."""
    best = ws.best
    if 0 < candidate.shortfall < math.inf and 0 < best.shortfall < math.inf:  # neither design need be a settled one
        better, real = candidate.estimate < best.estimate, candidate.estimate * 1.01 < best.estimate
    else:
        better, real = beats(ws, candidate, best, 1.0), beats(ws, candidate, best, 1.001)
    if better:
        copy_candidate(ws, best, candidate)
    return real


@linked
def solve_once(ws: Workspace, candidate: Candidate) -> None:
    """Solve a search candidate on this frame, unless that is done, it is being pruned, or there is no time."""
    size = candidate.size
    if candidate.shortfall == math.inf and size <= ws.problem.chains and fits(ws, size, 1, BURST, 1.0):
        share = SOLVE_SHARE if ws.warm and ws.frames > 1 else 1.0
        refine(ws, candidate, TRIAL_TOLERANCE, TRIAL_ITERATIONS, share, math.inf)


@inner
def patience(ws: Workspace, candidate: Candidate) -> int:
    """The misses after which a subset's moves are given up."""
    return 4 + 2 * min(candidate.size, ws.search.outsiders) + (4 if ws.problem.chain_cost > 0 else 0)


@inner
def _try_move(ws: Workspace, move: Move, share: float) -> bool:
    """Solve one move in the trial candidate. Says whether it is better than the current one."""
    search, current, trial = ws.search, ws.current, ws.trial
    to_beat = current.estimate * (1 - LEAST_GAIN)
    occasion = mix(-ws.frames) ^ mix(int(2**32 * ws.problem.dual_scale))  # an estimate holds for no other
    key = subset_key(current) ^ key_change(ws, current, move) ^ occasion
    slot, better = key & (len(search.seen_key) - 1), False
    if search.seen_key[slot] != key or search.seen_estimate[slot] < to_beat:
        copy_candidate(ws, trial, current)
        make_move(ws, trial, move)
        bar = to_beat if current.shortfall == 0 else FAILING_ALLOWANCE * to_beat
        finished = refine(ws, trial, TRIAL_TOLERANCE, TRIAL_ITERATIONS, share, bar)
        ws.meter.subsets += 1
        finished |= ws.meter.subsets == 1  # the next frame would give it no more time
        if trial.shortfall == 0:
            better = current.shortfall > 0 or trial.estimate < to_beat
        else:
            better = current.shortfall > 0 and finished and trial.estimate < 0.99 * to_beat
        if not (finished or better):
            return False
        unmet = trial.shortfall > 0 and trial.estimate < to_beat and not better
        search.seen_key[slot], search.seen_estimate[slot] = key, math.inf if unmet else trial.estimate
    mark_tried(ws, current, move)
    return better


@inner
def _random_swap(ws: Workspace, candidate: Candidate, may_grow: bool) -> None:
    """Bring in a random antenna in place of a random one that it may replace; with ``may_grow``, beside them."""
    problem, search, scratch = ws.problem, ws.search, ws.scratch
    reach, o, start = problem.reach[: problem.reach_rows], int(draw(ws) * search.outsiders), draw(ws) * candidate.size
    entering = search.outside[o]
    connectable(ws, candidate)
    if may_grow and may_add(reach, problem.chains, entering, scratch.matching):
        add_antenna(ws, candidate, entering)
        return
    swap_partners(reach, entering, scratch.matching, scratch.flags)
    for step in range(candidate.size):
        k = (int(start) + step) % candidate.size
        if scratch.flags[candidate.antennas[k]]:
            search.outside[o] = candidate.antennas[k]
            place_antenna(ws, candidate, k, entering)
            return


@inner
def _jump(ws: Workspace, share: float) -> None:
    """Restart from the best subset, with some random moves or else with other initial phases."""
    current, resizing = ws.current, ws.problem.chain_cost > 0
    copy_candidate(ws, current, ws.best)
    if resizing and current.size > 1 and draw(ws) < RESIZE_CHANCE:
        drop_antenna(ws, current, int(draw(ws) * current.size))
    list_outside(ws, current)
    if ws.search.outsiders == 0 or draw(ws) < RESTART_CHANCE:
        restart(ws, current)
    else:
        for left in range(1 + int(3 * draw(ws)), -1, -1):
            _random_swap(ws, current, left == 0 and resizing and draw(ws) < RESIZE_CHANCE)
    refine(ws, current, TRIAL_TOLERANCE, TRIAL_ITERATIONS, share, math.inf)
    ws.meter.subsets += 1
    new_epoch(ws)


@inner
def _select_afresh(ws: Workspace, share: float) -> None:
    """Start or go on with pruning the current candidate from all antennas. A frame with no time for a stage ends it."""
    problem, current = ws.problem, ws.current
    if current.size <= problem.chains:
        if not (ws.search.afresh and stages_fit(ws, problem.antennas, 1, share)):
            return
        ws.search.afresh = False
        start_from_all(ws, current)
    if stages_fit(ws, current.size, 1, share):
        prune_gradually(ws, current, share)
        solve_once(ws, current)
    else:
        copy_candidate(ws, current, ws.best)
    new_epoch(ws)


@linked
def explore(ws: Workspace, most_share: float) -> None:
    """Search until ``most_share`` of the budget is used, or many jumps in a row have found nothing."""
    search, current = ws.search, ws.current
    _select_afresh(ws, most_share)
    if current.shortfall == math.inf or current.size > ws.problem.chains:  # there was no time to solve it
        return
    offer(ws, current)
    list_outside(ws, current)
    idle_jumps, priced = 0, False
    while idle_jumps < 8 + min(current.size * search.outsiders, 64):
        share = min(most_share, ws.degraded_share) if ws.best.shortfall > 0 else most_share
        if not fits(ws, current.size, 1 if priced else 2, 2 * ws.meter.burst, share):
            return
        stuck = search.misses >= patience(ws, current)
        if not stuck:
            if not priced:
                price_moves(ws, current)
                priced = True
            move = next_move(ws, current)
            stuck = not is_move(move)
            if not stuck:
                if not _try_move(ws, move, share):
                    continue
                copy_candidate(ws, current, ws.trial)
                new_epoch(ws)
        if stuck:
            _jump(ws, share)
            idle_jumps += 1
        priced = False
        if offer(ws, current):
            idle_jumps = 0
