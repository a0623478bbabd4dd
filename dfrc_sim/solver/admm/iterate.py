"""One ADMM iteration on a fixed subset.

    minimise |W|^2 + sum over l of 2 limit_l dist(z_l, C_l)   subject to   Z = A W

    W <- (I + A^H rho A)^-1 A^H rho (Z - U)
    V <- r A W + (1 - r) Z + U;    U <- V - project(V), held to |u_l| <= limit_l / rho_l;    Z <- V - U

The distance penalty is exact: while the duals stay under their limits the constraints are hard, and where they cannot
all hold, those with the lower limit give way. C_l is a ball for a ceiling or an antenna limit. A floor and a SINR
target are not convex; each is replaced by its convex part that faces the present A W, which has the same fixed points
and, unlike the nearest point of the whole set, is stable at any rho.

A user's drift is a second row of A inside the user's cone, with the same rho. Its error power times |W|^2 is counted
as noise, at the iterate's own power: the robust optimum is the least fixed point of that.
"""

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import (
    WIDTH,
    Vector,
    fma,
    if_less,
    least,
    load,
    most,
    padded,
    places,
    put,
    root,
    spread,
    store,
    total,
)
from dfrc_sim.solver.admm.algebra import product
from dfrc_sim.solver.admm.meter import charge, iteration_work
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import MAX_ERROR_LOAD, RELAXATION

TINY = 1e-30


@inner(forceinline=True)
def _nearest_leak(own: Vector, leak: Vector, guess: Vector, root_sinr: Vector, noise: Vector) -> Vector:
    """b of the point (t, b) nearest to (own, leak) on t = root_sinr sqrt(b^2 + noise), by Newton from the last one."""
    steep, lift = 1 + root_sinr * root_sinr, own * root_sinr
    top = least(leak, (leak + most(lift, 0)) / steep)
    b = least(guess, top)
    for _ in range(2):
        reciprocal = 1 / root(b * b + noise)
        slope = steep - lift * reciprocal * (noise * reciprocal * reciprocal)
        b = if_less(0, slope, least(most(b - (steep * b - leak - lift * b * reciprocal) / slope, 0), top), top)
    return b


