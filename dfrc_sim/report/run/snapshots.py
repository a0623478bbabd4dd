"""A few hundred instants spread over a run: where everyone was, and what was on air."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from dfrc_sim.report.bins import batches, column
from dfrc_sim.sim.results import Run
from dfrc_sim.sim.tables import SCHEMAS

MOST_SNAPSHOTS = 400
_USER_COLUMNS = ("frame", "user", "x_m", "y_m", "azimuth_deg", "sinr_db", "target_db")


def spread(count: int, most: int) -> np.ndarray:
    """At most ``most`` indices, evenly over ``count``, with the last among them."""
    return np.unique(np.linspace(count - 1, 0, min(count, most)).round().astype(np.int64))


class Snapshots:
    """Frames with a logged beampattern or, if there is none, frames spread evenly. Feed it the frames and the users.

    Attributes:
        frames: (S,) their numbers.
        response_w: (S, A) the beampatterns at ``azimuths_deg``; (0, A) if none was logged.
        elevations_deg: of those cuts.
        rows: their rows of the frames table.
    """

    def __init__(self, run: Run) -> None:
        self._run, self.azimuths_deg = run, np.array(run.info["pattern_azimuth_deg"])
        logged = [frame for batch in batches(run, "patterns") for frame in batch["frame"].to_pylist()]
        evenly = spread(len(logged) or run.summary["frames"], MOST_SNAPSHOTS)
        self.frames = np.array(logged)[evenly] if logged else evenly
        cuts = pa.Table.from_batches(map(self._chosen, batches(run, "patterns")), SCHEMAS["patterns"])
        flat = cuts["response_w"].combine_chunks().flatten().to_numpy()
        self.response_w, self.elevations_deg = flat.reshape(-1, len(self.azimuths_deg)), column(cuts, "elevation_deg")
        self.rows: list[dict[str, Any]] = []
        self._users = [np.zeros((0, len(_USER_COLUMNS)))]

    def add_frames(self, batch: pa.RecordBatch) -> None:
        """Keep what is wanted of the frames table's next rows."""
        self.rows += self._chosen(batch).to_pylist()

    def add_users(self, batch: pa.RecordBatch) -> None:
        """Keep what is wanted of the users table's next rows."""
        if len(chosen := self._chosen(batch)):
            self._users.append(np.column_stack([column(chosen, name) for name in _USER_COLUMNS]))

    @cached_property
    def users(self) -> dict[str, np.ndarray]:
        """Columns with a row for each snapshot and user present, with "snapshot", the index into ``frames``."""
        columns = dict(zip(_USER_COLUMNS, np.concatenate(self._users).T, strict=True))
        return columns | {"user": columns["user"].astype(int), "snapshot": self.frames.searchsorted(columns["frame"])}

    def masks(self, snapshots: Sequence[int]) -> Iterator[dict[str, Any] | None]:
        """For rising ``snapshots``, the masks table's row behind the design on air; None where there is none."""
        logged = batches(self._run, "masks") if "masks" in self._run.info["tables"] else iter(())
        coming, found = next(logged, None), None
        for snapshot in snapshots:
            while coming is not None:
                passed = int(column(coming, "frame").searchsorted(self.rows[snapshot]["design_frame"], "right"))
                if passed:
                    found = coming.slice(passed - 1, 1).to_pylist()[0]
                if passed < len(coming):
                    break
                coming = next(logged, None)
            yield found

    def _chosen(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        return batch.filter(np.isin(column(batch, "frame"), self.frames))
