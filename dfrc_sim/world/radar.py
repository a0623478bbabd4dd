"""The radar's sector over time, and the masks that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.array import AntennaArray, angles_deg, direction
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.grid import Aperture, Grid, as_pairs, azimuth_grid, given_grid, lattice_grid, sector_deg
from dfrc_sim.model.jit import kernel
from dfrc_sim.model.mask import RadarMask
from dfrc_sim.model.values import Bools, Complexes, Floats
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.world.pose import Pose
from dfrc_sim.world.targets import Targets

Centre = tuple[float, float]
_CACHE_BYTES = 32 * 2**20  # for the monitor's steering vectors of recent masks
_NO_REPEAT = 1e9


@kernel
def _lift(closed: Bools, samples: Floats, around: Floats, beam: Floats, beams: float, period: float) -> None:
    """Clear ``closed`` (L,) within ``beams`` of any of ``around`` (M, 3); u and v wrap by ``period``."""
    for point in range(len(around)):
        for sample in range(len(closed)):
            du, dv = samples[sample, 0] - around[point, 0], samples[sample, 2] - around[point, 2]
            du, dv = du - period * np.rint(du / period), dv - period * np.rint(dv / period)
            if (du / beam[0]) ** 2 + (dv / beam[1]) ** 2 < beams * beams - 1e-9:
                closed[sample] = False


@dataclass(frozen=True, eq=False)
class Masks:
    """One state of the sector and of the openings around users.

    Attributes:
        solver: the coarse samples, with the levels tightened by the guards.
        monitor: the fine samples, with the scenario's levels.
        centre_deg: the sector's azimuth and elevation.
    """

    solver: RadarMask
    monitor: RadarMask
    centre_deg: Centre
    _steer: Callable[[], Complexes]

    @cached_property
    def monitor_steering(self) -> Complexes:
        """(F, N) steering vectors of the monitor's samples, the mainlobe's first."""
        return self._steer()


@dataclass(frozen=True, eq=False)
class _Sector:
    coarse_deg: Floats
    fine_deg: Floats
    closed: Bools  # the sidelobe samples beyond the guard


class Radar:
    """Masks and the target's direction, as functions of time."""

    def __init__(self, scenario: Scenario, array: AntennaArray, pose: Pose, notes: list[str]) -> None:
        self._settings = settings = scenario.radar
        self._array, self._pose, self._aperture = array, pose, Aperture(array)
        notes += [f"radar.{key} has no effect {why}." for key, why in settings.unused_keys(self._aperture.tall).items()]
        usual = 2 if self._aperture.tall else 4
        self._per_beam, self._factor = settings.samples_per_beam or usual, settings.monitor_factor or usual
        self._step = self._aperture.beam / self._per_beam
        # Near endfire a beam's skirt comes back at the other end. Wider spacings have true grating lobes, which count.
        dense = scenario.array.positions_wl is None and scenario.array.spacing_wl <= 0.5
        self._period = 1 / scenario.array.spacing_wl if dense else _NO_REPEAT
        self._dwell_ns = nanoseconds(settings.dwell_ms / 1e3)
        self.targets, self._floor_w, self._end_ns = Targets(scenario, pose, notes), scenario.floor_w, scenario.end_ns
        self._cued = settings.mode == "track" and not settings.tracking
        centres = np.array([[settings.azimuth_deg, settings.elevation_deg]])
        if settings.mode == "scan":
            centres = as_pairs(settings.scan_deg or [], settings.elevation_deg)
        elif settings.mainlobe_deg is not None:
            own = as_pairs(settings.mainlobe_deg)
            centres = (own.min(axis=0, keepdims=True) + own.max(axis=0, keepdims=True)) / 2
        self._centres = centres
        self._pointing: tuple[int, Centre] = -1, (0.0, 0.0)
        try:
            self._side = self._sidelobe_grid()
            self._side_directions = direction(*self._side.coarse_deg.T)
            self._sector = lru_cache(256)(self._make_sector)
            samples = len(self._sector(self.centre_deg(0)).fine_deg) + len(self._side.fine_deg)
        except InputError as error:
            raise scenario.refusal("radar", str(error)) from None
        self._masks = lru_cache(min(max(_CACHE_BYTES // (16 * len(array) * samples), 2), 64))(self._make_masks)

    def masks(
        self, time_ns: int, served: ArrayLike = (), floor_guard_db: float = 0.0, ceiling_guard_db: float = 0.0
    ) -> Masks:
        """The masks at an instant: the same object for as long as no sample changes.

        Args:
            served: (M, 3) directions of the users to open the mask around, if the scenario does that.
            floor_guard_db, ceiling_guard_db: how much tighter the solver's levels are than the monitor's.
        """
        centre = self.centre_deg(time_ns)
        closed, settings = self._sector(centre).closed, self._settings
        if settings.open_around_users:
            closed, around = closed.copy(), np.ascontiguousarray(served, float).reshape(-1, 3)
            _lift(closed, self._side_directions, around, self._aperture.beam, settings.opening_beams, self._period)
        return self._masks(centre, closed.tobytes(), floor_guard_db, ceiling_guard_db)

    def centre_deg(self, time_ns: int) -> Centre:
        """Where the sector points. A track points at where the target was when the dwell began."""
        dwell = 0 if self._settings.mode == "fixed" else max(time_ns, 0) // self._dwell_ns
        if dwell != self._pointing[0]:
            centre = self._centres[dwell % len(self._centres)]
            if self._cued:
                x, y, z = self.target_directions([dwell * self._dwell_ns])[0]
                centre = angles_deg(np.array([x, abs(y), z]))
            self._pointing = dwell, (float(centre[0]), float(centre[1]))
        return self._pointing[1]

    def target_positions_m(self, times_ns: ArrayLike) -> Floats | None:
        """(T, 2) of the first target present, on the map: NaN while there is none, and None if there never is."""
        return self.targets.first(np.asarray(times_ns, np.int64))[0][:, :2] if self.targets.names else None

    def target_directions(self, times_ns: ArrayLike) -> Floats:
        """(T, 3) unit vectors to the first target present, or to the schedule's centre while there is none."""
        times = np.asarray(times_ns, np.int64)
        centres = direction(*self._centres.T)[times // self._dwell_ns % len(self._centres)]
        if not self.targets.names:
            return centres
        directions = self.targets.first(times)[1]
        return np.where(np.isnan(directions), centres, directions)

    def target_steering(self, times_ns: ArrayLike) -> Complexes:
        """(T, N) toward ``target_directions``: the illumination there is |a^H W|^2."""
        return self._array.steering_towards(self.target_directions(times_ns))

    def _sidelobe_grid(self) -> Grid:
        settings = self._settings
        if settings.sidelobe_deg is not None:
            return given_grid(settings.sidelobe_deg, self._factor)
        sectors = [[-90.0, 90.0]] if settings.sidelobe_sectors_deg is None else settings.sidelobe_sectors_deg
        if self._aperture.tall:
            return lattice_grid(sectors, self._step, self._factor)
        return azimuth_grid(sectors, self._step[0], self._factor)

    def _make_sector(self, centre: Centre) -> _Sector:
        settings, closed = self._settings, np.ones(len(self._side_directions), bool)
        if settings.mainlobe_deg is None:
            size = settings.width_deg, settings.height_deg if self._aperture.tall else 0.0
            coarse, fine = (sector_deg(centre, size, self._step, factor) for factor in (1, self._factor))
        else:
            given = given_grid(settings.mainlobe_deg, self._factor)
            coarse, fine = given.coarse_deg, given.fine_deg
        if settings.sidelobe_deg is None:
            beams = max(settings.guard_beams, 1 / self._per_beam)  # at least a step, so none is inside the sector
            _lift(closed, self._side_directions, direction(*fine.T), self._aperture.beam, beams, self._period)
        return _Sector(coarse, fine, closed)

    @cached_property
    def _side_steering(self) -> Complexes:
        return self._array.steering(*self._side.fine_deg.T)

    def _make_masks(self, centre: Centre, flags: bytes, floor_guard_db: float, ceiling_guard_db: float) -> Masks:
        sector, side, settings = self._sector(centre), self._side, self._settings
        closed = np.frombuffer(flags, bool)
        judged, as_mask = closed[side.corners].all(axis=1), self._aperture.mask_deg
        floor_w = self._floor_w * 10 ** (floor_guard_db / 10)
        ceiling_w = settings.ceiling_w * 10 ** (-ceiling_guard_db / 10)
        return Masks(
            RadarMask(as_mask(sector.coarse_deg), floor_w, as_mask(side.coarse_deg[closed]), ceiling_w),
            RadarMask(as_mask(sector.fine_deg), self._floor_w, as_mask(side.fine_deg[judged]), settings.ceiling_w),
            centre,
            lambda: np.concatenate([self._array.steering(*sector.fine_deg.T), self._side_steering[judged]]),
        )
