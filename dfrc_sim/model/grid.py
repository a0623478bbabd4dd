"""Sample directions for the radar's mask, spaced by the aperture.

A beampattern is band-limited in the direction cosines u = sin(az) cos(el) and v = sin(el), with a finest detail of one
beam = 1 / aperture. So grids are even in u and v, not in angle.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfrc_sim.compiled.linkage import lean
from dfrc_sim.model.array import AntennaArray, angles_deg, direction
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.limits import MAX_MASK_SAMPLES
from dfrc_sim.model.values import Floats, Ints

Angles = Sequence[float] | Sequence[Sequence[float]]  # azimuths, or (azimuth, elevation) pairs
FLAT_WL = 1e-6
RUN_BREAK = 1.5  # given samples further apart than this many of their usual steps bound separate sectors
LONGEST_STEP_DEG = 10.0  # and further apart than this they are separate directions

# The solver's samples in a beam, each way. A plane needs the square of their number, so it gets fewer.
LINE_SAMPLES_PER_BEAM = 4
PLANE_SAMPLES_PER_BEAM = 2
# The points of the station's scan in a beam. A lobe can stand 0.7 dB above four samples a beam, and 3 dB above two.
LINE_SCAN = 16
PLANE_SCAN = 8
# The scan's points for each of the solver's steps across the sector, or between given samples, to find dips there.
SECTOR_SCAN = 4
# Steering values in the scan's table, which every step reads. A large array gets a coarser scan instead of more.
MAX_SCAN_VALUES = 1 << 22


class Aperture:
    """How finely an array resolves directions.

    Attributes:
        tall: whether it resolves elevation. If not, its sidelobes are sampled in azimuth alone.
        line: whether it lies along x, so that only u matters.
        beam: (2,) one beam in u and in v; the second is infinite unless the array is tall.
        samples_per_beam: the solver's grid by default, each way.
    """

    def __init__(self, array: AntennaArray) -> None:
        width, depth, height = (_length_wl(axis) for axis in array.positions_wl.T)
        self.tall, self.line = height > 0, height == depth == 0
        self.beam = 1 / np.maximum([width + depth, height + depth], 0.5)
        if not self.tall:
            self.beam[1] = np.inf
        self.samples_per_beam = PLANE_SAMPLES_PER_BEAM if self.tall else LINE_SAMPLES_PER_BEAM


@dataclass(frozen=True, eq=False)
class Grid:
    """The solver's samples, and the monitor's between them.

    Attributes:
        coarse_deg: (L, 2) azimuths and elevations.
        fine_deg: (F, 2), the coarse ones among them.
        corners: (F, C) the coarse samples around each fine one, which is judged only while all of them are.
    """

    coarse_deg: Floats
    fine_deg: Floats
    corners: Ints


def _length_wl(coordinates: Floats) -> float:
    """The extent along one axis plus one mean spacing: N d for a uniform line."""
    places = 1 + np.count_nonzero(np.diff(np.sort(coordinates)) > FLAT_WL)
    return float(np.ptp(coordinates) * places / (places - 1)) if places > 1 else 0.0


def _check_size(samples: float) -> None:
    if samples > MAX_MASK_SAMPLES:
        raise InputError(
            f"a grid of about {samples:,.0f} samples is needed and the limit is {MAX_MASK_SAMPLES:,}. "
            "Lower samples_per_beam or monitor_factor."
        )


def _intervals(span: float, step: float) -> int:
    return max(math.ceil(span / step - 1e-9), span > 0)


def as_pairs(angles: Angles, elevation_deg: float = 0.0) -> Floats:
    """(L, 2) from azimuths, or from pairs."""
    given = np.array(angles, float)
    return given if given.ndim == 2 else np.column_stack([given, np.full(len(given), elevation_deg)])


def sector_centre_deg(samples_deg: Angles) -> Floats:
    """(2,) the azimuth and elevation at the middle of the box around a sector's samples."""
    pairs_deg = as_pairs(samples_deg)
    return np.asarray((pairs_deg.min(axis=0) + pairs_deg.max(axis=0)) / 2)


