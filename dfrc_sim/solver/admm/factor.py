"""Prepares the W step: the inverse of H = I + A^H rho A on a subset.

The scratch space remembers which antennas and rho it holds. Where only a few antennas differ, as after a move of the
search, only their rows of H are computed again.
"""

from dfrc_sim.compiled.arrays import Rows
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, at, if_less, load, padded, peak, places, root, spread, store
from dfrc_sim.solver.admm.algebra import copy_rows, invert, product, product_block
from dfrc_sim.solver.admm.concessions import set_u_limits
from dfrc_sim.solver.admm.meter import charge, count, gram_work, inverse_work, merges
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import CEILING_MARGIN


@inner
def weigh_antenna(ws: Workspace, out: Rows, k: int, antenna: int, rho: Rows) -> None:
    """out[:, k] = rho conj(A) at one antenna."""
    a = ws.problem.a
    for c in range(ws.problem.dense):
        out[2 * c, k] = at(rho, 0, c) * at(a, 2 * antenna, c)
        out[2 * c + 1, k] = -at(rho, 0, c) * at(a, 2 * antenna + 1, c)


@inner
def _take_antenna(ws: Workspace, candidate: Candidate, k: int) -> None:
    """Row k of scratch.a, and column k of scratch.b."""
    scratch, antenna = ws.scratch, candidate.antennas[k]
    for part in range(2):
        for c in range(0, ws.problem.dense, WIDTH):
            store(scratch.a, 2 * k + part, c, load(ws.problem.a, 2 * antenna + part, c))
    weigh_antenna(ws, scratch.b, k, antenna, candidate.rho)
    scratch.held_antennas[k] = antenna


@inner
def _compute_gram(ws: Workspace, candidate: Candidate) -> None:
    """scratch.gram = conj(A^H rho A). It is Hermitian, so the blocks above the diagonal are mirrored."""
    scratch, size, dense, gram = ws.scratch, candidate.size, ws.problem.dense, ws.scratch.gram
    for row in range(2 * dense):
        store(scratch.b, row, padded(size) - WIDTH, 0)
    for k in range(size):
        _take_antenna(ws, candidate, k)
    for c in range(0, size, WIDTH):
        product_block(gram, scratch.a, scratch.b, c, size, dense, c)
        for k in range(c):
            store(gram, 2 * k, c, 0)
            store(gram, 2 * k + 1, c, 0)
            for other in range(c, min(c + WIDTH, size)):
                gram[2 * k, other], gram[2 * k + 1, other] = at(gram, 2 * other, k), -at(gram, 2 * other + 1, k)
    copy_rows(scratch.held_rho, candidate.rho, 1, dense)
    scratch.held_size = size
    charge(ws.meter, gram_work(ws, size))


@inner
def _update_gram(ws: Workspace, candidate: Candidate) -> bool:
    """The same, from the last one. Returns False if that differs too much."""
    scratch, size, dense, gram = ws.scratch, candidate.size, ws.problem.dense, ws.scratch.gram
    if scratch.held_size != size:
        return False
    differences, changed = spread(0), 0
    for c in range(0, dense, WIDTH):
        difference = load(candidate.rho, 0, c) - load(scratch.held_rho, 0, c)
        differences += difference * difference
    for k in range(size):
        changed += scratch.held_antennas[k] != candidate.antennas[k]
    if peak(differences) != 0 or 3 * changed > size:
        return False
    for k in range(size):
        if scratch.held_antennas[k] != candidate.antennas[k]:
            _take_antenna(ws, candidate, k)
            for c in range(0, size, WIDTH):
                product_block(gram, scratch.a, scratch.b, k, k + 1, dense, c)
            for other in range(size):
                if other != k:
                    gram[2 * other, k], gram[2 * other + 1, k] = at(gram, 2 * k, other), -at(gram, 2 * k + 1, other)
    count(ws.meter, 0.0, 8.0 * changed * dense, 6.0 * changed * dense * padded(size), float(changed * size))
    return True


@linked
def factor(ws: Workspace, candidate: Candidate) -> None:
    """Prepare the scratch space to iterate on ``candidate`` at its present rho."""
    problem, scratch = ws.problem, ws.scratch
    size, dense, first = candidate.size, problem.dense, padded(problem.dense)
    inverse, g, rho, aim = scratch.inverse, scratch.g, candidate.rho, problem.aim
    if not _update_gram(ws, candidate):
        _compute_gram(ws, candidate)
    copy_rows(inverse, scratch.gram, 2 * size, size)
    scratch.bound, scratch.merged = False, merges(ws)
    for k in range(size):
        inverse[2 * k, k] += 1 + scratch.penalty[k] + at(rho, 0, first + k)
        aim[0, first + k] = problem.antenna_limit[candidate.antennas[k]] * (1 - CEILING_MARGIN)
        scratch.bound |= at(rho, 0, first + k) > 0
    invert(inverse, size)
    if scratch.merged:
        product(g, scratch.b, inverse, dense, size, size)
        for row in range(2 * dense, 2 * (first + size) if scratch.bound else 0):
            for c in range(0, size, WIDTH):
                source = row - 2 * first
                store(g, row, c, load(inverse, source, c) * at(rho, 0, row >> 1) if source >= 0 else spread(0))
    for c in range(first, first + size, WIDTH):
        store(aim, 0, c, if_less(places(c), first + size, root(load(aim, 0, c)), 1))
    set_u_limits(ws, candidate)
    for row in range(2 * problem.streams):
        for c in range(0, first + size, WIDTH):
            store(scratch.rhs, row, c, load(candidate.z, row, c) - load(candidate.u, row, c))
    charge(ws.meter, inverse_work(ws, size))
