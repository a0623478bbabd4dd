"""The table in which a channel model hands over one user's rays."""

import numpy as np

from dfrc_sim.model.values import Floats

# Rows of a table of rays, which has a column a ray.
AMPLITUDE, PHASE, EAST, NORTH, SIN_AZ, COS_AZ, SIN_EL, COS_EL, DELAY = range(9)
_VECTOR_WIDTH = 8  # tables are padded with silent rays to whole vectors


def ray_table(
    rng: np.random.Generator,
    direct_share: float,
    shares: Floats,
    departure_deg: Floats,
    arrival_deg: Floats,
    delays_s: Floats | float = 0.0,
) -> Floats:
    """The direct path and P scattered rays of random phase, with a mean power of 1 in all.

    Args:
        direct_share: the direct path's part of the power.
        shares: (P,) how the rest is divided, adding up to 1.
        departure_deg: (2, P) azimuth and elevation at the station, as offsets from the direct path.
        arrival_deg: (2, P) bearing and elevation, on the map, from which each ray reaches the user.
        delays_s: (P,) after the direct path. A band costs time for each distinct value, so let rays share them.
    """
    table = np.zeros((9, -(-(1 + len(shares)) // _VECTOR_WIDTH) * _VECTOR_WIDTH))
    table[[COS_AZ, COS_EL]] = 1
    table[AMPLITUDE, 0] = np.sqrt(direct_share)
    (azimuth, elevation), (bearing, rise) = np.radians(departure_deg), np.radians(arrival_deg)
    table[DELAY, 1 : 1 + len(shares)] = delays_s
    table[:DELAY, 1 : 1 + len(shares)] = [
        np.sqrt((1 - direct_share) * shares),
        rng.random(len(shares)),
        np.sin(bearing) * np.cos(rise),
        np.cos(bearing) * np.cos(rise),
        np.sin(azimuth),
        np.cos(azimuth),
        np.sin(elevation),
        np.cos(elevation),
    ]
    return table
