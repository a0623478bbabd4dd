"""Selection by group sparsity: from all antennas down to K.

A penalty on the logarithm of each row's power, minimised by reweighting, pushes the power onto few rows. Each stage
iterates a little, drops the antennas that cost least to lose, and reweights.
"""

import math

from dfrc_sim.solver.admm.algebra import column_power
from dfrc_sim.solver.admm.lane import append, remove
from dfrc_sim.solver.admm.linkage import inner, linked
from dfrc_sim.solver.admm.meter import count, fits
from dfrc_sim.solver.admm.refine import refine
from dfrc_sim.solver.admm.simd import at
from dfrc_sim.solver.admm.state import Engine, Lane

STAGE_ITERATIONS, MAX_STAGES = 12, 8
SPARSITY, SMOOTHING = 0.2, 0.1  # row n is weighted by 1 + SPARSITY / (its power / the mean + SMOOTHING)


@inner
def _drop_cheapest(engine: Engine, lane: Lane, size: int) -> None:
    """Drop antennas in the order of scratch.values, those flagged last, until ``size`` are left."""
    values, flags = engine.scratch.values, engine.scratch.flags
    count(engine.meter, 1.0, 0.0, 0.0, (lane.size - size) * (lane.size + 4.0 * engine.frame.streams))
    while lane.size > size:
        drop = 0
        for k in range(1, lane.size):
            flag, drop_flag = flags[lane.antennas[k]], flags[lane.antennas[drop]]
            if flag < drop_flag or (flag == drop_flag and values[k] < values[drop]):
                drop = k
        values[drop] = values[lane.size - 1]
        remove(engine, lane, drop)


@linked
def widen(engine: Engine, lane: Lane) -> None:
    """Drop the lane's failed antennas and flag the rest to be kept; if they are too few, add all usable others."""
    frame, flags = engine.frame, engine.scratch.flags
    for k in range(lane.size - 1, -1, -1):
        if not frame.usable[lane.antennas[k]]:
            remove(engine, lane, k)
    for n in range(frame.antennas):
        flags[n] = 0
    for k in range(lane.size):
        flags[lane.antennas[k]] = 1
    for n in range(frame.antennas if lane.size < frame.chains else 0):
        if frame.usable[n] and not flags[n]:
            append(engine, lane, n)
    count(engine.meter, 1.0, 0.0, 0.0, 8.0 * lane.size * frame.streams)


@linked
def thin(engine: Engine, lane: Lane, share: float) -> None:
    """Bring a widened lane down to K antennas, in as many stages as ``share`` of the budget allows."""
    frame, scratch = engine.frame, engine.scratch
    while lane.size > frame.chains:
        surplus = lane.size - frame.chains
        if not fits(engine, lane.size, 2, STAGE_ITERATIONS, share):
            for k in range(lane.size):  # no time to solve: keep the middle of the array, where sidelobes are lowest
                scratch.values[k] = -abs(lane.antennas[k] - 0.5 * frame.antennas + 0.25)
            _drop_cheapest(engine, lane, frame.chains)
            break
        refine(engine, lane, 0.0, STAGE_ITERATIONS, share, math.inf)
        stages = 1
        while stages < min(surplus, MAX_STAGES) and fits(
            engine, lane.size, 2 * stages, stages * STAGE_ITERATIONS, share
        ):
            stages += 1
        for k in range(lane.size):
            scratch.values[k] = column_power(lane.w, frame.streams, k) / at(scratch.inverse, 2 * k, k)
        _drop_cheapest(engine, lane, lane.size - (surplus + stages - 1) // stages)
        mean = 1e-30
        for k in range(lane.size):
            scratch.penalty[k] = column_power(lane.w, frame.streams, k)
            mean += scratch.penalty[k] / lane.size
        for k in range(lane.size):
            scratch.penalty[k] = SPARSITY * mean / (scratch.penalty[k] + SMOOTHING * mean)
    for k in range(frame.antennas):
        scratch.penalty[k] = 0.0
