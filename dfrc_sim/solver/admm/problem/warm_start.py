"""The warm start: carries a candidate into a new problem, through users and samples that came, went or moved."""

import math

import numpy as np

from dfrc_sim.compiled.arrays import Rows
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, at, load, padded, spread, store
from dfrc_sim.compiled.work import add_work
from dfrc_sim.solver.admm.band.start import warm_start_band
from dfrc_sim.solver.admm.draws import draw
from dfrc_sim.solver.admm.iteration.candidate import forget_design, start_user
from dfrc_sim.solver.admm.iteration.linalg import column_power, copy_rows
from dfrc_sim.solver.admm.problem.matching import NEW
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import ACTIVE_FILL, CEILING_RHO, FLOOR_RHO, INACTIVE_RHO, NEW_STREAM_SHARE, UNKNOWN_RHO


@inner
def _move_run(ws: Workspace, out: Rows, matrix: Rows, start: int, old: int, length: int) -> None:
    """Copy columns of a matrix with two rows a stream, or clear them; it may write on for up to a vector."""
    for row in range(2 * ws.problem.streams):
        stream = ws.mapping.stream[row >> 1]
        for c in range(0, length, WIDTH):
            known = stream != NEW and old != NEW
            store(out, row, start + c, load(matrix, 2 * stream + (row & 1), old + c) if known else spread(0))


@inner
def _move_columns(ws: Workspace, candidate: Candidate, start: int, old: int, length: int) -> None:
    """The same for Z, U and rho, into spare arrays."""
    scratch = ws.scratch
    _move_run(ws, scratch.x, candidate.z, start, old, length)
    _move_run(ws, scratch.rhs, candidate.u, start, old, length)
    for c in range(0, length, WIDTH):
        store(scratch.wanted_rho, 0, start + c, load(candidate.rho, 0, old + c) if old != NEW else spread(0))
    add_work(ws.meter.work, 0.0, 8.0 * ws.problem.streams * padded(length), 0.0, 8.0 * ws.problem.streams)


@inner
def _rearrange(ws: Workspace, candidate: Candidate) -> None:
    """Put streams and columns in their new order; new ones are zero."""
    problem = ws.problem
    scratch = ws.scratch
    column = ws.mapping.column
    rows = 2 * problem.streams
    limits_start = padded(problem.mask_end)
    start = 0
    for c in range(1, problem.mask_end + 1):
        in_sequence = NEW if column[start] == NEW else column[start] + c - start
        if c == problem.mask_end or column[c] != in_sequence:
            _move_columns(ws, candidate, start, column[start], c - start)
            start = c
    _move_columns(ws, candidate, problem.mask_end, np.int64(NEW), limits_start - problem.mask_end)
    _move_columns(ws, candidate, limits_start, padded(ws.mapping.old_mask_end), candidate.size)
    copy_rows(candidate.z, scratch.x, rows, limits_start + candidate.size)
    copy_rows(candidate.u, scratch.rhs, rows, limits_start + candidate.size)
    copy_rows(candidate.rho, scratch.wanted_rho, 1, limits_start + candidate.size)
    _move_run(ws, scratch.slope, candidate.w, np.int64(0), np.int64(0), candidate.size)
    copy_rows(candidate.w, scratch.slope, rows, candidate.size)
    add_work(ws.meter.work, 1.0, 0.0, 0.0, float(problem.mask_end))


@inner
def _respond(ws: Workspace, candidate: Candidate, c: int, most_size: float) -> float:
    """Set a column of Z to the last W's response there, held to ``most_size``. Returns the response's power."""
    a = ws.problem.a
    w = candidate.w
    z = candidate.z
    streams = ws.problem.streams
    for j in range(streams):
        response = 0j
        for k in range(candidate.size):
            n = candidate.antennas[k]
            response += complex(at(a, 2 * n, c), at(a, 2 * n + 1, c)) * complex(at(w, 2 * j, k), at(w, 2 * j + 1, k))
        z[2 * j, c], z[2 * j + 1, c] = response.real, response.imag
    power = column_power(z, streams, c)
    if power > most_size * most_size:
        for row in range(2 * streams):
            z[row, c] *= most_size / math.sqrt(power)
    add_work(ws.meter.work, 0.0, 0.0, 0.0, streams * (candidate.size + 4.0))
    return power


@inner
def _start_new_columns(ws: Workspace, candidate: Candidate) -> None:
    """Start each new drift and sample where the last W stands, so that it disturbs only if it is violated."""
    problem = ws.problem
    mapping = ws.mapping
    rho = candidate.rho
    for c in range(problem.users, problem.mask_end):
        if mapping.column[c] != NEW:
            continue
        amplitude = float(at(problem.amplitude, 0, c))
        if c < problem.mask_start:
            rho[0, c] = at(rho, 0, c - problem.users)
        elif c < problem.floors_end:
            _respond(ws, candidate, c, math.inf)
            rho[0, c] = FLOOR_RHO * candidate.rho_scale
        elif mapping.sector_moved:
            rho[0, c] = UNKNOWN_RHO
        else:
            tight = _respond(ws, candidate, c, amplitude) > ACTIVE_FILL * amplitude * amplitude
            rho[0, c] = (CEILING_RHO if tight else INACTIVE_RHO) * candidate.rho_scale


@inner
def _orient_floors(ws: Workspace, candidate: Candidate) -> None:
    """A floor whose power left with a user needs a direction to face; so does a new stream."""
    problem = ws.problem
    z = candidate.z
    for j in range(problem.streams):
        re, im = (2 * draw(ws) - 1) * NEW_STREAM_SHARE, (2 * draw(ws) - 1) * NEW_STREAM_SHARE
        for c in range(problem.mask_start, problem.floors_end):
            if at(z, 2 * j, c) == 0:
                z[2 * j, c], z[2 * j + 1, c] = re * at(problem.amplitude, 0, c), im * at(problem.amplitude, 0, c)
                candidate.rho[0, c] = max(at(candidate.rho, 0, c), FLOOR_RHO)


@linked
def warm_start(ws: Workspace, candidate: Candidate) -> None:
    """Bring Z, U and rho into the problem that ``load_problem`` has just loaded."""
    forget_design(candidate)
    if ws.band.blocks:
        warm_start_band(ws, candidate)
        return
    problem = ws.problem
    mapping = ws.mapping
    z = candidate.z
    u = candidate.u
    end = padded(problem.mask_end) + candidate.size
    if not mapping.same_columns:
        _rearrange(ws, candidate)
    for row in range(2 * problem.streams):
        for c in range(0, end, WIDTH):
            store(z, row, c, load(z, row, c) * mapping.gain)
            store(u, row, c, load(u, row, c) * (mapping.gain if ws.keep_duals else 0.0))
        for c in range(0, candidate.size, WIDTH):
            store(candidate.w, row, c, load(candidate.w, row, c) * mapping.gain)
    if not mapping.same_columns:
        _start_new_columns(ws, candidate)
        _orient_floors(ws, candidate)
    for m in range(problem.users):
        if mapping.column[m] == NEW or (z[2 * m, m] == 0 and z[2 * m + 1, m] == 0):
            start_user(ws, candidate, m)
    add_work(ws.meter.work, 1.0, 4.0 * problem.streams * end, 0.0, 0.0)
