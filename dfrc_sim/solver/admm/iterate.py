"""One ADMM iteration on a fixed subset.

    minimise |W|^2 + sum over l of 2 limit_l dist(z_l, C_l)   subject to   Z = A W

    W <- (I + A^H rho A)^-1 A^H rho (Z - U)
    V <- r A W + (1 - r) Z + U;    U <- V - project(V), held to |u_l| <= limit_l / rho_l;    Z <- V - U

The distance penalty is exact: while the duals stay under their limits the constraints are hard, and where they cannot
all hold, those with the lower limit give way. C_l is a ball for a ceiling or an antenna limit. A floor and a SINR
target are not convex; each is replaced by its convex part that faces the present A W, which has the same fixed points
and, unlike the nearest point of the whole set, is stable at any rho.
"""

from dfrc_sim.model.compiled.arrays import Indices, Rows
from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.simd import (
    WIDTH,
    Vector,
    at,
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
)
from dfrc_sim.solver.admm.algebra import invert, product
from dfrc_sim.solver.admm.meter import count, factor_work, iteration_work
from dfrc_sim.solver.admm.state import AIM, CAP, EXCESS, PULL_LIMIT, ROOT_SINR, Engine, Lane
from dfrc_sim.solver.admm.tuning import CEILING_MARGIN, RELAXATION

TINY = 1e-30


@inner
def weigh_rows(engine: Engine, rho: Rows, antennas: Indices, size: int) -> None:
    """scratch.b = rho conj(A) on some antennas."""
    a, b, dense = engine.frame.a, engine.scratch.b, engine.frame.dense
    for row in range(2 * dense):
        store(b, row, padded(size) - WIDTH, 0)
    for k in range(size):
        n = antennas[k]
        for c in range(dense):
            b[2 * c, k] = at(rho, 0, c) * at(a, 2 * n, c)
            b[2 * c + 1, k] = -at(rho, 0, c) * at(a, 2 * n + 1, c)


@linked
def factor(engine: Engine, lane: Lane) -> None:
    """Prepare the scratch space to iterate on ``lane`` at its present rho."""
    frame, scratch = engine.frame, engine.scratch
    size, dense, first = lane.size, frame.dense, padded(frame.dense)
    a, inverse, g, rho, bounds = scratch.a, scratch.inverse, scratch.g, lane.rho, frame.bounds
    for row in range(2 * size):
        source = 2 * lane.antennas[row >> 1] + (row & 1)
        for c in range(0, dense, WIDTH):
            store(a, row, c, load(frame.a, source, c))
    weigh_rows(engine, rho, lane.antennas, size)
    product(inverse, a, scratch.b, size, dense, size)
    scratch.bound = False
    for k in range(size):
        inverse[2 * k, k] += 1 + scratch.penalty[k] + at(rho, 0, first + k)
        bounds[AIM, first + k] = frame.antenna_limit[lane.antennas[k]] * (1 - CEILING_MARGIN)
        scratch.bound |= at(rho, 0, first + k) > 0
    invert(inverse, size)
    product(g, scratch.b, inverse, dense, size, size)
    if scratch.bound:
        for row in range(2 * dense, 2 * (first + size)):
            for c in range(0, size, WIDTH):
                source = row - 2 * first
                store(g, row, c, load(inverse, source, c) * at(rho, 0, row >> 1) if source >= 0 else spread(0))
    for c in range(first, first + size, WIDTH):
        store(bounds, AIM, c, if_less(places(c), first + size, root(load(bounds, AIM, c)), 1))
    for c in range(0, first + size, WIDTH):
        weight = load(rho, 0, c)
        store(scratch.figures, CAP, c, if_less(0, weight, load(bounds, PULL_LIMIT, c) * frame.pull_scale / weight, 0))
        store(scratch.figures, EXCESS, c, 0)
    for row in range(2 * frame.streams):
        for c in range(0, first + size, WIDTH):
            store(scratch.feed, row, c, load(lane.z, row, c) - load(lane.u, row, c))
    count(engine.meter, *factor_work(engine, size))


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
def _project(engine: Engine, lane: Lane, c: int, users: bool) -> None:
    """The Z and U steps on the eight constraints from column ``c``; ``users`` if any of them is a SINR target."""
    frame, scratch = engine.frame, engine.scratch
    x, z, u, feed, rows = scratch.x, lane.z, lane.u, scratch.feed, 2 * frame.streams
    relax = spread(RELAXATION)
    vv = xx = xv = zz = own_xx = own_xv = spread(0)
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
    column, aim = places(c), load(frame.bounds, AIM, c)
    length = root(vv) + TINY
    gap = most(length - aim, 0)
    by_v, by_x, by_own = gap / length, spread(0), spread(0)
    if c < frame.floors_end:
        reciprocal = 1 / root(xx + TINY)
        short = most(aim - xv * reciprocal, 0)
        gap = if_less(column, frame.floors_end, short, gap)
        by_v = if_less(column, frame.floors_end, 0, by_v)
        by_x = if_less(column, frame.floors_end, 0 - short * reciprocal, 0)
    if users:
        root_sinr, noise, reciprocal = load(frame.bounds, ROOT_SINR, c), aim * aim, 1 / root(own_xx + TINY)
        signal = own_xv * reciprocal
        leak = _nearest_leak(signal, length, root(zz), root_sinr, noise)
        leak = if_less(signal, root_sinr * root(vv + noise), leak, length)
        short, cut = most(root_sinr * root(leak * leak + noise) - signal, 0), length - leak
        gap = if_less(column, frame.users, root(short * short + cut * cut), gap)
        by_v = if_less(column, frame.users, cut / length, by_v)
        by_x = if_less(column, frame.users, 0, by_x)
        by_own = 0 - short * reciprocal
    held = least(gap, load(scratch.figures, CAP, c))
    store(scratch.figures, EXCESS, c, gap - held)
    share = held / (gap + TINY)
    by_v, by_x, by_own = by_v * share, by_x * share, by_own * share

    for row in range(rows):
        x_j, v_j = load(x, row, c), load(z, row, c)
        u_j = fma(by_v, v_j, by_x * x_j)
        if users:
            u_j = put(u_j, (row >> 1) - c, by_own * x_j)
        store(u, row, c, u_j)
        store(z, row, c, v_j - u_j)
        store(feed, row, c, v_j - u_j - u_j)


@inner
def iterate(engine: Engine, lane: Lane, iterations: int) -> None:
    """Iterate on a lane that ``factor`` has prepared."""
    frame, scratch = engine.frame, engine.scratch
    size, streams, dense, first = lane.size, frame.streams, frame.dense, padded(frame.dense)
    inputs = first + size if scratch.bound else dense
    for _ in range(iterations):
        product(lane.w, scratch.feed, scratch.g, streams, inputs, size)
        product(scratch.x, lane.w, scratch.a, streams, size, dense)
        for row in range(2 * streams):
            for c in range(0, size, WIDTH):
                store(scratch.x, row, first + c, load(lane.w, row, c))
        for c in range(0, frame.users, WIDTH):
            _project(engine, lane, c, True)
        for c in range(padded(frame.users), inputs, WIDTH):
            _project(engine, lane, c, False)
        count(engine.meter, *iteration_work(engine, size, scratch.bound))
    engine.meter.iterations += iterations
