"""Starts and copies a candidate's state in every subband."""

import math

from dfrc_sim.compiled.arrays import Lanes
from dfrc_sim.compiled.lanes import Phasors, copy_lanes, get, same, scaled, set_to, zeros
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import at, fill, least, read, root, write
from dfrc_sim.solver.admm.budget import charge_lanes
from dfrc_sim.solver.admm.draws import draw
from dfrc_sim.solver.admm.problem.matching import NEW
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import BAND_START_CHIRP_RAD, COPY_OPERATIONS, FLOOR_RHO, NEW_STREAM_SHARE, USER_RHO


@inner(forceinline=True)
def first_stream(ws: Workspace, block: int, row: int) -> int:
    """Where a row's M numbers of Z and U begin."""
    return (block * ws.problem.floors_end + row) * ws.problem.streams


@inner
def _state_rows(ws: Workspace) -> int:
    """The rows that Z takes, and U."""
    return 2 * ws.band.blocks * ws.problem.floors_end * ws.problem.streams


@inner
def _start_user(ws: Workspace, candidate: Candidate, m: int) -> None:
    """Ask for user m's signal alone, at its target."""
    band = ws.band
    for block in range(band.blocks):
        row = m * band.blocks + block
        noise = read(band.noise, row) + least(read(band.error_power, row), read(band.error_cap, row))
        signal = Phasors(root(noise * at(ws.problem.sinr, 0, m)), fill(0))
        set_to(candidate.band.z, first_stream(ws, block, m) + m, signal)


@inner
def _start_floors(ws: Workspace, candidate: Candidate, stream: int, share: float) -> None:
    """Ask of a stream a randomly chirped mainlobe, with ``share`` of the floors' amplitude."""
    problem = ws.problem
    phase = 2 * math.pi * draw(ws)
    chirp = BAND_START_CHIRP_RAD * (2 * draw(ws) - 1)
    for c in range(problem.mask_start, problem.floors_end):
        across = (c - problem.mask_start + 0.5) / (problem.floors_end - problem.mask_start) - 0.5
        angle = phase + chirp * across**2
        size = share * at(problem.amplitude, 0, c)
        for block in range(ws.band.blocks):
            wanted = same(size * math.cos(angle), size * math.sin(angle))
            set_to(candidate.band.z, first_stream(ws, block, c) + stream, wanted)


@linked
def cold_start_band(ws: Workspace, candidate: Candidate) -> None:
    """Users free of interference, the mainlobe shared among the streams, and no multiplier."""
    problem = ws.problem
    state = candidate.band
    for row in range(_state_rows(ws)):
        write(state.z, row, 0)
        write(state.u, row, 0)
    for block in range(ws.band.blocks):
        write(state.rho_scale, block, 1)
        write(state.power_share, block, 1)
        for c in range(problem.floors_end):
            write(state.rho, block * problem.floors_end + c, USER_RHO if c < problem.mask_start else FLOOR_RHO)
    for m in range(problem.users):
        _start_user(ws, candidate, m)
    for stream in range(problem.streams):
        _start_floors(ws, candidate, stream, 1 / math.sqrt(problem.streams))
    for index in range(problem.antennas + problem.mask_end):
        state.multipliers[index] = 0.0
    for n in range(problem.antennas):
        state.antenna_power[n] = 0.0
    state.step_scale = 1.0
    charge_lanes(ws.meter, 2 * COPY_OPERATIONS * _state_rows(ws))


@linked
def copy_band(ws: Workspace, candidate: Candidate, source: Candidate) -> None:
    """Make the candidate's state in every subband the same as the source's."""
    problem = ws.problem
    blocks = ws.band.blocks
    state = candidate.band
    given = source.band
    design_rows = 2 * problem.streams * blocks * source.size if source.violation < math.inf else 0
    copy_lanes(state.z, given.z, _state_rows(ws))
    copy_lanes(state.u, given.u, _state_rows(ws))
    copy_lanes(state.rho, given.rho, blocks * problem.floors_end)
    copy_lanes(state.rho_scale, given.rho_scale, blocks)
    copy_lanes(state.power_share, given.power_share, blocks)
    copy_lanes(state.design, given.design, design_rows)
    for index in range(problem.antennas + problem.mask_end):
        state.multipliers[index] = given.multipliers[index]
    for n in range(problem.antennas):
        state.antenna_power[n] = given.antenna_power[n]
    for kind in range(len(state.design_sinr)):
        for m in range(problem.users):
            state.design_sinr[kind, m] = given.design_sinr[kind, m]
    state.step_scale = given.step_scale
    state.radar_met = given.radar_met
    charge_lanes(ws.meter, COPY_OPERATIONS * (2 * _state_rows(ws) + design_rows))


