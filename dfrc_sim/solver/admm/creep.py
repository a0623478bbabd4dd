"""The subset search for budgets too small to solve a swap within one frame.

The walker is the best subset with one swap made. It gets the few iterations that each frame has left, until it is
better or has had enough of them.
"""

import math

from dfrc_sim.model.compiled.linkage import linked
from dfrc_sim.solver.admm.lane import copy_lane, same_subset, seat
from dfrc_sim.solver.admm.meter import fits
from dfrc_sim.solver.admm.prices import price_swaps
from dfrc_sim.solver.admm.refine import refine
from dfrc_sim.solver.admm.search import moved, next_swap, offer, patience
from dfrc_sim.solver.admm.state import Engine
from dfrc_sim.solver.admm.tuning import SHORT_BURST, TRIAL_TOLERANCE

SWAP_ITERATIONS = 10  # after these, a swap goes on only while its estimate is the lower
MOST_ITERATIONS = 40


@linked
def creep(engine: Engine) -> None:
    """Spend what is left of the budget on the walker's swap, or on the next one. The best lane must be solved."""
    search, best, walker = engine.search, engine.best, engine.walker
    if walker.size != best.size or same_subset(walker, best) or search.swap_iterations < 0:
        if not fits(engine, best.size, 3, SHORT_BURST, 1.0):
            return
        price_swaps(engine, best)
        place, antenna = next_swap(engine, best)
        if place < 0 or search.misses >= patience(engine):
            moved(engine)  # the channels have moved on, so start from the top
            return
        search.tried[best.antennas[place], antenna] = search.epoch
        search.misses, search.swap_iterations = search.misses + 1, 0
        copy_lane(engine, walker, best)
        seat(engine, walker, place, antenna)
        engine.meter.subsets += 1
    if fits(engine, walker.size, 1, SHORT_BURST, 1.0):
        before = engine.meter.iterations
        refine(engine, walker, TRIAL_TOLERANCE, SWAP_ITERATIONS, 1.0, math.inf)
        search.swap_iterations += engine.meter.iterations - before
        limit = MOST_ITERATIONS if walker.estimate < best.estimate else SWAP_ITERATIONS
        if walker.estimate < best.estimate and offer(engine, walker):
            moved(engine)
        elif search.swap_iterations >= limit:
            search.swap_iterations = -1
