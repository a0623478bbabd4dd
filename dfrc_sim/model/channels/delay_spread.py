"""How far a channel's paths are spread in delay, and so over what band one frequency stands for it."""

import math
from typing import NamedTuple


class DelayLaw(NamedTuple):
    """log10(DS / s) has the mean ``slope`` F + ``offset``, where F is ``log_frequency``."""

    slope: float
    offset: float


# TR 38.901's table 7.5-6 (release 16), by whether the cell is a macro cell, and whether there is a line of sight.
DELAY_LAWS = {
    (False, True): DelayLaw(-0.24, -7.14),
    (False, False): DelayLaw(-0.24, -6.83),
    (True, True): DelayLaw(-0.0963, -6.955),
    (True, False): DelayLaw(-0.204, -6.28),
}


def log_frequency(macro: bool, carrier_ghz: float) -> float:
    """The F of that table: log10(max(f, 6)) in a macro cell, and log10(1 + max(f, 2)) in a micro cell."""
    return math.log10(max(carrier_ghz, 6) if macro else 1 + max(carrier_ghz, 2))


def median_delay_spread_s(macro: bool, los: bool, carrier_ghz: float) -> float:
    """The median over users of the RMS delay spread DS."""
    law = DELAY_LAWS[macro, los]
    return float(10 ** (law.slope * log_frequency(macro, carrier_ghz) + law.offset))


def null_width_hz(delay_spread_s: float, depth_db: float) -> float:
    """About how far from its frequency a null stays ``depth_db`` deep: 10^(-depth / 20) / (2 pi DS).

    Over a step df the channel changes by 2 pi DS df of itself, and that much leaks through the null. The channel
    itself does not last beyond 1 / (2 pi DS), so a depth under 0 dB counts as 0.
    """
    return float(10 ** (-max(depth_db, 0.0) / 20) / (2 * math.pi * delay_spread_s))
