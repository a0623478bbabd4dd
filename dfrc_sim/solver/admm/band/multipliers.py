"""A projected Newton step on the multipliers of the ceilings and the antenna limits.

With the band's mean power P_l at constraint l, its covariance R, and T = (Q + A^H rho A)^-1 of a typical subband,

    H[l, j] = -dP_l / dlambda_j = 2 Re (a_l^H T a_j) (a_j^H R a_l)

Neighbouring samples are nearly one constraint, and H is what keeps them from all rising at once. One constraint's
amplitude falls as 1 / (1 + g lambda), so the step solves H change = 2 P (sqrt(P / aim) - 1), which is exact for it.
What the last step really did, against what H predicted, scales the next.
"""

import math

from dfrc_sim.compiled.arrays import ComplexRows, Lanes
from dfrc_sim.compiled.lanes import get, plus_overlap, plus_product, same, set_to, zeros
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import LANES, at, fma, read, write
from dfrc_sim.compiled.work import add_work
from dfrc_sim.solver.admm.band.factorisation import whiten_row
from dfrc_sim.solver.admm.band.pattern import mean_covariance
from dfrc_sim.solver.admm.budget import charge_lanes
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    MAX_STEP_SCALE,
    MIN_STEP_SCALE,
    NEWTON_RIDGE,
    NEWTON_SWEEPS,
    STEP_SCALE_FALL,
    STEP_SCALE_RISE,
)


@inner
def _residual(ws: Workspace, index: int) -> float:
    heard = ws.newton.heard[index]
    return 2 * heard * (math.sqrt(heard / ws.newton.aim[index]) - 1)


@inner
def _rescale_step(ws: Workspace, candidate: Candidate) -> None:
    """The secant rule of Barzilai and Borwein, held near the last scale."""
    newton = ws.newton
    if newton.predicted > 0:
        seen = newton.expected
        for place in range(newton.count):
            seen -= newton.change[place] * _residual(ws, newton.active[place])
        last = candidate.band.step_scale
        wanted = min(max(newton.predicted / seen, STEP_SCALE_FALL * last), STEP_SCALE_RISE * last)
        scale = wanted if seen > 0 else STEP_SCALE_RISE * last
        candidate.band.step_scale = min(max(scale, MIN_STEP_SCALE), MAX_STEP_SCALE)


