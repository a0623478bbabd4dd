"""The subset search: an iterated local search that any frame can stop and the next can go on with.

The walker tries swaps in the order of their price and takes the first that gains. After a run of misses it jumps: a
few random swaps away from the best subset known. Prices are renewed in each frame, and what has been tried is kept.
"""

import math

from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.simd import at
from dfrc_sim.solver.admm.lane import beats, copy_lane, draw, mix, restart, seat, subset_key
from dfrc_sim.solver.admm.meter import count, fits
from dfrc_sim.solver.admm.prices import list_outside, price_swaps
from dfrc_sim.solver.admm.refine import refine
from dfrc_sim.solver.admm.state import SEEN_SLOTS, Engine, Lane
from dfrc_sim.solver.admm.thin import open_up, stages_fit, thin_gently
from dfrc_sim.solver.admm.tuning import BURST, TRIAL_ITERATIONS, TRIAL_TOLERANCE

EPOCHS = 2**23  # whole numbers that single precision holds
LEAST_GAIN = 3e-4  # a share of the power; a smaller one may be the estimate's error
RESTART_CHANCE = 0.1
SOLVE_SHARE = 0.7  # of the budget; a lane that converges slowly must not starve the swaps frame after frame


@inner
def moved(engine: Engine) -> None:
    """The walker is on a new subset, where nothing has been tried."""
    engine.search.epoch = engine.search.epoch % EPOCHS + 1
    engine.search.misses = 0


@inner
def offer(engine: Engine, lane: Lane) -> bool:
    """Make ``lane`` the best one if it is better. Says whether that was a gain worth the name."""
    best = engine.best
    if not beats(lane, best, 1.0):
        return False
    real = beats(lane, best, 1.001)
    copy_lane(engine, best, lane)
    return real


@linked
def solve_once(engine: Engine, lane: Lane) -> None:
    """Solve a search lane on this frame, unless that is done, it is being thinned, or there is no time."""
    if lane.shortfall == math.inf and lane.size == engine.frame.chains and fits(engine, lane.size, 1, BURST, 1.0):
        share = SOLVE_SHARE if engine.warm and engine.frames > 1 else 1.0
        refine(engine, lane, TRIAL_TOLERANCE, TRIAL_ITERATIONS, share, math.inf)


@inner
def patience(engine: Engine) -> int:
    """The misses after which a subset's swaps are given up."""
    return 4 + 2 * min(engine.frame.chains, engine.search.outsiders)


@inner
def next_swap(engine: Engine, walker: Lane) -> tuple[int, int]:
    """The place and the antenna of the cheapest swap not yet tried; place -1 if there is none."""
    search = engine.search
    place, antenna, cheapest = -1, -1, math.inf
    for k in range(walker.size):
        for o in range(search.outsiders):
            price = at(search.prices, k, o)
            if price < cheapest and at(search.tried, walker.antennas[k], search.outside[o]) != search.epoch:
                place, antenna, cheapest = k, search.outside[o], price
    count(engine.meter, 1.0, 6.0 * walker.size * search.outsiders, 0.0, 0.0)
    return place, antenna


@inner
def _try_swap(engine: Engine, walker: Lane, place: int, antenna: int, share: float) -> bool:
    """Solve one swap in the trial lane. Says whether it is better than the walker."""
    search, trial = engine.search, engine.trial
    to_beat = walker.estimate * (1 - LEAST_GAIN)
    key = subset_key(walker) ^ mix(walker.antennas[place] + 1) ^ mix(antenna + 1) ^ mix(-engine.frames)
    slot, better = key & (SEEN_SLOTS - 1), False
    if search.seen_key[slot] != key or search.seen_estimate[slot] < to_beat:
        copy_lane(engine, trial, walker)
        seat(engine, trial, place, antenna)
        finished = refine(
            engine, trial, TRIAL_TOLERANCE, TRIAL_ITERATIONS, share, to_beat if walker.shortfall == 0 else 1.2 * to_beat
        )
        engine.meter.subsets += 1
        finished |= engine.meter.subsets == 1  # the next frame would give it no more time
        if trial.shortfall == 0:
            better = walker.shortfall > 0 or trial.estimate < to_beat
        else:
            better = walker.shortfall > 0 and finished and trial.estimate < 0.99 * to_beat
        if not (finished or better):
            return False
        unmet = trial.shortfall > 0 and trial.estimate < to_beat and not better
        search.seen_key[slot], search.seen_estimate[slot] = key, math.inf if unmet else trial.estimate
    search.tried[walker.antennas[place], antenna] = search.epoch
    search.misses += 1
    return better


@inner
def _jump(engine: Engine, walker: Lane, share: float) -> None:
    """Restart from the best subset, with some random swaps or else with other initial phases."""
    search = engine.search
    copy_lane(engine, walker, engine.best)
    list_outside(engine, walker)
    if search.outsiders == 0 or draw(engine) < RESTART_CHANCE:
        restart(engine, walker)
    else:
        for _ in range(2 + int(3 * draw(engine))):
            k, o = int(draw(engine) * walker.size), int(draw(engine) * search.outsiders)
            antenna, search.outside[o] = search.outside[o], walker.antennas[k]
            seat(engine, walker, k, antenna)
    refine(engine, walker, TRIAL_TOLERANCE, TRIAL_ITERATIONS, share, math.inf)
    engine.meter.subsets += 1
    moved(engine)


@inner
def _select_afresh(engine: Engine, walker: Lane, share: float) -> None:
    """Start or go on with thinning the walker from all antennas. It is given up in a frame with no time for a stage."""
    frame = engine.frame
    if engine.search.afresh and walker.size == frame.chains and stages_fit(engine, frame.antennas, 1, share):
        engine.search.afresh = False
        open_up(engine, walker)
    elif walker.size == frame.chains:
        return
    if stages_fit(engine, walker.size, 1, share):
        thin_gently(engine, walker, share)
        solve_once(engine, walker)
    else:
        copy_lane(engine, walker, engine.best)
    moved(engine)


@linked
def explore(engine: Engine, most_share: float) -> None:
    """Search until ``most_share`` of the budget is used, or many jumps in a row have found nothing."""
    search, walker = engine.search, engine.walker
    _select_afresh(engine, walker, most_share)
    if walker.shortfall == math.inf:  # there was no time to solve it
        return
    offer(engine, walker)
    list_outside(engine, walker)
    idle_jumps, priced = 0, False
    while idle_jumps < 8 + min(walker.size * search.outsiders, 64):
        share = min(most_share, engine.degraded_share) if engine.best.shortfall > 0 else most_share
        if not fits(engine, walker.size, 1 if priced else 3, 2 * BURST, share):
            return
        place = antenna = -1
        if search.outsiders and search.misses < patience(engine):
            if not priced:
                price_swaps(engine, walker)
                priced = True
            place, antenna = next_swap(engine, walker)
        if place < 0:
            _jump(engine, walker, share)
            idle_jumps += 1
        elif _try_swap(engine, walker, place, antenna, share):
            copy_lane(engine, walker, engine.trial)
            moved(engine)
        else:
            continue
        priced = False
        if offer(engine, walker):
            idle_jumps = 0
