"""The subset search: an iterated local search that any frame can stop and the next can go on with.

The current candidate tries moves in the order of their predicted cost and takes the first that gains. After a run of
misses it is perturbed: a few random moves away from the best subset known. Predictions are renewed in each frame, and
what has been tried is kept.
"""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.model.subsets import may_add, swap_partners
from dfrc_sim.solver.admm.budget import fits
from dfrc_sim.solver.admm.draws import draw, mix
from dfrc_sim.solver.admm.iteration.candidate import (
    add_antenna,
    beats,
    cold_start,
    connectable,
    copy_candidate,
    drop_antenna,
    place_antenna,
    subset_key,
)
from dfrc_sim.solver.admm.iteration.loop import solve_subset
from dfrc_sim.solver.admm.search.backward_elimination import prune_gradually, stages_fit, start_from_all
from dfrc_sim.solver.admm.search.move_costs import (
    Move,
    is_move,
    key_change,
    list_outside,
    make_move,
    mark_tried,
    next_move,
    price_moves,
)
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    BASE_IDLE_PERTURBATIONS,
    BASE_PATIENCE,
    CANDIDATE_SHARE,
    CHECK_EVERY,
    EXTRA_SWAPS,
    FAILING_ALLOWANCE,
    FAILING_MOVE_RATIO,
    FAILING_PROGRESS_RATIO,
    MAX_EXTRA_PERTURBATIONS,
    MIN_MOVE_GAIN,
    PATIENCE_PER_ANTENNA,
    PROGRESS_RATIO,
    RESIZE_CHANCE,
    RESIZE_PATIENCE,
    RESTART_CHANCE,
    TRIAL_ITERATIONS,
    TRIAL_TOLERANCE,
)

EPOCHS = 2**23  # whole numbers that single precision holds


@inner
def new_epoch(ws: Workspace) -> None:
    """The current candidate is on a new subset, where nothing has been tried."""
    ws.search.epoch = ws.search.epoch % EPOCHS + 1
    ws.search.misses = 0


@linked
def update_best(ws: Workspace, candidate: Candidate) -> bool:
    """Make ``candidate`` the best one if it is better. Says whether that was a gain worth the name."""
    best = ws.best
    if 0 < candidate.violation < math.inf and 0 < best.violation < math.inf:  # neither design need be a converged one
        better = candidate.estimate < best.estimate
        real = candidate.estimate * FAILING_PROGRESS_RATIO < best.estimate
    else:
        better = beats(ws, candidate, best, 1.0)
        real = beats(ws, candidate, best, PROGRESS_RATIO)
    if better:
        copy_candidate(ws, best, candidate)
    return real


@linked
def solve_once(ws: Workspace, candidate: Candidate) -> None:
    """Solve a search candidate on this frame, unless that is done, it is being pruned, or there is no time."""
    size = candidate.size
    if candidate.violation == math.inf and size <= ws.problem.chains and fits(ws, size, 1, CHECK_EVERY, 1.0):
        share = CANDIDATE_SHARE if ws.warm and ws.frames > 1 else 1.0
        solve_subset(ws, candidate, TRIAL_TOLERANCE, TRIAL_ITERATIONS, share, math.inf)


@inner
def patience(ws: Workspace, candidate: Candidate) -> int:
    """The misses after which a subset's moves are given up."""
    misses = BASE_PATIENCE + PATIENCE_PER_ANTENNA * min(candidate.size, ws.search.outsiders)
    return misses + RESIZE_PATIENCE if ws.problem.chain_cost > 0 else misses


