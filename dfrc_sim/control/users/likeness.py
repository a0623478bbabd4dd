"""How alike two users' channels are. A null on one takes that share of the other's signal."""

from dfrc_sim.compiled.linkage import linked
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.tuning import DIRECTION_POINTS
from dfrc_sim.control.users.prediction.history import Predictor, dot, sounding_row


@linked
def likeness(predictor: Predictor, slot: int, other: int) -> float:
    """|h^H g|^2 / (|h|^2 |g|^2) for the newest soundings, from 0 to 1; with a band, summed over a few of its points."""
    banded = predictor.band.subbands > 0
    rows = predictor.band.probes if banded else predictor.history
    points = DIRECTION_POINTS if banded else 1
    shared = 0.0
    whole = 1e-300
    for point in range(points):
        mine = 2 * (slot * points + point) if banded else sounding_row(predictor, slot, 0)
        theirs = 2 * (other * points + point) if banded else sounding_row(predictor, other, 0)
        overlap = dot(rows, mine, rows, theirs)
        shared += overlap.real**2 + overlap.imag**2
        whole += dot(rows, mine, rows, mine).real * dot(rows, theirs, rows, theirs).real
    add_work(predictor.work, 0.0, 12.0 * points * rows.shape[1], 0.0, 14.0 * points)
    return min(shared / whole, 1.0)
