"""Starts, copies, compares and edits lanes."""

import math

from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.simd import at, padded
from dfrc_sim.solver.admm.algebra import clear_rows, copy_rows
from dfrc_sim.solver.admm.meter import count
from dfrc_sim.solver.admm.state import AIM, ROOT_SINR, Engine, Lane
from dfrc_sim.solver.admm.tuning import FLOOR_RHO, START_CHIRP_RAD, UNKNOWN_RHO, USER_RHO


@inner
def mix(value: int) -> int:
    """Scramble 64 bits."""
    value = (value ^ ((value >> 31) & 0x1FFFFFFFF)) * 0x2545F4914F6CDD1D
    value = (value ^ ((value >> 29) & 0x7FFFFFFFF)) * 0x5851F42D4C957F2D
    return value ^ ((value >> 32) & 0xFFFFFFFF)


@inner
def draw(engine: Engine) -> float:
    """The next number in [0, 1) of the engine's own seeded sequence."""
    engine.search.random += 0x61C8864680B583EB
    return (mix(engine.search.random) & 0xFFFFFFFF) / 2.0**32


@inner
def subset_key(lane: Lane) -> int:
    """A 64-bit name for the lane's subset, whatever its order."""
    key = 0
    for k in range(lane.size):
        key ^= mix(lane.antennas[k] + 1)
    return key


@inner
def same_subset(lane: Lane, other: Lane) -> bool:
    """Whether two lanes hold the same antennas."""
    return subset_key(lane) == subset_key(other)


@inner
def is_legal(engine: Engine, lane: Lane, thinning: bool) -> bool:
    """Whether the lane has K antennas, or more if it is being thinned, all usable."""
    legal = lane.size == engine.frame.chains or (thinning and lane.size > engine.frame.chains)
    for k in range(lane.size):
        legal &= engine.frame.usable[lane.antennas[k]] != 0
    return legal


@inner
def unjudge(lane: Lane) -> None:
    """Forget the lane's best design, because the problem or the subset has changed."""
    lane.shortfall = lane.power = lane.estimate = math.inf


@inner
def start_user(engine: Engine, lane: Lane, m: int) -> None:
    """Ask for user m's signal alone, at its target."""
    bounds = engine.frame.bounds
    lane.z[2 * m, m] = at(bounds, ROOT_SINR, m) * at(bounds, AIM, m)
    lane.rho[0, m] = USER_RHO


@linked
def restart(engine: Engine, lane: Lane) -> None:
    """A cold start on the lane's subset: users free of interference, and on each stream a randomly chirped mainlobe."""
    frame = engine.frame
    rows, end, floors = 2 * frame.streams, padded(frame.dense) + lane.size, frame.floors_end - frame.users
    clear_rows(lane.z, rows, 0, end)
    clear_rows(lane.u, rows, 0, end)
    clear_rows(lane.w, rows, 0, lane.size)
    clear_rows(lane.rho, 1, 0, end)
    for m in range(frame.users):
        start_user(engine, lane, m)
    for j in range(frame.streams):
        phase, chirp = 2 * math.pi * draw(engine), START_CHIRP_RAD * (2 * draw(engine) - 1)
        for c in range(frame.users, frame.floors_end):
            angle = phase + chirp * ((c - frame.users + 0.5) / floors - 0.5) ** 2
            size = at(frame.bounds, AIM, c) / math.sqrt(frame.streams)
            lane.z[2 * j, c], lane.z[2 * j + 1, c] = size * math.cos(angle), size * math.sin(angle)
    for c in range(frame.users, frame.dense):
        lane.rho[0, c] = FLOOR_RHO if c < frame.floors_end else UNKNOWN_RHO
    lane.stiffness = 1.0
    unjudge(lane)
    count(engine.meter, 1.0, 2.0 * rows * end, 0.0, 20.0 * frame.streams * floors)


@linked
def copy_lane(engine: Engine, lane: Lane, source: Lane) -> None:
    """Make ``lane`` the same as ``source``."""
    rows, size = 2 * engine.frame.streams, source.size
    end = padded(engine.frame.dense) + size
    lane.size, lane.stiffness, lane.estimate = size, source.stiffness, source.estimate
    lane.shortfall, lane.power = source.shortfall, source.power
    for k in range(size):
        lane.antennas[k] = source.antennas[k]
    copy_rows(lane.z, source.z, rows, end)
    copy_rows(lane.u, source.u, rows, end)
    copy_rows(lane.rho, source.rho, 1, end)
    copy_rows(lane.w, source.w, rows, size)
    copy_rows(lane.kept, source.kept, rows, size)
    count(engine.meter, 1.0, 2.0 * rows * (end + size), 0.0, 0.0)


@linked
def seat(engine: Engine, lane: Lane, k: int, antenna: int) -> None:
    """Put an antenna in place k. The other constraints' Z and U do not depend on the subset, and stay."""
    column = padded(engine.frame.dense) + k
    lane.antennas[k] = antenna
    lane.rho[0, column] = 0
    for row in range(2 * engine.frame.streams):
        lane.z[row, column] = lane.u[row, column] = lane.w[row, k] = 0
    unjudge(lane)


@inner
def append(engine: Engine, lane: Lane, antenna: int) -> None:
    """Add an antenna."""
    for k in range(lane.size, padded(lane.size + 1)):
        seat(engine, lane, k, antenna)
    lane.size += 1


@linked
def remove(engine: Engine, lane: Lane, k: int) -> None:
    """Drop the antenna in place k; the last one takes its place."""
    last, first = lane.size - 1, padded(engine.frame.dense)
    lane.antennas[k], lane.rho[0, first + k] = lane.antennas[last], lane.rho[0, first + last]
    for row in range(2 * engine.frame.streams):
        lane.z[row, first + k], lane.u[row, first + k] = lane.z[row, first + last], lane.u[row, first + last]
        lane.w[row, k] = lane.w[row, last]
    seat(engine, lane, last, lane.antennas[last])
    lane.size = last


@inner
def beats(lane: Lane, other: Lane, gain: float) -> bool:
    """Whether ``lane`` has the better design by the ratio ``gain``: in shortfall, or if both have none in power."""
    if lane.shortfall == 0 and other.shortfall == 0:
        return lane.power * gain < other.power
    return lane.shortfall * gain < other.shortfall
