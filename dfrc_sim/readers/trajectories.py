"""Reads any trajectory file."""

from pathlib import Path

from dfrc_sim.model.tracks import TrackSet
from dfrc_sim.readers.options import TrackOptions


def read_tracks(path: str | Path, options: TrackOptions | None = None) -> TrackSet:
    """Every user in a SUMO FCD, ns-2 movement, GPX or table file."""
    raise NotImplementedError
