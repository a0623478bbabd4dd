"""Collects a run's rows, and hands them on in batches."""

from collections.abc import Callable, Iterable
from time import monotonic
from typing import Any

import numpy as np
import pyarrow as pa

from dfrc_sim.model.values import Complexes, Floats
from dfrc_sim.sim.summary import Totals
from dfrc_sim.sim.tables import SCHEMAS

Sink = Callable[[str, pa.RecordBatch], None]
_BATCH_FRAMES = 256
_BATCH_WALL_S = 1.0


def packed(values: Complexes) -> Floats:
    """A complex array as one cell: row by row, real and imaginary parts in turn."""
    return values.ravel().view(float)


class Log:
    """Rows are tuples in the order of ``SCHEMAS``, appended to ``rows[table]``. Batches of them go to ``sink``.

    A table of numbers alone comes as 2-D arrays instead, in ``blocks[table]``; their surplus columns are ignored.

    A frame counts once its row in "frames" is written, and that table is always written last: whatever it holds, the
    others hold too.
    """

    def __init__(self, tables: Iterable[str], progress: Callable[[int], None] | None = None) -> None:
        self.rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in sorted(tables, key="frames".__eq__)}
        self.blocks: dict[str, list[Floats]] = {"users": []}
        self.totals = Totals()
        self.sink: Sink = lambda name, batch: None
        self._progress = progress
        self._due_s = 0.0  # the first frame is written at once
        self._torn = False

    def end_frame(self, row: tuple[Any, ...]) -> None:
        """Add a frame's own row, after its rows in the other tables."""
        frames = self.rows["frames"]
        frames.append(row)
        if len(frames) >= _BATCH_FRAMES or monotonic() >= self._due_s:
            self.flush()
            self.tell()

    def flush(self) -> None:
        """Write what has gathered. After a write that was cut short, nothing more is written."""
        if self._torn:
            return
        self._torn = True
        for name, rows in self.rows.items():
            schema, gathered = SCHEMAS[name], self.blocks.get(name, rows)
            if gathered:
                if name in self.blocks:
                    numbers = zip(np.concatenate(self.blocks[name]).T, schema.types, strict=False)
                    cells: Iterable[Any] = [values.astype(str(kind)) for values, kind in numbers]
                else:
                    cells = zip(*rows, strict=True)
                columns = zip(cells, schema.types, strict=True)
                batch = pa.record_batch([pa.array(values, kind) for values, kind in columns], schema=schema)
                self.sink(name, batch)
                gathered.clear()
                if name == "frames":
                    self.totals.add(batch)
        self._torn = False
        self._due_s = monotonic() + _BATCH_WALL_S

    def tell(self) -> None:
        """Pass on how many frames are written."""
        if self._progress:
            self._progress(self.totals.frames)
