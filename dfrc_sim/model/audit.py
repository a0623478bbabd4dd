"""The one audit of a design: what given weights deliver, against what a problem asks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.band import frequency_ratios, mean_power_w
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.mask import NO_MASK, RadarMask
from dfrc_sim.model.measure import TOLERANCE_DB, measure_response, measure_robust_sinr, measure_sinr, meets
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Complexes, Floats


@dataclass(frozen=True)
class Audit:
    """What some weights deliver.

    With a band, ``sinr_db`` and ``mainlobe_w`` have the subbands as their first axis, and a shortfall is the worst
    subband's. Sidelobes and power are means over the subbands.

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


def _sinr(problem: Problem, weights: Complexes) -> Floats:
    """(B, M) for ``weights`` (B, N, streams). Without a band, B is 1."""
    uncertainty = problem.uncertainty
    shape = len(weights), len(problem.user_ids), len(problem.array)
    channels = problem.channels.reshape(shape)
    sinr = np.empty(shape[:2])
    for b, w in enumerate(weights):
        if uncertainty is None:
            measure_sinr(channels[b], w, problem.noise_power_w, sinr[b])
        else:
            error_power = uncertainty.error_power[b] if uncertainty.error_power.ndim == 2 else uncertainty.error_power
            drift = channels[b, :0] if uncertainty.drift is None else uncertainty.drift.reshape(shape)[b]
            measure_robust_sinr(channels[b], w, problem.noise_power_w, error_power, drift, sinr[b])
    return sinr


def _response_w(problem: Problem, mask: RadarMask, weights: Complexes) -> Floats:
    """(B, L) at each sample of the mask, with each subband steering at its own centre."""
    response_w = np.empty((len(weights), len(mask.levels_w)))
    for b, ratio in enumerate(frequency_ratios(len(weights), problem.fractional_bandwidth).tolist()):
        if b == 0 or problem.fractional_bandwidth:
            steering = problem.array.steering_towards(mask.directions, ratio)
        measure_response(steering, weights[b], response_w[b])
    return response_w


def audit(problem: Problem, weights: ArrayLike) -> Audit:
    """Measure ``weights``, of ``problem.weights_shape``, against every constraint, in double precision."""
    w = np.array(weights, complex, order="C")
    if w.shape != problem.weights_shape:
        raise InputError(f"weights has shape {w.shape}. Give {problem.weights_shape}: a column a user.")
    mask = problem.radar or NO_MASK
    mainlobes = len(mask.floor_w)
    by_subband = w if problem.subbands else w[None]
    sinr = _sinr(problem, by_subband)
    response_w = _response_w(problem, mask, by_subband)
    worst_sinr = sinr.min(axis=0)
    judged_w = np.concatenate([response_w[:, :mainlobes].min(axis=0), response_w[:, mainlobes:].mean(axis=0)])
    hardware_ok = problem.limits.holds(w)
    with np.errstate(divide="ignore"):
        sinr_db = 10 * np.log10(sinr)
        over_db = 10 * np.log10(judged_w / mask.levels_w)
    short_db = {"mainlobe": -over_db[:mainlobes].min(initial=0), "sidelobe": over_db[mainlobes:].max(initial=0)}
    users_short_db = problem.sinr_target_db - sinr_db.min(axis=0)
    short_db |= {f"user {id_}": db for id_, db in zip(problem.user_ids, users_short_db, strict=True)}
    return Audit(
        sinr_db=sinr_db if problem.subbands else sinr_db[0],
        mainlobe_w=response_w[:, :mainlobes] if problem.subbands else judged_w[:mainlobes],
        sidelobe_w=judged_w[mainlobes:],
        power_w=mean_power_w(w),
        shortfall_db={name: float(db) for name, db in short_db.items() if not db <= TOLERANCE_DB},
        hardware_ok=hardware_ok,
        feasible=hardware_ok and meets(worst_sinr, problem.sinr_target_db, judged_w, mask.levels_w, mainlobes),
    )