@inner
def _old_row(ws: Workspace, row: int, borrow: bool) -> int:
    """A row's place in the last problem, or NEW. With ``borrow``, a new floor takes that of the nearest old floor."""
    problem = ws.problem
    column = ws.mapping.column
    if borrow and row >= problem.mask_start:
        for apart in range(problem.floors_end - problem.mask_start):
            for other in (row - apart, row + apart):
                if problem.mask_start <= other < problem.floors_end and column[other] != NEW:
                    return column[other]
    return column[row]


@inner
def _rearrange(ws: Workspace, values: Lanes, borrow: bool) -> None:
    """Put the rows and streams of Z or U in their new order."""
    problem = ws.problem
    band = ws.band
    spare = ws.band_scratch.spare
    for row in range(problem.floors_end):
        old = _old_row(ws, row, borrow)
        for block in range(band.blocks):
            for stream in range(problem.streams):
                old_stream = ws.mapping.stream[stream]
                source = (block * band.old_rows + old) * band.old_streams + old_stream
                value = get(values, source) if old != NEW and old_stream != NEW else zeros()
                set_to(spare, first_stream(ws, block, row) + stream, value)
    copy_lanes(values, spare, _state_rows(ws))
    charge_lanes(ws.meter, 3 * COPY_OPERATIONS * _state_rows(ws))


@inner
def _follow_rows(ws: Workspace, candidate: Candidate) -> None:
    """Carry Z, U and rho through users and floors that came, went or moved."""
    problem = ws.problem
    band = ws.band
    state = candidate.band
    spare = ws.band_scratch.spare
    _rearrange(ws, state.z, True)
    _rearrange(ws, state.u, False)
    for row in range(problem.floors_end):
        old = ws.mapping.column[row]
        if problem.users <= row < problem.mask_start:  # a drift shares its user's rho
            old = ws.mapping.column[row - problem.users]
        for block in range(band.blocks):
            fresh = fill(USER_RHO if row < problem.mask_start else FLOOR_RHO)
            rho = read(state.rho, block * band.old_rows + old) if old != NEW else fresh
            write(spare, block * problem.floors_end + row, rho)
    copy_lanes(state.rho, spare, band.blocks * problem.floors_end)
    no_floor_known = problem.floors_end > problem.mask_start and _old_row(ws, problem.mask_start, True) == NEW
    for stream in range(problem.streams):
        if ws.mapping.stream[stream] == NEW or no_floor_known:
            _start_floors(ws, candidate, stream, NEW_STREAM_SHARE)


@linked
def warm_start_band(ws: Workspace, candidate: Candidate) -> None:
    """Bring the candidate's state into the problem that has just been loaded."""
    problem = ws.problem
    mapping = ws.mapping
    state = candidate.band
    same_rows = mapping.same_streams and ws.band.old_rows == problem.floors_end
    for row in range(problem.floors_end):
        same_rows &= mapping.column[row] == row
    if not same_rows:
        _follow_rows(ws, candidate)
    z = state.z
    u = state.u
    gain = fill(mapping.gain)
    dual_gain = gain if ws.keep_duals else fill(0)
    for index in range(_state_rows(ws) // 2):
        set_to(z, index, scaled(get(z, index), gain))
        set_to(u, index, scaled(get(u, index), dual_gain))
    for m in range(problem.users):
        if mapping.column[m] == NEW:
            _start_user(ws, candidate, m)
    spare = ws.band_scratch.spare_multipliers
    for index in range(problem.antennas + problem.mask_end):
        c = index - problem.antennas
        if c < 0:
            spare[index] = state.multipliers[index]
        elif c >= problem.floors_end and mapping.column[c] != NEW:
            spare[index] = state.multipliers[problem.antennas + mapping.column[c]]
        else:
            spare[index] = 0.0
    for index in range(problem.antennas + problem.mask_end):
        state.multipliers[index] = spare[index] if ws.keep_duals else 0.0
    charge_lanes(ws.meter, COPY_OPERATIONS * (2 * _state_rows(ws) + problem.mask_end))
