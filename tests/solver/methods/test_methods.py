import subprocess
import sys

import numpy as np
import pytest

from dfrc_sim import ChannelUncertainty, Controller, InputError, RadarMask, SwitchNetwork, audit, certify, solve
from dfrc_sim.solver.methods import fpp_sca
from dfrc_sim.solver.methods.registry import METHOD_NAMES
from dfrc_sim.studies.paper.trials import paper_problem

PEERS = [name for name in METHOD_NAMES if name != "admm"]
OPTIMUM_W = {7: 3.7736, 8: 3.7434, 10: 3.6585}


@pytest.fixture(params=PEERS)
def name(request):
    if request.param == "fpp-sca":
        pytest.importorskip("cvxpy")
    return request.param


def eventful_frames():
    """Users come and go, the mask moves, hardware fails and one frame is impossible; the last frames are easy."""
    easy = paper_problem(10)
    yield from [easy, paper_problem(8)]
    yield paper_problem(8, [-45, 45, 0]).replace(user_ids=[0, 1, 7])
    yield paper_problem(8, [45]).replace(user_ids=[1], radar=RadarMask([10.0], 5.0, [-60.0], 0.5))
    yield paper_problem(8, [])
    yield paper_problem(8, []).replace(radar=None)
    yield easy.replace(radar=None, antenna_power_w=None, channels=easy.channels * 1e-7, noise_power_w=1e-14)
    yield easy.replace(channels=np.zeros((2, 10)))
    yield easy.replace(rf_chains=0)
    yield easy.replace(available=np.zeros(10, bool))
    yield easy.replace(rf_chains=5, available=np.arange(10) > 2)
    yield easy.replace(rf_chains=5, network=SwitchNetwork.grouped(10, 5), total_power_w=1.0, chain_cost_w=0.1)
    yield easy.replace(rf_chains=2, network=SwitchNetwork(np.zeros((2, 10), bool)))
    yield easy.replace(uncertainty=ChannelUncertainty([0.01, 5.0], 0.1 * easy.channels[::-1]))
    yield from [paper_problem(10, [-25, 25])] * 3
    yield from [easy] * 8


@pytest.mark.parametrize("warm_start", [True, "primal", False])
def test_every_method_comes_through_an_eventful_run_the_same_way_twice(name, warm_start):
    budget_s = 0.06 if name == "fpp-sca" else 0.02
    controller = Controller(budget_s, method=name, clock="modelled", warm_start=warm_start, seed=3)
    designs = [controller.step(problem) for problem in eventful_frames()]
    for design in designs:
        checked = audit(design.problem, design.weights)
        assert checked.hardware_ok and checked.feasible == (design.status == "feasible")
        assert 0 < design.info.compute_s < 1.5 * budget_s
    assert designs[5].power_w == 0
    short_db = [db for what, db in designs[-1].shortfall_db.items() if (name, what) != ("rzf", "sidelobe")]
    assert max(short_db, default=0) < (0.5 if name == "paper" else 0.01)
    controller.reset()
    for design in designs[:5]:
        again = controller.step(design.problem)
        assert np.array_equal(again.weights, design.weights) and again.info.compute_s == design.info.compute_s


def uncertain_and_grouped():
    rng = np.random.default_rng(0)
    channels, drift = rng.normal(size=(2, 2, 10, 2)) @ [1, 1j]
    return paper_problem(5).replace(
        channels=channels,
        radar=None,
        antenna_power_w=None,
        uncertainty=ChannelUncertainty([0.05, 0.1], 0.2 * drift),
        network=SwitchNetwork([np.isin(range(10), reach) for reach in ([0, 1, 2], [1, 2], [3, 4], [5, 6], [7, 8])]),
        available=np.arange(10) != 3,
    )


@pytest.mark.parametrize("name", [name for name in PEERS if name != "rzf"], indirect=True)
def test_every_optimiser_meets_the_robust_constraint_within_the_network(name):
    problem = uncertain_and_grouped()
    if name == "paper":  # it has no refit, so give it nothing to cut
        problem = problem.replace(available=np.isin(range(10), [0, 2, 4, 5, 8]))
    design = solve(problem, method=name, clock="modelled", max_iterations=4000 if name == "paper" else None)
    assert design.status == "feasible" and audit(problem, design.weights).feasible and len(design.antennas) == 5
    assert design.power_w == pytest.approx(certify(problem.replace(available=design.weights.any(axis=1))).best_w, 0.02)


@pytest.mark.parametrize("method", ["paper-refit", "fpp-sca", "exact"])
def test_a_chain_cost_turns_antennas_off(method):
    if method == "fpp-sca":
        pytest.importorskip("cvxpy")
    problem = paper_problem(10, [-45, 10]).replace(radar=None, chain_cost_w=1.0)
    design = solve(problem, method=method, clock="modelled")
    assert design.status == "feasible" and len(design.antennas) < 7
    assert problem.objective_w(design.weights) < 1.15 * certify(problem).best_w


