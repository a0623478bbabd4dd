"""Constraint tightening: the iteration aims a little inside, so an iterate is feasible long before it converges."""

from dfrc_sim.compiled.linkage import linked
from dfrc_sim.compiled.simd import WIDTH, if_less, load, places, root, store
from dfrc_sim.compiled.work import add_work
from dfrc_sim.model.measure import TOLERANCE_RATIO
from dfrc_sim.solver.admm.state import Workspace
from dfrc_sim.solver.admm.tuning import AUDIT_TOLERANCE_SHARE, CEILING_MARGIN, FLOOR_MARGIN, INTERFERENCE_MARGIN


@linked
def set_margins(ws: Workspace, share: float, ceiling_share: float) -> None:
    """Aim inside the floors and targets by ``share`` of the usual margins, and inside the ceilings by the other."""
    problem = ws.problem
    floor = share * FLOOR_MARGIN
    interference = 1 + share * INTERFERENCE_MARGIN
    ceiling = 1 - ceiling_share * CEILING_MARGIN
    ws.band.ceiling_margin = ceiling
    problem.feasible_ratio = 1 + min(share, 1.0) * AUDIT_TOLERANCE_SHARE * (1 / TOLERANCE_RATIO - 1)
    for c in range(0, problem.mask_end, WIDTH):
        column = places(c)
        level = load(problem.level, 0, c)
        sinr = load(problem.sinr, 0, c)
        amplitude = if_less(column, problem.floors_end, level + floor, level * ceiling)
        store(
            problem.amplitude,
            0,
            c,
            root(if_less(column, problem.users, (level + floor / sinr) / interference, amplitude)),
        )
        store(problem.root_sinr, 0, c, root(sinr * interference))
    add_work(ws.meter.work, 0.0, 6.0 * problem.mask_end, 0.0, 0.0)
