"""Runs the ADMM on one lane until it has settled, lost, or used its share of the budget; adapts rho on the way."""

import math

from dfrc_sim.solver.admm.assess import assess
from dfrc_sim.solver.admm.iterate import TINY, factor, iterate
from dfrc_sim.solver.admm.lane import restart
from dfrc_sim.solver.admm.linkage import inner, linked
from dfrc_sim.solver.admm.meter import count, fits
from dfrc_sim.solver.admm.simd import (
    WIDTH,
    Vector,
    if_less,
    least,
    load,
    most,
    padded,
    peak,
    places,
    root,
    spread,
    store,
)
from dfrc_sim.solver.admm.state import AIM, HEARD, OWN, PULL, Engine, Lane

BURST = 4  # iterations between two looks at the iterate
MAX_RHO = 4000.0  # single precision loses about rho x 1e-7 in the W step


@inner(forceinline=True)
def _wanted_rho(engine: Engine, lane: Lane, c: int) -> Vector:
    """Each constraint's rho follows its multiplier, and is small while the constraint is slack."""
    frame, figures, t = engine.frame, engine.scratch.figures, engine.tune
    column, aim, rho = places(c), load(frame.bounds, AIM, c), load(lane.rho, 0, c)
    heard, pull = load(figures, HEARD, c), load(figures, PULL, c)
    size = if_less(column, frame.users, load(figures, OWN, c) + heard, aim * aim)
    multiplier = rho * root(pull / (size + TINY))
    by_kind = if_less(column, frame.users, t[4], if_less(column, frame.floors_end, t[5], t[6]))
    base = if_less(column, frame.users, t[7], if_less(column, frame.floors_end, t[8], t[9]))
    tight = least(most(by_kind * multiplier, base) * lane.stiffness, MAX_RHO)
    fill = if_less(column, frame.floors_end, aim * aim / (heard + TINY), heard / (aim * aim))
    fill = if_less(column, frame.users, 1, if_less(0, pull, 1, fill))
    if c >= frame.dense:
        return if_less(t[10], fill, tight, 0) if frame.limited else spread(0)
    return if_less(column, frame.dense, if_less(t[10], fill, tight, t[11] * lane.stiffness), 0)


@inner
def adapt(engine: Engine, lane: Lane, patient: bool) -> bool:
    """Move rho to where it is wanted, keeping the duals; if ``patient``, only when it is far off. Says if it moved."""
    end = padded(engine.frame.dense) + lane.size
    count(engine.meter, 1.0, 8.0 * end, 0.0, 0.0)
    if patient:
        off = spread(0)
        for c in range(0, end, WIDTH):
            rho, wanted = load(lane.rho, 0, c), _wanted_rho(engine, lane, c)
            off = most(most(wanted - engine.tune[12] * rho, rho - engine.tune[13] * wanted), off)
        if peak(off) <= 0:
            return False
    for c in range(0, end, WIDTH):
        rho, wanted = load(lane.rho, 0, c), _wanted_rho(engine, lane, c)
        store(lane.rho, 0, c, wanted)
        ratio = if_less(0, wanted, rho / wanted, 0)
        for row in range(2 * engine.frame.streams):
            store(lane.u, row, c, load(lane.u, row, c) * ratio)
            store(lane.z, row, c, if_less(0, rho, load(lane.z, row, c), load(engine.scratch.x, row, c)))
    return True


@linked
def refine(engine: Engine, lane: Lane, tolerance: float, limit: int, share: float, to_beat: float) -> bool:
    """Iterate, at least once. Returns False if the budget cut it short.

    It stops when the best design is within ``tolerance`` (a share of the power) of a steady estimate, when the estimate
    shows that the lane will not get under ``to_beat``, or after ``limit`` iterations.
    """
    t, meter = engine.tune, engine.meter
    factor(engine, lane)
    done, finished, last = 0, True, math.inf
    while True:
        burst = max(1, min(BURST, meter.max_iterations - meter.iterations))
        iterate(engine, lane, burst)
        done += burst
        shortfall = assess(engine, lane)
        if not abs(lane.estimate) < math.inf:
            restart(engine, lane)
            return True
        drift, last = abs(lane.estimate - last), lane.estimate
        if lane.shortfall == 0 and abs(lane.power - last) + t[14] * drift <= tolerance * lane.power:
            break
        if last - t[15] * drift > to_beat or done >= limit:
            break
        if not fits(engine, lane.size, 0, BURST, share):
            finished = False
            break
        if done % int(t[16]) == 0:
            if done >= t[17]:
                lane.stiffness = (
                    min(lane.stiffness * t[18], t[19]) if shortfall > 0 else max(1.0, lane.stiffness * t[20])
                )
            if fits(engine, lane.size, 1, BURST, share) and adapt(engine, lane, True):
                factor(engine, lane)
    if lane.shortfall == 0:
        lane.stiffness = max(1.0, lane.stiffness * t[20])
    adapt(engine, lane, False)
    return finished
