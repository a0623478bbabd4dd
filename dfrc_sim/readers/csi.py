"""Reads a series of channels from an array file."""

from pathlib import Path

from dfrc_sim.model.tracks import CsiSeries
from dfrc_sim.readers.options import CsiOptions


def read_csi(path: str | Path, options: CsiOptions, antennas: int | None = None) -> CsiSeries:
    """The channels in a .npy, .npz, .mat or HDF5 file. ``antennas`` is the count that the file must have."""
    raise NotImplementedError
