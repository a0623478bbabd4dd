"""Holds the sector that a station claims to what its array and the scenario allow."""

from typing import Any

from dfrc_sim.control.io.messages import Sector
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.grid import Aperture, as_pairs
from dfrc_sim.scenario.schema import Scenario


def _clipped(value: float, low: float, high: float) -> float:
    return float(min(max(value, low), high))


class SectorLimits:
    """A sector is no smaller than the scenario's, and no larger than its tracker may make it.

    An array without height cannot point in elevation, so its sector stays at an elevation that the scenario names.
    """

    def __init__(self, scenario: Scenario) -> None:
        radar, aperture = scenario.radar, Aperture(scenario.array.build())
        widest_deg, tallest_deg = radar.largest_sector_deg(aperture)
        self._width_deg = radar.width_deg, widest_deg
        self._height_deg = radar.height_deg, max(tallest_deg, radar.height_deg)
        named_deg = as_pairs(radar.scan_deg or [radar.azimuth_deg], radar.elevation_deg)[:, 1]
        self._elevation_deg = (-90.0, 90.0) if aperture.tall else (named_deg.min(), named_deg.max())

    def hold(self, claimed: Any) -> Sector:
        """The nearest sector that is allowed. What is no sector at all is refused."""
        if not _is_sector(claimed):
            raise InputError(
                f"sector is {claimed!r}. Give azimuth and elevation within 90 degrees, then sizes of 0 to 180."
            )
        sector = Sector(*claimed)
        return Sector(
            azimuth_deg=float(sector.azimuth_deg),
            elevation_deg=_clipped(sector.elevation_deg, *self._elevation_deg),
            width_deg=_clipped(sector.width_deg, *self._width_deg),
            height_deg=_clipped(sector.height_deg, *self._height_deg),
            tracking=bool(sector.tracking),
        )


def _is_sector(claimed: Any) -> bool:
    try:
        sector = Sector(*claimed)
        in_front = abs(sector.azimuth_deg) <= 90 and abs(sector.elevation_deg) <= 90
        return bool(in_front and 0 <= sector.width_deg <= 180 and 0 <= sector.height_deg <= 180)
    except (TypeError, ValueError):
        return False
