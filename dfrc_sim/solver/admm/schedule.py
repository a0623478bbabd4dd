"""How a frame's time is shared: track the live subset, search in the time left, switch or not, polish."""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.solver.admm.candidate import is_legal, restart
from dfrc_sim.solver.admm.concessions import learn_usual_power, open_concessions, widen_margins
from dfrc_sim.solver.admm.margins import set_margins
from dfrc_sim.solver.admm.meter import fits
from dfrc_sim.solver.admm.prune import prune, start_from_all, widen
from dfrc_sim.solver.admm.refine import refine
from dfrc_sim.solver.admm.selection import carry_search, reconsider, scale_duals
from dfrc_sim.solver.admm.state import Workspace
from dfrc_sim.solver.admm.switching import (
    HARDWARE,
    NO_SWITCH,
    START,
)
from dfrc_sim.solver.admm.tuning import (
    BURST,
    FINAL_MARGIN_SHARE,
    HURRIED_CEILING_SHARE,
    POLISH_ITERATIONS,
    POLISH_TOLERANCE,
    SCARCE_TOLERANCE,
    SHORT_BURST,
    TRACK_ITERATIONS,
    TRACK_TOLERANCE,
)
from dfrc_sim.solver.admm.warm_start import carry

PRUNE_SHARE, TRACK_SHARE = 0.4, 0.5  # of the budget, by which pruning and the live subset's solve end
# A subset that has failed for some frames leaves more time to the search, which now and then selects afresh.
PATIENT_FRAMES, FAILING_SHARE, AFRESH_FRAMES = 2, 0.5, 40
# With room for fewer factorisations and iterations than these, the live subset stops sooner and moves take frames.
AMPLE_FACTORS, AMPLE_ITERATIONS = 5, 32
AGAIN_TOLERANCE = 0.03
# A solve with no time for so many factorisations and iterations is hurried: wider margins, looser tolerances.
LEISURE_FACTORS, LEISURE_ITERATIONS = 8, 200
MAX_CARRY_GAIN = 1e3  # a larger jump in the problem's scale starts cold


@inner
def _can_carry(ws: Workspace) -> bool:
    return ws.mapping.same_array and ws.live.size > 0 and 1 / MAX_CARRY_GAIN < ws.mapping.gain < MAX_CARRY_GAIN


@linked
def _prepare_live(ws: Workspace, warm: bool) -> None:
    """Give the live candidate a legal subset and a starting point."""
    live = ws.live
    scale_duals(ws, live.power if warm else 1.0)
    open_concessions(ws, warm)
    ws.meter.burst, ws.meter.scarce, ws.search.rough = BURST, False, False
    ws.meter.hurried = not fits(ws, ws.problem.chains, LEISURE_FACTORS, LEISURE_ITERATIONS, 1.0)
    if ws.meter.hurried:
        set_margins(ws, 1.0, HURRIED_CEILING_SHARE)
        widen_margins(ws)
    if not ws.mapping.same_array or live.size == 0:
        start_from_all(ws, live)
        prune(ws, live, PRUNE_SHARE)
        ws.reason = START
        return
    if warm:
        carry(ws, live)
    else:
        restart(ws, live)
    if not is_legal(ws, live, False):
        widen(ws, live)
        prune(ws, live, PRUNE_SHARE)
        ws.reason = HARDWARE


@linked
def _solve_live(ws: Workspace, tolerance: float, limit: int, share: float, rescue_share: float) -> None:
    """Refine the live candidate, with concessions if it needs them."""
    ws.concessions.watching, ws.concessions.rescue_share = True, rescue_share
    refine(ws, ws.live, tolerance, limit, share, math.inf)
    ws.concessions.watching = False


@inner
def _polish(ws: Workspace, warm: bool) -> None:
    live = ws.live
    share = ws.degraded_share if live.shortfall > 0 else 1.0
    ws.concessions.in_force = live.shortfall > 0
    if fits(ws, live.size, 1, ws.meter.burst, share):
        _solve_live(ws, POLISH_TOLERANCE, POLISH_ITERATIONS, share, share)
    if not warm and live.shortfall == 0 and fits(ws, live.size, 1, TRACK_ITERATIONS, share):
        set_margins(ws, FINAL_MARGIN_SHARE, FINAL_MARGIN_SHARE)
        refine(ws, live, 0.0, TRACK_ITERATIONS, share, math.inf)


@linked
def design_frame(ws: Workspace) -> None:
    """Leave the design for a new frame, which has been loaded, in the live candidate."""
    live, warm = ws.live, ws.warm and _can_carry(ws)
    _prepare_live(ws, warm)
    searching = ws.reselect or ws.reason != NO_SWITCH
    hopeless = warm and ws.failing_frames >= PATIENT_FRAMES and ws.concessions.in_force
    scarce = warm and searching and not hopeless and not fits(ws, live.size, AMPLE_FACTORS, AMPLE_ITERATIONS, 1.0)
    share = TRACK_SHARE if searching and not scarce else 1.0
    ws.meter.scarce, ws.meter.burst = scarce, SHORT_BURST if warm and ws.meter.hurried else BURST
    tolerance = SCARCE_TOLERANCE if scarce else TRACK_TOLERANCE
    _solve_live(ws, tolerance, TRACK_ITERATIONS, share, FAILING_SHARE if hopeless else ws.degraded_share)
    ws.search.afresh |= ws.failing_frames % AFRESH_FRAMES == PATIENT_FRAMES
    if searching or live.shortfall > 0:
        reconsider(ws, warm, searching)
    _polish(ws, warm)
    ws.failing_frames = ws.failing_frames + 1 if live.shortfall > 0 else 0
    if live.shortfall == 0 or (ws.scratch.settled and ws.concessions.usual_w > 0):
        learn_usual_power(ws, live.power)


@linked
def design_again(ws: Workspace) -> None:
    """Bring the live candidate to an amended problem of the same frame, which has been loaded."""
    live, warm = ws.live, _can_carry(ws)
    _prepare_live(ws, warm)
    ws.meter.scarce, ws.meter.burst = True, SHORT_BURST
    _solve_live(ws, AGAIN_TOLERANCE, TRACK_ITERATIONS, 1.0, 1.0)
    if not (warm and (ws.reselect or ws.failing_frames > 0)):
        ws.best.size = ws.current.size = 0
    carry_search(ws)
    ws.failing_frames = max(ws.failing_frames, 1) if live.shortfall > 0 else 0
