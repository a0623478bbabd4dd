"""One round over the band. To the rest of the solver it is CHECK_EVERY iterations and their evaluation."""

from dfrc_sim.compiled.linkage import linked
from dfrc_sim.solver.admm.band.evaluation import evaluate_band
from dfrc_sim.solver.admm.band.factorisation import factor_block, find_stiffness, find_weights
from dfrc_sim.solver.admm.band.multipliers import find_active, step_multipliers
from dfrc_sim.solver.admm.band.rescaling import close_block
from dfrc_sim.solver.admm.band.updates import iterate_block
from dfrc_sim.solver.admm.band.whitening import whiten
from dfrc_sim.solver.admm.budget import block_operations, charge_lanes, fits
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    CHECK_EVERY,
    LAST_ROUND_ITERATIONS,
    MAX_BLOCK_ITERATIONS,
    PLANNED_ROUND_ITERATIONS,
    ROUND_ITERATIONS,
    SHORT_ROUND_ITERATIONS,
)


@linked
def run_round(ws: Workspace, candidate: Candidate) -> float:
    """Returns the iterate's violation, 0 if it is feasible."""
    scratch = ws.band_scratch
    size = candidate.size
    fewest = SHORT_ROUND_ITERATIONS if ws.meter.short else CHECK_EVERY
    allowed = ROUND_ITERATIONS if fits(ws, size, 0, 2 * CHECK_EVERY, 1.0) else LAST_ROUND_ITERATIONS
    spare = (allowed - PLANNED_ROUND_ITERATIONS) * ws.band.blocks  # shared, since only some blocks hold a deep fade
    whiten(ws, candidate)
    scratch.lagrangian = 0.0
    for row in range(ws.problem.floors_end):
        ws.scratch.excess[0, row] = 0
        ws.scratch.u_squared[0, row] = 0
    for m in range(ws.problem.users):
        scratch.demand_cost[m] = 0.0
    for index in range(ws.band.blocks - 1, -1, -1):  # ends on the first block, which is a full one
        factor_block(ws, candidate, index)
        limit = min(PLANNED_ROUND_ITERATIONS + spare, MAX_BLOCK_ITERATIONS)
        iterations = iterate_block(ws, candidate, index, fewest, limit)
        spare += PLANNED_ROUND_ITERATIONS - iterations
        find_weights(ws, candidate, index)
        close_block(ws, candidate, index, ws.meter.minimal and iterations > PLANNED_ROUND_ITERATIONS)
        charge_lanes(ws.meter, block_operations(ws, size, iterations, scratch.diagonal))
    ws.meter.iterations += CHECK_EVERY
    violation = evaluate_band(ws, candidate)
    if find_active(ws, candidate):
        find_stiffness(ws, size, 0)
        step_multipliers(ws, candidate)
    return violation
