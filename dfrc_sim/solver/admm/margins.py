"""The iteration aims a little inside the constraints, so that an iterate is feasible long before it has converged."""

from dfrc_sim.compiled.linkage import linked
from dfrc_sim.compiled.simd import WIDTH, if_less, load, places, root, store
from dfrc_sim.model.measure import TOLERANCE_RATIO
from dfrc_sim.solver.admm.meter import count
from dfrc_sim.solver.admm.state import Workspace
from dfrc_sim.solver.admm.tuning import CEILING_MARGIN, FLOOR_MARGIN, LEAK_MARGIN, SLACK_SHARE


@linked
def set_margins(ws: Workspace, share: float, ceiling_share: float) -> None:
    """Aim inside the floors and targets by ``share`` of the usual margins, and inside the ceilings by the other."""
    problem = ws.problem
    floor, leak, ceiling = share * FLOOR_MARGIN, 1 + share * LEAK_MARGIN, 1 - ceiling_share * CEILING_MARGIN
    problem.slack = 1 + min(share, 1.0) * SLACK_SHARE * (1 / TOLERANCE_RATIO - 1)
    for c in range(0, problem.dense, WIDTH):
        column, level, sinr = places(c), load(problem.level, 0, c), load(problem.sinr, 0, c)
        aim = if_less(column, problem.floors_end, level + floor, level * ceiling)
        store(problem.aim, 0, c, root(if_less(column, problem.users, (level + floor / sinr) / leak, aim)))
        store(problem.root_sinr, 0, c, root(sinr * leak))
    count(ws.meter, 0.0, 6.0 * problem.dense, 0.0, 0.0)
