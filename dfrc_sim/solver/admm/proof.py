"""Settles a frame that the ADMM could not meet: proves it infeasible, or finds the design that was missed."""

from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import STEP
from dfrc_sim.model.values import Floats
from dfrc_sim.solver.certify.certificate import prepared as prepared
from dfrc_sim.solver.certify.search import Search
from dfrc_sim.solver.interface import Proposal
from dfrc_sim.solver.meter import Meter

SHORTEST_S = 2e-3  # with less time than this, one relaxation could overrun it
LONGEST_S = 5.0
SHARE = 0.7  # of the time left; the search's last relaxation runs on a little


def settle(problem: Problem, proposal: Proposal, left_s: float, cost_ns: Floats | None) -> None:
    """Amend ``proposal`` by branch and bound within ``left_s``: counted work with ``cost_ns``, else the wall clock."""
    if left_s < SHORTEST_S:
        return
    meter = Meter(min(SHARE * left_s, LONGEST_S), cost_ns)
    with prepared().limit(limits=1):
        search = Search(problem, meter)
        search.run()
    meter.work[STEP] = 0
    proposal.work = meter.work if proposal.work is None else proposal.work + meter.work
    proposal.proved_infeasible = search.lower_bound_w == float("inf")
    if search.weights is not None:
        proposal.weights, proposal.audited = search.weights, None
