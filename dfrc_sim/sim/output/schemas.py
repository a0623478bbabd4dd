"""The run folder's tables, put together from the columns that the loop and each metric declare."""

from collections import defaultdict

import pyarrow as pa

from dfrc_sim.sim.monitor.metrics.registry import METRICS
from dfrc_sim.sim.output.columns import Column
from dfrc_sim.sim.output.problem_log import PROBLEM_COLUMNS
from dfrc_sim.sim.output.step_log import EVENT_COLUMNS, STEP_COLUMNS

FORMAT_VERSION = 1


def _schemas() -> dict[str, pa.Schema]:
    tables: defaultdict[str, tuple[Column, ...]] = defaultdict(tuple, frames=STEP_COLUMNS, events=EVENT_COLUMNS)
    for declared in (*(metric.columns for metric in METRICS), PROBLEM_COLUMNS):
        for name, columns in declared.items():
            tables[name] += columns
    return {
        name: pa.schema(
            [pa.field(column.name, column.type, metadata={"description": column.description}) for column in columns],
            metadata={"format_version": str(FORMAT_VERSION)},
        )
        for name, columns in tables.items()
    }


SCHEMAS = _schemas()
