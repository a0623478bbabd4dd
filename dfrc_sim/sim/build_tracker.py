"""The tracker's settings, from what a scenario says of the station's own hardware."""

import math

import numpy as np

from dfrc_sim.control.radar.tracker.state import TrackerSettings
from dfrc_sim.model.grid import Aperture, as_pairs
from dfrc_sim.model.values import Floats
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.scenario.schema import Scenario

SEARCH_STEP_BEAMS = 0.9  # a beam's half-power width
MAX_SEARCH_STEPS = 256  # each way


def tracker_settings(scenario: Scenario) -> TrackerSettings:
    """For a scenario whose radar has pointing = "tracker"."""
    radar, budget, aperture = scenario.radar, scenario.echo_budget(), Aperture(scenario.array.build())
    size_deg = np.array([radar.width_deg, radar.height_deg * aperture.tall])
    widest_deg, tallest_deg = radar.largest_sector_deg(aperture)
    unit_error = budget.unit_error
    if not aperture.tall:
        unit_error[2] = np.inf  # such an array cannot point in elevation, so it follows u alone
    # A detection is this old by the time that the sector it steers is on air.
    latency_ns = nanoseconds(1.5 * budget.integration_s + radar.receiver.delay_ms / 1e3) + 3 * scenario.frame_ns
    coast_s = radar.tracker.coast_s(budget)
    return TrackerSettings(
        search_deg=_search_deg(scenario, aperture, size_deg),
        dwell_ns=nanoseconds(max(radar.dwell_ms / 1e3, 2 * budget.integration_s)),
        width_deg=float(size_deg[0]),
        height_deg=float(size_deg[1]),
        max_width_deg=widest_deg,
        max_height_deg=tallest_deg,
        beam_deg=np.degrees(aperture.beam),
        interval_ns=nanoseconds(budget.integration_s),
        cells=float(budget.cells),
        resolution=budget.resolution,
        unit_error=unit_error,
        confirm_hits=radar.tracker.confirm_hits,
        tentative_ns=latency_ns + nanoseconds(coast_s / 4),
        coast_ns=latency_ns + nanoseconds(coast_s),
        speed_mps=radar.tracker.speed_mps,
        acceleration_mps2=radar.tracker.acceleration_mps2,
    )


def _search_deg(scenario: Scenario, aperture: Aperture, size_deg: Floats) -> Floats:
    """(S, 2) scan_deg, or rows of sectors that tile the search's spans, from the nearest to the radar's own angles."""
    radar = scenario.radar
    if radar.scan_deg:
        return as_pairs(radar.scan_deg, radar.elevation_deg)
    azimuths, elevations = (
        _tiles_deg(span, size, beam)
        for span, size, beam in zip(radar.search_spans_deg(aperture.tall), size_deg, aperture.beam, strict=True)
    )
    rows = [[azimuth, up] for row, up in enumerate(elevations) for azimuth in azimuths[:: -1 if row % 2 else 1]]
    centres = np.array(rows)
    first = int(np.hypot(*(centres - [radar.azimuth_deg, radar.elevation_deg]).T).argmin())
    return np.roll(centres, -first, axis=0)


def _tiles_deg(span_deg: Floats, size_deg: float, beam: float) -> Floats:
    """Centres across a span, a sector apart, or a beam apart (in the sine) where that takes fewer."""
    sines = np.sin(np.radians(span_deg))
    by_beam = max(math.ceil(np.ptp(sines) / (SEARCH_STEP_BEAMS * beam)), 1)
    by_sector = max(math.ceil(np.ptp(span_deg) / max(size_deg, 1e-3)), 1)
    count = min(by_beam, by_sector, MAX_SEARCH_STEPS)
    shares = (np.arange(count) + 0.5) / count
    if by_sector <= by_beam:
        return np.asarray(span_deg[0] + shares * np.ptp(span_deg))
    return np.asarray(np.degrees(np.arcsin(sines[0] + shares * np.ptp(sines))))