def test_no_frame_has_to_load_a_kernel():
    # In a process of its own, where nothing is loaded yet.
    script = (
        "import gc, runpy, sys; from numba.core.dispatcher import Dispatcher; from dfrc_sim import Controller\n"
        "frames = list(runpy.run_path(sys.argv[1])['eventful_frames']())\n"
        "loaded = lambda: sum(len(x.signatures) for x in gc.get_objects() if issubclass(type(x), Dispatcher))\n"
        "for name in ('paper', 'paper-refit', 'random', 'fixed', 'exact'):\n"
        "    controller = Controller(0.02, method=name); before = loaded()\n"
        "    for problem in frames: controller.step(problem)\n"
        "    assert loaded() == before > 0, name\n"
    )
    done = subprocess.run([sys.executable, "-c", script, __file__], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_without_reselecting_the_first_subset_stays(name):
    controller = Controller(0.05, method=name, clock="modelled", reselect=False, warm_start=False, dwell_frames=0)
    designs = [controller.step(paper_problem(8, users)) for users in ([-45, 45], [-10, 50], [25, 35], [-40, 0])]
    assert all(set(design.antennas) <= set(designs[0].antennas) for design in designs)
    assert all(design.status != "infeasible" for design in (designs[0], designs[3]))


@pytest.mark.parametrize("chains", OPTIMUM_W)
def test_exact_finds_the_optimum(chains):
    design = solve(paper_problem(chains), method="exact")
    assert design.status == "feasible" and design.power_w == pytest.approx(OPTIMUM_W[chains], abs=1e-4)


def test_exact_proves_six_chains_too_few_and_still_transmits():
    design = solve(paper_problem(6), method="exact")
    assert design.status == "infeasible" and design.power_w > 0


def test_fpp_sca_nears_the_optimum_on_all_antennas():
    pytest.importorskip("cvxpy")
    design = solve(paper_problem(10), method="fpp-sca")
    assert design.status == "feasible" and design.power_w == pytest.approx(OPTIMUM_W[10], rel=0.02)


def test_fpp_sca_names_its_extra(monkeypatch):
    fpp_sca._program.cache_clear()
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(InputError, match=r"pip install .*cvxpy"):
        solve(paper_problem(8), method="fpp-sca")


def test_the_papers_method_goes_on_from_the_last_frame():
    controller, problem = Controller(method="paper", clock="modelled"), paper_problem(10)
    designs = [controller.step(problem) for _ in range(30)]
    assert designs[0].info.iterations > 100 and designs[1].info.iterations == 100
    at_once = solve(problem, method="paper", clock="modelled", max_iterations=3000)
    np.testing.assert_allclose(designs[-1].weights, at_once.weights, atol=1e-9)
    assert at_once.status == "feasible" and OPTIMUM_W[10] < at_once.power_w < designs[0].power_w


def test_the_refit_keeps_the_papers_antennas():
    cut, refit = (solve(paper_problem(9), method=name, clock="modelled") for name in ("paper", "paper-refit"))
    assert cut.antennas.tolist() == refit.antennas.tolist()
    assert (cut.status, refit.status) == ("degraded", "feasible")


def test_fixed_uses_the_antennas_given_or_spreads_them():
    best = [0, 2, 3, 5, 6, 8, 9]
    design = solve(paper_problem(7), 0.05, method="fixed", antennas=best, clock="modelled")
    assert design.antennas.tolist() == best and design.power_w == pytest.approx(OPTIMUM_W[7], rel=0.01)
    assert solve(paper_problem(4, [0]).replace(radar=None), 0.01, method="fixed").antennas.tolist() == [0, 3, 6, 9]
    with pytest.raises(InputError, match="0 to 9"):
        solve(paper_problem(7), method="fixed", antennas=[10])


def test_a_bad_subset_proves_nothing_about_the_problem():
    assert solve(paper_problem(8), 0.05, method="fixed", antennas=[0, 1], clock="modelled").status == "degraded"


def test_random_draws_by_seed_and_again_after_failing():
    easy = paper_problem(5).replace(radar=None)
    assert len({tuple(solve(easy, 1e-3, method="random", seed=seed).antennas) for seed in range(6)}) > 3
    controller = Controller(1e-3, method="random", clock="modelled", dwell_frames=3)
    subsets = [tuple(controller.step(paper_problem(5)).antennas) for _ in range(4)]
    assert subsets[0] == subsets[2] != subsets[3]


def test_a_class_of_ones_own_is_made_by_name(tmp_path, monkeypatch):
    (tmp_path / "own_methods.py").write_text(
        "class Matched:\n"
        "    def propose(self, problem, budget_s): return problem.channels.T\n"
        "class Seeded:\n"
        "    def __init__(self, settings): self.gain = settings.seed\n"
        "    def propose(self, problem, budget_s): return self.gain * problem.channels.T\n"
        "class Needy(Matched):\n"
        "    def __init__(self, gain): pass\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    problem = paper_problem(10, [0]).replace(radar=None)
    assert solve(problem, method="own_methods:Matched").power_w == pytest.approx(10)
    assert solve(problem, method="own_methods:Seeded", seed=2).power_w == pytest.approx(40)
    with pytest.raises(InputError, match="cannot be made"):
        solve(problem, method="own_methods:Needy")


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("fpp_sca", "Did you mean 'fpp-sca'"),
        ("no_such_module:Mine", "PYTHONPATH"),
        ("json:JSONDecoder", "with propose"),
        ("mine.py:", "module:Class"),
    ],
)
def test_a_wrong_name_is_explained(method, message):
    with pytest.raises(InputError, match=message):
        Controller(method=method)
