"""Puts the design of a method other than the compiled one where the rest of the step expects the solver's."""

import numpy as np

from dfrc_sim.compiled.lanes import to_lanes
from dfrc_sim.compiled.simd import LANES
from dfrc_sim.model.audit import audit
from dfrc_sim.model.design import Design
from dfrc_sim.model.uncertainty import ChannelUncertainty
from dfrc_sim.model.values import Floats
from dfrc_sim.solver.admm.band_data import BandSolution
from dfrc_sim.solver.admm.data import Solution

_MOST_SHORT_DB = 60  # keeps the price of a user without signal finite


def take_design(solution: Solution, design: Design) -> None:
    """Audit the design, and fill ``solution``. A user's price is its share of all the shortfall."""
    problem = design.problem
    checked = audit(problem, design.weights)
    users = len(problem.user_ids)
    sinr_db = checked.sinr_db
    if problem.subbands:
        _take_band(solution.band, design, sinr_db)
        solution.weights[: problem.streams] = np.sqrt((abs(design.weights) ** 2).mean(axis=0)).T
        sinr_db = sinr_db.min(axis=0)
    else:
        solution.weights[: problem.streams] = design.weights.T
    solution.sinr[:users] = 10 ** (sinr_db / 10)
    short_db = np.clip(problem.sinr_target_db - sinr_db, 0, _MOST_SHORT_DB)
    solution.price[:users] = short_db / (short_db.sum() or 1.0)
    solution.feasible = checked.feasible
    solution.power_w = checked.power_w
    solution.radar_met = not {"mainlobe", "sidelobe"} & set(checked.shortfall_db)


def _take_band(band: BandSolution, design: Design, sinr_db: Floats) -> None:
    problem = design.problem
    users = len(problem.user_ids)
    lanes = to_lanes(design.weights).transpose(2, 0, 1, 3, 4).reshape(-1, LANES)
    band.weights[: len(lanes)] = lanes
    band.power_w[:] = to_lanes((abs(design.weights) ** 2).sum(axis=(1, 2)))
    drift = None if problem.uncertainty is None else problem.uncertainty.drift
    exact = problem.replace(uncertainty=ChannelUncertainty(np.zeros(users), drift), radar=None)
    band.mean_sinr[:users] = _harmonic_mean(sinr_db)
    band.nominal_sinr[:users] = _harmonic_mean(audit(exact, design.weights).sinr_db)


def _harmonic_mean(sinr_db: Floats) -> Floats:
    """(M,) ratios from (B, M) decibels."""
    return np.asarray(1 / (10 ** (-sinr_db / 10)).mean(axis=0))
