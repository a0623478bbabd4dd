"""The one audit of a design: what given weights deliver, against what a problem asks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.mask import NO_MASK
from dfrc_sim.model.measure import TOLERANCE_DB, measure_response, measure_robust_sinr, measure_sinr, meets
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Floats


@dataclass(frozen=True)
class Audit:
    """What some weights deliver.

    Attributes:
        sinr_db: (M,) each user's SINR, with the leak that the problem's uncertainty allows for.
        mainlobe_w, sidelobe_w: the response at each sample of the mask.
        power_w: the total, |W|^2.
        shortfall_db: what falls short by more than 0.01 dB, and by how much: "mainlobe", "sidelobe", "user <id>".
        hardware_ok: the antennas that are on are available and have a chain each, and the power limits hold.
        feasible: the hardware limits hold and nothing falls short.
    """

    sinr_db: Floats
    mainlobe_w: Floats
    sidelobe_w: Floats
    power_w: float
    shortfall_db: dict[str, float]
    hardware_ok: bool
    feasible: bool


def audit(problem: Problem, weights: ArrayLike) -> Audit:
    """Measure ``weights`` (N, streams) against every constraint of ``problem``, in double precision."""
    w = np.array(weights, complex, order="C")
    if w.shape != (len(problem.array), problem.streams):
        raise InputError(f"weights has shape {w.shape}. Give {(len(problem.array), problem.streams)}: a column a user.")
    mask = problem.radar or NO_MASK
    mainlobes = len(mask.floor_w)
    sinr, response_w = np.empty(len(problem.channels)), np.empty(len(mask.levels_w))
    if problem.uncertainty is None:
        measure_sinr(problem.channels, w, problem.noise_power_w, sinr)
    else:
        error_power, drift = problem.uncertainty.error_power, problem.uncertainty.drift
        drift = problem.channels[:0] if drift is None else drift
        measure_robust_sinr(problem.channels, w, problem.noise_power_w, error_power, drift, sinr)
    measure_response(problem.array.steering_towards(mask.directions), w, response_w)
    hardware_ok = problem.limits.holds(w)
    with np.errstate(divide="ignore"):
        sinr_db, over_db = 10 * np.log10(sinr), 10 * np.log10(response_w / mask.levels_w)
    short_db = {"mainlobe": -over_db[:mainlobes].min(initial=0), "sidelobe": over_db[mainlobes:].max(initial=0)}
    short_db |= {f"user {id_}": db for id_, db in zip(problem.user_ids, problem.sinr_target_db - sinr_db, strict=True)}
    return Audit(
        sinr_db=sinr_db,
        mainlobe_w=response_w[:mainlobes],
        sidelobe_w=response_w[mainlobes:],
        power_w=float(np.vdot(w, w).real),
        shortfall_db={name: float(db) for name, db in short_db.items() if not db <= TOLERANCE_DB},
        hardware_ok=hardware_ok,
        feasible=hardware_ok and meets(sinr, problem.sinr_target_db, response_w, mask.levels_w, mainlobes),
    )
