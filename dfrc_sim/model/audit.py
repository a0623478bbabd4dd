"""The one audit of a design: what given weights deliver, against what a problem asks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.jit import kernel
from dfrc_sim.model.mask import NO_MASK
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Complexes, Floats

TOLERANCE_DB = 0.01
TOLERANCE_RATIO = 10 ** (-TOLERANCE_DB / 10)


@kernel(forceinline=True)
def inner_product(left: Complexes, right: Complexes) -> complex:
    """left^H right, summed in an order that the compiler can vectorise."""
    by_real = by_imag = 0j
    for n in range(len(left)):
        a, b = left[n], right[n]
        by_real += complex(a.real * b.real, a.real * b.imag)
        by_imag += complex(a.imag * b.real, a.imag * b.imag)
    return complex(by_real.real + by_imag.imag, by_real.imag - by_imag.real)


@kernel(forceinline=True)
def _heard_w(row: Complexes, weights: Complexes, stream: int) -> float:
    heard = inner_product(row, weights[:, stream])
    return heard.real**2 + heard.imag**2


@kernel
def measure_sinr(channels: Complexes, weights: Complexes, noise_power_w: Floats, out: Floats) -> None:
    """out[m] = |h_m^H w_m|^2 / (sum over j != m of |h_m^H w_j|^2 + noise_m), for channels (M, N), weights (N, >= M)."""
    for m in range(len(channels)):
        rest_w = noise_power_w[m]
        for j in range(weights.shape[1]):
            if j != m:
                rest_w += _heard_w(channels[m], weights, j)
        out[m] = _heard_w(channels[m], weights, m) / rest_w


@kernel
def measure_response(steering: Complexes, weights: Complexes, out_w: Floats) -> None:
    """out_w[l] = |a_l^H W|^2, for steering (L, N) and weights (N, streams)."""
    for sample in range(len(steering)):
        total_w = 0.0
        for j in range(weights.shape[1]):
            total_w += _heard_w(steering[sample], weights, j)
        out_w[sample] = total_w


@kernel
def meets(sinr: Floats, sinr_target_db: Floats, response_w: Floats, levels_w: Floats, mainlobes: int) -> bool:
    """Whether every SINR target, floor and ceiling holds to TOLERANCE_DB. NaN never does."""
    held = True
    for m in range(len(sinr_target_db)):
        held &= sinr[m] >= TOLERANCE_RATIO * 10 ** (sinr_target_db[m] / 10)
    for sample in range(len(levels_w)):
        ratio = response_w[sample] / levels_w[sample]
        held &= ratio >= TOLERANCE_RATIO if sample < mainlobes else ratio * TOLERANCE_RATIO <= 1
    return held


@dataclass(frozen=True)
class Audit:
    """What some weights deliver.

    Attributes:
        sinr_db: (M,) each user's SINR.
        mainlobe_w, sidelobe_w: the response at each sample of the mask.
        shortfall_db: what falls short by more than 0.01 dB, and by how much: "mainlobe", "sidelobe", "user <id>".
        hardware_ok: at most K antennas are on, all of them available and within their power limits.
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
    measure_sinr(problem.channels, w, problem.noise_power_w, sinr)
    measure_response(np.exp(2j * np.pi * (mask.directions @ problem.array.positions_wl.T)), w, response_w)
    row_w = (w.real**2 + w.imag**2).sum(axis=1)
    limit_w = np.inf if problem.antenna_power_w is None else problem.antenna_power_w
    hardware_ok = bool(
        np.isfinite(row_w).all()
        and np.count_nonzero(w.any(axis=1)) <= problem.rf_chains
        and not w[~problem.available].any()
        and (row_w <= limit_w * (1 + 1e-9)).all()
    )
    with np.errstate(divide="ignore"):
        sinr_db, over_db = 10 * np.log10(sinr), 10 * np.log10(response_w / mask.levels_w)
    short_db = {"mainlobe": -over_db[:mainlobes].min(initial=0), "sidelobe": over_db[mainlobes:].max(initial=0)}
    short_db |= {f"user {id_}": db for id_, db in zip(problem.user_ids, problem.sinr_target_db - sinr_db, strict=True)}
    return Audit(
        sinr_db=sinr_db,
        mainlobe_w=response_w[:mainlobes],
        sidelobe_w=response_w[mainlobes:],
        power_w=float(row_w.sum()),
        shortfall_db={name: float(db) for name, db in short_db.items() if not db <= TOLERANCE_DB},
        hardware_ok=hardware_ok,
        feasible=hardware_ok and meets(sinr, problem.sinr_target_db, response_w, mask.levels_w, mainlobes),
    )
