"""The subset search for budgets too small to solve a move within one frame.

The current candidate is the best subset with one move made. It gets the few iterations that each frame has left,
until it is better or has had enough of them.
"""

from dfrc_sim.compiled.linkage import linked
from dfrc_sim.solver.admm.budget import fits
from dfrc_sim.solver.admm.iteration.candidate import copy_candidate, same_subset
from dfrc_sim.solver.admm.iteration.loop import solve_subset
from dfrc_sim.solver.admm.search.local_search import new_epoch, patience, update_best
from dfrc_sim.solver.admm.search.move_costs import is_move, make_move, mark_tried, next_move, price_moves
from dfrc_sim.solver.admm.state import Workspace
from dfrc_sim.solver.admm.tuning import MAX_MOVE_ITERATIONS, MOVE_ITERATIONS, SHORT_CHECK_EVERY, TRIAL_TOLERANCE


@linked
def advance_move(ws: Workspace) -> bool:
    """Work on the move in hand, or on the next one. The best candidate must be solved. Says whether to go on."""
    search = ws.search
    best = ws.best
    current = ws.current
    if current.size > ws.problem.chains or same_subset(current, best) or search.move_iterations < 0:
        if not fits(ws, best.size, 2, 2 * SHORT_CHECK_EVERY, 1.0):
            return False
        price_moves(ws, best)
        move = next_move(ws, best)
        if not is_move(move) or search.misses >= patience(ws, best):
            new_epoch(ws)  # the channels have moved on, so start from the top
            return False
        mark_tried(ws, best, move)
        search.move_iterations = 0
        copy_candidate(ws, current, best)
        make_move(ws, current, move)
        ws.meter.subsets += 1
    if not fits(ws, current.size, 1, SHORT_CHECK_EVERY, 1.0):
        return False
    before = ws.meter.iterations
    solve_subset(ws, current, TRIAL_TOLERANCE, MOVE_ITERATIONS, 1.0, best.estimate)
    search.move_iterations += ws.meter.iterations - before
    limit = MAX_MOVE_ITERATIONS if current.estimate < best.estimate else MOVE_ITERATIONS
    if current.estimate < best.estimate and update_best(ws, current):
        new_epoch(ws)
    elif search.move_iterations >= limit:
        search.move_iterations = -1
    return True
