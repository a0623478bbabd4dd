import numpy as np
import pytest

from dfrc_sim.studies.paper.claims import judge
from dfrc_sim.studies.paper.study import run_experiments
from dfrc_sim.studies.paper.trials import PaperTrial, run_trial


def test_a_record_matches_the_papers_definitions():
    trial = PaperTrial("chains", 8, 2, 0, 0)
    optimum, paper = run_trial(trial, ["paper"])
    assert optimum["feasible"] and optimum["power_w"] == pytest.approx(3.7434, abs=1e-4)

    def response(degrees):
        steering = np.exp(1j * np.pi * np.outer(np.sin(np.radians(degrees)), np.arange(10)))
        return (np.abs(steering.conj() @ paper["weights"]) ** 2).sum()

    side = [sign * angle for sign in (-1, 1) for angle in (20, 25, 30, *range(60, 91, 5))]
    assert paper["msrr_db"] == pytest.approx(10 * np.log10(response([-5, -3, -1, 1, 3, 5]) / response(side)))
    assert not paper["feasible"] and paper["shortfall_db"] > 0.01
    assert run_trial(trial._replace(rf_chains=6), ["paper"]) == []


def test_sharing_fpp_scas_first_stage_changes_nothing():
    pytest.importorskip("cvxpy")
    trial = PaperTrial("chains", 8, 2, 1, 0)
    shared, alone = (run_trial(trial, names)[-1] for names in (["fpp-sca-cut", "fpp-sca"], ["fpp-sca"]))
    np.testing.assert_allclose(shared["weights"], alone["weights"], atol=1e-9)


def test_random_users_fill_the_directions_without_a_ceiling():
    angles = np.abs([PaperTrial("users", 8, 4, index, 0).users_deg() for index in range(500)])
    assert angles.max() <= 60 and not ((angles > 20) & (angles < 30)).any()
    assert (angles < 20).mean() == pytest.approx(0.4, abs=0.04)


def test_results_do_not_depend_on_the_jobs():
    results, records = run_experiments(2, ["paper"])
    assert (results, records) == run_experiments(2, ["paper"], jobs=2)
    assert [point["possible"] for point in results["points"][:5]] == [0, 2, 2, 2, 2]
    row = next(row for row in results["rows"] if row["method"] == "paper")
    own = [r["power_w"] for r in records if (r["method"], r["rf_chains"]) == ("paper", row["rf_chains"])]
    assert row["power_w"] == pytest.approx(np.mean(own))


@pytest.mark.parametrize(
    ("powers_w", "scatter_w", "verdict"),
    [
        ((3, 3), 0.3, "holds"),  # with three trials the interval is 4.303 / sqrt(3) = 2.48 times the scatter
        ((3, 3), 0.5, "open"),
        ((3, 5), 0.3, "in part"),
        ((3, 3.9), 0.3, "in part"),
        ((5, 3.9), 0.3, "fails"),
    ],
)
def test_a_verdict_follows_the_figures_and_their_scatter(powers_w, scatter_w, verdict):
    def row(method, users, power_w):
        return {"experiment": "users", "rf_chains": 8, "users": users, "method": method, "power_w": power_w}

    rows = [row("paper", m, power_w) for m, power_w in enumerate(powers_w, 1)]
    rows += [row(method, m, power_w) for m in (1, 2) for method, power_w in (("random", 6), ("fpp-sca", 4))]
    records = [  # what a trial adds to every method's power is no scatter
        r | {"trial": step, "power_w": r["power_w"] + step * (2 + scatter_w * (r["method"] == "paper"))}
        for r in rows
        for step in (-1, 0, 1)
    ]
    assert [claim["verdict"] for claim in judge(rows, [], records)] == [verdict]
