"""Tables of time, id and position, SUMO's CSV among them."""

import math
import re
from dataclasses import replace
from itertools import chain

from dfrc_sim.model.errors import InputError
from dfrc_sim.readers.columns import Heading, find_columns, heading, metres_per_count, seconds_per_count, unit_of
from dfrc_sim.readers.numbers import MISSING, NumberReader, clean, is_number
from dfrc_sim.readers.rows import SPACES, Grid, is_comment, read_grid
from dfrc_sim.readers.samples import Samples
from dfrc_sim.readers.text import quoted
from dfrc_sim.readers.timestamps import TimestampReader, is_clock

_LARGEST_PLAIN_TIME = 1e10  # a larger count is not seconds, even since 1970
_WHOLE = re.compile(r"\d{1,15}([.,]0+)?|\d\.\d+[eE]\+\d\d")
_MEASUREMENT = re.compile(
    r"z|v[xyz]?|a[xyz]?|.*(speed|vel|acc|alt|ele|height|head|bear|course|angle|yaw|sat|dop|fix|type|note|comment).*",
    re.IGNORECASE,
)


def read_table(samples: Samples) -> bool:
    """Add the table's rows, and say whether it is SUMO's."""
    grid = read_grid(samples.path, samples.options)
    first = next(grid.rows, None)
    if first is None:
        raise InputError(f"{samples.path} has a header but no rows.")
    headings = [heading(cell) for cell in grid.header or [""] * len(grid.first_rows[0])]
    units = [unit_of(cell) for cell in first[1]]
    has_units = any(units) and not any(map(is_number, first[1]))
    if has_units:
        headings = [
            replace(h, unit=h.unit or unit) for h, unit in zip(headings, units + [""] * len(headings), strict=False)
        ]
    try:
        table = _Table(samples, grid, headings)
    except InputError as error:
        raise InputError(f"{samples.path}: {error}") from None
    for line, cells in grid.rows if has_units else chain([first], grid.rows):
        try:
            table.add(line, cells)
        except InputError as error:
            if not table.is_filler(cells):
                raise samples.error(line, error) from None
    if not table.is_sumo:
        _tidy_whole_ids(samples)
    return table.is_sumo


