"""The rate that a SINR carries: the attenuated Shannon bound of 3GPP TR 36.942, annex A, for the downlink.

rate = 0.6 log2(1 + SINR) bit/s/Hz, zero under -10 dB, and at most 4.4
"""

import math

import numpy as np

from dfrc_sim.model.values import Floats

SHANNON_SHARE = 0.6
MOST_BPS_PER_HZ = 4.4
LEAST_SINR = 0.1
LEAST_SINR_DB = 10 * math.log10(LEAST_SINR)
TOP_SINR_DB = 10 * math.log10(2 ** (MOST_BPS_PER_HZ / SHANNON_SHARE) - 1)  # 22.05 dB: more carries nothing more


def rate_bps_per_hz(sinr: Floats) -> Floats:
    """For SINRs as ratios."""
    return np.where(sinr >= LEAST_SINR, np.minimum(SHANNON_SHARE * np.log2(1 + sinr), MOST_BPS_PER_HZ), 0.0)


def default_target_outage(rate: str) -> float:
    """Half of a link budget's 1% for "fixed" targets; for "adaptive" rates, the block errors usual in LTE and NR."""
    return 0.1 if rate == "adaptive" else 0.005
