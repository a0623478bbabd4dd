"""Nothing that a user's method says or does changes the audit, the hardware's limits or its compute time."""

from types import SimpleNamespace

import numpy as np
import pytest

from dfrc_sim import Controller, InputError, SwitchNetwork, audit
from dfrc_sim.solver.admm.method import AdmmMethod
from dfrc_sim.solver.interface import Proposal
from dfrc_sim.studies.paper.trials import paper_problem

PROBLEM = paper_problem(5).replace(network=SwitchNetwork.grouped(10, 5), total_power_w=2.0)
BUDGET_S = 300e-6


def boast(problem, budget_s):
    weights = np.outer(np.arange(1, 11), [1, 1j])
    return Proposal(weights, 7, np.zeros(5), proved_infeasible=True, switch_reason="", audited=True)


class Subclassed(AdmmMethod):
    def __init__(self, settings):
        settings.cost_ns[:] = 0

    def propose(self, problem, budget_s):
        return boast(problem, budget_s)


@pytest.mark.parametrize("method", [SimpleNamespace(propose=boast), f"{__name__}:Subclassed"])
def test_claims_are_ignored(method):
    design = Controller(BUDGET_S, method=method, clock="modelled").step(PROBLEM)
    assert design.status == "degraded" and audit(PROBLEM, design.weights).hardware_ok
    assert design.antennas.tolist() == [1, 3, 5, 7, 9] and design.power_w == pytest.approx(2.0)
    info = design.info
    assert (info.compute_s, info.work, info.switch_reason, info.iterations) == (BUDGET_S, None, "start", 7)


def test_a_wrapped_built_in_is_audited_again():
    inner = Controller(0.02, clock="modelled")._method

    def halve(problem, budget_s):
        proposal = inner.propose(problem, budget_s)
        assert proposal.audited
        proposal.weights /= 2
        return proposal

    assert Controller(0.02, method=SimpleNamespace(propose=halve)).step(paper_problem(8)).status == "degraded"


def test_weights_changed_afterwards_do_not_reach_the_design():
    kept = np.zeros((10, 2), complex)
    design = Controller(method=SimpleNamespace(propose=lambda *_: Proposal(kept, audited=True))).step(PROBLEM)
    kept += 1
    assert design.power_w == 0


def test_the_problem_cannot_be_eased():
    def ease(problem, budget_s):
        problem.noise_power_w[:] = 1e-20

    with pytest.raises(ValueError, match="read-only"):
        Controller(method=SimpleNamespace(propose=ease)).step(PROBLEM)


def test_counts_that_could_not_be_logged_are_refused():
    method = SimpleNamespace(propose=lambda *_: Proposal(np.zeros((10, 2)), iterations="many"))
    with pytest.raises(InputError, match="iterations must be a whole number"):
        Controller(method=method).step(PROBLEM)
