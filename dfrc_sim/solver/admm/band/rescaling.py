"""Closes one block's part of a round: rescales each subband to its tightest constraint, and adapts its rho."""

from dfrc_sim.compiled.arrays import Lanes
from dfrc_sim.compiled.lanes import get, plus_power, scaled, set_to
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import Vector, at, fill, fma, if_less, least, most, read, root, total, write
from dfrc_sim.solver.admm.band.start import first_stream
from dfrc_sim.solver.admm.iteration.evaluation import HUGE
from dfrc_sim.solver.admm.iteration.updates import TINY
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import (
    ACTIVE_FILL,
    FLOOR_RHO,
    INACTIVE_RHO,
    MAX_BAND_RHO,
    MAX_BOOST,
    MAX_SUBBAND_RHO_SCALE,
    NEARLY_MET,
    RHO_GROWTH,
    RHO_PER_MULTIPLIER,
    SLOW_BLOCK_GROWTH,
    SUBBAND_RHO_DECAY,
    USER_RHO,
)


@inner(forceinline=True)
def _row_power(values: Lanes, first: int, streams: int, left_out: int) -> Vector:
    """The sum of |values|^2 over a row's streams, but for one."""
    power = fill(0)
    for stream in range(streams):
        if stream != left_out:
            power = plus_power(power, get(values, first + stream))
    return power


@inner(forceinline=True)
def _user_scale(ws: Workspace, lanes: int, m: int, power: Vector) -> Vector:
    """The least factor on a subband's power that meets user m: as ``evaluation._user_scale``."""
    band = ws.band
    scratch = ws.band_scratch
    room = read(scratch.signal, lanes) / at(ws.problem.sinr, 0, m) - read(scratch.interference, lanes)
    noise = read(band.noise, lanes)
    error = read(band.error_power, lanes) * power
    below_cap = if_less(error, room, noise / (room - error), HUGE)
    return least(if_less(0, room, (noise + read(band.error_cap, lanes)) / room, HUGE), below_cap)


@inner(forceinline=True)
def _set_rho(ws: Workspace, candidate: Candidate, index: int, row: int, wanted: Vector) -> None:
    """Move a row's rho, keeping its duals."""
    state = candidate.band
    place = index * ws.problem.floors_end + row
    rho = least(wanted, MAX_BAND_RHO)
    ratio = read(state.rho, place) / rho
    write(state.rho, place, rho)
    for stream in range(place * ws.problem.streams, (place + 1) * ws.problem.streams):
        set_to(state.u, stream, scaled(get(state.u, stream), ratio))


@inner
def _add_dual_terms(ws: Workspace, candidate: Candidate, index: int) -> None:
    """Add 2 sum over rows of (rho Re u^H (x - z) + limit excess) to the Lagrangian, and note who gives way."""
    problem = ws.problem
    state = candidate.band
    block = ws.band_scratch.block
    streams = problem.streams
    share = read(ws.band.share, index)
    terms = fill(0)
    for row in range(problem.floors_end):
        first = first_stream(ws, index, row)
        gap = fill(0)
        for stream in range(streams):
            x = get(block.x, row * streams + stream)
            z = get(state.z, first + stream)
            u = get(state.u, first + stream)
            gap = fma(u.re, x.re - z.re, fma(u.im, x.im - z.im, gap))
        terms = fma(gap, read(state.rho, index * problem.floors_end + row), terms)
        if not problem.users <= row < problem.mask_start:
            excess = read(block.excess, row)
            terms = fma(excess, at(ws.scratch.u_limit, 0, row), terms)
            ws.scratch.excess[0, row] += total(if_less(0, excess, share, 0))
    ws.band_scratch.lagrangian += 2.0 * total(terms * share)


@inner(forceinline=True)
def _adapt_user(ws: Workspace, candidate: Candidate, index: int, m: int, power: Vector) -> None:
    """A user's rho follows its multiplier, as in ``iteration.adaptive_rho``. Its price comes from the same dual."""
    problem = ws.problem
    band = ws.band
    scratch = ws.band_scratch
    state = candidate.band
    lanes = m * band.blocks + index
    rho = read(state.rho, index * problem.floors_end + m)
    u_squared = fill(0)
    for row in range(m, problem.mask_start, problem.users):
        u_squared += _row_power(state.u, first_stream(ws, index, row), problem.streams, -1)
    leak = read(scratch.interference, lanes) + least(read(band.error_power, lanes) * power, read(band.error_cap, lanes))
    own_u = plus_power(fill(0), get(state.u, first_stream(ws, index, m) + m))
    cost = rho * root(own_u * at(problem.sinr, 0, m) * (leak + read(band.noise, lanes)))
    share = read(band.share, index)
    scratch.demand_cost[m] += total(cost * share)
    ws.scratch.u_squared[0, m] += total(rho * rho * u_squared * share)
    multiplier = rho * root(u_squared / (read(scratch.signal, lanes) + leak + TINY))
    wanted = most(RHO_PER_MULTIPLIER * multiplier, USER_RHO) * read(state.rho_scale, index)
    for row in range(m, problem.mask_start, problem.users):
        _set_rho(ws, candidate, index, row, wanted)


