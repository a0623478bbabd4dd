"""Factors Q, which all subbands share, as Q^-1 = E^H E. With W = E^H W', a subband minimises plain |W'|^2."""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import at
from dfrc_sim.compiled.work import add_work
from dfrc_sim.solver.admm.state import Candidate, Workspace


@inner(forceinline=True)
def first_input(ws: Workspace, k: int) -> int:
    """The first column of the whitener's row k that can be other than zero. The last is k."""
    return k if ws.band_scratch.diagonal else 0


@inner
def _form_q(ws: Workspace, candidate: Candidate) -> int:
    """Q's lower triangle, with the group-sparsity weights and any span's penalty. Returns its ceilings' count."""
    problem = ws.problem
    q = ws.band_scratch.q
    row = ws.scratch.packed[0]
    multipliers = candidate.band.multipliers
    size = candidate.size
    for k in range(size):
        for j in range(k):
            q[k, j] = 0
        q[k, k] = 1 + ws.scratch.penalty[k] + multipliers[candidate.antennas[k]]
        for j in range(k + 1 if ws.band_scratch.confined else 0):
            q[k, j] += ws.band_scratch.span_penalty[candidate.antennas[k], candidate.antennas[j]]
    ceilings = 0
    for c in range(problem.floors_end, problem.mask_end):
        multiplier = multipliers[problem.antennas + c]
        if multiplier > 0:
            ceilings += 1
            for k in range(size):
                n = candidate.antennas[k]
                row[k] = complex(at(problem.a, 2 * n, c), at(problem.a, 2 * n + 1, c))
                weighted = complex(multiplier * row[k].real, -multiplier * row[k].imag)
                for j in range(k + 1):
                    q[k, j] += weighted * row[j]
    return ceilings


@inner
def _invert_factor(ws: Workspace, size: int) -> None:
    """Q = C C^H by Cholesky's method, and E = C^-1."""
    q = ws.band_scratch.q
    whitener = ws.band_scratch.whitener
    for k in range(size):
        pivot = q[k, k].real
        for j in range(k):
            rest = q[k, j]
            for i in range(j):
                rest -= q[k, i] * q[j, i].conjugate()
            q[k, j] = rest * whitener[j, j]
            pivot -= q[k, j].real ** 2 + q[k, j].imag ** 2
        whitener[k, k] = 1 / math.sqrt(max(pivot, 0.5))  # a pivot is at least 1 but for rounding
        for j in range(k):
            rest = 0j
            for i in range(j, k):
                rest -= q[k, i] * whitener[i, j]
            whitener[k, j] = rest * whitener[k, k]


@linked
def whiten(ws: Workspace, candidate: Candidate) -> None:
    """The whitener for the candidate's multipliers. It is lower triangular, or diagonal where Q is."""
    scratch = ws.band_scratch
    size = candidate.size
    ceilings = _form_q(ws, candidate)
    scratch.diagonal = ceilings == 0 and not scratch.confined
    if scratch.diagonal:
        for k in range(size):
            scratch.whitener[k, k] = 1 / math.sqrt(scratch.q[k, k].real)
    else:
        _invert_factor(ws, size)
    for k in range(size):
        for j in range(first_input(ws, k), k + 1):
            scratch.whitener_parts[k, 2 * j] = scratch.whitener[k, j].real
            scratch.whitener_parts[k, 2 * j + 1] = scratch.whitener[k, j].imag
    factoring = 0.0 if scratch.diagonal else size * size * (size / 3 + 4)
    add_work(ws.meter.work, 1.0, 0.0, 0.0, ws.problem.mask_end + size * size * (ceilings + 1) / 2 + factoring)


@inner
def inverse_diagonal(ws: Workspace, size: int, k: int) -> float:
    """Q^-1 at [k, k]."""
    value = 0.0
    for i in range(k, k + 1 if ws.band_scratch.diagonal else size):
        value += abs(ws.band_scratch.whitener[i, k]) ** 2
    return value