@inner
def _try_move(ws: Workspace, move: Move, share: float) -> bool:
    """Solve one move in the trial candidate. Says whether it is better than the current one."""
    search = ws.search
    current = ws.current
    trial = ws.trial
    to_beat = current.estimate * (1 - MIN_MOVE_GAIN)
    occasion = mix(-ws.frames) ^ mix(int(2**32 * ws.problem.dual_scale))  # an estimate holds for no other
    key = subset_key(current) ^ key_change(ws, current, move) ^ occasion
    slot = key & (len(search.seen_key) - 1)
    better = False
    if search.seen_key[slot] != key or search.seen_estimate[slot] < to_beat:
        copy_candidate(ws, trial, current)
        make_move(ws, trial, move)
        bar = to_beat if current.violation == 0 else FAILING_ALLOWANCE * to_beat
        finished = solve_subset(ws, trial, TRIAL_TOLERANCE, TRIAL_ITERATIONS, share, bar)
        ws.meter.subsets += 1
        finished |= ws.meter.subsets == 1  # the next frame would give it no more time
        if trial.violation == 0:
            better = current.violation > 0 or trial.estimate < to_beat
        else:
            better = current.violation > 0 and finished and trial.estimate < FAILING_MOVE_RATIO * to_beat
        if not (finished or better):
            return False
        unmet = trial.violation > 0 and trial.estimate < to_beat and not better
        search.seen_key[slot] = key
        search.seen_estimate[slot] = math.inf if unmet else trial.estimate
    mark_tried(ws, current, move)
    return better


@inner
def _random_swap(ws: Workspace, candidate: Candidate, may_grow: bool) -> None:
    """Bring in a random antenna in place of a random one that it may replace; with ``may_grow``, beside them."""
    problem = ws.problem
    search = ws.search
    scratch = ws.scratch
    reach = problem.reach[: problem.reach_rows]
    o = int(draw(ws) * search.outsiders)
    start = draw(ws) * candidate.size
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
def _perturb(ws: Workspace, share: float) -> None:
    """Restart from the best subset, with some random moves or else with other initial phases."""
    current = ws.current
    resizing = ws.problem.chain_cost > 0
    copy_candidate(ws, current, ws.best)
    if resizing and current.size > 1 and draw(ws) < RESIZE_CHANCE:
        drop_antenna(ws, current, int(draw(ws) * current.size))
    list_outside(ws, current)
    if ws.search.outsiders == 0 or draw(ws) < RESTART_CHANCE:
        cold_start(ws, current)
    else:
        for left in range(1 + int(EXTRA_SWAPS * draw(ws)), -1, -1):
            _random_swap(ws, current, left == 0 and resizing and draw(ws) < RESIZE_CHANCE)
    solve_subset(ws, current, TRIAL_TOLERANCE, TRIAL_ITERATIONS, share, math.inf)
    ws.meter.subsets += 1
    new_epoch(ws)


@inner
def _restart_from_all(ws: Workspace, share: float) -> None:
    """Start or go on with pruning the current candidate from all antennas. A frame with no time for a stage ends it."""
    problem = ws.problem
    current = ws.current
    if current.size <= problem.chains:
        if not (ws.search.restart_wanted and stages_fit(ws, problem.antennas, 1, share)):
            return
        ws.search.restart_wanted = False
        start_from_all(ws, current)
    if stages_fit(ws, current.size, 1, share):
        prune_gradually(ws, current, share)
        solve_once(ws, current)
    else:
        copy_candidate(ws, current, ws.best)
    new_epoch(ws)


@linked
def local_search(ws: Workspace, most_share: float) -> None:
    """Search until ``most_share`` of the budget is used, or many perturbations in a row have found nothing."""
    search = ws.search
    current = ws.current
    _restart_from_all(ws, most_share)
    if current.violation == math.inf or current.size > ws.problem.chains:  # there was no time to solve it
        return
    update_best(ws, current)
    list_outside(ws, current)
    idle_perturbations = 0
    priced = False
    while idle_perturbations < BASE_IDLE_PERTURBATIONS + min(current.size * search.outsiders, MAX_EXTRA_PERTURBATIONS):
        share = min(most_share, ws.degraded_share) if ws.best.violation > 0 else most_share
        if not fits(ws, current.size, 1 if priced else 2, 2 * ws.meter.check_every, share):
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
            _perturb(ws, share)
            idle_perturbations += 1
        priced = False
        if update_best(ws, current):
            idle_perturbations = 0
