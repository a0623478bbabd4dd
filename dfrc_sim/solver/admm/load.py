"""Scales a problem into the engine's frame, and notes how the last frame's constraints map onto it."""

import math
from typing import NamedTuple

from dfrc_sim.model.audit import TOLERANCE_RATIO
from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.simd import padded
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints
from dfrc_sim.solver.admm.algebra import clear_rows
from dfrc_sim.solver.admm.meter import count
from dfrc_sim.solver.admm.state import AIM, LEVEL, PULL_LIMIT, ROOT_SINR, SINR, Engine
from dfrc_sim.solver.admm.trend import look_ahead
from dfrc_sim.solver.admm.tuning import (
    CEILING_MARGIN,
    FIRM_PULL,
    FLOOR_MARGIN,
    HARDWARE_PULL,
    LEAK_MARGIN,
    SLACK_SHARE,
    YIELDING_PULL,
)

LOWEST, HIGHEST = 1e-14, 1e12  # scaled levels stay where single precision can square them


class Posed(NamedTuple):
    """A ``Problem``'s arrays. ``antenna_power_w`` is empty for no limit."""

    positions_wl: Floats
    rf_chains: int
    channels: Complexes
    sinr_target_db: Floats
    noise_power_w: Floats
    user_ids: Ints
    antenna_power_w: Floats
    available: Bools
    directions: Floats
    levels_w: Floats
    mainlobes: int


@inner
def _load_array(engine: Engine, posed: Posed) -> bool:
    """Returns whether the elements stand where they stood."""
    frame, same, usable = engine.frame, engine.frames > 0, 0
    frame.antennas, frame.limited = len(posed.positions_wl), len(posed.antenna_power_w) > 0
    for n in range(frame.antennas):
        frame.usable[n] = posed.available[n] and len(engine.given) == 0
        for axis in range(3):
            same &= frame.positions_wl[n, axis] == posed.positions_wl[n, axis]
            frame.positions_wl[n, axis] = posed.positions_wl[n, axis]
    for k in range(len(engine.given)):
        frame.usable[engine.given[k]] = posed.available[engine.given[k]]
    for n in range(frame.antennas):
        usable += frame.usable[n]
    frame.chains = min(posed.rf_chains, usable)
    return same