class _Table:
    def __init__(self, samples: Samples, grid: Grid, headings: list[Heading]) -> None:
        options = samples.options
        self._samples, self._headings = samples, headings
        names = [re.sub(r"[\W_]+", "_", h.text.lower()) for h in headings]
        self.is_sumo = samples.marks_gaps = "timestep_time" in names
        # SUMO's converter gives vehicles and persons columns of their own, and may fill both in one row.
        self._groups: list[tuple[str, *tuple[int, ...]]] = [
            ("" if kind == "vehicle" else kind, *(names.index(f"{kind}_{part}") for part in ("id", "x", "y")))
            for kind in ("vehicle", "person")
            if self.is_sumo and {f"{kind}_id", f"{kind}_x", f"{kind}_y"} <= set(names)
        ]
        if self._groups and not (options.id_column or options.x_column or options.lon_column or options.time_column):
            self._time = names.index("timestep_time")
        else:
            found = find_columns(headings, options)
            samples.geo = True if "lat" in found else samples.geo
            x, y = (found["lon"], found["lat"]) if "lat" in found else (found["x"], found["y"])
            self._time, self._groups = found["time"], [("", found.get("id", -1), x, y)]
            if "id" not in found and options.id_column is None:
                self._check_single_user(grid, set(found.values()))
        _, _, x, y = self._groups[0]
        if samples.geo and "rad" in (headings[x].unit, headings[y].unit):
            raise InputError("latitude and longitude are in radians. Give degrees.")
        self._scales = (1.0, 1.0) if samples.geo else tuple(metres_per_count(headings[i], options) for i in (x, y))
        if options.length_unit or headings[x].unit:
            samples.geo = bool(samples.geo)
        self._number = NumberReader(
            options.decimal, _cells(grid, self._time, *(i for g in self._groups for i in g[2:]))
        )
        self._set_clock(grid)
        # A short row has lost a cell somewhere, unless only a trailing text, or nothing, is left off.
        filled = [i for i in range(len(headings)) if any(map(is_number, _cells(grid, i)))]
        needed = max(self._time, *(i for group in self._groups for i in group[1:]))
        self._least_width = len(headings) if grid.delimiter == SPACES else 1 + max([needed, *filled])
        if not self.is_sumo and grid.header:
            used = [i for i in (self._time, *self._groups[0][1:]) if i >= 0]
            samples.columns = tuple(headings[i].text for i in used)

    def _check_single_user(self, grid: Grid, used: set[int]) -> None:
        """Refuse to take the table for one user's while a column that is not understood could hold ids."""
        for index, column in enumerate(self._headings):
            cells = _cells(grid, index)
            could_be_ids = cells and all(_WHOLE.fullmatch(cell) or not is_number(cell) for cell in cells)
            understood = index in used or column.meaning or _MEASUREMENT.fullmatch(column.text)
            if could_be_ids and not understood and (column.text or not grid.header):
                name = quoted(column.text) if column.text else f"column {index + 1}"
                raise InputError(
                    f'no column is recognised as the id. Name it with id_column ({name}?), or set id_column = "none" '
                    "for a single user."
                )

    def _set_clock(self, grid: Grid) -> None:
        options, cells = self._samples.options, _cells(grid, self._time)
        self._timestamp: TimestampReader | None = None
        self._date: int | None = None
        self._seconds: float | None = None
        if options.time_format or 2 * sum(map(is_number, cells)) < len(cells):
            if options.time_unit:
                raise InputError("the times are timestamps, so time_unit has no meaning. Remove it.")
            self._timestamp = TimestampReader(options.time_format)
            self._samples.from_earliest = not self.is_sumo
            if cells and is_clock(cells[0]):
                self._date = next((i for i, h in enumerate(self._headings) if h.meaning == "date"), None)
        else:
            self._seconds = seconds_per_count(self._headings[self._time], options)

    def _time_s(self, cells: list[str]) -> float:
        cell = cells[self._time]
        if self._timestamp:
            dated = self._date is not None and clean(cell)
            return self._timestamp(f"{cells[self._date or 0]} {cell}" if dated else cell)
        count = self._number(cell)
        if self._seconds is None and abs(count) > _LARGEST_PLAIN_TIME:
            raise InputError(
                f'{quoted(cell)} is too large for seconds. Set time_unit ("ms", "us" or "ns"), or time_format.'
            )
        return count if self._seconds is None else count * self._seconds

    def add(self, line: int, cells: list[str]) -> None:
        """Add one row, or raise."""
        width = len(self._headings)
        if len(cells) < self._least_width and self.is_sumo:
            cells = cells + [""] * (width - len(cells))
        if len(cells) < self._least_width or (len(cells) > width and any(map(clean, cells[width:]))):
            raise InputError(
                f"{len(cells)} cell(s) where the table has {width} columns. Remove the line if it is no sample, and "
                "put quotes around a cell that holds the delimiter."
            )
        time_s = self._time_s(cells)
        if self.is_sumo and not math.isnan(time_s):
            self._samples.step(time_s)
        for kind, who, x, y in self._groups:
            name = clean(cells[who]) if who >= 0 else "user"
            east, north = self._number(cells[x]), self._number(cells[y])
            if math.isnan(east) and math.isnan(north) and (not name or (who < 0 and math.isnan(time_s))):
                continue  # a blank row, or an empty step
            if name.startswith("# ") and who == 0:
                continue
            user = self._samples.user(name, kind)
            self._samples.add(line, user, time_s, east * self._scales[0], north * self._scales[1])

    def is_filler(self, cells: list[str]) -> bool:
        """Whether a row that is no sample is blank, a comment, a rule, or the header once more."""
        texts = [clean(cell) for cell in cells]
        if not "".join(texts).strip("-=:+ "):
            return True
        if is_comment(texts) and not (self._groups[0][1] == 0 and len(texts) >= self._least_width):
            return not re.match(r"#(#|[A-Z/0]+[!?]$)", texts[0]) or len(texts) < self._least_width  # not #VALUE!
        return [heading(text).text.casefold() for text in texts] == [h.text.casefold() for h in self._headings]


def _cells(grid: Grid, *columns: int) -> list[str]:
    """The cells of the first rows that have a value in these columns."""
    cells = (clean(row[i]) for row in grid.first_rows for i in columns if i < len(row))
    return [cell for cell in cells if cell.casefold() not in MISSING]


def _tidy_whole_ids(samples: Samples) -> None:
    """Write ids such as 7.0 and 7.000e+00 as 7, if all are whole numbers."""
    if all(_WHOLE.fullmatch(name) for name in samples.names):
        values = [float(name.replace(",", ".")) for name in samples.names]
        if all(value.is_integer() for value in values):
            samples.rename(
                [name if name.isdigit() else str(int(v)) for name, v in zip(samples.names, values, strict=True)]
            )