@inner(forceinline=True)
def _project(ws: Workspace, candidate: Candidate, c: int, users: bool) -> None:
    """The Z and U steps on the eight constraints from column ``c``; ``users`` if any of them is a user's or a drift."""
    problem, scratch = ws.problem, ws.scratch
    x, z, u, rhs, rows = scratch.x, candidate.z, candidate.u, scratch.rhs, 2 * problem.streams
    relax, drifts = spread(RELAXATION), users and problem.mask_start > problem.users
    vv = xx = xv = zz = own_xx = own_xv = drift_vv = spread(0)
    for row in range(rows if drifts and c < problem.users else 0):
        z_j = load(z, row, c + problem.users)
        v_j = fma(relax, load(x, row, c + problem.users) - z_j, z_j + load(u, row, c + problem.users))
        drift_vv, zz = fma(v_j, v_j, drift_vv), fma(z_j, z_j, zz)
    for row in range(rows):
        x_j, z_j = load(x, row, c), load(z, row, c)
        v_j = fma(relax, x_j - z_j, z_j + load(u, row, c))
        store(z, row, c, v_j)
        if users:
            own = put(spread(0), (row >> 1) - c, 1)
            own_xx, own_xv = fma(own * x_j, x_j, own_xx), fma(own * x_j, v_j, own_xv)
            v_j, z_j = put(v_j, (row >> 1) - c, 0), put(z_j, (row >> 1) - c, 0)
            zz = fma(z_j, z_j, zz)
        vv, xx, xv = fma(v_j, v_j, vv), fma(x_j, x_j, xx), fma(x_j, v_j, xv)

    # u = by_v v + by_x x, and by_own x on a user's own stream; gap = |u|.
    column, aim = places(c), load(problem.aim, 0, c)
    if users:
        vv += if_less(column, problem.users, drift_vv, 0)
    length = root(vv) + TINY
    gap = most(length - aim, 0)
    by_v, by_x, by_own = gap / length, spread(0), spread(0)
    if c < problem.floors_end:
        reciprocal = 1 / root(xx + TINY)
        short = most(aim - xv * reciprocal, 0)
        gap = if_less(column, problem.floors_end, short, gap)
        by_v = if_less(column, problem.floors_end, 0, by_v)
        by_x = if_less(column, problem.floors_end, 0 - short * reciprocal, 0)
    if users:
        root_sinr, reciprocal = load(problem.root_sinr, 0, c), 1 / root(own_xx + TINY)
        error = least(load(problem.error_power, 0, c) * scratch.error_load, load(problem.error_cap, 0, c))
        noise, signal = aim * aim + error, own_xv * reciprocal
        leak = _nearest_leak(signal, length, root(zz), root_sinr, noise)
        leak = if_less(signal, root_sinr * root(vv + noise), leak, length)
        short, cut = most(root_sinr * root(leak * leak + noise) - signal, 0), length - leak
        gap = if_less(column, problem.users, root(short * short + cut * cut), gap)
        by_v = if_less(column, problem.users, cut / length, by_v)
        by_x = if_less(column, problem.mask_start, 0, by_x)
        by_own = 0 - short * reciprocal
    held = least(gap, load(scratch.u_limit, 0, c))
    store(scratch.excess, 0, c, gap - held)
    share = held / (gap + TINY)
    by_v, by_x, by_own = by_v * share, by_x * share, by_own * share
    if drifts:
        if c < problem.users:
            store(scratch.shrink, 0, c + problem.users, by_v)
        drift_by_v = if_less(column, problem.users, by_v, load(scratch.shrink, 0, c))
        by_v = if_less(column, problem.mask_start, drift_by_v, by_v)

    for row in range(rows):
        x_j, v_j = load(x, row, c), load(z, row, c)
        u_j = fma(by_v, v_j, by_x * x_j)
        if users:
            u_j = put(u_j, (row >> 1) - c, by_own * x_j)
        store(u, row, c, u_j)
        store(z, row, c, v_j - u_j)
        store(rhs, row, c, v_j - u_j - u_j)


@linked
def iterate(ws: Workspace, candidate: Candidate, iterations: int) -> None:
    """Iterate on a candidate that ``factor`` has prepared."""
    problem, scratch = ws.problem, ws.scratch
    size, streams, dense, first = candidate.size, problem.streams, problem.dense, padded(problem.dense)
    inputs = first + size if scratch.bound else dense
    for _ in range(iterations):
        if scratch.merged:
            product(candidate.w, scratch.rhs, scratch.g, streams, inputs, size)
        else:
            product(scratch.slope, scratch.rhs, scratch.b, streams, dense, size)
            for row in range(2 * streams if scratch.bound else 0):
                for c in range(0, size, WIDTH):
                    limits = load(candidate.rho, 0, first + c) * load(scratch.rhs, row, first + c)
                    store(scratch.slope, row, c, load(scratch.slope, row, c) + limits)
            product(candidate.w, scratch.slope, scratch.inverse, streams, size, size)
        product(scratch.x, candidate.w, scratch.a, streams, size, dense)
        power = spread(0)
        for row in range(2 * streams):
            for c in range(0, size, WIDTH):
                w = load(candidate.w, row, c)
                store(scratch.x, row, first + c, w)
                power = fma(w, w, power)
        if problem.robust:
            scratch.error_load = min(total(power), MAX_ERROR_LOAD, problem.total_limit)
        for c in range(0, problem.mask_start, WIDTH):
            _project(ws, candidate, c, True)
        for c in range(padded(problem.mask_start), inputs, WIDTH):
            _project(ws, candidate, c, False)
        charge(ws.meter, iteration_work(ws, size, scratch.bound))
    ws.meter.iterations += iterations
