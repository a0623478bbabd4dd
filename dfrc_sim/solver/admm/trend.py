"""Lets the subset search look ahead along the channels' recent trend.

A subset stays on air for many frames, so the one to look for is the best some frames from now. The look-ahead shrinks
to nothing unless successive changes of the channels agree, so noisy or held CSI is searched as it stands. Only the
choice of subset sees the extrapolation: weights and audit are always on the problem as given.
"""

from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.solver.admm.meter import count
from dfrc_sim.solver.admm.state import Engine

STAY_SHARE = 0.3
MAX_REACH = 0.7  # the most that the extrapolation may change a channel, relative to its norm


@inner
def horizon_frames(engine: Engine) -> float:
    """How far to look: a share of a subset's stay on air, discounted for how fast the trend loses its direction."""
    frame = engine.frame
    stay = max(1 / engine.switch_share, engine.dwell_frames)
    horizon = min(STAY_SHARE * stay, MAX_REACH / max(frame.speed, 1e-12) ** 0.5)
    horizon *= max(frame.steadiness, 0.0) ** horizon
    return horizon if horizon >= 1 and frame.speed > 1e-10 else 0.0


@linked
def look_ahead(engine: Engine, frames: float) -> None:
    """Set the users' rows of A to the channels so many frames from now."""
    frame = engine.frame
    for m in range(frame.users):
        for n in range(frame.antennas):
            h = (frame.channels[m, n] + frames * frame.trend[m, n]) * frame.row_scale[m]
            frame.a[2 * n, m], frame.a[2 * n + 1, m] = h.real, -h.imag
    count(engine.meter, 1.0, 0.0, 0.0, float(frame.users * frame.antennas))
