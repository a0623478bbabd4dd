"""The ADMM's iterations in one block of subbands. They are those of ``iteration.updates``, with a subband a lane."""

from dfrc_sim.compiled.lanes import Phasors, get, plus_power, plus_scaled, scaled, set_to
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import Vector, at, fill, fma, if_less, least, most, negated, peak, read, root, write
from dfrc_sim.solver.admm.band.start import first_stream
from dfrc_sim.solver.admm.band.state import BandIterate, BlockScratch
from dfrc_sim.solver.admm.band.sums import as_product, pair_up
from dfrc_sim.solver.admm.iteration.updates import TINY, nearest_interference
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import MAX_ERROR_LOAD, NEARLY_MET, RELAXATION


@inner(forceinline=True)
def _relaxed(x: Phasors, z: Phasors, u: Phasors) -> Phasors:
    """V = alpha X + (1 - alpha) Z + U"""
    return plus_scaled(plus_scaled(u, z, fill(1 - RELAXATION)), x, fill(RELAXATION))


@inner(forceinline=True)
def _split(state: BandIterate, block: BlockScratch, first: int, place: int, u: Phasors) -> None:
    """With V in Z's place, set U, Z = V - U and the next right-hand side Z - U."""
    z = plus_scaled(get(state.z, first + place), u, fill(-1))
    set_to(state.u, first + place, u)
    set_to(state.z, first + place, z)
    set_to(block.rhs, place, plus_scaled(z, u, fill(-1)))


@inner(forceinline=True)
def _held_share(ws: Workspace, row: int, gap: Vector) -> Vector:
    """The share of a row's ``gap`` = |u| that the limit on its dual allows. The rest is its excess."""
    block = ws.band_scratch.block
    held = least(gap, at(ws.scratch.u_limit, 0, row) * read(block.softness, row))
    write(block.excess, row, gap - held)
    return held / (gap + TINY)


@inner(forceinline=True)
def _project_floor(ws: Workspace, state: BandIterate, first: int, row: int) -> Vector:
    """Onto Re x^H z / |x| >= amplitude. Returns how far X is from nearly meeting the floor; 0 or less if it does."""
    block = ws.band_scratch.block
    streams = ws.problem.streams
    xx = xv = fill(0)
    for place in range(row * streams, (row + 1) * streams):
        x = get(block.x, place)
        v = _relaxed(x, get(state.z, first + place), get(state.u, first + place))
        set_to(state.z, first + place, v)
        xx = plus_power(xx, x)
        xv = fma(x.re, v.re, fma(x.im, v.im, xv))
    reciprocal = 1 / root(xx + TINY)
    short = most(at(ws.problem.amplitude, 0, row) - xv * reciprocal, 0)
    by_x = negated(short * reciprocal * _held_share(ws, row, short))
    for place in range(row * streams, (row + 1) * streams):
        _split(state, block, first, place, scaled(get(block.x, place), by_x))
    return if_less(0, read(block.excess, row), 0, at(ws.problem.level, 0, row) - NEARLY_MET * xx)


@inner(forceinline=True)
def _project_user(ws: Workspace, state: BandIterate, index: int, m: int, power: Vector) -> Vector:
    """Onto signal >= root_sinr sqrt(interference^2 + noise), with the error at |W|^2 = ``power`` counted as noise.

    Returns as ``_project_floor`` does.
    """
    problem = ws.problem
    band = ws.band
    block = ws.band_scratch.block
    streams = problem.streams
    first = first_stream(ws, index, 0)
    own_place = m * streams + m
    vv = zz = xx = fill(0)
    for row in range(m, problem.mask_start, problem.users):  # the user's row, and its drift's
        for place in range(row * streams, (row + 1) * streams):
            x = get(block.x, place)
            z = get(state.z, first + place)
            v = _relaxed(x, z, get(state.u, first + place))
            set_to(state.z, first + place, v)
            if place != own_place:
                vv = plus_power(vv, v)
                zz = plus_power(zz, z)
                xx = plus_power(xx, x)
    own_x = get(block.x, own_place)
    own_v = get(state.z, first + own_place)
    own_xx = plus_power(fill(0), own_x)
    lanes = m * band.blocks + index
    error = read(band.error_power, lanes) * power
    noise = read(band.noise, lanes) + least(error, read(band.error_cap, lanes))
    root_sinr = fill(at(problem.root_sinr, 0, m))
    reciprocal = 1 / root(own_xx + TINY)
    signal = fma(own_x.re, own_v.re, own_x.im * own_v.im) * reciprocal
    length = root(vv) + TINY
    interference = nearest_interference(signal, length, root(zz), root_sinr, noise)
    interference = if_less(signal, root_sinr * root(vv + noise), interference, length)
    short = most(root_sinr * root(fma(interference, interference, noise)) - signal, 0)
    cut = length - interference
    share = _held_share(ws, m, root(fma(short, short, cut * cut)))
    by_v = share * cut / length
    for row in range(m, problem.mask_start, problem.users):
        for place in range(row * streams, (row + 1) * streams):
            if place != own_place:
                _split(state, block, first, place, scaled(get(state.z, first + place), by_v))
    _split(state, block, first, own_place, scaled(own_x, negated(share * short * reciprocal)))
    rescaled_noise = read(band.noise, lanes) + least(NEARLY_MET * error, read(band.error_cap, lanes))
    missing = at(problem.sinr, 0, m) * fma(rescaled_noise, 1 / NEARLY_MET, xx) - own_xx
    return if_less(0, read(block.excess, m), 0, missing)


@inner(forceinline=True)
def _update_x(block: BlockScratch, rows: int, streams: int) -> Vector:
    """Y = S (Z - U), and X = A W. Returns tr(W^H Q W) = Re tr(Y^H X)."""
    cost = fill(0)
    inverse = block.inverse
    rhs = block.rhs
    x = block.x
    y = block.y
    for row in range(rows):
        softness = negated(read(block.softness, row))
        for stream in range(streams):
            value = as_product(pair_up(inverse, row * rows, 1, rhs, stream, streams, rows))
            place = row * streams + stream
            set_to(y, place, value)
            response = plus_scaled(get(rhs, place), value, softness)
            set_to(x, place, response)
            cost += fma(value.re, response.re, value.im * response.im)
    return most(cost, 0)


@linked
def iterate_block(ws: Workspace, candidate: Candidate, index: int, fewest: int, limit: int) -> int:
    """Iterate ``fewest`` to ``limit`` times, until every subband is nearly met or gives way. Returns how often."""
    problem = ws.problem
    state = candidate.band
    block = ws.band_scratch.block
    rows = problem.floors_end
    first = first_stream(ws, index, 0)
    for place in range(rows * problem.streams):
        set_to(block.rhs, place, plus_scaled(get(state.z, first + place), get(state.u, first + place), fill(-1)))
    for done in range(1, limit + 1):
        power = least(_update_x(block, rows, problem.streams) * read(state.power_share, index), MAX_ERROR_LOAD)
        missing = fill(0)
        for m in range(problem.users):
            missing = most(_project_user(ws, state, index, m, power), missing)
        for row in range(problem.mask_start, rows):
            missing = most(_project_floor(ws, state, first, row), missing)
        if done >= fewest and peak(missing) <= 0:
            return done
    return limit