@inner
def _apart(a: Floats, i: int, b: Floats, j: int) -> float:
    return (a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + (a[i, 2] - b[j, 2]) ** 2


@inner
def _steer(engine: Engine, directions: Floats, sample: int) -> None:
    """scratch.steering[sample], with its phase taken at the array's centre so that neighbouring samples are alike."""
    n, positions, phases = engine.frame.antennas, engine.frame.positions_wl, engine.scratch.values
    centre = 0.0
    for i in range(n):
        phases[i] = 0.0
        for axis in range(3):
            phases[i] += 2 * math.pi * positions[i, axis] * directions[sample, axis]
        centre += phases[i] / n
    for i in range(n):
        engine.scratch.steering[sample, i] = complex(math.cos(phases[i] - centre), math.sin(phases[i] - centre))
    count(engine.meter, 0.0, 0.0, 0.0, 20.0 * n)


@inner
def _follow_mask(engine: Engine, posed: Posed, same_array: bool) -> None:
    """Match each sample to the same one of the last frame, or failing that a mainlobe sample to its like in order."""
    frame, carry, fresh = engine.frame, engine.carry, engine.scratch.steering
    users, samples = len(posed.channels), len(posed.levels_w)
    old_floors, old_samples = frame.floors_end - frame.users, frame.dense - frame.users
    same = same_array and old_floors == posed.mainlobes and old_samples == samples
    for s in range(samples):
        same = same and _apart(posed.directions, s, frame.directions, s) == 0
        carry.column[users + s] = frame.users + s
    if same:
        return
    carry.plain, cursor = False, 0
    for s in range(samples):
        low, high = (0, old_floors) if s < posed.mainlobes else (old_floors, old_samples)
        found = -1
        for step in range(high - low if same_array else 0):  # masks keep their order, so look on from the last match
            old = low + (max(cursor - low, 0) + step) % (high - low)
            if _apart(posed.directions, s, frame.directions, old) == 0:
                found, cursor = old, old + 1
                break
        if found >= 0:
            for n in range(frame.antennas):
                fresh[s, n] = frame.steering[found, n]
        else:
            _steer(engine, posed.directions, s)
            count(engine.meter, 0.0, 0.0, 0.0, 3.0 * (high - low))
            if s < posed.mainlobes and old_floors:
                found = s * old_floors // posed.mainlobes
        carry.column[users + s] = frame.users + found if found >= 0 else -1
    for s in range(samples):
        for axis in range(3):
            frame.directions[s, axis] = posed.directions[s, axis]
        for n in range(frame.antennas):
            frame.steering[s, n] = fresh[s, n]
    count(engine.meter, 0.0, 0.0, 0.0, 2.0 * samples * frame.antennas)


@inner
def _follow_trend(engine: Engine, posed: Posed) -> None:
    frame, carry, users = engine.frame, engine.carry, len(posed.channels)
    speed = steadiness = 0.0
    for m in range(users):
        back, agree, before, now, size = complex(carry.turn[0, m], -carry.turn[1, m]), 0.0, 0.0, 0.0, 0.0
        for n in range(frame.antennas):
            h, old = posed.channels[m, n], frame.trend[m, n] * back
            new = frame.trend[m, n] = h - frame.channels[m, n] * back if carry.column[m] == m else 0j
            agree += old.real * new.real + old.imag * new.imag
            before, now = before + old.real**2 + old.imag**2, now + new.real**2 + new.imag**2
            size += h.real**2 + h.imag**2
        if size > 0:
            speed += now / size / users
            steadiness += (2 * agree / (before + now) if before + now > 1e-12 * size else 1.0) / users
    frame.speed = speed
    frame.steadiness += 0.2 * (steadiness - frame.steadiness)
    count(engine.meter, 0.0, 0.0, 0.0, 2.0 * users * frame.antennas)


@inner
def _follow_users(engine: Engine, posed: Posed) -> None:
    """Match users by id, and note each channel's common phase change."""
    frame, carry, users = engine.frame, engine.carry, len(posed.channels)
    carry.plain = users == frame.users
    for m in range(users):
        found, overlap = -1, 0j
        for old in range(frame.users):
            if frame.user_ids[old] == posed.user_ids[m]:
                found = old
        for n in range(frame.antennas if found >= 0 else 0):
            overlap += posed.channels[m, n].conjugate() * frame.channels[found, n]
        size = abs(overlap)
        carry.turn[0, m], carry.turn[1, m] = (overlap.real / size, overlap.imag / size) if size > 0 else (1.0, 0.0)
        carry.column[m] = carry.stream[m] = found
        carry.plain &= found == m
    if users == 0:
        carry.stream[0] = 0
    _follow_trend(engine, posed)
    for m in range(users):
        frame.user_ids[m] = posed.user_ids[m]
        for n in range(frame.antennas):
            frame.channels[m, n] = posed.channels[m, n]


@inner
def _choose_unit(engine: Engine, posed: Posed) -> float:
    """Roughly the least power that could do, in watts. Leaves each user's gain on K antennas in scratch.values."""
    frame, gains = engine.frame, engine.scratch.values
    chains, users_w, radar_w, most_w = max(frame.chains, 1), 0.0, 0.0, 0.0
    for m in range(frame.users):
        gains[m] = 0.0
        for n in range(frame.antennas):
            gains[m] += (posed.channels[m, n].real ** 2 + posed.channels[m, n].imag ** 2) * (chains / frame.antennas)
        if gains[m] > 0:
            users_w += 10 ** (posed.sinr_target_db[m] / 10) * posed.noise_power_w[m] / gains[m]
    for s in range(posed.mainlobes):
        radar_w = max(radar_w, posed.levels_w[s] / chains)
    for n in range(len(posed.antenna_power_w)):
        most_w = max(most_w, posed.antenna_power_w[n] * chains)
    unit_w = min(users_w + radar_w, most_w) if frame.limited else users_w + radar_w
    return unit_w if 0 < unit_w < math.inf else 1.0


@inner
def _fill(engine: Engine, posed: Posed) -> None:
    """Write the mask's rows of A, and the levels."""
    frame = engine.frame
    a, bounds, gains, chains = frame.a, frame.bounds, engine.scratch.values, max(frame.chains, 1)
    radar_first = engine.radar_first and len(posed.levels_w) > 0
    users_pull, radar_pull = (
        (YIELDING_PULL, FIRM_PULL) if radar_first else (FIRM_PULL, FIRM_PULL if frame.users == 0 else YIELDING_PULL)
    )
    clear_rows(a, 2 * frame.antennas, max(padded(frame.dense) - padded(1), 0), frame.dense)
    for c in range(padded(frame.dense) + padded(frame.antennas)):
        bounds[LEVEL, c] = bounds[AIM, c] = bounds[SINR, c] = bounds[ROOT_SINR, c] = 1
        bounds[PULL_LIMIT, c] = HARDWARE_PULL
    for m in range(frame.users):
        scale, sinr = 1 / math.sqrt(gains[m]) if gains[m] > 0 else 0.0, 10 ** (posed.sinr_target_db[m] / 10)
        noise = min(max(posed.noise_power_w[m] / gains[m] / frame.unit_w, LOWEST), HIGHEST)
        frame.row_scale[m] = scale
        bounds[LEVEL, m], bounds[SINR, m], bounds[PULL_LIMIT, m] = noise, sinr, users_pull if scale else 0.0
    scale = 1 / math.sqrt(chains)
    for s in range(len(posed.levels_w)):
        c, level = frame.users + s, min(max(posed.levels_w[s] / (chains * frame.unit_w), LOWEST), HIGHEST)
        for n in range(frame.antennas):
            a[2 * n, c], a[2 * n + 1, c] = frame.steering[s, n].real * scale, -frame.steering[s, n].imag * scale
        bounds[LEVEL, c], bounds[PULL_LIMIT, c] = level, radar_pull
    for n in range(frame.antennas):
        limit = posed.antenna_power_w[n] / frame.unit_w if frame.limited else HIGHEST
        frame.antenna_limit[n] = min(max(limit, LOWEST), HIGHEST)
    count(engine.meter, 1.0, 8.0 * frame.antennas * frame.dense, 0.0, frame.antennas * frame.users + 4.0 * frame.dense)


@linked
def set_margins(engine: Engine, share: float) -> None:
    """Aim inside the constraints by ``share`` of the usual margins."""
    frame, bounds = engine.frame, engine.frame.bounds
    floor, leak, ceiling = share * FLOOR_MARGIN, 1 + share * LEAK_MARGIN, 1 - share * CEILING_MARGIN
    frame.slack = 1 + share * SLACK_SHARE * (1 / TOLERANCE_RATIO - 1)
    for m in range(frame.users):
        bounds[ROOT_SINR, m] = math.sqrt(bounds[SINR, m] * leak)
        bounds[AIM, m] = math.sqrt((bounds[LEVEL, m] + floor / bounds[SINR, m]) / leak)
    for c in range(frame.users, frame.dense):
        bounds[AIM, c] = math.sqrt(bounds[LEVEL, c] + floor if c < frame.floors_end else bounds[LEVEL, c] * ceiling)


@inner
def load_frame(engine: Engine, posed: Posed) -> bool:
    """Fill ``engine.frame`` and ``engine.carry``. Returns whether the array is the last frame's."""
    frame, carry = engine.frame, engine.carry
    same_array = _load_array(engine, posed)
    _follow_users(engine, posed)
    _follow_mask(engine, posed, same_array)
    carry.old_dense, old_unit_w = frame.dense, frame.unit_w
    frame.users = len(posed.channels)
    frame.streams, frame.floors_end = max(frame.users, 1), frame.users + posed.mainlobes
    frame.dense = frame.users + len(posed.levels_w)
    frame.unit_w = _choose_unit(engine, posed)
    carry.gain = math.sqrt(old_unit_w / frame.unit_w)
    _fill(engine, posed)
    look_ahead(engine, 0.0)
    set_margins(engine, 1.0)
    return same_array
