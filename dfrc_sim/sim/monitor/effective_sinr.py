"""The one SINR that stands for a user's SINRs at all points of a band.

The exponential mapping (EESM) gives the flat channel on which a code would fail as often:

    effective SINR = -beta ln(mean over the points of exp(-SINR / beta))
"""

import math

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.values import Floats

_LEAST_BETA, _BETA_EXPONENT = 1.6, 0.8  # within a factor of 1.7 of Sionna's table for NR's MCS 3 to 28


def eesm_beta(given: float | None, target_db: Floats) -> Floats:
    """Each target's beta: the one ``given``, or else max(1.6, (1 + target)^0.8)."""
    if given is not None:
        return np.full(target_db.shape, float(given))
    return np.asarray(np.maximum(_LEAST_BETA, (1 + 10 ** (target_db / 10)) ** _BETA_EXPONENT))


@kernel
def effective_sinr(sinr: Floats, beta: float) -> float:
    """Of ratios (P,). The least is taken out first, so the mean cannot underflow, and one point gives its own."""
    least, total = sinr.min(), 0.0
    for each in sinr:
        total += math.exp((least - each) / beta)
    return float(least - beta * math.log(total / len(sinr)))