@inner
def _list_active(ws: Workspace, candidate: Candidate) -> None:
    """List the constraints that have a multiplier or are broken, with their rows. Too many take turns."""
    problem = ws.problem
    newton = ws.newton
    size = candidate.size
    limits = size if problem.limited else 0
    constraints = limits + problem.mask_end - problem.floors_end
    start = (ws.frames + ws.meter.iterations) * len(newton.active) if newton.count == len(newton.active) else 0
    count = 0
    for turn in range(constraints):
        which = (start + turn) % constraints if start else turn
        c = problem.floors_end + which - limits
        index = candidate.antennas[which] if which < limits else problem.antennas + c
        wanted = candidate.band.multipliers[index] > 0 or newton.heard[index] > newton.aim[index]
        if wanted and count < len(newton.active):
            for k in range(size):
                n = candidate.antennas[k]
                row = 2 * (count // LANES * size + k)
                newton.a[row, count % LANES] = 1.0 * (k == which) if which < limits else at(problem.a, 2 * n, c)
                newton.a[row + 1, count % LANES] = 0.0 if which < limits else at(problem.a, 2 * n + 1, c)
            newton.active[count] = index
            count += 1
    newton.count = count
    add_work(ws.meter.work, 1.0, 0.0, 0.0, constraints + 2.0 * count * size)


@inner
def _times_conjugate(out: Lanes, matrix: ComplexRows, rows: Lanes, first: int, size: int) -> None:
    """out = matrix conj(rows[first:])"""
    for i in range(size):
        value = zeros()
        for j in range(size):
            value = plus_overlap(value, get(rows, first + j), same(matrix[i, j].real, matrix[i, j].imag))
        set_to(out, i, value)


@inner
def _form_hessian(ws: Workspace, size: int, groups: int) -> None:
    newton = ws.newton
    a = newton.a
    v = newton.v
    for k in range(size):
        for j in range(k + 1):
            newton.covariance[k, j] = mean_covariance(ws.band.pattern, size, k, j)
            newton.covariance[j, k] = newton.covariance[k, j].conjugate()
    for group in range(groups):
        whiten_row(ws, v, a, group * size, size)
    for group in range(groups):
        _times_conjugate(newton.by_stiffness, ws.band_scratch.stiffness, v, group * size, size)
        _times_conjugate(newton.by_covariance, newton.covariance, a, group * size, size)
        for place in range(newton.count):
            first = 2 * (place // LANES * size)
            lane = place % LANES
            give = zeros()
            cover = zeros()
            for k in range(size):
                white = same(at(v, first + 2 * k, lane), at(v, first + 2 * k + 1, lane))
                plain = same(at(a, first + 2 * k, lane), at(a, first + 2 * k + 1, lane))
                give = plus_product(give, white, get(newton.by_stiffness, k))
                cover = plus_product(cover, plain, get(newton.by_covariance, k))
            write(newton.hessian, place * groups + group, 2 * fma(give.re, cover.re, give.im * cover.im))
    charge_lanes(ws.meter, size * (groups * (16.0 * size + 10 * newton.count) + 6 * size * ws.band.pattern.nodes))


@inner
def _solve_step(ws: Workspace, candidate: Candidate, groups: int) -> None:
    """Coordinate ascent on the quadratic model, with each multiplier between 0 and its limit (Hildreth's method)."""
    newton = ws.newton
    multipliers = candidate.band.multipliers
    hessian = newton.hessian
    missing = newton.missing
    step_scale = candidate.band.step_scale
    for place in range(newton.count):
        index = newton.active[place]
        newton.residual[index] = _residual(ws, index)
        newton.change[place] = 0.0
        missing[place // LANES, place % LANES] = step_scale * newton.residual[index]
        hessian[place * groups + place // LANES, place % LANES] *= 1 + NEWTON_RIDGE
    for _ in range(NEWTON_SWEEPS):
        for place in range(newton.count):
            index = newton.active[place]
            curvature = max(at(hessian, place * groups + place // LANES, place % LANES), 1e-6 * newton.heard[index])
            wanted = multipliers[index] + at(missing, place // LANES, place % LANES) / curvature
            change = min(max(wanted, 0.0), newton.limit[index]) - multipliers[index]
            if abs(change) > 0:  # never NaN
                multipliers[index] = max(multipliers[index] + change, 0.0)
                newton.change[place] += change
                for group in range(groups):
                    write(missing, group, fma(read(hessian, place * groups + group), -change, read(missing, group)))
    newton.expected = 0.0
    newton.predicted = 0.0
    for place in range(newton.count):
        residual = newton.residual[newton.active[place]]
        newton.expected += newton.change[place] * residual
        newton.predicted += newton.change[place] * (step_scale * residual - at(missing, place // LANES, place % LANES))
    add_work(ws.meter.work, 0.0, 0.0, 0.0, newton.count * (20.0 + NEWTON_SWEEPS * (8 + groups)))


@linked
def find_active(ws: Workspace, candidate: Candidate) -> bool:
    """After a round's evaluation, say whether any multiplier is to move."""
    _rescale_step(ws, candidate)
    _list_active(ws, candidate)
    ws.newton.predicted = 0.0
    return ws.newton.count > 0


@linked
def step_multipliers(ws: Workspace, candidate: Candidate) -> None:
    """Move those that ``find_active`` has listed, with the stiffness in the scratch space."""
    groups = (ws.newton.count + LANES - 1) // LANES
    _form_hessian(ws, candidate.size, groups)
    _solve_step(ws, candidate, groups)
