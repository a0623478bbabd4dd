"""Where the radar's floor and ceiling are judged. The grid follows from the scenario alone."""

from contextlib import suppress
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.control.io.messages import Sector
from dfrc_sim.model.array import direction
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.grid import SECTOR_SCAN, Aperture, Grid, given_grid, scan_factor, sector_deg, sidelobe_grid
from dfrc_sim.model.values import Bools, Floats
from dfrc_sim.scenario.schema import Scenario

_SECTORS_KEPT = 64


class Neighbourhood(NamedTuple):
    """The ellipse (du / beam_u)^2 + (dv / beam_v)^2 < beams^2 in direction cosines, which repeat every ``period``."""

    beam_u: float
    beam_v: float
    beams: float
    period: float


@kernel
def exempt(judged: Bools, cosines: Floats, centres: Floats, near: Neighbourhood) -> None:
    """Clear ``judged`` (L,) for samples ``cosines`` (2, L) near any unit vector of ``centres`` (C, 3). NaN is none."""
    u, v, limit = cosines[0], cosines[1], near.beams**2 - 1e-9
    per_u, per_v, per_period = 1 / near.beam_u, 1 / near.beam_v, 1 / near.period
    for centre in range(len(centres)):
        centre_u, centre_v = centres[centre, 0], centres[centre, 2]
        for sample in range(len(judged)):
            du, dv = u[sample] - centre_u, v[sample] - centre_v
            du, dv = du - near.period * np.rint(du * per_period), dv - near.period * np.rint(dv * per_period)
            judged[sample] &= not (du * per_u) ** 2 + (dv * per_v) ** 2 < limit


class SectorGrid(NamedTuple):
    """One sector's samples.

    Attributes:
        mainlobe_deg: (F, 2) azimuths and elevations at which the floor is judged.
        beyond_guard: (L,) the sidelobe samples outside the guard band.
    """

    mainlobe_deg: Floats
    beyond_guard: Bools


def _cosines(angles_deg: Floats) -> Floats:
    return np.ascontiguousarray(direction(*angles_deg.T)[:, ::2].T)


class JudgeGrid:
    """The monitor's fine grid for a scenario with a radar. It is nowhere coarser than the station's own scan.

    Only a sector too large for that many samples gets a coarser grid, down to the scenario's ``monitor_factor``.

    Attributes:
        sidelobe_deg: (L, 2) azimuths and elevations of all sidelobe samples.
        opening: how far around a served user the ceiling is lifted.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._settings = settings = scenario.radar
        self._aperture = aperture = Aperture(scenario.array.build())
        per_beam = settings.samples_per_beam or aperture.samples_per_beam
        factor = settings.monitor_factor or aperture.samples_per_beam
        self._asked_factor = factor
        self._sector_factor = max(factor, SECTOR_SCAN)
        self._step = aperture.beam / per_beam
        period = scenario.array.wrap_period
        beam_u, beam_v = aperture.beam.tolist()
        self.opening = Neighbourhood(beam_u, beam_v, settings.opening_beams * settings.open_around_users, period)
        self._guard = self.opening._replace(beams=max(settings.guard_beams, 1 / per_beam))  # none inside the sector
        self.sector_grid = lru_cache(_SECTORS_KEPT)(self._sector_grid)
        try:
            self._side = self._sidelobe_grid(per_beam, factor, scenario.array.antennas)
            self._coarse_cosines = _cosines(self._side.coarse_deg)
            self.sector_grid(Sector(0.0, 0.0, settings.width_deg, settings.height_deg))
        except InputError as error:
            raise scenario.refusal("radar", str(error)) from None
        self.sidelobe_deg = self._side.fine_deg

    @cached_property
    def sidelobe_cosines(self) -> Floats:
        """(2, L) u and v of the sidelobe samples."""
        return _cosines(self.sidelobe_deg)

    def mainlobe_deg(self, sector: Sector) -> Floats:
        """(F, 2) azimuths and elevations at which the floor is judged."""
        return self.sector_grid(sector).mainlobe_deg

    def judged(self, sector: Sector, openings: ArrayLike = ()) -> Bools:
        """(L,) the sidelobe samples at which the ceiling is judged, with openings around unit vectors (M, 3)."""
        judged = self.sector_grid(sector).beyond_guard.copy()
        exempt(judged, self.sidelobe_cosines, np.array(openings, float).reshape(-1, 3), self.opening)
        return judged

    def _sidelobe_grid(self, per_beam: float, factor: int, antennas: int) -> Grid:
        settings = self._settings
        if settings.sidelobe_deg is not None:
            return given_grid(settings.sidelobe_deg, self._sector_factor)
        least = scan_factor(self._aperture, settings.sidelobe_sectors_deg, per_beam, antennas)
        return sidelobe_grid(self._aperture, settings.sidelobe_sectors_deg, self._step, max(factor, least))

    def _sector_samples_deg(self, centre_deg: tuple[float, float], size_deg: tuple[float, float]) -> Floats:
        """(F, 2) the finest grid over a sector that is within the limit on samples."""
        for factor in range(self._sector_factor, self._asked_factor, -1):
            with suppress(InputError):
                return sector_deg(centre_deg, size_deg, self._step, factor)
        return sector_deg(centre_deg, size_deg, self._step, self._asked_factor)

    def _sector_grid(self, sector: Sector) -> SectorGrid:
        """The guard band ends at a sample of the coarse grid: a fine one is judged if all around it are beyond."""
        settings, beyond = self._settings, np.ones(len(self._side.coarse_deg), bool)
        if settings.mainlobe_deg is None:
            size = sector.width_deg, sector.height_deg if self._aperture.tall else 0.0
            centre = sector.azimuth_deg, sector.elevation_deg
            mainlobe_deg = self._sector_samples_deg(centre, size)
        else:
            mainlobe_deg = given_grid(settings.mainlobe_deg, self._sector_factor).fine_deg
        if settings.sidelobe_deg is None:
            exempt(beyond, self._coarse_cosines, direction(*mainlobe_deg.T), self._guard)
        return SectorGrid(mainlobe_deg, np.asarray(beyond[self._side.corners].all(axis=1)))
