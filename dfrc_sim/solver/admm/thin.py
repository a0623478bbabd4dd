"""Selection by group sparsity: from all antennas down to K.

A penalty on the logarithm of each row's power, minimised by reweighting, pushes the power onto few rows. Each stage
iterates a little, drops the antennas that cost least to lose, and reweights.
"""

import math

from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.simd import at
from dfrc_sim.solver.admm.algebra import column_power
from dfrc_sim.solver.admm.lane import append, remove, restart
from dfrc_sim.solver.admm.meter import count, fits
from dfrc_sim.solver.admm.refine import refine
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
def open_up(engine: Engine, lane: Lane) -> None:
    """A cold start on all usable antennas."""
    lane.size = 0
    widen(engine, lane)
    restart(engine, lane)


@inner
def _solve_stage(engine: Engine, lane: Lane, share: float) -> None:
    """Iterate with the penalty reweighted, and leave in scratch.values what losing each antenna would cost."""
    scratch, streams, mean = engine.scratch, engine.frame.streams, 0.0
    for k in range(lane.size):
        scratch.values[k] = column_power(lane.w, streams, k)
        mean += scratch.values[k] / lane.size
    for k in range(lane.size):
        scratch.penalty[k] = SPARSITY / (scratch.values[k] / mean + SMOOTHING) if mean > 0 else 0.0
    refine(engine, lane, 0.0, STAGE_ITERATIONS, share, math.inf)
    for k in range(lane.size):
        scratch.values[k] = column_power(lane.w, streams, k) / at(scratch.inverse, 2 * k, k)
        scratch.penalty[k] = 0.0


@inner
def stages_fit(engine: Engine, size: int, stages: int, share: float) -> bool:
    """Whether so many stages on ``size`` antennas end within ``share`` of the budget."""
    return fits(engine, size, stages, stages * STAGE_ITERATIONS, share)


@linked
def thin(engine: Engine, lane: Lane, share: float) -> None:
    """Bring a widened lane down to K antennas now, in as many stages as ``share`` of the budget allows."""
    frame = engine.frame
    while lane.size > frame.chains:
        surplus, stages = lane.size - frame.chains, 1
        if stages_fit(engine, lane.size, 1, share):
            _solve_stage(engine, lane, share)
            while stages < min(surplus, MAX_STAGES) and stages_fit(engine, lane.size, stages, share):
                stages += 1
        else:  # keep the middle of the array, which has no gaps to raise the sidelobes
            for k in range(lane.size):
                engine.scratch.values[k] = -abs(lane.antennas[k] - 0.5 * frame.antennas + 0.25)
        engine.search.afresh |= stages == 1 and surplus > 1
        _drop_cheapest(engine, lane, lane.size - (surplus + stages - 1) // stages)


@linked
def thin_gently(engine: Engine, lane: Lane, share: float) -> None:
    """Do the small stages that fit in ``share`` of the budget. Later frames go on from there."""
    frame = engine.frame
    for n in range(frame.antennas):
        engine.scratch.flags[n] = 0
    while lane.size > frame.chains and stages_fit(engine, lane.size, 1, share):
        _solve_stage(engine, lane, share)
        _drop_cheapest(engine, lane, frame.chains + 3 * (lane.size - frame.chains) // 4)
