"""A few hundred instants spread over a run: where everyone was, and what was on air."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from dfrc_sim.control.io.messages import Sector
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.report.bins import batches, column
from dfrc_sim.report.run.floor import floor_in_force_w
from dfrc_sim.report.run.states import user_states
from dfrc_sim.sim.output.columns import numbers
from dfrc_sim.sim.output.results import Run

MOST_SNAPSHOTS = 400
_MOST_USER_ROWS = 200_000
_USER_COLUMNS = (
    "frame",
    "user",
    "x_m",
    "y_m",
    "azimuth_deg",
    "elevation_deg",
    "sinr_db",
    "target_db",
    "goodput_mbps",
    "throughput_mbps",
)


def spread(count: int, most: int) -> Ints:
    """At most ``most`` indices, evenly over ``count``, with the last among them."""
    return np.unique(np.linspace(count - 1, 0, min(count, most)).round().astype(np.int64))


class Snapshots:
    """Frames with a logged beampattern or, if there is none, frames spread evenly. Feed it the frames and the users.

    Attributes:
        frames: (S,) their numbers.
        response_w: (S, A) the beampatterns at ``azimuths_deg``; (0, A) if none was logged.
        elevations_deg: of those cuts.
        antenna_w: for each, (N,) the antennas' power. Empty, as the next two are, unless the weights were logged.
        sectors, openings: for each, the sector judged, and (M, 3) the centres of the openings. Empty without a radar.
        most_streams: in any of the logged weights.
        rows: their rows of the frames table.
    """

    def __init__(self, run: Run) -> None:
        self._run, self.azimuths_deg = run, np.array(run.info["pattern_azimuth_deg"])
        frames = [frame for batch in batches(run, "patterns") for frame in batch["frame"].to_pylist()]
        most = min(MOST_SNAPSHOTS, int(_MOST_USER_ROWS / max(run.summary["mean_users"], 1)))
        evenly = spread(len(frames) or run.summary["frames"], most)
        self.frames = np.array(frames, np.int64)[evenly] if frames else evenly
        self.antenna_w: list[Floats] = []
        self.sectors: list[Sector] = []
        self.openings: list[Floats] = []
        self.most_streams = 0
        cuts, elevations = [], []
        for row in self._patterns(self.frames):
            cuts.append(row["response_w"].values.to_numpy().copy())
            elevations.append(row["elevation_deg"].as_py())
            if (weights := self._weights(row)) is not None:
                self.antenna_w.append((np.abs(weights) ** 2).sum(axis=1))
                self.most_streams = max(self.most_streams, weights.shape[1])
                if sector := row["sector_deg"].as_py():
                    self.sectors.append(Sector(*sector))
                    self.openings.append(np.reshape(row["openings"].as_py(), (-1, 3)))
        self.response_w, self.elevations_deg = np.reshape(cuts, (-1, len(self.azimuths_deg))), np.array(elevations)
        self.rows: list[dict[str, Any]] = []
        self._users = [np.zeros((0, len(_USER_COLUMNS) + 1))]

    def add_frames(self, batch: pa.RecordBatch) -> None:
        """Keep what is wanted of the frames table's next rows."""
        self.rows += _chosen(batch, self.frames).to_pylist()

    def add_users(self, batch: pa.RecordBatch) -> None:
        """Keep what is wanted of the users table's next rows."""
        if len(chosen := _chosen(batch, self.frames)):
            columns = [numbers(chosen, name) for name in _USER_COLUMNS]
            self._users.append(
                np.column_stack([*columns, user_states(chosen, "sinr_db", self._run.scenario.controller.adaptive)])
            )

    @cached_property
    def users(self) -> dict[str, np.ndarray]:
        """Columns with a row for each snapshot and user present, with its "state", and its "snapshot" in ``frames``."""
        columns = dict(zip((*_USER_COLUMNS, "state"), np.concatenate(self._users).T, strict=True))
        whole = {name: columns[name].astype(np.int64) for name in ("user", "state")}
        return columns | whole | {"snapshot": self.frames.searchsorted(columns["frame"])}

    @cached_property
    def floor_w(self) -> Floats:
        """(S,) the radar's floor at each."""
        return floor_in_force_w(np.array([row.get("floor_w") for row in self.rows], float), self._run.scenario)

    def weights(self, snapshots: Ints) -> Complexes:
        """(N, len(snapshots), most_streams) on air at rising ``snapshots``, read again from the log."""
        stack = np.zeros((self._run.info["antennas"], len(snapshots), self.most_streams), np.complex64)
        for place, row in enumerate(self._patterns(self.frames[snapshots])):
            if (weights := self._weights(row)) is not None:
                stack[:, place, : weights.shape[1]] = weights
        return stack

    def masks(self, snapshots: Sequence[int] | Ints) -> Iterator[dict[str, Any] | None]:
        """For rising ``snapshots``, the masks table's row behind the design on air; None where there is none."""
        stored = batches(self._run, "masks") if "masks" in self._run.info["tables"] else iter(())
        coming, found = next(stored, None), None
        for snapshot in snapshots:
            while coming is not None:
                passed = int(column(coming, "frame").searchsorted(self.rows[snapshot]["design_frame"], "right"))
                if passed:
                    found = coming.slice(passed - 1, 1).to_pylist()[0]
                if passed < len(coming):
                    break
                coming = next(stored, None)
            yield found

    def _patterns(self, frames: Ints) -> Iterator[dict[str, pa.Scalar]]:
        for batch in batches(self._run, "patterns"):
            columns = dict(zip(batch.schema.names, batch.columns, strict=True))
            for row in np.flatnonzero(np.isin(column(batch, "frame"), frames)).tolist():
                yield {name: values[row] for name, values in columns.items()}

    def _weights(self, row: dict[str, pa.Scalar]) -> Complexes | None:
        if "weights" not in row or not row["weights"].is_valid:
            return None
        parts = row["weights"].values.to_numpy().astype(np.float32)
        return parts.view(np.complex64).reshape(self._run.info["antennas"], -1)


def _chosen(batch: pa.RecordBatch, frames: Ints) -> pa.RecordBatch:
    return batch.filter(np.isin(column(batch, "frame"), frames))