@lean
def sector_points(size_deg: float, step: float, factor: int) -> int:
    """How many samples span a sector along one axis, edges included, ``factor`` to a ``step`` of the sine."""
    span = 2 * math.sin(math.radians(size_deg / 2))
    return 1 + factor * max(math.ceil(span / step - 1e-9), int(span > 0))


def sector_deg(centre_deg: tuple[float, float], size_deg: tuple[float, float], step: Floats, factor: int) -> Floats:
    """(L, 2) samples of a sector, edges included, ``factor`` to a ``step``. The centre never changes L."""
    counts = [sector_points(float(size), along, factor) for size, along in zip(size_deg, step.tolist(), strict=True)]
    _check_size(math.prod(counts))
    axes = []
    for centre, size, count in zip(centre_deg, size_deg, counts, strict=True):
        edges = np.sin(np.radians(np.clip([centre - size / 2, centre + size / 2], -90, 90)))
        axes.append(np.degrees(np.arcsin(np.linspace(edges[0], edges[1], count))))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)


def given_grid(angles: Angles, factor: int) -> Grid:
    """The user's own samples. Gaps between neighbouring azimuths are filled in; pairs are monitored as they are."""
    coarse = as_pairs(angles)
    own = np.repeat(np.arange(len(coarse))[:, None], 2, axis=1)
    if np.ndim(angles) == 2 or len(coarse) < 2:
        return Grid(coarse, coarse, own)
    order = np.unique(coarse[:, 0], return_index=True)[1]
    gaps = np.diff(coarse[order, 0])
    beside = np.minimum(np.r_[np.inf, gaps[:-1]], np.r_[gaps[1:], np.inf])
    longest = np.where(np.isinf(beside), 0, np.minimum(RUN_BREAK * beside, LONGEST_STEP_DEG))
    joined = np.column_stack([order[:-1], order[1:]])[gaps <= longest]
    _check_size(len(coarse) + (factor - 1) * len(joined))
    share = np.arange(1, factor) / factor
    between = (coarse[joined[:, :1], 0] * (1 - share) + coarse[joined[:, 1:], 0] * share).ravel()
    azimuths, corners = np.r_[coarse[:, 0], between], np.vstack([own, np.repeat(joined, factor - 1, axis=0)])
    rising = np.argsort(azimuths, kind="stable")
    return Grid(coarse, as_pairs(azimuths[rising].tolist()), corners[rising])


