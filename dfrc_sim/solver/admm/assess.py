"""Judges an iterate: rescales it, keeps it if it is the lane's best, and estimates the subset's optimum.

One factor on all of W moves every constraint, so the iterate is scaled until its tightest floor or target is just met.
Where no factor meets everything, the side with priority sets it. The antenna limits always cap it.
"""

import math

from dfrc_sim.model.compiled.linkage import inner
from dfrc_sim.model.compiled.simd import WIDTH, at, if_less, load, most, padded, peak, places, put, spread, store, total
from dfrc_sim.solver.admm.meter import count
from dfrc_sim.solver.admm.state import CAP, EXCESS, HEARD, LEVEL, OWN, PULL, SINR, Engine, Frame, Lane

HUGE = 1e30
MAX_BOOST = 2.0  # how far a degraded iterate is scaled up for the users' sake
PRIORITY_WEIGHT = 100.0  # a dB on the side with priority counts as so many on the other
MAX_SHORT_DB = 60.0


@inner
def _measure(engine: Engine, lane: Lane) -> float:
    """Fill HEARD, OWN and PULL. Returns the Lagrangian's terms besides |W|^2."""
    frame, scratch = engine.frame, engine.scratch
    figures, first = scratch.figures, padded(frame.dense)
    terms = spread(0)
    for c in range(0, first + lane.size, WIDTH):
        heard = own = pull = gap = spread(0)
        for row in range(2 * frame.streams):
            x_j, u_j = load(scratch.x, row, c), load(lane.u, row, c)
            power = x_j * x_j
            if c < frame.users:
                others = put(power, (row >> 1) - c, 0)
                own, power = own + (power - others), others
            heard, pull, gap = heard + power, pull + u_j * u_j, gap + u_j * (x_j - load(lane.z, row, c))
        store(figures, HEARD, c, heard)
        store(figures, OWN, c, own)
        store(figures, PULL, c, pull)
        terms += load(lane.rho, 0, c) * (gap + load(figures, CAP, c) * load(figures, EXCESS, c))
    count(engine.meter, 1.0, 6.0 * frame.streams * (first + padded(lane.size)), 0.0, float(lane.size))
    return 2.0 * total(terms)


@inner
def _scales(engine: Engine) -> tuple[float, float, float]:
    """The least power factors that meet the users and the floors, and the largest that meets the ceilings."""
    frame, figures = engine.frame, engine.scratch.figures
    users = floors = ceilings = spread(0)
    for c in range(0, frame.dense, WIDTH):
        column, level, heard = places(c), load(frame.bounds, LEVEL, c), load(figures, HEARD, c)
        if c < frame.users:
            room = load(figures, OWN, c) / load(frame.bounds, SINR, c) - heard
            users = most(if_less(column, frame.users, if_less(0, room, level / room, HUGE), 0), users)
        need = if_less(column, frame.users, 0, if_less(0, heard, level / heard, HUGE))
        floors = most(if_less(column, frame.floors_end, need, 0), floors)
        ceilings = most(if_less(column, frame.floors_end, 0, heard / level), ceilings)
    return min(peak(users), HUGE), min(peak(floors), HUGE), 1 / max(peak(ceilings), 1 / HUGE)


@inner
def _short_db(frame: Frame, ratio: float) -> float:
    return 0.0 if ratio <= frame.slack else min(10 * math.log10(ratio), MAX_SHORT_DB)


@inner
def _shortfall(engine: Engine, scale: float, floors: float, ceilings: float) -> float:
    """The dB missed at ``scale``, summed over mainlobe, sidelobe and users, and weighted by priority."""
    frame, figures = engine.frame, engine.scratch.figures
    radar_db, users_db = _short_db(frame, floors / scale) + _short_db(frame, scale / ceilings), 0.0
    for m in range(frame.users):
        wanted = at(frame.bounds, SINR, m) * (scale * at(figures, HEARD, m) + at(frame.bounds, LEVEL, m))
        users_db += _short_db(frame, wanted / (scale * at(figures, OWN, m)))
    count(engine.meter, 0.0, 0.0, 0.0, 10.0 * (frame.users + 2))
    return PRIORITY_WEIGHT * radar_db + users_db if engine.radar_first else radar_db + PRIORITY_WEIGHT * users_db


@inner
def assess(engine: Engine, lane: Lane) -> float:
    """Update the lane's estimate and its best design. Returns this iterate's shortfall, 0 if it is feasible."""
    frame, figures = engine.frame, engine.scratch.figures
    first = padded(frame.dense)
    terms = _measure(engine, lane)
    power, load_factor = 0.0, 1 / HUGE
    for k in range(lane.size):
        power += at(figures, HEARD, first + k)
        if frame.limited:
            load_factor = max(load_factor, at(figures, HEARD, first + k) / frame.antenna_limit[lane.antennas[k]])
    lane.estimate = power + terms
    users, floors, ceilings = _scales(engine)
    scale, hardware, shortfall = max(users, floors), 1 / load_factor, 0.0
    if not (scale <= min(ceilings * frame.slack, hardware) and scale < HUGE / 2):
        floor = floors if floors < HUGE / 2 else 1.0
        wish = users if users <= max(MAX_BOOST, floor) else 1.0
        scale = max(floor, min(wish, ceilings)) if engine.radar_first else max(wish, min(floor, ceilings))
        scale = max(min(scale, hardware), 1 / HUGE)
        shortfall = _shortfall(engine, scale, floors, ceilings)
    better = shortfall < lane.shortfall or (shortfall == lane.shortfall and scale * power < lane.power)
    if better and scale * power < HUGE:  # never NaN
        lane.shortfall, lane.power = shortfall, scale * power
        for row in range(2 * frame.streams):
            for c in range(0, lane.size, WIDTH):
                store(lane.kept, row, c, load(lane.w, row, c) * math.sqrt(scale))
    if shortfall == 0 and engine.meter.feasible_at < 0 and lane.size == frame.chains:
        engine.meter.feasible_at = engine.meter.iterations
    return shortfall
