"""Lets the subset search look ahead along the channels' recent trend.

A subset stays on air for many frames, so the one to look for is the best some frames from now. The look-ahead shrinks
to nothing unless successive changes of the channels agree, so noisy or held CSI is searched as it stands. Only the
choice of subset sees the extrapolation: weights and audit are always on the problem as given.
"""

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.work import add_work
from dfrc_sim.solver.admm.state import Workspace
from dfrc_sim.solver.admm.tuning import MAX_EXTRAPOLATION, STAY_SHARE


@inner
def horizon_frames(ws: Workspace, stay_frames: float) -> float:
    """How far to look: a share of a subset's stay on air, discounted for how fast the trend loses its direction."""
    history = ws.history
    horizon = min(STAY_SHARE * stay_frames, MAX_EXTRAPOLATION / max(history.speed, 1e-12) ** 0.5)
    horizon *= max(history.steadiness, 0.0) ** horizon
    return horizon if horizon >= 1 and history.speed > 1e-10 else 0.0


@linked
def look_ahead(ws: Workspace, frames: float) -> None:
    """Set the users' rows of A to the channels so many frames from now."""
    problem = ws.problem
    history = ws.history
    for m in range(problem.users):
        for n in range(problem.antennas):
            h = history.channels[m, n] + frames * history.trend[m, n] if frames else history.channels[m, n]
            h = h * history.row_scale[m] if history.row_scale[m] else 0j
            problem.a[2 * n, m], problem.a[2 * n + 1, m] = h.real, -h.imag
    ws.scratch.cached_size = 0
    add_work(ws.meter.work, 1.0, 0.0, 0.0, float(problem.users * problem.antennas))
