"""What a sweep's report is drawn from."""

from typing import Any, Protocol

import pyarrow as pa


class SweepRecord(Protocol):
    """The part of ``dfrc_sim.Sweep`` that is read here."""

    @property
    def info(self) -> dict[str, Any]: ...
    @property
    def runs(self) -> pa.Table: ...
    @property
    def intervals(self) -> pa.Table: ...
    @property
    def complete(self) -> bool: ...
    @property
    def failed(self) -> int: ...
