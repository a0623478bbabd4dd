"""Estimates each user's direction from its soundings: the peak of their running angular spectrum |a(u)^H h|^2."""

import numpy as np

from dfrc_sim.compiled.arrays import DoubleRows, Doubles, Indices, Rows
from dfrc_sim.compiled.linkage import linked
from dfrc_sim.compiled.memory import allocate
from dfrc_sim.compiled.simd import WIDTH, at, load, most, peak, spread, store
from dfrc_sim.compiled.struct import Struct
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.radar.response import as_rows, response
from dfrc_sim.control.tuning import DIRECTION_POINTS, MOVE_RATIO, SPECTRUM_MEMORY
from dfrc_sim.control.users.prediction.history import Predictor, sounding_row, strength
from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.grid import front_directions


class DirectionFinder(Struct):
    """The spectra of U users, by slot, over G directions a quarter of a beam apart."""

    work: Doubles
    directions: DoubleRows  # (G, 3)
    table: Rows  # (2N, G) steering vectors on the predictor's beams
    antennas: Indices  # 0 to N - 1
    spectrum: Rows  # (U, G)
    spectra: Indices  # (U,) how many have been added
    updated_ns: Indices  # (U,) the time of the newest one's sounding
    best: Indices  # (U,) an index into directions


def new_finder(array: AntennaArray, basis: np.ndarray, work: np.ndarray) -> DirectionFinder:
    """A finder with room for nobody yet. The element's pattern is already in a sounding, so it is left out here."""
    directions = np.ascontiguousarray(front_directions(array))
    table = as_rows((AntennaArray(array.positions_wl).steering_towards(directions) @ basis.conj()).view(float).T)
    return DirectionFinder(
        work=work, directions=directions, table=table, antennas=np.arange(len(array), dtype=np.int64)
    )


def size_finder(finder: DirectionFinder, users: int) -> None:
    """Make room for so many users, keeping those known."""
    allocate(finder, spectrum=(users, finder.table.shape[1]), spectra=(users,), updated_ns=(users,), best=(users,))


@linked
def locate(finder: DirectionFinder, predictor: Predictor, slot: int) -> None:
    """Add a user's newest sounding to its spectrum, and move its direction if the peak has."""
    sounding = predictor.history
    row = sounding_row(predictor, slot, 0)
    points = 1
    antennas = predictor.antennas
    spectrum = finder.spectrum
    finder.spectra[slot] += 1
    finder.updated_ns[slot] = predictor.time_ns[slot]
    share = 1 / min(finder.spectra[slot], SPECTRUM_MEMORY)
    scale = share * predictor.unit[slot] ** 2 / strength(predictor, slot)
    if predictor.band.subbands:
        sounding = predictor.band.probes
        points = DIRECTION_POINTS
        row = 2 * slot * points
        scale = share / points
    top = spread(0)
    for c in range(0, spectrum.shape[1], WIDTH):
        power = response(finder.table, c, finder.antennas, antennas, sounding, row, points)
        power = load(spectrum, slot, c) * (1 - share) + power * scale
        store(spectrum, slot, c, power)
        top = most(power, top)
    if finder.spectra[slot] == 1 or peak(top) > MOVE_RATIO * at(spectrum, slot, finder.best[slot]):
        for index in range(len(finder.directions)):
            if at(spectrum, slot, index) == peak(top):
                finder.best[slot] = index
                break
    add_work(finder.work, 1.0, 4.0 * spectrum.shape[1], 6.0 * points * antennas * spectrum.shape[1], 0.0)
