"""A comparison as it is stored: compare.json and four tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from dfrc_sim.studies.stored import read_marker, read_table, summary_fields

# A comparison of hardware has no warm variant, which a reader of version 1 takes for damage.
WARM_START_VERSION, HARDWARE_VERSION = 1, 2
MARKER = "compare.json"
_INT, _REAL, _TEXT, _FLAG = pa.int64(), pa.float64(), pa.string(), pa.bool_()
_AGAINST_REFERENCE = {"power_above_reference": _REAL, "reference_frames": _INT}


def _schema(columns: dict[str, pa.DataType]) -> pa.Schema:
    return pa.schema(columns.items(), {"format_version": str(WARM_START_VERSION)})


# By the file's stem. docs/tracking.md says what each column means.
SCHEMAS = {
    "compare": _schema(
        {"variant": _TEXT, "holds": _FLAG, "subbands": _INT}
        | {field.name: field.type for field in summary_fields()}
        | _AGAINST_REFERENCE
        | {"power_above_reference_low": _REAL, "power_above_reference_high": _REAL, "reference": _TEXT}
        | {"missed_frames": _INT, "iterations_to_feasible": _REAL, "p99_iterations_to_feasible": _REAL}
        | {"recovery_frames": _REAL, "max_recovery_frames": _INT, "unrecovered": _INT}
        | {"p99_compute_us": _REAL, "error": _TEXT}
    ),
    "reference": _schema(
        {"variant": _TEXT, "frame": _INT, "time_s": _REAL, "feasible": _FLAG, "design_power_w": _REAL}
        | {"reference": _TEXT, "reference_w": _REAL, "solvable": _FLAG, "design_objective_w": _REAL}
    ),
    "recovery": _schema({"variant": _TEXT, "frame": _INT, "time_s": _REAL, "event": _TEXT, "recovery_frames": _INT}),
    "curves": _schema(
        {"limit": _TEXT, "value": _REAL, "variant": _TEXT, "tracks": _FLAG, "solved": _REAL, "power_above_best": _REAL}
        | _AGAINST_REFERENCE
        | {"mean_iterations": _REAL, "warm_matches_at": _REAL}
        | {"sinr_outage": _REAL, "radar_outage": _REAL, "deadline_miss": _REAL, "mean_power_w": _REAL}
        | {"sidelobe_coverage": _REAL, "tracks_share": _REAL}
    ),
}


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of ``compare`` or ``load_comparison``. Tables are ``pyarrow.Table``s.

    Attributes:
        info: the content of compare.json: the variants' settings, the rule, ``tracks_from``, its intervals, and notes.
        variants: a row a variant, as in compare.parquet.
        reference: a row for each variant and sampled frame.
        recovery: a row for each variant and event.
        curves: a row for each budget or iteration limit, warm and cold.
        folder: where the comparison is stored, or None if it is only in memory.
    """

    info: dict[str, Any]
    variants: pa.Table
    reference: pa.Table
    recovery: pa.Table
    curves: pa.Table
    folder: Path | None

    def __repr__(self) -> str:
        names = ", ".join(self.variants["variant"].to_pylist())
        return f"Comparison({self.info['name']!r}: {names}{'' if self.complete else '; incomplete'})"

    @property
    def tables(self) -> dict[str, pa.Table]:
        """The four tables, by their files' stems."""
        return dict(zip(SCHEMAS, (self.variants, self.reference, self.recovery, self.curves), strict=True))

    @property
    def complete(self) -> bool:
        """False if the work stopped early or is still going. The tables then hold what was finished."""
        return bool(self.info["complete"])


def load_comparison(folder: str | Path) -> Comparison:
    """Open a comparison's folder, finished or not."""
    path = Path(folder)
    needed = "name", "complete", "variants", "rule", "tracks_from", "replay", "notes", "scenario"
    info = read_marker(path / MARKER, HARDWARE_VERSION, needed)
    variants, reference, recovery, curves = (
        read_table(file) if info["complete"] or file.exists() else schema.empty_table()
        for stem, schema in SCHEMAS.items()
        for file in [path / f"{stem}.parquet"]
    )
    return Comparison(info, variants, reference, recovery, curves, path)
