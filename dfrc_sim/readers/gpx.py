"""GPX tracks."""

import math
from collections import Counter

from dfrc_sim.model.errors import InputError
from dfrc_sim.readers import limits
from dfrc_sim.readers.markup import required, stream_xml
from dfrc_sim.readers.numbers import NumberReader
from dfrc_sim.readers.samples import Samples
from dfrc_sim.readers.timestamps import TimestampReader


def read_gpx(samples: Samples) -> None:
    """Add each <trk> as a user, absent between its segments. Waypoints and routes are not users."""
    samples.geo = samples.from_earliest = True
    handler = _Gpx(samples)
    stream_xml(samples.path, samples.options.encoding, handler)
    if not handler.timed_points:
        raise InputError(
            f"{samples.path} has no <trkpt> with a <time>. Export a recorded track: a planned route has no times."
        )


class _Gpx:
    def __init__(self, samples: Samples) -> None:
        self.timed_points = 0
        self._samples = samples
        self._number = NumberReader(samples.options.decimal)
        self._timestamp = TimestampReader(samples.options.time_format)
        self._open = ["", ""]
        self._names: Counter[str] = Counter()
        self._user, self._name = -1, ""
        self._line, self._lon, self._lat, self._time_s = 0, math.nan, math.nan, math.nan
        self._new_segment = False

    def comment(self, text: str) -> None:
        """Comments say nothing in GPX."""

    def start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self._open.append(tag)
        if tag == "trk":
            self._name = f"track {len(self._samples.names) + 1}"
            self._user = self._samples.user(self._name)
        elif tag == "trkseg":
            self._new_segment = True
        elif tag == "trkpt":
            if "trk" not in self._open:
                raise InputError("<trkpt> stands outside any <trk>. Export the file again.")
            self._lon, self._lat = (self._number(required(tag, attributes, name)) for name in ("lon", "lat"))
            self._line, self._time_s = line, math.nan

    def end(self, tag: str, text: str) -> None:
        self._open.pop()
        parent = self._open[-1]
        if (parent, tag) == ("trkpt", "time"):
            self._time_s = self._timestamp(text)
        elif (parent, tag) == ("trk", "name"):
            printable = "".join(c for c in " ".join(text.split()) if c.isprintable())
            self._name = printable[: limits.MAX_ID_CHARS] or self._name
        elif tag == "trkpt":
            # A segment is a stretch of unbroken reception, unless the user gives a rule of their own.
            after_gap = self._new_segment and self._samples.options.max_gap_s is None
            self._samples.add(self._line, self._user, self._time_s, self._lon, self._lat, after_gap)
            if not math.isnan(self._time_s + self._lon + self._lat):
                self.timed_points += 1
                self._new_segment = False
        elif tag == "trk":
            self._names[self._name] += 1
            count = self._names[self._name]
            self._samples.names[self._user] = self._name if count == 1 else f"{self._name} ({count})"
