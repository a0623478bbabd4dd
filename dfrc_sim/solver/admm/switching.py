"""Hysteresis: whether the best subset known goes on air.

A switch for gain must save the minimum gain, wait out the dwell time, and be paid for with a token. Tokens accrue at
``switch_share`` a frame, up to PURSE. The emptier the purse, the further the gain must stand above its recent mean, so
that the few switches allowed go where they save most. None of this holds back a switch away from a failing subset.
"""

import math

from dfrc_sim.model.compiled.linkage import inner
from dfrc_sim.solver.admm.lane import beats, copy_lane, same_subset
from dfrc_sim.solver.admm.state import Engine, Lane

REASONS = ("", "start", "gain", "infeasible", "hardware", "idle")
NO_SWITCH, START, GAIN, FAILED, HARDWARE, IDLE = range(len(REASONS))
PURSE = 4.0
MEMORY_SWITCHES = 10.0  # the mean gain is taken over the time of about so many switches
# Where both subsets fall short, the ratio of shortfalls that pays for a switch, after and before the dwell time.
RELIEF, URGENT_RELIEF = 1.1, 2.0


@inner
def decide(engine: Engine, best: Lane, reason: int) -> int:
    """Copy the best lane to the live one if it should go on air. Returns why the subset changed, if it did."""
    live = engine.live
    same = same_subset(best, live)
    both_feasible = live.shortfall == 0 and best.shortfall == 0
    gain_db = max(10 * math.log10(live.power / best.power), 0.0) if both_feasible else 0.0
    engine.usual_gain_db += (gain_db - engine.usual_gain_db) * max(
        engine.switch_share / MEMORY_SWITCHES, 1 / engine.frames
    )
    engine.spent = max(engine.spent - engine.switch_share, 0.0)
    rested = engine.held_frames >= engine.dwell_frames and engine.spent < PURSE - 1
    if reason != NO_SWITCH or same:
        take = beats(best, live, 1.0)
    else:
        if live.shortfall == 0:
            bar_db = 2 * engine.usual_gain_db * math.sqrt(engine.spent / (PURSE - 1 - engine.spent))
            take, reason = rested and gain_db > max(engine.min_gain_db, bar_db), GAIN
        else:
            take, reason = best.shortfall == 0 or beats(best, live, RELIEF if rested else URGENT_RELIEF), FAILED
        if take:
            engine.spent = min(engine.spent + 1, PURSE)
        else:
            reason = NO_SWITCH
    if take:
        copy_lane(engine, live, best)
    return reason
