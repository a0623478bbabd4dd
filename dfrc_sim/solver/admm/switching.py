"""Hysteresis: whether the best subset known goes on air.

A switch for gain must save the minimum gain and wait out the dwell time. Beyond that it is rationed by a token bucket:
tokens accrue at some share a frame, and the fewer are left, the further the gain must stand above its recent mean, so
that the switches go where they save most. A ``switch_share`` that is set is that share, and binds. Otherwise the share
follows from the dead time, and a gain that is large beside the dead time needs no token. None of this holds back a
switch away from a failing subset.
"""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.solver.admm.candidate import beats, copy_candidate, objective, same_subset
from dfrc_sim.solver.admm.state import Candidate, SwitchingState, Workspace

REASONS = ("", "start", "gain", "infeasible", "hardware", "idle")
NO_SWITCH, START, GAIN, FAILED, HARDWARE, IDLE = range(len(REASONS))
BUCKET_TOKENS, SET_SHARE_TOKENS = 6.0, 3.0  # the bucket's size, and the same under a switch_share
DEBT_TOKENS = 3.0  # a switch that needs no token still takes one, up to this debt
ASKED_RATIO = 2.5  # of the gain asked to its mean, with the bucket half full
MEMORY_SWITCHES = 5.0  # the mean gain is taken over the time of about so many switches
SILENT_SHARE = 7.2e-4  # of the time that switches for ordinary gains may leave silent
LARGE_GAIN_DB, LARGE_AT_DEAD_SHARE = 0.45, 0.02  # grows as the root of the dead time, up to MOST_GAIN_DB
MOST_GAIN_DB = 2.0
# In a hurry the gain is measured once in so many frames, until it nears this share of the gain asked.
WEIGH_EVERY, NEAR_SHARE = 3, 0.6
# Where both subsets fall short, the ratio of shortfalls that pays for a switch, after and before the dwell time.
RELIEF, URGENT_RELIEF = 1.1, 2.0


@inner
def token_rate(state: SwitchingState) -> float:
    """The share of frames that may switch for an ordinary gain."""
    return state.switch_share if state.switch_share > 0 else SILENT_SHARE / max(state.dead_share, SILENT_SHARE)


@inner
def _bucket_tokens(state: SwitchingState) -> float:
    return SET_SHARE_TOKENS if state.switch_share > 0 else BUCKET_TOKENS


@inner
def _gain_asked_db(state: SwitchingState) -> float:
    asked_db, left = math.inf, _bucket_tokens(state) - state.tokens_used
    if left > 0:
        stays = token_rate(state) * (state.held_frames + 1)  # a gain that has been waited for long tends to last
        asked_db = ASKED_RATIO * state.usual_gain_db * math.sqrt(state.tokens_used / (left * stays))
    if state.switch_share == 0:
        asked_db = min(asked_db, LARGE_GAIN_DB * math.sqrt(state.dead_share / LARGE_AT_DEAD_SHARE), MOST_GAIN_DB)
    return max(asked_db, state.min_gain_db)


@inner
def may_relieve(ws: Workspace) -> bool:
    """Whether a small relief of a failing subset may be switched to now."""
    state = ws.switching
    return state.held_frames >= state.dwell_frames and state.tokens_used < _bucket_tokens(state)


@inner
def worth_weighing(ws: Workspace) -> bool:
    """Whether to measure the gain in this frame, when that takes time from the search."""
    state = ws.switching
    near = state.gain_db > NEAR_SHARE * _gain_asked_db(state)
    return state.held_frames >= state.dwell_frames and (near or ws.frames % WEIGH_EVERY == 0)


@inner
def pass_frame(ws: Workspace) -> None:
    """Earn a frame's tokens, and take the last gain into the mean."""
    state, rate = ws.switching, token_rate(ws.switching)
    state.usual_gain_db += (state.gain_db - state.usual_gain_db) * max(rate / MEMORY_SWITCHES, 1 / ws.frames)
    state.tokens_used = max(state.tokens_used - rate, 0.0)


@linked
def decide(ws: Workspace, best: Candidate) -> None:
    """Copy ``best`` to the live candidate if it should go on air, and note the reason in ``ws.reason``."""
    live, state = ws.live, ws.switching
    both_feasible = live.shortfall == 0 and best.shortfall == 0
    gain_db = max(10 * math.log10(objective(ws, live) / objective(ws, best)), 0.0) if both_feasible else 0.0
    state.gain_db = gain_db
    pass_frame(ws)
    rested = state.held_frames >= state.dwell_frames
    if ws.reason != NO_SWITCH or same_subset(best, live):
        take = beats(ws, best, live, 1.0)
    else:
        if live.shortfall == 0:
            take, reason = rested and gain_db > _gain_asked_db(state), GAIN
        else:
            relief = RELIEF if may_relieve(ws) else URGENT_RELIEF
            take, reason = best.shortfall == 0 or beats(ws, best, live, relief), FAILED
        if take:
            state.gain_db = 0.0
            ws.reason, state.tokens_used = reason, min(state.tokens_used + 1, _bucket_tokens(state) + DEBT_TOKENS)
    if take:
        copy_candidate(ws, live, best)
