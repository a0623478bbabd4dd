"""Large-scale loss: free space with an exponent, and TR 38.901's urban path loss and line-of-sight probability.

These are scalar kernels without fast arithmetic, so an instant's value does not depend on its neighbours in a call.
"""

import math

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.detection import LIGHT_MPS
from dfrc_sim.model.values import Floats

ENVIRONMENT_HEIGHT_M = 1.0


@kernel
def amplitudes(loss_db: Floats) -> Floats:
    """10^(-loss / 20)."""
    out = np.ones(len(loss_db))
    for t in range(len(out)):
        if loss_db[t] != 0:
            out[t] = math.exp(-math.log(10) / 20 * loss_db[t])
    return out


@kernel
def exponent_loss_db(distance_m: Floats, nearest_m: float, wavelength_m: float, exponent: float) -> Floats:
    """Free space up to ``nearest_m``, and 10 exponent log10(distance) beyond."""
    out = np.full(len(distance_m), 20 * math.log10(4 * math.pi * nearest_m / wavelength_m))
    for t in range(len(out)):
        out[t] += 10 * exponent * math.log10(max(distance_m[t] / nearest_m, 1.0))
    return out


@kernel
def urban_loss_db(ground_m: Floats, macro: bool, los: bool, carrier_ghz: float, mast_m: float, user_m: float) -> Floats:
    """TR 38.901 UMa (``macro``) or UMi street canyon path loss, for outdoor users."""
    # The formula fails at the environment's height, so lower antennas are taken as just above it.
    clearances = max(mast_m - ENVIRONMENT_HEIGHT_M, 0.1) * max(user_m - ENVIRONMENT_HEIGHT_M, 0.1)
    breakpoint_m = 4 * clearances * carrier_ghz * 1e9 / LIGHT_MPS
    lg_f, lg_break = math.log10(carrier_ghz), math.log10(math.hypot(breakpoint_m, mast_m - user_m))
    intercept, slope = (28.0, 22.0) if macro else (32.4, 21.0)
    out = np.empty(len(ground_m))
    for t in range(len(out)):
        lg_d = math.log10(math.hypot(ground_m[t], mast_m - user_m))
        out[t] = intercept + 20 * lg_f + slope * lg_d + (40 - slope) * max(lg_d - lg_break, 0.0)
        if not los and macro:
            out[t] = max(out[t], 13.54 + 39.08 * lg_d + 20 * lg_f - 0.6 * (user_m - 1.5))
        elif not los:
            out[t] = max(out[t], 22.4 + 35.3 * lg_d + 21.3 * lg_f - 0.3 * (user_m - 1.5))
    return out


@kernel
def los_probability(ground_m: float, macro: bool, user_m: float) -> float:
    """TR 38.901's chance of a line of sight to an outdoor user."""
    if ground_m <= 18:
        return 1.0
    chance = 18 / ground_m + math.exp(-ground_m / (63 if macro else 36)) * (1 - 18 / ground_m)
    if macro and user_m > 13:
        chance *= 1 + ((user_m - 13) / 10) ** 1.5 * 1.25 * (ground_m / 100) ** 3 * math.exp(-ground_m / 150)
    return min(chance, 1.0)


@kernel
def sight_weights(ground_m: Floats, field: Floats, macro: bool, user_m: float) -> Floats:
    """(2, T) amplitudes of the channels with and without a line of sight, whose squares add up to 1.

    There is a line of sight where the field's rank is below the probability P. The two cross-fade over ranks within
    0.2 P (1 - P) of it, which keeps the first one's mean power share at P.
    """
    out = np.zeros((2, len(ground_m)))
    for t in range(len(ground_m)):
        chance = los_probability(ground_m[t], macro, user_m)
        lead = chance - 0.5 * math.erfc(-field[t] / math.sqrt(2))
        band = 0.2 * chance * (1 - chance)
        if abs(lead) >= band:
            out[0 if lead >= 0 else 1, t] = 1.0
        else:
            angle = math.pi / 4 * (1 + lead / band)
            out[0, t], out[1, t] = math.sin(angle), math.cos(angle)
    return out
