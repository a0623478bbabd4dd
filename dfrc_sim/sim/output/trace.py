"""trace.npz: the true channels and the weights on air at each frame's last instant, as dense arrays."""

import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from dfrc_sim.sim.output.atomic_write import drafted
from dfrc_sim.sim.output.schemas import FORMAT_VERSION

MAX_TRACE_BYTES = 1 << 36


class Trace:
    """Spreads the trace table's compact rows over a column a user.

    With no user served, the radar's own stream takes the first absent user's column. If there is a frame where nobody
    is absent, the arrays have one spare column for it.
    """

    def __init__(self, batches: Callable[[], Iterator[pa.RecordBatch]], info: Mapping[str, Any]) -> None:
        self._batches, self._antennas, users = batches, info["antennas"], len(info["user_names"])
        self._frames, filled, spare = 0, 0, users == 0
        for batch in batches():
            self._frames += len(batch)
            filled += len(batch["present"].flatten())
            rows = zip(batch["streams"].to_pylist(), batch["present"].to_pylist(), strict=True)
            spare |= any(streams == [-1] and len(present) == users for streams, present in rows)
        self._columns = columns = users + spare
        # Only the zeros of absent users compress.
        self._packing = zipfile.ZIP_STORED if 2 * filled > self._frames * columns else zipfile.ZIP_DEFLATED
        band = info.get("band")
        points, subbands = ((band["points"],), (band["subbands"],)) if band else ((), ())
        self._shapes = {"channels": (*points, columns, self._antennas), "weights": (*subbands, self._antennas, columns)}
        self._constants = {name: np.array(info[name]) for name in ("noise_power_w", "rf_chains")}
        self._constants["format_version"] = np.array(FORMAT_VERSION)

    def arrays(self) -> dict[str, np.ndarray]:
        """Everything, in memory."""
        dense = {name: np.array(list(self._each(name)), complex).reshape(-1, *s) for name, s in self._shapes.items()}
        return dense | self._constants

    def write(self, path: Path) -> None:
        """Write the archive a frame at a time."""
        with drafted(path) as draft, zipfile.ZipFile(draft, "w", self._packing, compresslevel=1) as archive:
            for name, shape in self._shapes.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    header = {"descr": np.dtype(complex).str, "fortran_order": False, "shape": (self._frames, *shape)}
                    np.lib.format.write_array_header_1_0(file, header)
                    for values in self._each(name):
                        file.write(values.tobytes())
            for name, value in self._constants.items():
                with archive.open(f"{name}.npy", "w") as file:
                    np.save(file, value)

    def _each(self, name: str) -> Iterator[np.ndarray]:
        for batch in self._batches():
            values, start = batch[name].flatten().to_numpy().view(complex), 0
            for present, streams in zip(batch["present"].to_pylist(), batch["streams"].to_pylist(), strict=True):
                dense, count = np.zeros(self._shapes[name], complex), len(present if name == "channels" else streams)
                size, band_axis = count * dense.size // self._columns, dense.shape[:-2]
                cell, start = values[start : start + size], start + size
                if name == "channels":
                    dense[..., present, :] = cell.reshape(*band_axis, count, self._antennas)
                else:
                    columns = [min(set(range(self._columns)) - set(present))] if streams == [-1] else streams
                    dense[..., columns] = cell.reshape(*band_axis, self._antennas, count)
                yield dense
