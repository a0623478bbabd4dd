"""Stores each step's problem, and puts it together again to the bit."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dfrc_sim.control.io.messages import MaskRecord, ProblemRecord
from dfrc_sim.model.mask import RadarMask
from dfrc_sim.model.network import SwitchNetwork
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.uncertainty import ChannelUncertainty
from dfrc_sim.model.values import Complexes, Floats
from dfrc_sim.scenario.loop import BAND_PROBLEMS
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.output.columns import (
    COUNT,
    FLAG,
    FRAME,
    INDICES,
    INT,
    REAL,
    REALS,
    Column,
    Tables,
    by_column,
    list_column,
    runs,
)

Reader = Callable[[str, int], Iterator[pa.RecordBatch]]  # a table's name, and the first frame wanted

_SINCE = Column("frame", INT, "The first frame that this row holds for; it holds until the next row.")
PROBLEM_COLUMNS = {
    "problems": (
        FRAME,
        Column("rf_chains", COUNT, "Working chains."),
        Column("unavailable", INDICES, "Failed antennas."),
        Column("user_ids", INDICES, "The served users."),
        Column("sinr_target_db", REALS, "Their targets, with the margins."),
        Column("noise_power_w", REALS, "Their noise. Null stands for the receivers' own."),
        Column("channels", REALS, "Their predicted channels (M, N), packed; over a band (B, M, N)."),
        Column("error_power", REALS, "Their uncertainty (M,), or null; over a band (B, M)."),
        Column("drift", REALS, "Likewise, in the shape of the channels."),
    ),
    "masks": (
        _SINCE,
        Column("planar", FLAG, "Samples are (azimuth, elevation) pairs in turn, not azimuths alone."),
        Column("mainlobe_deg", REALS, "The solver's mainlobe samples."),
        Column("floor_w", REALS, "Their floors, with the guard."),
        Column("sidelobe_deg", REALS, "The solver's sidelobe samples."),
        Column("ceiling_w", REALS, "Their ceilings, with the guard."),
    ),
    "hardware": (
        _SINCE,
        Column("antenna_power_w", REALS, "Each antenna's limit, or null."),
        Column("total_power_w", REAL, "The limit on their sum, or null."),
        Column("reach", pa.list_(INDICES), "The antennas that each working chain reaches; null for all."),
        Column("chain_cost_w", REAL, "What the objective charges for a chain."),
        Column("subbands", COUNT, "The problem's, or null for one frequency."),
        Column("fractional_bandwidth", REAL, "The bandwidth over the carrier frequency, which sets the squint."),
    ),
}
_BAND_COLUMNS = "subbands", "fractional_bandwidth"  # which an older folder lacks
_NO_MASK = MaskRecord(*[np.zeros(0)] * 4)


class _HardwareRow(NamedTuple):
    frame: int
    antenna_power_w: Floats | None
    total_power_w: float | None
    reach: list[list[int]] | None
    chain_cost_w: float
    subbands: int | None
    fractional_bandwidth: float


class _Cells:
    """A list column that takes a copy of each array at once, while it is still in the cache."""

    def __init__(self, dtype: type) -> None:
        self._dtype, self._content = np.dtype(dtype), bytearray()
        self._sizes: list[int] = []  # in bytes; -1 for null

    def add(self, cell: Any) -> None:
        if cell is None:
            self._sizes.append(-1)
        else:
            self._sizes.append(cell.nbytes)
            self._content.extend(cell if cell.ndim < 2 or cell.flags.c_contiguous else cell.ravel())

    def column(self) -> pa.Array:
        sizes = np.array(self._sizes, np.int64)
        offsets = np.append(0, np.maximum(sizes, 0).cumsum() // self._dtype.itemsize).astype(np.int32)
        values = np.frombuffer(self._content, self._dtype)
        return pa.ListArray.from_arrays(offsets, values, mask=pa.array(sizes < 0))


def _user_cells() -> dict[str, _Cells]:
    """For the fields that a ``ProblemRecord`` begins with. Complex numbers come out packed."""
    names = ProblemRecord._fields[: ProblemRecord._fields.index("hardware")]
    return {name: _Cells(np.int64 if name == "user_ids" else float) for name in names}


def problem_stride(scenario: Scenario) -> int:
    """One problem is kept in so many frames."""
    most = scenario.monitor.max_problems or (BAND_PROBLEMS if scenario.band else scenario.frames)
    return -(-scenario.frames // most)


class ProblemLog:
    """Gathers the rows of ``PROBLEM_COLUMNS``. A mask and the hardware get a row only when they change."""

    def __init__(self, scenario: Scenario) -> None:
        self._stride, self._due = problem_stride(scenario), 0
        self._frames: dict[int, Problem] = {}  # each one's hardware
        self._cells = _user_cells()
        self._masks: dict[int, MaskRecord] = {}
        self._hardware_rows: list[_HardwareRow] = []
        self._hardware: Problem | None = None
        self._mask_revision: int | None = None
        self._radar: RadarMask | None = None
        self._masked = False

    def wants(self, frame: int) -> bool:
        """Whether the step in this frame is the first of its stride."""
        return frame >= self._due

    def add(self, frame: int, record: ProblemRecord) -> None:
        """Keep the problem of the step just made."""
        self._due = frame - frame % self._stride + self._stride
        self._frames[frame] = record.hardware
        for cells, cell in zip(self._cells.values(), record, strict=False):
            cells.add(cell)
        if record.mask_revision != self._mask_revision:
            self._mask_revision, mask = record.mask_revision, record.mask()
            if mask is not None or self._masked:
                self._masks[frame], self._masked = mask or _NO_MASK, mask is not None
        if record.hardware is not self._hardware:
            self._hardware = limits = record.hardware
            reach = None if limits.network is None else [np.flatnonzero(row).tolist() for row in limits.network.reach]
            band = len(limits.channels) if limits.channels.ndim == 3 else None, limits.fractional_bandwidth
            row = _HardwareRow(frame, limits.antenna_power_w, limits.total_power_w, reach, limits.chain_cost_w, *band)
            self._hardware_rows.append(row)

    def add_problem(self, frame: int, problem: Problem) -> None:
        """The same, for a station that has no ``problem_record``."""
        radar, doubt, revision = problem.radar, problem.uncertainty, self._mask_revision or 0
        revision, self._radar = revision + (radar is not self._radar), radar
        mask = None if radar is None else MaskRecord(*(getattr(radar, name) for name in MaskRecord._fields))
        record = ProblemRecord(
            user_ids=problem.user_ids,
            channels=problem.channels,
            sinr_target_db=problem.sinr_target_db,
            noise_power_w=problem.noise_power_w,
            error_power=None if doubt is None else doubt.error_power,
            drift=None if doubt is None else doubt.drift,
            hardware=problem,
            mask_revision=revision,
            mask=lambda: mask,
        )
        self.add(frame, record)

    def take(self) -> Tables:
        """The rows gathered since the last call."""
        tables = {"hardware": by_column(self._hardware_rows)}
        if self._frames:
            hardware, stretch = runs(list(self._frames.values()))
            failed = [np.flatnonzero(~each.available) for each in hardware]
            tables["problems"] = {name: cells.column() for name, cells in self._cells.items()} | {
                "frame": list(self._frames),
                "rf_chains": np.array([each.rf_chains for each in hardware], np.int32)[stretch],
                "unavailable": list_column(failed, np.int32).take(stretch),
            }
        if self._masks:
            masks = [_one_form(mask) for mask in self._masks.values()]
            tables["masks"] = {"frame": list(self._masks), "planar": [mask.mainlobe_deg.ndim == 2 for mask in masks]}
            for name in MaskRecord._fields:
                tables["masks"][name] = list_column([getattr(mask, name).ravel() for mask in masks])
        self._frames, self._cells, self._masks, self._hardware_rows = {}, _user_cells(), {}, []
        return tables


def _one_form(mask: MaskRecord) -> MaskRecord:
    """Both lobes as azimuths, or both as pairs."""
    if mask.mainlobe_deg.ndim == mask.sidelobe_deg.ndim:
        return mask
    main, side = (
        angles if angles.ndim == 2 else np.column_stack([angles, np.zeros(len(angles))])
        for angles in (mask.mainlobe_deg, mask.sidelobe_deg)
    )
    return MaskRecord(main, mask.floor_w, side, mask.ceiling_w)


class _InForce:
    """Follows a table whose rows each hold until the next, for rising frames. ``build`` makes a value of a row."""

    def __init__(self, batches: Iterator[pa.RecordBatch], build: Callable[[dict[str, Any]], Any], before: Any) -> None:
        self._batches, self._build, self._value = batches, build, before
        self._batch = next(batches, None)

    def at(self, frame: int) -> Any:
        newest = None
        while self._batch is not None:
            begun = int(self._batch["frame"].to_numpy().searchsorted(frame, "right"))
            if begun:
                newest = self._batch.slice(begun - 1, 1)
            if begun < len(self._batch):
                self._batch = self._batch.slice(begun)
                break
            self._batch = next(self._batches, None)
        if newest is not None:
            self._value = self._build(newest.to_pylist()[0])
        return self._value


def _mask(row: dict[str, Any]) -> RadarMask | None:
    main, side = (np.reshape(row[lobe], (-1, 2) if row["planar"] else -1) for lobe in ("mainlobe_deg", "sidelobe_deg"))
    return RadarMask(main, row["floor_w"], side, row["ceiling_w"]) if len(main) + len(side) else None


def _cell(batch: pa.RecordBatch, name: str, row: int) -> np.ndarray | None:
    """A list as an array; None where it is null, or the folder is older than its column."""
    values = batch[name][row].values if batch.schema.get_field_index(name) >= 0 else None
    return None if values is None else np.asarray(values.to_numpy())


def stored_problems(
    read: Reader, scenario: Scenario, noise_power_w: float, frames: list[int] | None
) -> Iterator[tuple[int, Problem]]:
    """(frame, problem) for those of the rising ``frames`` that have one, or for all."""
    array = scenario.array.build()
    antennas = np.arange(len(array))

    def hardware(row: dict[str, Any]) -> dict[str, Any]:
        reach = row["reach"] and [np.isin(antennas, reached) for reached in row["reach"]]
        network = None if reach is None else SwitchNetwork(np.array(reach, bool).reshape(-1, len(array)))
        limits = {name: row[name] for name in ("antenna_power_w", "total_power_w", "chain_cost_w")}
        return limits | {name: row[name] for name in _BAND_COLUMNS if name in row} | {"network": network}

    def shaped(values: np.ndarray | None, *shape: int) -> Complexes | None:
        return None if values is None else values.view(complex).reshape(shape)

    masks = _InForce(read("masks", 0), _mask, None)
    limits = _InForce(read("hardware", 0), hardware, {"antenna_power_w": scenario.array.antenna_power_w})
    for batch in read("problems", frames[0] if frames else 0):
        numbers = batch["frame"].to_numpy()
        for row in range(len(batch)) if frames is None else np.flatnonzero(np.isin(numbers, frames)).tolist():
            frame, error_power = int(numbers[row]), _cell(batch, "error_power", row)
            in_force, users = dict(limits.at(frame)), len(batch["user_ids"][row])
            shape = (subbands, users) if (subbands := in_force.pop("subbands", None)) else (users,)
            drift = shaped(_cell(batch, "drift", row), *shape, len(array))
            arguments = {
                "array": array,
                "rf_chains": batch["rf_chains"][row].as_py(),
                "channels": shaped(_cell(batch, "channels", row), *shape, len(array)),
                "sinr_target_db": _cell(batch, "sinr_target_db", row),
                "noise_power_w": batch["noise_power_w"][row].as_py() or noise_power_w,
                "radar": masks.at(frame),
                "user_ids": _cell(batch, "user_ids", row),
                "available": ~np.isin(antennas, batch["unavailable"][row].as_py()),
                "uncertainty": None if error_power is None else ChannelUncertainty(error_power.reshape(shape), drift),
            }
            yield frame, Problem(**arguments, **in_force)
        if frames is not None and len(numbers) and numbers[-1] >= max(frames, default=0):
            return
