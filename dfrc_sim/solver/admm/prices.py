"""Predicts from the duals what each swap of one antenna would do to the power, without solving it.

Around a lane's solution the augmented Lagrangian is a quadratic with Hessian H = I + A^H rho A, and with the slope
g_n = (A^H rho U)_n at an antenna n outside the subset S. With b = H_SS^-1 H_Sn and s = H_nn - H_nS b, bringing in n and
dropping i changes its least value by

    |w_i + b_i g_n / s|^2 / ((H_SS^-1)_ii + |b_i|^2 / s)  -  |g_n|^2 / s
"""

from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.simd import WIDTH, at, load, most, padded, spread, store
from dfrc_sim.solver.admm.algebra import product
from dfrc_sim.solver.admm.iterate import factor, weigh_rows
from dfrc_sim.solver.admm.meter import count
from dfrc_sim.solver.admm.state import Engine, Lane


@inner
def list_outside(engine: Engine, lane: Lane) -> None:
    """search.outside: the usable antennas that are not in the lane."""
    search, flags = engine.search, engine.scratch.flags
    for n in range(engine.frame.antennas):
        flags[n] = engine.frame.usable[n]
    for k in range(lane.size):
        flags[lane.antennas[k]] = 0
    search.outsiders = 0
    for n in range(engine.frame.antennas):
        if flags[n]:
            search.outside[search.outsiders] = n
            search.outsiders += 1


@linked
def price_swaps(engine: Engine, lane: Lane) -> None:
    """search.prices[k, o], for dropping the antenna in place k and bringing in search.outside[o]."""
    frame, scratch, search = engine.frame, engine.scratch, engine.search
    size, dense, streams = lane.size, frame.dense, frame.streams
    cross, reach, slope = scratch.cross, scratch.reach, scratch.slope
    list_outside(engine, lane)
    outsiders = search.outsiders
    if outsiders == 0:
        return
    factor(engine, lane)
    weigh_rows(engine, lane.rho, search.outside, outsiders)
    product(cross, scratch.a, scratch.b, size, dense, outsiders)
    product(reach, scratch.inverse, cross, size, size, outsiders)  # conj(b)
    product(slope, lane.u, scratch.b, streams, dense, outsiders)
    for c in range(0, outsiders, WIDTH):
        schur, steepness = spread(1), spread(0)
        for row in range(2 * dense):
            weighted = load(scratch.b, row, c)
            schur += weighted * weighted * (1 / max(at(lane.rho, 0, row >> 1), 1e-9))
        for row in range(2 * size):
            schur -= load(cross, row, c) * load(reach, row, c)
        for row in range(2 * streams):
            steepness += load(slope, row, c) * load(slope, row, c)
        softness = 1 / most(schur, 1)
        for k in range(size):
            b_re, b_im, left = load(reach, 2 * k, c) * softness, 0 - load(reach, 2 * k + 1, c) * softness, spread(0)
            for row in range(0, 2 * streams, 2):
                g_re, g_im = load(slope, row, c), load(slope, row + 1, c)
                re = at(lane.w, row, k) + b_re * g_re - b_im * g_im
                im = at(lane.w, row + 1, k) + b_re * g_im + b_im * g_re
                left += re * re + im * im
            give = at(scratch.inverse, 2 * k, k) + (b_re * b_re + b_im * b_im) / softness
            store(search.prices, k, c, left / give - steepness * softness)
    across = float(padded(outsiders))
    products = 4 * across * ((size + streams) * dense + size * size)
    count(engine.meter, 1.0, across * (10 * dense + 4 * size * streams), products, 0.0)
