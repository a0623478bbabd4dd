"""The radar's floor, where it follows the sector.

A required range fixes the echo's SNR. The receiving elements are weaker away from broadside, so the floor rises there:

    floor(sector) = floor(broadside) g(broadside)^2 / the least g(u)^2 in the sector
"""

import math

from dfrc_sim.compiled.linkage import lean
from dfrc_sim.model.steering import element_amplitude


@lean
def floor_rise(element: int, azimuth_deg: float, elevation_deg: float, width_deg: float, height_deg: float) -> float:
    """floor(sector) / floor(broadside), for a sector of this centre and full size. Its weakest point is a corner."""
    weakest = math.inf
    for across in (-0.5, 0.5):
        for up in (-0.5, 0.5):
            azimuth = math.radians(min(max(azimuth_deg + across * width_deg, -90.0), 90.0))
            elevation = math.radians(min(max(elevation_deg + up * height_deg, -90.0), 90.0))
            x = math.sin(azimuth) * math.cos(elevation)
            y = math.cos(azimuth) * math.cos(elevation)
            weakest = min(weakest, element_amplitude(element, x, y, math.sin(elevation)))
    return (element_amplitude(element, 0.0, 1.0, 0.0) / weakest) ** 2