@inner(forceinline=True)
def _adapt_floor(ws: Workspace, candidate: Candidate, index: int, row: int) -> Vector:
    """The same for a floor. Returns the factor on a subband's power that meets it."""
    problem = ws.problem
    state = candidate.band
    level = at(problem.level, 0, row)
    needed = least(level / _row_power(ws.band_scratch.block.x, row * problem.streams, problem.streams, -1), HUGE)
    u_squared = _row_power(state.u, first_stream(ws, index, row), problem.streams, -1)
    multiplier = read(state.rho, index * problem.floors_end + row) * root(u_squared / level)
    active_rho = most(RHO_PER_MULTIPLIER * multiplier, FLOOR_RHO)
    wanted = if_less(0, u_squared, active_rho, if_less(ACTIVE_FILL, needed, active_rho, INACTIVE_RHO))
    _set_rho(ws, candidate, index, row, wanted)
    return needed


@linked
def close_block(ws: Workspace, candidate: Candidate, index: int, slow: bool) -> None:
    """Measure the block's W and A W, and leave W rescaled in the scratch space, with what it delivers.

    A subband is scaled until its floors and every user within reach are just met. One that cannot meet all is not
    scaled down. The users' rho grows where they stay unmet, and in all of a block that was too ``slow``.
    """
    problem = ws.problem
    band = ws.band
    scratch = ws.band_scratch
    state = candidate.band
    block = scratch.block
    streams = problem.streams
    size = candidate.size
    w = scratch.w
    _add_dual_terms(ws, candidate, index)
    power = fill(0)
    for stream in range(streams):
        power += _row_power(w, (stream * band.blocks + index) * size, size, -1)
    write(state.power_share, index, least(power / read(block.cost, 0), 1))
    floors = fill(0)
    for row in range(problem.mask_start, problem.floors_end):
        floors = most(_adapt_floor(ws, candidate, index, row), floors)
    reach = most(if_less(floors, HUGE / 2, floors, 0), MAX_BOOST) if ws.radar_first else fill(MAX_BOOST)
    scale = if_less(reach, floors, 1, floors)
    lagging = fill(0)
    for m in range(problem.users):
        lanes = m * band.blocks + index
        interference = fill(0)
        for row in range(m, problem.mask_start, problem.users):
            interference += _row_power(block.x, row * streams, streams, m if row == m else -1)
        write(scratch.signal, lanes, plus_power(fill(0), get(block.x, m * streams + m)))
        write(scratch.interference, lanes, interference)
        write(scratch.gave_way, lanes, if_less(0, read(block.excess, m), 1, 0))
        needed = _user_scale(ws, lanes, m, power)
        scale = most(if_less(reach, needed, 1, needed), scale)
        lagging = most(if_less(0, read(block.excess, m), 0, needed), lagging)
    rho_scale = read(state.rho_scale, index)
    growth = if_less(NEARLY_MET * most(floors, 1), lagging, RHO_GROWTH, SUBBAND_RHO_DECAY)
    rho_scale *= fill(SLOW_BLOCK_GROWTH) if slow else growth
    write(state.rho_scale, index, least(most(rho_scale, 1), MAX_SUBBAND_RHO_SCALE))
    for m in range(problem.users):
        lanes = m * band.blocks + index
        _adapt_user(ws, candidate, index, m, power)
        write(scratch.signal, lanes, read(scratch.signal, lanes) * scale)
        write(scratch.interference, lanes, read(scratch.interference, lanes) * scale)
    write(scratch.power, index, power * scale)
    write(scratch.floor_ratio, index, least(floors / scale, HUGE))
    amplitude = root(scale)
    for stream in range(streams):
        first = (stream * band.blocks + index) * size
        for k in range(first, first + size):
            set_to(w, k, scaled(get(w, k), amplitude))
