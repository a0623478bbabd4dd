import pytest

from dfrc_sim.readers.options import TrackOptions
from dfrc_sim.readers.trajectories import read_tracks


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="data"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    """Read text or bytes as a trajectory file with no extension."""
    return lambda content, **options: read_tracks(save(content), TrackOptions(**options))


@pytest.fixture
def rows(read):
    """Read a trajectory as {id: [(time, x, y), ...]}, rounded to a millionth."""

    def plain(content, **options):
        return {
            track.id: [
                (round(t, 6), round(x, 6), round(y, 6))
                for t, (x, y) in zip(track.times_s.tolist(), track.positions_m.tolist(), strict=True)
            ]
            for track in read(content, **options).tracks
        }

    return plain