def azimuth_grid(sectors_deg: list[list[float]], step: float, factor: int) -> Grid:
    """Even steps in u across each [from, to] sector, edges included, at zero elevation."""
    coarse, fine, corners = [np.zeros(0)], [np.zeros(0)], [np.zeros((0, 2), np.int64)]
    for low, high in np.sin(np.radians(sorted(sectors_deg))).reshape(-1, 2):
        count = factor * _intervals(high - low, step) + 1
        _check_size(sum(map(len, fine)) + count)
        index = np.arange(count)
        corners.append(sum(map(len, coarse)) + np.column_stack([index // factor, -(-index // factor)]))
        fine.append(np.degrees(np.arcsin(np.linspace(low, high, count))))
        coarse.append(fine[-1][::factor])
    return Grid(as_pairs(np.concatenate(coarse).tolist()), as_pairs(np.concatenate(fine).tolist()), np.vstack(corners))


def _rim(cells: Ints, factor: int) -> Floats:
    """(R, 2) u and v evenly round the unit circle, no further apart than a lattice of ``factor`` times ``cells``."""
    angles = np.linspace(0, 2 * math.pi, factor * math.ceil(math.pi * cells.max()), endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def lattice_grid(sectors_deg: list[list[float]], step: Floats, factor: int) -> Grid:
    """Even steps in u and v over the half space in front. Corners beyond its rim are moved onto the rim.

    A lobe that peaks beyond the rim is highest on it, and falls steeply from there. So a grid that is finer than its
    coarse one also has points on the rim.
    """
    cells = np.array([_intervals(2, along) for along in step])
    _check_size(math.pi / 4 * np.prod(factor * cells + 1))
    index = np.indices(tuple(factor * cells + 1)).reshape(2, -1).T
    index = index[np.hypot(*(2 * index / (factor * cells) - 1).T) <= 1]
    cosines, places = 2 * index / (factor * cells) - 1, index / factor  # places count coarse steps
    if factor > 1:
        rim = _rim(cells, factor)
        cosines = np.vstack([cosines, rim])
        places = np.vstack([places, np.round((rim + 1) / 2 * cells, 9)])
    low, high = np.floor(places).astype(np.int64), np.ceil(places).astype(np.int64)
    numbers = np.column_stack([u[:, 0] * (cells[1] + 1) + v[:, 1] for u in (low, high) for v in (low, high)])
    used, inverse = np.unique(numbers, return_inverse=True)
    coarse = angles_deg(_in_front(2 * np.column_stack(np.divmod(used, cells[1] + 1)) / cells - 1))
    fine, corners = angles_deg(_in_front(cosines)), inverse.reshape(-1, 4)
    inside = np.zeros(len(coarse), bool)
    for first, last in sectors_deg:
        inside |= (coarse[:, 0] >= first - 1e-9) & (coarse[:, 0] <= last + 1e-9)
    judged = inside[corners].all(axis=1)
    return Grid(coarse[inside], fine[judged], (inside.cumsum() - 1)[corners[judged]])


def sidelobe_grid(aperture: Aperture, sectors_deg: Sequence[Sequence[float]] | None, step: Floats, factor: int) -> Grid:
    """The grid over [from, to] azimuths, or with None over all: a lattice if the array is tall."""
    sectors = [[-90.0, 90.0]] if sectors_deg is None else [list(sector) for sector in sectors_deg]
    return lattice_grid(sectors, step, factor) if aperture.tall else azimuth_grid(sectors, step[0], factor)


def scan_factor(
    aperture: Aperture, sectors_deg: Sequence[Sequence[float]] | None, per_beam: float, antennas: int
) -> int:
    """How much finer the station's scan is than a ``sidelobe_grid`` of ``per_beam`` samples a beam.

    It is less than wanted where the scan would be too large. The monitor's grid is at least as fine.
    """
    step, axes = aperture.beam / per_beam, 1 + aperture.tall
    coarse = len(sidelobe_grid(aperture, sectors_deg, step, 1).coarse_deg)
    whole = max(coarse, float(np.prod(2 / step + 1)) if aperture.tall else 1.0)
    room = (min(MAX_MASK_SAMPLES, MAX_SCAN_VALUES // antennas) / whole) ** (1 / axes)
    wanted = math.ceil((PLANE_SCAN if aperture.tall else LINE_SCAN) / per_beam)
    return max(min(wanted, int(room)), 1)


def _in_front(cosines: Floats) -> Floats:
    """(L, 3) unit vectors from (L, 2) values of u and v; those beyond the rim are moved onto it."""
    u, v = cosines.T / np.maximum(np.hypot(*cosines.T), 1)
    return np.column_stack([u, np.sqrt(np.maximum(1 - u * u - v * v, 0)), v])


def front_directions(array: AntennaArray) -> Floats:
    """(L, 3) unit vectors that cover the front of an array, a quarter of a beam apart if 4096 of them allow that."""
    aperture = Aperture(array)
    if aperture.tall:
        return direction(*lattice_grid([[-90, 90]], np.maximum(aperture.beam / 4, 2 / 64), 1).fine_deg.T)
    return direction(*azimuth_grid([[-90, 90]], max(aperture.beam[0] / 4, 2 / 4096), 1).fine_deg.T)
