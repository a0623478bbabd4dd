"""Scales a band's channels into the workspace, and steers the mask's new samples over the band."""

import math

from dfrc_sim.compiled.arrays import Lanes
from dfrc_sim.compiled.lanes import Phasors, get, plus_overlap, plus_power, plus_product, scaled, set_to, zeros
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import Vector, fill, if_less, least, most, read, root, total, write
from dfrc_sim.compiled.work import add_work
from dfrc_sim.solver.admm.band.pattern import path_turns, steer_nodes, steer_subbands
from dfrc_sim.solver.admm.band_data import first_antenna
from dfrc_sim.solver.admm.budget import charge_lanes
from dfrc_sim.solver.admm.data import ProblemData
from dfrc_sim.solver.admm.problem.matching import NEW
from dfrc_sim.solver.admm.state import Workspace
from dfrc_sim.solver.admm.tuning import MAX_LEVEL, MIN_LEVEL


@inner(forceinline=True)
def _write_row(ws: Workspace, source: Lanes, first: int, scale: Vector, start: int, old_start: int) -> None:
    """rows[start:] = scale conj(source[first:]), turned in each lane to lie closest to rows[old_start:], if not NEW."""
    rows = ws.band.rows
    antennas = ws.problem.antennas
    overlap = zeros()
    for n in range(antennas if old_start != NEW else 0):
        overlap = plus_product(overlap, get(source, first + n), get(rows, old_start + n))
    size = root(plus_power(fill(0), overlap))
    turn = Phasors(if_less(0, size, overlap.re / size, 1), if_less(0, size, overlap.im / size, 0))
    turn = scaled(turn, scale)
    for n in range(antennas):
        set_to(rows, start + n, plus_overlap(zeros(), get(source, first + n), turn))


@inner
def _old_start(ws: Workspace, old_home: int, column: int, block: int) -> int:
    """Where the row that is now in ``column`` was, or NEW."""
    old = ws.mapping.column[column]
    known = old != NEW and ws.band.old_rows > 0
    return old_home + (old * ws.band.blocks + block) * ws.problem.antennas if known else NEW


@linked
def load_channels(ws: Workspace, data: ProblemData) -> None:
    """The users' and their drifts' rows of A, and each user's gain."""
    problem = ws.problem
    band = ws.band
    given = data.band
    antennas = problem.antennas
    old_home = band.users_start
    if not ws.mapping.same_streams:
        band.users_start = band.home_size - old_home
    for c in range(problem.mask_start):
        band.row_start[c] = band.users_start + c * band.blocks * antennas
    for block in range(band.blocks):
        write(band.share, block, read(given.share, block))
    on_subset = max(problem.chains, 1) / antennas
    for m in range(problem.users):
        loss = fill(0)
        for block in range(band.blocks):
            first = first_antenna(given, m, block)
            gain = fill(0)
            for n in range(antennas):
                gain = plus_power(gain, get(given.channels, first + n))
            row_power = if_less(MIN_LEVEL, gain, 1 / (gain * on_subset), 0)
            write(band.row_power, m * band.blocks + block, row_power)
            loss += row_power * read(band.share, block)
            scale = root(row_power)
            start = band.row_start[m] + block * antennas
            _write_row(ws, given.channels, first, scale, start, _old_start(ws, old_home, m, block))
            if problem.mask_start > problem.users:
                c = problem.users + m
                start = band.row_start[c] + block * antennas
                _write_row(ws, given.drift, first, scale, start, _old_start(ws, old_home, c, block))
        band.gain[m] = given.unit[m] ** 2 / (total(loss) * on_subset) if total(loss) > 0 else 0.0
    charge_lanes(ws.meter, band.blocks * problem.mask_start * (24.0 * antennas + 60))


@inner
def _load_levels(ws: Workspace, data: ProblemData) -> None:
    """Each user's noise and error power, in the units of its rows."""
    band = ws.band
    for m in range(ws.problem.users):
        per_watt = 1 / (data.band.unit[m] ** 2 * ws.problem.unit_w) if band.gain[m] > 0 else 0.0
        noise = min(data.noise_power_w[m] * per_watt, MAX_LEVEL)
        error_power = min(data.error_power[m] * per_watt * ws.problem.unit_w, MAX_LEVEL) if data.robust else 0.0
        error_cap = min(data.error_cap_w[m] * per_watt, MAX_LEVEL) if error_power > 0 else 0.0
        for row in range(m * band.blocks, (m + 1) * band.blocks):
            row_power = read(band.row_power, row)
            error_shape = read(data.band.error_shape, row) * row_power
            bounded = least(most(noise * row_power, MIN_LEVEL), MAX_LEVEL)
            write(band.noise, row, if_less(0, row_power, bounded, 1))
            write(band.error_power, row, least(error_power * error_shape, MAX_LEVEL))
            write(band.error_cap, row, least(error_cap * error_shape, MAX_LEVEL))


@linked
def load_band(ws: Workspace, data: ProblemData, rescaled: bool) -> None:
    """The users' levels, and the steering of the samples that are new or have moved, or with ``rescaled`` of all."""
    problem = ws.problem
    band = ws.band
    mask = ws.mask
    antennas = problem.antennas
    amplitude = 1 / math.sqrt(max(problem.chains, 1))
    _load_levels(ws, data)
    for s in range(mask.mainlobes):
        start = 2 * band.home_size + s * band.blocks * antennas
        band.row_start[problem.mask_start + s] = start
        if rescaled or mask.source[s] != s:
            for n in range(antennas):
                turns = path_turns(mask.centred_wl, n, mask.directions, s)
                steer_subbands(band.rows, start + n, antennas, data.band, turns, amplitude)
            add_work(ws.meter.work, 0.0, 0.0, 0.0, antennas * (50.0 + 2 * band.blocks))
    for s in range(mask.mainlobes, mask.samples):
        if rescaled or mask.source[s] < 0:
            steer_nodes(band.pattern, mask.slot[s], mask.centred_wl, mask.directions, s, amplitude)
            add_work(ws.meter.work, 0.0, 0.0, 0.0, 7.0 * antennas * band.pattern.nodes)
