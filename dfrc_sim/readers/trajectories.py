"""Reads any trajectory file, telling its format by its content."""

import re
from pathlib import Path

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.tracks import TrackSet
from dfrc_sim.readers.columns import ROLES
from dfrc_sim.readers.gpx import read_gpx
from dfrc_sim.readers.ns2 import read_ns2
from dfrc_sim.readers.options import TrackOptions
from dfrc_sim.readers.parquet import is_parquet
from dfrc_sim.readers.samples import Samples
from dfrc_sim.readers.sumo import read_sumo
from dfrc_sim.readers.table import read_table
from dfrc_sim.readers.text import quoted, text_chunks

_HEAD_CHARS = 2**18
_READERS = {"sumo": read_sumo, "ns2": read_ns2, "gpx": read_gpx}
_TABLE_KEYS = (*(f"{role}_column" for role in ROLES), "time_unit", "length_unit")


def read_tracks(path: str | Path, options: TrackOptions | None = None) -> TrackSet:
    """Every user in a SUMO FCD, ns-2 movement, GPX or table file: Parquet, or text that may be gzipped."""
    path, options = Path(path), options or TrackOptions()
    kind = _format_of(path, options.encoding) if options.format == "auto" else options.format
    if options.format == "sumo" and _format_of(path, options.encoding) == "table":
        kind = "table"
    samples = Samples(path, options)
    if kind == "table":
        return samples.tracks("sumo" if read_table(samples) else "table")
    for key in _TABLE_KEYS:
        if getattr(options, key) is not None:
            raise InputError(f"{path} is in the {kind} format, and {key} is for tables only. Remove it.")
    _READERS[kind](samples)
    return samples.tracks(kind)


def _format_of(path: Path, encoding: str | None) -> str:
    if is_parquet(path):
        return "table"
    head = ""
    for chunk in text_chunks(path, encoding, errors="surrogateescape"):
        head = (head + chunk).lstrip()
        if len(head) > _HEAD_CHARS:
            break
    if not head:
        raise InputError(f"{path} is empty.")
    if re.match(r'(\[\s*)?\{\s*"', head):
        raise InputError(f"{path} is JSON, which is not read. Save it as a table of time, id, x and y.")
    if head.startswith("<"):
        root = re.search(r"<(?:[\w.-]{1,64}:)?([A-Za-z][\w.-]*)", re.sub(r"<!--.*?(-->|\Z)", "", head, flags=re.DOTALL))
        tag = root[1].lower() if root else "fcd-export"  # a root this far down follows SUMO's long comment
        if tag not in ("gpx", "fcd-export"):
            raise InputError(
                f"{path} is XML with the root element {quoted(tag)}. Give GPX, or the file of SUMO's --fcd-output."
            )
        return "gpx" if tag == "gpx" else "sumo"
    return "ns2" if re.search(r"\$(node|god)_? ?[ (]", head, re.IGNORECASE) else "table"
