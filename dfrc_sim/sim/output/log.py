"""Hands a run's rows on in batches, and adds them up."""

from collections.abc import Callable, Iterable
from typing import Any

import pyarrow as pa

from dfrc_sim.sim.output.columns import Tables
from dfrc_sim.sim.output.schemas import SCHEMAS
from dfrc_sim.sim.output.summary import Totals

Sink = Callable[[str, pa.RecordBatch], None]


def _column(values: Any, kind: pa.DataType) -> pa.Array:
    return values.cast(kind) if isinstance(values, pa.Array) else pa.array(values, kind)


class Log:
    """Writes ``tables`` to ``sink``.

    A frame counts once its row in "frames" is written, and that table is always written last: whatever it holds, the
    others hold too.
    """

    def __init__(self, tables: Iterable[str], progress: Callable[[int], None] | None = None) -> None:
        self.tables = sorted(tables, key="frames".__eq__)
        self.totals = Totals()
        self.sink: Sink = lambda name, batch: None
        self._progress = progress

    def write(self, rows: Tables) -> None:
        """Write a block of frames. A table with no rows may be left out."""
        batches = {}
        for name in self.tables:
            if rows.get(name) and len(rows[name]["frame"]):
                schema = SCHEMAS[name]
                columns = [_column(rows[name][field.name], field.type) for field in schema]
                batches[name] = pa.record_batch(columns, schema=schema)
                self.sink(name, batches[name])
        for name, batch in batches.items():
            self.totals.add(batch, name)

    def tell(self) -> None:
        """Pass on how many frames are written."""
        if self._progress:
            self._progress(self.totals.frames)
