"""The warm start: carries a lane into a new frame, through users and mask samples that came, went or moved."""

from dfrc_sim.model.compiled.arrays import Rows
from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.simd import WIDTH, at, load, padded, store
from dfrc_sim.solver.admm.algebra import clear_rows, copy_rows
from dfrc_sim.solver.admm.lane import draw, start_user, unjudge
from dfrc_sim.solver.admm.meter import count
from dfrc_sim.solver.admm.state import AIM, Engine, Lane
from dfrc_sim.solver.admm.tuning import FLOOR_RHO, SLACK_RHO


@inner
def _old_column(engine: Engine, c: int) -> int:
    first = padded(engine.frame.dense)
    if c >= first:
        return c - first + padded(engine.carry.old_dense)
    return engine.carry.column[c] if c < engine.frame.dense else -1


@inner
def _rearrange(engine: Engine, matrix: Rows, size: int) -> None:
    """Move a matrix of streams by constraints to the new order; new ones are zero."""
    frame, spare, end = engine.frame, engine.scratch.x, padded(engine.frame.dense) + size
    clear_rows(spare, 2 * frame.streams, 0, end)
    for c in range(end):
        old = _old_column(engine, c)
        for j in range(frame.streams if old >= 0 else 0):
            stream = engine.carry.stream[j]
            if stream >= 0:
                spare[2 * j, c], spare[2 * j + 1, c] = at(matrix, 2 * stream, old), at(matrix, 2 * stream + 1, old)
    copy_rows(matrix, spare, 2 * frame.streams, end)


@inner
def _rebuild(engine: Engine, lane: Lane) -> None:
    frame, carry, spare = engine.frame, engine.carry, engine.scratch.x
    end = padded(frame.dense) + lane.size
    _rearrange(engine, lane.z, lane.size)
    _rearrange(engine, lane.u, lane.size)
    for c in range(padded(end)):
        old = _old_column(engine, c) if c < end else -1
        spare[0, c] = at(lane.rho, 0, old) if old >= 0 else SLACK_RHO if c < frame.dense else 0.0
    copy_rows(lane.rho, spare, 1, end)
    # A floor whose power left with a user, or that is new, needs a direction to face; so does a new stream.
    for j in range(frame.streams):
        re, im = draw(engine) - 0.5, draw(engine) - 0.5
        for c in range(frame.users, frame.floors_end):
            if carry.column[c] < 0 or carry.stream[j] < 0 or at(lane.z, 2 * j, c) == 0:
                size = at(frame.bounds, AIM, c) / carry.gain
                lane.z[2 * j, c], lane.z[2 * j + 1, c] = re * size, im * size
                lane.rho[0, c] = max(at(lane.rho, 0, c), FLOOR_RHO)
    count(engine.meter, 1.0, 0.0, 0.0, 4.0 * end * (frame.streams + 1))


@linked
def carry_lane(engine: Engine, lane: Lane) -> None:
    """Bring Z and U into the frame that ``load_frame`` has just loaded."""
    frame, carry, z, u = engine.frame, engine.carry, lane.z, lane.u
    end = padded(frame.dense) + lane.size
    if not carry.plain:
        _rebuild(engine, lane)
    for row in range(2 * frame.streams):
        for c in range(0, end, WIDTH):
            store(z, row, c, load(z, row, c) * carry.gain)
            store(u, row, c, load(u, row, c) * (carry.gain if engine.keep_duals else 0.0))
    for m in range(frame.users):
        re, im = at(carry.turn, 0, m), at(carry.turn, 1, m)
        for r in range(0, 2 * frame.streams, 2):
            z[r, m], z[r + 1, m] = re * z[r, m] - im * z[r + 1, m], re * z[r + 1, m] + im * z[r, m]
            u[r, m], u[r + 1, m] = re * u[r, m] - im * u[r + 1, m], re * u[r + 1, m] + im * u[r, m]
        if carry.column[m] < 0 or (z[2 * m, m] == 0 and z[2 * m + 1, m] == 0):
            start_user(engine, lane, m)
    unjudge(lane)
    count(engine.meter, 1.0, 4.0 * frame.streams * end, 0.0, 2.0 * frame.users * frame.streams)
