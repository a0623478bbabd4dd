"""The paper's example, and one Monte Carlo trial of every method on it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dfrc_sim.control.controller import solve
from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.audit import audit
from dfrc_sim.model.mask import RadarMask
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Complexes
from dfrc_sim.solver.certify.certificate import Certificate, certify
from dfrc_sim.solver.methods.fpp_sca import refit

ARRAY = AntennaArray.ula(10)
USERS_DEG = (-45.0, 45.0)
MASK = RadarMask(np.arange(-5.0, 6, 2), 10.0, np.r_[-90:-59:5, -30:-19:5, 20:31:5, 60:91:5], 0.5)
OPTIMUM = "optimum"
# What solve() is given for each contender, all on the modelled clock. The budgets are those of the default solver,
# which also fits the weights of "paper-refit" and "random".
CONTENDERS: dict[str, dict[str, Any]] = {
    "paper": {"method": "paper"},
    "paper-5000": {"method": "paper", "max_iterations": 5000},
    "paper-refit": {"method": "paper-refit", "budget_s": 0.03},
    "fpp-sca-cut": {"method": "dfrc_sim.solver.methods.fpp_sca:CutFppScaMethod"},
    "fpp-sca": {"method": "fpp-sca"},
    "random": {"method": "random", "budget_s": 0.015},
    "admm": {"method": "admm", "budget_s": 0.015},
}


class PaperTrial(NamedTuple):
    """One draw. In the experiment "chains" the paper's two users stay put; in "users" all are placed at random."""

    experiment: str
    rf_chains: int
    users: int
    trial: int
    seed: int

    def rng(self) -> np.random.Generator:
        """The same for every K and M, so that a trial with more users holds those of one with fewer."""
        return np.random.default_rng([self.seed, self.trial])

    def users_deg(self) -> tuple[float, ...]:
        """Random users are uniform where there is no ceiling: under 20, or 30 to 60 degrees, on either side."""
        if self.experiment == "chains":
            return USERS_DEG
        draws = self.rng().uniform(-50, 50, self.users)
        return tuple((draws + 10 * np.sign(draws) * (np.abs(draws) >= 20)).tolist())


def paper_problem(rf_chains: int, users_deg: Sequence[float] = USERS_DEG) -> Problem:
    """The paper's example, with h = a(theta) and the grid that gives its 38 constraints."""
    return Problem(
        array=ARRAY,
        rf_chains=rf_chains,
        channels=ARRAY.steering(users_deg),
        sinr_target_db=10.0,
        noise_power_w=1.0,
        antenna_power_w=10.0,
        radar=MASK,
    )


@lru_cache(maxsize=16)
def _certified(rf_chains: int, users_deg: tuple[float, ...]) -> Certificate:
    return certify(paper_problem(rf_chains, users_deg), time_limit_s=None)


def run_trial(trial: PaperTrial, contenders: Sequence[str]) -> list[dict[str, Any]]:
    """A record for the optimum and for each contender, weights included. Empty if the trial is proved infeasible."""
    certificate = _certified(trial.rf_chains, trial.users_deg())
    if certificate.status == "infeasible":
        return []
    problem, seed = paper_problem(trial.rf_chains, trial.users_deg()), int(trial.rng().integers(2**63))
    designs: dict[str, Complexes] = {} if certificate.weights is None else {OPTIMUM: certificate.weights}
    for name in contenders:
        if name == "fpp-sca" and "fpp-sca-cut" in designs:  # its first stage is done already
            designs[name] = refit(problem, designs["fpp-sca-cut"])
        else:
            designs[name] = solve(problem, clock="modelled", seed=seed, **CONTENDERS[name]).weights
    records = []
    for name, weights in designs.items():
        checked = audit(problem, weights)
        measured = {
            "method": name,
            "feasible": checked.feasible,
            "power_w": checked.power_w,
            "optimum_w": certificate.lower_bound_w,
            "optimum_proved": certificate.status == "optimal",
            "msrr_db": float(10 * np.log10(checked.mainlobe_w.sum() / checked.sidelobe_w.sum())),
            "mainlobe_w": float(checked.mainlobe_w.mean()),
            "shortfall_db": max(checked.shortfall_db.values(), default=0.0),
            "weights": weights,
        }
        records.append(trial._asdict() | measured)
    return records
