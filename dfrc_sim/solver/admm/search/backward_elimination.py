"""Selection by group sparsity and backward elimination: from all antennas down to a legal subset.

A penalty on the logarithm of each row's power, minimised by reweighting, pushes the power onto few rows. Each stage
iterates a little, drops the antennas that cost least to lose, and reweights.
"""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import at
from dfrc_sim.compiled.work import add_work
from dfrc_sim.model.subsets import keep_legal
from dfrc_sim.solver.admm.band.whitening import inverse_diagonal
from dfrc_sim.solver.admm.budget import fits
from dfrc_sim.solver.admm.iteration.candidate import add_antenna, cold_start, connectable, drop_antenna
from dfrc_sim.solver.admm.iteration.linalg import column_power
from dfrc_sim.solver.admm.iteration.loop import solve_subset
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    CENTRE_OFFSET_WL,
    GRADUAL_KEEP_SHARE,
    HEIGHT_WEIGHT,
    MAX_STAGES,
    SPARSITY,
    SPARSITY_SMOOTHING,
    STAGE_ITERATIONS,
)


@inner
def _worth_less(ws: Workspace, antenna: int, other: int) -> bool:
    flags = ws.scratch.flags
    values = ws.scratch.values
    return flags[antenna] < flags[other] or (flags[antenna] == flags[other] and values[antenna] < values[other])


@inner
def _drop_cheapest(ws: Workspace, candidate: Candidate, size: int) -> None:
    """Drop antennas in the order of scratch.values, those flagged last, until ``size`` are left.

    The legal subset of most worth is spared, so no chain loses all the antennas that it reaches.
    """
    problem = ws.problem
    scratch = ws.scratch
    order = ws.scratch.order
    present = candidate.size
    for k in range(present):
        place = k
        while place and _worth_less(ws, order[place - 1], candidate.antennas[k]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = candidate.antennas[k]
    spared = keep_legal(problem.reach[: problem.reach_rows], problem.chains, order[:present], scratch.matching)
    for end in range(present, size, -1):
        cheapest = spared
        for place in range(spared + 1, end):
            if not _worth_less(ws, order[cheapest], order[place]):
                cheapest = place
        k = 0
        while candidate.antennas[k] != order[cheapest]:
            k += 1
        drop_antenna(ws, candidate, k)
        order[cheapest] = order[end - 1]
    scalars = present * (0.3 * present + problem.reach_rows) + (present - size) * (present + 4.0 * problem.streams)
    add_work(ws.meter.work, 1.0, 0.0, 0.0, scalars)


@linked
def add_spare_antennas(ws: Workspace, candidate: Candidate) -> None:
    """Drop the failed antennas and flag the rest to be kept; if they leave a chain unused, add all usable others."""
    problem = ws.problem
    flags = ws.scratch.flags
    for k in range(candidate.size - 1, -1, -1):
        if not problem.usable[candidate.antennas[k]]:
            drop_antenna(ws, candidate, k)
    for n in range(problem.antennas):
        flags[n] = 0
    for k in range(candidate.size):
        flags[candidate.antennas[k]] = 1
    if connectable(ws, candidate) < problem.chains:
        for n in range(problem.antennas):
            if problem.usable[n] and not flags[n]:
                add_antenna(ws, candidate, n)
    add_work(ws.meter.work, 1.0, 0.0, 0.0, 8.0 * candidate.size * problem.streams)


@linked
def start_from_all(ws: Workspace, candidate: Candidate) -> None:
    """A cold start on all usable antennas."""
    candidate.size = 0
    add_spare_antennas(ws, candidate)
    cold_start(ws, candidate)


@inner
def _antenna_power(ws: Workspace, candidate: Candidate, k: int) -> float:
    """The last iterate's, on the antenna in place k."""
    if ws.band.blocks:
        return candidate.band.antenna_power[candidate.antennas[k]]
    return column_power(candidate.w, ws.problem.streams, k)


@inner
def _solve_stage(ws: Workspace, candidate: Candidate, share: float) -> None:
    """Iterate with the penalty reweighted, and leave in scratch.values what losing each antenna would cost."""
    scratch = ws.scratch
    mean = 0.0
    for k in range(candidate.size):
        scratch.values[k] = _antenna_power(ws, candidate, k)
        mean += scratch.values[k] / candidate.size
    for k in range(candidate.size):
        scratch.penalty[k] = SPARSITY / (scratch.values[k] / mean + SPARSITY_SMOOTHING) if mean > 0 else 0.0
    solve_subset(ws, candidate, 0.0, STAGE_ITERATIONS, share, math.inf)
    for k in range(candidate.size):
        give = inverse_diagonal(ws, candidate.size, k) if ws.band.blocks else at(scratch.inverse, 2 * k, k)
        scratch.values[candidate.antennas[k]] = _antenna_power(ws, candidate, k) / give
        scratch.penalty[k] = 0.0


@inner
def stages_fit(ws: Workspace, size: int, stages: int, share: float) -> bool:
    """Whether so many stages on ``size`` antennas end within ``share`` of the budget."""
    return fits(ws, size, stages, stages * STAGE_ITERATIONS, share)


@linked
def prune(ws: Workspace, candidate: Candidate, share: float) -> None:
    """Bring a candidate with spare antennas down to K now, in as many stages as ``share`` of the budget allows."""
    problem = ws.problem
    while candidate.size > problem.chains:
        surplus = candidate.size - problem.chains
        stages = 1
        if stages_fit(ws, candidate.size, 1, share):
            _solve_stage(ws, candidate, share)
            while stages < min(surplus, MAX_STAGES) and stages_fit(ws, candidate.size, stages, share):
                stages += 1
        else:  # keep the middle of the array, which has no gaps to raise the sidelobes
            for n in range(problem.antennas):
                x = ws.mask.centred_wl[n, 0] + CENTRE_OFFSET_WL
                y = ws.mask.centred_wl[n, 1] + CENTRE_OFFSET_WL
                z = ws.mask.centred_wl[n, 2] + CENTRE_OFFSET_WL
                ws.scratch.values[n] = -(x**2 + y**2 + HEIGHT_WEIGHT * z**2)
        ws.search.restart_wanted |= stages == 1 and surplus > 1
        _drop_cheapest(ws, candidate, candidate.size - (surplus + stages - 1) // stages)


@linked
def prune_gradually(ws: Workspace, candidate: Candidate, share: float) -> None:
    """Do the small stages that fit in ``share`` of the budget. Later frames go on from there."""
    problem = ws.problem
    for n in range(problem.antennas):
        ws.scratch.flags[n] = 0
    while candidate.size > problem.chains and stages_fit(ws, candidate.size, 1, share):
        _solve_stage(ws, candidate, share)
        surplus = candidate.size - problem.chains
        _drop_cheapest(ws, candidate, problem.chains + int(GRADUAL_KEEP_SHARE * surplus))
