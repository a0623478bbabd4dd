"""Settles a frame that the ADMM could not meet: proves it infeasible, or finds the design that was missed."""

from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import STEP
from dfrc_sim.model.values import Floats
from dfrc_sim.solver.admm.tuning import MAX_PROOF_S, MIN_PROOF_S, PROOF_SHARE
from dfrc_sim.solver.certify.certificate import prepared as prepared
from dfrc_sim.solver.certify.search import Search
from dfrc_sim.solver.interface import Proposal
from dfrc_sim.solver.meter import Meter


def settle(problem: Problem, proposal: Proposal, left_s: float, cost_ns: Floats | None) -> None:
    """Amend ``proposal`` by branch and bound within ``left_s``: counted work with ``cost_ns``, else the wall clock."""
    if left_s < MIN_PROOF_S:
        return
    meter = Meter(min(PROOF_SHARE * left_s, MAX_PROOF_S), cost_ns)
    with prepared().limit(limits=1):
        search = Search(problem, meter)
        search.run()
    meter.work[STEP] = 0
    proposal.work = meter.work if proposal.work is None else proposal.work + meter.work
    proposal.proved_infeasible = search.lower_bound_w == float("inf")
    if search.weights is not None:
        proposal.weights = search.weights
        proposal.audited = None
