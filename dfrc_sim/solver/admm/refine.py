"""Runs the ADMM on one lane until it has settled, lost, or used its share of the budget; adapts rho on the way."""

import math

from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.simd import (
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
from dfrc_sim.solver.admm.assess import assess
from dfrc_sim.solver.admm.iterate import TINY, factor, iterate
from dfrc_sim.solver.admm.lane import restart
from dfrc_sim.solver.admm.meter import count, fits
from dfrc_sim.solver.admm.state import AIM, HEARD, OWN, PULL, Engine, Lane
from dfrc_sim.solver.admm.tuning import (
    ADAPT_EVERY,
    CEILING_RHO,
    DRIFT_WEIGHT,
    FLOOR_RHO,
    MAX_RHO,
    MAX_STIFFNESS,
    RELAX,
    RHO_PER_MULTIPLIER,
    RHO_TOO_HIGH,
    RHO_TOO_LOW,
    SHORT_BURST,
    SLACK_RHO,
    STIFFEN,
    STIFFEN_AFTER,
    TIGHT_FILL,
    USER_RHO,
)


@inner(forceinline=True)
def _wanted_rho(engine: Engine, lane: Lane, c: int) -> Vector:
    """Each constraint's rho follows its multiplier, and is small while the constraint is slack."""
    frame, figures = engine.frame, engine.scratch.figures
    column, aim, rho = places(c), load(frame.bounds, AIM, c), load(lane.rho, 0, c)
    heard, pull = load(figures, HEARD, c), load(figures, PULL, c)
    size = if_less(column, frame.users, load(figures, OWN, c) + heard, aim * aim)
    multiplier = rho * root(pull / (size + TINY))
    base = if_less(column, frame.users, USER_RHO, if_less(column, frame.floors_end, FLOOR_RHO, CEILING_RHO))
    tight = least(most(RHO_PER_MULTIPLIER * multiplier, base) * lane.stiffness, MAX_RHO)
    fill = if_less(column, frame.floors_end, aim * aim / (heard + TINY), heard / (aim * aim))
    fill = if_less(column, frame.users, 1, if_less(0, pull, 1, fill))
    if c >= frame.dense:
        return if_less(TIGHT_FILL, fill, tight, 0) if frame.limited else spread(0)
    return if_less(column, frame.dense, if_less(TIGHT_FILL, fill, tight, SLACK_RHO * lane.stiffness), 0)


@inner
def adapt(engine: Engine, lane: Lane, patient: bool) -> bool:
    """Move rho to where it is wanted, keeping the duals; if ``patient``, only when it is far off. Says if it moved."""
    end = padded(engine.frame.dense) + lane.size
    count(engine.meter, 1.0, 8.0 * end, 0.0, 0.0)
    if patient:
        off = spread(0)
        for c in range(0, end, WIDTH):
            rho, wanted = load(lane.rho, 0, c), _wanted_rho(engine, lane, c)
            off = most(most(wanted - RHO_TOO_LOW * rho, rho - RHO_TOO_HIGH * wanted), off)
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
    meter = engine.meter
    factor(engine, lane)
    done, finished, last = 0, True, math.inf
    while True:
        burst = max(1, min(meter.burst, meter.max_iterations - meter.iterations))
        iterate(engine, lane, burst)
        done += burst
        shortfall = assess(engine, lane)
        if not abs(lane.estimate) < math.inf:
            restart(engine, lane)
            return True
        drift, last = abs(lane.estimate - last), lane.estimate
        doubt = 0.0 if meter.burst == SHORT_BURST else DRIFT_WEIGHT * drift
        if lane.shortfall == 0 and max(lane.power - last, 0.0) + doubt <= tolerance * lane.power:
            break
        if last - DRIFT_WEIGHT * drift > to_beat or done >= limit:
            break
        if not fits(engine, lane.size, 0, meter.burst, share):
            finished = False
            break
        if done % ADAPT_EVERY == 0:
            if done >= STIFFEN_AFTER:
                lane.stiffness = (
                    min(lane.stiffness * STIFFEN, MAX_STIFFNESS) if shortfall > 0 else max(1.0, lane.stiffness * RELAX)
                )
            if fits(engine, lane.size, 1, meter.burst, share) and adapt(engine, lane, True):
                factor(engine, lane)
    if lane.shortfall == 0:
        lane.stiffness = max(1.0, lane.stiffness * RELAX)
    adapt(engine, lane, False)
    return finished
