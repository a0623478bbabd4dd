"""Prepares one block's W update. By the matrix inversion lemma it needs only an r x r inverse:

V = A E^H,    S = (V V^H + 1 / rho)^-1,    Y = S (Z - U),    W = E^H V^H Y,    A W = Z - U - Y / rho
"""

from dfrc_sim.compiled.arrays import Lanes
from dfrc_sim.compiled.lanes import Phasors, get, plus_overlap, plus_power, plus_scaled, same, scaled, set_to, zeros
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import at, fill, most, negated, read, total, write
from dfrc_sim.solver.admm.band.state import BlockScratch
from dfrc_sim.solver.admm.band.sums import as_overlap, as_product, no_terms, pair_up, plus_term
from dfrc_sim.solver.admm.budget import charge_lanes
from dfrc_sim.solver.admm.state import Candidate, Workspace


@inner(forceinline=True)
def whiten_row(ws: Workspace, out: Lanes, row: Lanes, first: int, size: int) -> None:
    """out[first:] = row[first:] E^H, over ``size`` antennas."""
    whitener = ws.band_scratch.whitener_parts
    diagonal = ws.band_scratch.diagonal
    for i in range(size):
        sums = no_terms()
        for k in range(0 if diagonal else i):
            sums = plus_term(sums, same(at(whitener, i, 2 * k), at(whitener, i, 2 * k + 1)), get(row, first + k))
        set_to(out, first + i, plus_scaled(as_overlap(sums), get(row, first + i), fill(at(whitener, i, 2 * i))))


@inner
def _invert(block: BlockScratch, rows: int) -> None:
    """Invert the Hermitian matrix in the lower triangle of ``block.inverse``, by the sweep operator."""
    matrix = block.inverse
    column = block.column
    for p in range(rows):
        for row in range(p):
            entry = get(matrix, p * rows + row)
            set_to(column, row, Phasors(entry.re, negated(entry.im)))
        set_to(column, p, zeros())
        for row in range(p + 1, rows):
            set_to(column, row, get(matrix, row * rows + p))
        pivot = most(get(matrix, p * rows + p).re, read(block.softness, p))  # at least that but for rounding
        reciprocal = 1 / pivot
        for row in range(rows):
            factor = scaled(get(column, row), negated(reciprocal))
            for j in range(row + 1):
                set_to(matrix, row * rows + j, plus_overlap(get(matrix, row * rows + j), get(column, j), factor))
        for row in range(p):
            set_to(matrix, p * rows + row, scaled(get(matrix, p * rows + row), reciprocal))
        for row in range(p + 1, rows):
            set_to(matrix, row * rows + p, scaled(get(column, row), reciprocal))
        set_to(matrix, p * rows + p, Phasors(negated(reciprocal), fill(0)))
    for row in range(rows):  # the sweeps leave minus the inverse
        for j in range(row + 1):
            entry = get(matrix, row * rows + j)
            set_to(matrix, j * rows + row, Phasors(negated(entry.re), entry.im))
            set_to(matrix, row * rows + j, Phasors(negated(entry.re), negated(entry.im)))


@linked
def factor_block(ws: Workspace, candidate: Candidate, index: int) -> None:
    """A, V and S for the block ``index``, at its present rho."""
    block = ws.band_scratch.block
    size = candidate.size
    rows = ws.problem.floors_end
    source = ws.band.rows
    antennas = candidate.antennas
    a = block.a
    v = block.v
    gram = block.inverse
    for row in range(rows):
        start = ws.band.row_start[row] + index * ws.problem.antennas
        for k in range(size):
            set_to(a, row * size + k, get(source, start + antennas[k]))
        write(block.softness, row, 1 / read(candidate.band.rho, index * rows + row))
    for row in range(rows):
        whiten_row(ws, v, a, row * size, size)
    for row in range(rows):
        for j in range(row):
            set_to(gram, row * rows + j, as_overlap(pair_up(v, j * size, 1, v, row * size, 1, size)))
        own = as_overlap(pair_up(v, row * size, 1, v, row * size, 1, size))
        set_to(gram, row * rows + row, Phasors(own.re + read(block.softness, row), fill(0)))
    _invert(block, rows)


@linked
def find_weights(ws: Workspace, candidate: Candidate, index: int) -> None:
    """W from Y, and from that A W anew, free of the inverse's rounding. It adds |W'|^2 to the Lagrangian."""
    scratch = ws.band_scratch
    block = scratch.block
    size = candidate.size
    rows = ws.problem.floors_end
    streams = ws.problem.streams
    whitener = scratch.whitener_parts
    diagonal = scratch.diagonal
    white = block.column
    w = scratch.w
    a = block.a
    v = block.v
    x = block.x
    y = block.y
    cost = fill(0)
    for stream in range(streams):
        first = (stream * ws.band.blocks + index) * size
        for i in range(size):
            value = as_overlap(pair_up(v, i, size, y, stream, streams, rows))
            set_to(white, i, value)
            cost = plus_power(cost, value)
        for k in range(size):
            sums = no_terms()
            for i in range(size if diagonal else k + 1, size):
                sums = plus_term(sums, same(at(whitener, i, 2 * k), at(whitener, i, 2 * k + 1)), get(white, i))
            set_to(w, first + k, plus_scaled(as_overlap(sums), get(white, k), fill(at(whitener, k, 2 * k))))
        for row in range(rows):
            set_to(x, row * streams + stream, as_product(pair_up(a, row * size, 1, w, first, 1, size)))
    write(block.cost, 0, cost)
    scratch.lagrangian += total(cost * read(ws.band.share, index))


@linked
def find_stiffness(ws: Workspace, size: int, index: int) -> None:
    """I - V^H S V, averaged over this block: in whitened terms, (Q + A^H rho A)^-1."""
    scratch = ws.band_scratch
    block = scratch.block
    rows = ws.problem.floors_end
    v = block.v
    column = block.column
    inverse = block.inverse
    share = read(ws.band.share, index)
    share = share / total(share)
    for j in range(size):
        for row in range(rows):
            set_to(column, row, scaled(as_product(pair_up(inverse, row * rows, 1, v, j, size, rows)), share))
        for i in range(j, size):
            value = as_overlap(pair_up(v, i, size, column, 0, 1, rows))
            scratch.stiffness[i, j] = (i == j) - complex(total(value.re), total(value.im))
            scratch.stiffness[j, i] = scratch.stiffness[i, j].conjugate()
    charge_lanes(ws.meter, size * (4.0 * rows * rows + size * (2 * rows + 10)))
