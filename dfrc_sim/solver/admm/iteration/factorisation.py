"""Prepares the W update: the inverse of H = I + A^H rho A, (K, K), on a subset of K antennas.

The scratch space remembers which antennas and rho it holds. Where only a few antennas differ, as after a move of the
search, only their rows of H are computed again.
"""

from dfrc_sim.compiled.arrays import Rows
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, at, if_less, load, padded, peak, places, root, spread, store
from dfrc_sim.compiled.work import add_work
from dfrc_sim.solver.admm.budget import charge, gram_work, inverse_work, premultiplies
from dfrc_sim.solver.admm.iteration.linalg import copy_rows, invert, product, product_block
from dfrc_sim.solver.admm.iteration.soft_constraints import set_u_limits
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import CEILING_MARGIN, GRAM_UPDATE_RATIO


@inner
def weigh_antenna(ws: Workspace, out: Rows, k: int, antenna: int, rho: Rows) -> None:
    """out[:, k] = rho conj(A) at one antenna."""
    a = ws.problem.a
    for c in range(ws.problem.mask_end):
        out[2 * c, k] = at(rho, 0, c) * at(a, 2 * antenna, c)
        out[2 * c + 1, k] = -at(rho, 0, c) * at(a, 2 * antenna + 1, c)


@inner
def _take_antenna(ws: Workspace, candidate: Candidate, k: int) -> None:
    """Row k of scratch.a, and column k of scratch.b."""
    scratch = ws.scratch
    antenna = candidate.antennas[k]
    for part in range(2):
        for c in range(0, ws.problem.mask_end, WIDTH):
            store(scratch.a, 2 * k + part, c, load(ws.problem.a, 2 * antenna + part, c))
    weigh_antenna(ws, scratch.b, k, antenna, candidate.rho)
    scratch.cached_antennas[k] = antenna


@inner
def _compute_gram(ws: Workspace, candidate: Candidate) -> None:
    """scratch.gram = conj(A^H rho A). It is Hermitian, so the blocks above the diagonal are mirrored."""
    scratch = ws.scratch
    size = candidate.size
    mask_end = ws.problem.mask_end
    gram = ws.scratch.gram
    for row in range(2 * mask_end):
        store(scratch.b, row, padded(size) - WIDTH, 0)
    for k in range(size):
        _take_antenna(ws, candidate, k)
    for c in range(0, size, WIDTH):
        product_block(gram, scratch.a, scratch.b, c, size, mask_end, c)
        for k in range(c):
            store(gram, 2 * k, c, 0)
            store(gram, 2 * k + 1, c, 0)
            for other in range(c, min(c + WIDTH, size)):
                gram[2 * k, other], gram[2 * k + 1, other] = at(gram, 2 * other, k), -at(gram, 2 * other + 1, k)
    copy_rows(scratch.cached_rho, candidate.rho, 1, mask_end)
    scratch.cached_size = size
    charge(ws.meter, gram_work(ws, size))


@inner
def _update_gram(ws: Workspace, candidate: Candidate) -> bool:
    """The same, from the last one. Returns False if that differs too much."""
    scratch = ws.scratch
    size = candidate.size
    mask_end = ws.problem.mask_end
    gram = ws.scratch.gram
    if scratch.cached_size != size:
        return False
    differences = spread(0)
    changed = 0
    for c in range(0, mask_end, WIDTH):
        difference = load(candidate.rho, 0, c) - load(scratch.cached_rho, 0, c)
        differences += difference * difference
    for k in range(size):
        changed += scratch.cached_antennas[k] != candidate.antennas[k]
    if peak(differences) != 0 or GRAM_UPDATE_RATIO * changed > size:
        return False
    for k in range(size):
        if scratch.cached_antennas[k] != candidate.antennas[k]:
            _take_antenna(ws, candidate, k)
            for c in range(0, size, WIDTH):
                product_block(gram, scratch.a, scratch.b, k, k + 1, mask_end, c)
            for other in range(size):
                if other != k:
                    gram[2 * other, k], gram[2 * other + 1, k] = at(gram, 2 * k, other), -at(gram, 2 * k + 1, other)
    add_work(
        ws.meter.work, 0.0, 8.0 * changed * mask_end, 6.0 * changed * mask_end * padded(size), float(changed * size)
    )
    return True


@linked
def factor(ws: Workspace, candidate: Candidate) -> None:
    """Prepare the scratch space to iterate on ``candidate`` at its present rho."""
    problem = ws.problem
    scratch = ws.scratch
    size = candidate.size
    mask_end = problem.mask_end
    limits_start = padded(problem.mask_end)
    inverse = scratch.inverse
    g = scratch.g
    rho = candidate.rho
    amplitude = problem.amplitude
    if not _update_gram(ws, candidate):
        _compute_gram(ws, candidate)
    copy_rows(inverse, scratch.gram, 2 * size, size)
    scratch.limits_active = False
    scratch.premultiplied = premultiplies(ws)
    for k in range(size):
        inverse[2 * k, k] += 1 + scratch.penalty[k] + at(rho, 0, limits_start + k)
        amplitude[0, limits_start + k] = problem.antenna_limit[candidate.antennas[k]] * (1 - CEILING_MARGIN)
        scratch.limits_active |= at(rho, 0, limits_start + k) > 0
    invert(inverse, size)
    if scratch.premultiplied:
        product(g, scratch.b, inverse, mask_end, size, size)
        if scratch.limits_active:
            for row in range(2 * mask_end, 2 * (limits_start + size)):
                for c in range(0, size, WIDTH):
                    source = row - 2 * limits_start
                    store(g, row, c, load(inverse, source, c) * at(rho, 0, row >> 1) if source >= 0 else spread(0))
    for c in range(limits_start, limits_start + size, WIDTH):
        store(amplitude, 0, c, if_less(places(c), limits_start + size, root(load(amplitude, 0, c)), 1))
    set_u_limits(ws, candidate)
    for row in range(2 * problem.streams):
        for c in range(0, limits_start + size, WIDTH):
            store(scratch.rhs, row, c, load(candidate.z, row, c) - load(candidate.u, row, c))
    charge(ws.meter, inverse_work(ws, size))
