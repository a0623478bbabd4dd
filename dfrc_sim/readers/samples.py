"""Gathers a file's samples, and applies the rules that every trajectory format shares."""

import math
import unicodedata
from array import array
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.tracks import WGS84_RADIUS_M, GeoOrigin, Track, TrackSet
from dfrc_sim.model.values import Bools, Floats, Ints
from dfrc_sim.readers import limits
from dfrc_sim.readers.options import TrackOptions
from dfrc_sim.readers.presence import unlisted, without_parking
from dfrc_sim.readers.text import quoted

ODD_SPEED_MPS = 150.0
CRAWL_MPS = 0.02
DEGREES_PER_S = 0.003  # 330 m/s: what usually moves faster than this is in metres
LONG_STEP = 10  # times a user's median step
_MAX_TIME_S = 1e11


class UserKey(NamedTuple):
    """What tells users apart. ``kind`` is "" for the kind that keeps its plain id where two share one."""

    kind: str
    id: str


class Samples:
    """Rows of (user, time, x, y) in any order, in 33 bytes each.

    A reader adds rows and sets what it learns:

    Attributes:
        names: each user's id, by the number that ``user`` gave it.
        geo: whether x and y are longitude and latitude; None if the file does not say.
        geo_claimed: whether ``geo`` is only the file's own claim, which its numbers may contradict.
        from_earliest: whether times are timestamps, to be counted from the earliest.
        step_times_s: the times at which the file lists whoever is present.
        marks_gaps: whether the format has a way of its own to say that a user is absent. If not, it is inferred.
        line_word: what messages call the numbers given to ``add``.
        clash_mend: the first advice where a user is in two places at one time.
        assumed_seconds: whether nothing states the unit of time.
        columns: a table's column for each role.
    """

    def __init__(self, path: Path, options: TrackOptions) -> None:
        self.path, self.options = path, options
        self.names: list[str] = []
        self.notes: list[str] = []
        self.geo = options.geo
        self.geo_claimed = self.from_earliest = False
        self.step_times_s = array("d")
        self.marks_gaps = True
        self.line_word = "line"
        self.clash_mend = "Check that ids tell users apart and that times were not rounded"
        self.assumed_seconds = False
        self.columns: dict[str, str] = {}
        self._numbers: dict[UserKey, int] = {}
        self._users, self._lines, self._after_gap = array("i"), array("I"), array("b")
        self._times, self._xs, self._ys = array("d"), array("d"), array("d")
        self._skipped = self._first_skipped_line = 0

    def error(self, line: int, message: object) -> InputError:
        return InputError(f"{self.path}, {self.line_word} {line}: {message}")

    def user(self, name: str, kind: str = "") -> int:
        """The number of the user with this id. Users of different kinds may share an id."""
        number = self._numbers.get(UserKey(kind, name))
        if number is None:
            text = unicodedata.normalize("NFC", name.strip())
            if text != name:
                return self.user(text, kind)
            _check_id(name)
            if len(self.names) == limits.MAX_TRACKS:
                raise InputError(f"more than the limit of {limits.MAX_TRACKS} users. Check the ids, or cut the file.")
            number = self._numbers[UserKey(kind, name)] = len(self.names)
            self.names.append(name)
        return number

    def identities(self) -> list[UserKey]:
        """Each user's kind and id, by its number."""
        return list(self._numbers)

    def rename(self, keys: list[UserKey]) -> None:
        """Give every user a new kind and id, once all rows are in. Users that get the same become one."""
        self._numbers = {}
        numbers = np.array([self._numbers.setdefault(key, len(self._numbers)) for key in keys], np.intc)
        self._users = array("i", numbers[np.asarray(self._users)].tobytes())
        self.names = [key.id for key in self._numbers]

    def simultaneous(self, groups: list[int]) -> set[int]:
        """The groups in which two users are in different places at one time, given each user's group."""
        users, times = np.asarray(self._users), np.asarray(self._times)
        in_group = np.array(groups, np.intc)[users]
        rows = np.lexsort((times, in_group))
        repeats = (np.diff(in_group[rows]) == 0) & (np.diff(times[rows]) == 0)
        one, other = rows[:-1][repeats], rows[1:][repeats]
        return set(in_group[one[(users[one] != users[other]) & self._apart(one, other)]].tolist())

    def _apart(self, one: Ints, other: Ints) -> Bools:
        xs, ys = np.asarray(self._xs), np.asarray(self._ys)
        return np.asarray((xs[one] != xs[other]) | (ys[one] != ys[other]))

    def add(self, line: int, user: int, time_s: float, x: float, y: float, after_gap: bool = False) -> None:
        """Keep a sample, unless some part of it is NaN."""
        if math.isnan(time_s + x + y):
            self._skipped += 1
            self._first_skipped_line = self._first_skipped_line or line
            return
        if len(self._times) == limits.MAX_SAMPLES:
            raise InputError(f"more than the limit of {limits.MAX_SAMPLES} samples. Keep fewer, or cut the file.")
        self._users.append(user)
        self._lines.append(line)
        self._after_gap.append(after_gap)
        self._times.append(time_s)
        self._xs.append(x)
        self._ys.append(y)

    def step(self, time_s: float) -> None:
        """Record that whoever has no sample at this time is absent."""
        if not self.step_times_s or self.step_times_s[-1] != time_s:
            if len(self.step_times_s) == limits.MAX_SAMPLES:
                raise InputError(f"more than the limit of {limits.MAX_SAMPLES} time steps. Cut the file.")
            self.step_times_s.append(time_s)

    def tracks(self, format_name: str) -> TrackSet:
        """The checked tracks. Call it once."""
        if not self._times:
            why = ": each lacks a time or a position" if self._skipped else ""
            raise InputError(f"{self.path} holds no samples of any user{why}.")
        if self._skipped:
            where = f"{self.line_word} {self._first_skipped_line}"
            self.notes.append(f"Skipped {self._skipped} sample(s) without a time or a position, from {where}.")
        self._tell_kinds_apart()
        rows = self._sorted_rows()
        users, lines = np.asarray(self._users)[rows], np.asarray(self._lines)[rows]
        times, after_gap = np.asarray(self._times)[rows], np.asarray(self._after_gap)[rows] > 0
        points = np.column_stack([np.asarray(self._xs)[rows], np.asarray(self._ys)[rows]])
        del rows, self._users, self._lines, self._times, self._xs, self._ys
        self._refuse(np.abs(times) > _MAX_TIME_S, lines, lambda i: f"a time of {times[i]:g} s. Check time_unit.")
        steps = np.union1d(self.step_times_s, times)
        if self.from_earliest:
            times, steps = np.round(times - times.min(), 9), np.round(steps - times.min(), 9)
        if self.geo is None:
            self._refuse_unmarked_degrees(users, times, points)
        elif self.geo_claimed and not _could_be_degrees(users, times, points):
            self.geo = False
            self.notes.append(
                "The file says that x and y are degrees, but they are read as metres, which SUMO writes for a network "
                "with no projection. Set geo to decide."
            )
        origin = None
        if self.geo:
            origin, points = self._on_the_map(times, points, lines)
        elif self.options.origin_deg:
            raise InputError(f"{self.path} is in metres, so origin_deg has no meaning. Remove it, or set geo = true.")
        far = np.abs(points).max(axis=1) > limits.MAX_MAGNITUDE_M
        self._refuse(far, lines, lambda _: f"a position past {limits.MAX_MAGNITUDE_M:g} m. Check it, and length_unit.")
        tracks = []
        for a, b in pairwise(np.r_[0, np.flatnonzero(np.diff(users)) + 1, len(users)]):
            gaps = after_gap[a + 1 : b] | self._gaps(times[a:b], points[a:b], steps)
            tracks.append(Track(self.names[users[a]], times[a:b], points[a:b], gaps))
        if self.options.parked == "absent":
            tracks = self._while_moving(tracks)
        tracks.sort(key=lambda track: (track.times_s[0], len(track.id), track.id))
        self._note_oddities(tracks)
        return TrackSet(tuple(tracks), format_name, origin, tuple(self.notes), self.columns)

    def _refuse(self, bad: Bools, lines: np.ndarray, why: Callable[[int], str]) -> None:
        if bad.any():
            first = int(np.flatnonzero(bad)[lines[bad].argmin()])
            raise self.error(lines[first], why(first))

    def _tell_kinds_apart(self) -> None:
        taken: set[str] = set()
        for (kind, _), number in sorted(self._numbers.items()):
            while self.names[number] in taken:
                self.names[number] = f"{kind or 'id'}:{self.names[number]}"
            taken.add(self.names[number])
        if len({name.casefold() for name in taken}) < len(taken):
            self.notes.append("Some ids differ only in letter case. They are read as different users.")

    def _sorted_rows(self) -> Ints:
        """Row numbers by user and then by time, with one row for each user and time."""
        users, times = np.asarray(self._users), np.asarray(self._times)
        rows = np.lexsort((times, users))
        repeats = (np.diff(users[rows]) == 0) & (np.diff(times[rows]) == 0)
        one, other = rows[:-1][repeats], rows[1:][repeats]
        clashes = self._apart(one, other)
        keep = self.options.duplicates
        if keep == "refuse":
            self._refuse(
                clashes,
                np.asarray(self._lines)[other],
                lambda i: (
                    f"user {quoted(self.names[users[one[i]]])} is somewhere else at the same time on {self.line_word} "
                    f"{self._lines[one[i]]}. {self.clash_mend}; "
                    'or set duplicates = "first" or "last".'
                ),
            )
        elif clashes.any():
            self.notes.append(f"Kept the {keep} of each pair of samples at one time ({clashes.sum()} differed).")
        return rows[~(np.r_[repeats, False] if keep == "last" else np.r_[False, repeats])]

    def _refuse_unmarked_degrees(self, users: np.ndarray, times: Floats, points: Floats) -> None:
        """Degrees taken for metres would put everyone within a metre, moving by micrometres."""
        if (np.abs(points) > 180).any() or np.ptp(points, axis=0).max() >= 1 or np.abs(points).max() < 1:
            return
        if 0 < _usual_speed(users, times, points) < DEGREES_PER_S:
            raise InputError(
                f"{self.path}: x and y look like degrees, not metres. Set geo = true if x is longitude and y latitude, "
                "or name lat_column and lon_column. Set geo = false if they are metres."
            )

    def _on_the_map(self, times: Floats, points: Floats, lines: np.ndarray) -> tuple[GeoOrigin, Floats]:
        lon, lat = points.T
        self._refuse(
            (np.abs(lat) > 90) | (lon < -180) | (lon > 360),
            lines,
            lambda i: (
                f"latitude {lat[i]:g}, longitude {lon[i]:g} is not on Earth. Give decimal degrees, not swapped; "
                "or set geo = false if x and y are metres."
            ),
        )
        earliest = min(map(tuple, points[times == times.min()].tolist()))  # whatever the order of the rows
        origin = GeoOrigin(*(self.options.origin_deg or earliest[::-1]))
        lat0, turn = np.radians(origin.latitude_deg), np.radians(lon - origin.longitude_deg)
        cosine = np.sin(np.radians(lat)) * np.sin(lat0) + np.cos(np.radians(lat)) * np.cos(lat0) * np.cos(turn)
        self._refuse(
            cosine < np.cos(limits.MAX_GEO_DISTANCE_M / WGS84_RADIUS_M),
            lines,
            lambda i: (
                f"latitude {lat[i]:g}, longitude {lon[i]:g} is over {limits.MAX_GEO_DISTANCE_M // 1000} km from the "
                f"origin ({origin.latitude_deg:g}, {origin.longitude_deg:g}). Remove stray fixes, or check origin_deg; "
                "or set geo = false if x and y are metres."
            ),
        )
        return origin, origin.to_metres(lat, lon)

    def _gaps(self, times_s: Floats, positions_m: Floats, steps_s: Floats) -> Bools:
        """(T - 1,): where one user is absent by ``max_gap_s``, or else by the format's rule."""
        if self.options.max_gap_s is not None:
            return np.diff(times_s) > self.options.max_gap_s * (1 + 1e-6)
        if not self.marks_gaps:
            return unlisted(times_s, positions_m, steps_s)
        return (np.diff(np.searchsorted(steps_s, times_s)) > 1) & bool(self.step_times_s)

    def _while_moving(self, tracks: list[Track]) -> list[Track]:
        moving = [track for track in map(without_parking, tracks) if track]
        if not moving:
            raise InputError(f'{self.path}: nobody moves, so parked = "absent" leaves no user. Remove it.')
        if len(moving) < len(tracks):
            self.notes.append(f"{len(tracks) - len(moving)} user(s) never move, and are left out.")
        return moving

    def _note_oddities(self, tracks: list[Track]) -> None:
        """Say where a wrong unit, or an absence that the file cannot mark, is likely."""
        fastest, longest = (0.0, ""), (0.0, "")
        for track in tracks:
            steps = np.diff(track.times_s)[~track.gaps]
            if steps.size:
                fastest = max(fastest, (float(track.speeds_mps().max()), track.id))
                if not self.marks_gaps and steps.max() > LONG_STEP * np.median(steps):
                    longest = max(longest, (float(steps.max()), track.id))
        gaps = sum(int(track.gaps.sum()) for track in tracks)
        if gaps >= 4 and 2 * gaps > sum(len(track.gaps) for track in tracks):
            self.notes.append("Users are absent between most of their samples. Set max_gap_s above their period.")
        elif gaps and not self.marks_gaps and self.options.max_gap_s is None:
            first = next(track for track in tracks if track.gaps.any())
            self.notes.append(
                f"{gaps} stretch(es) in which a user is not listed are read as absences, first {quoted(first.id)} "
                f"after {first.times_s[first.gaps.argmax()]:.12g} s. A larger max_gap_s crosses them."
            )
        if not fastest[0] and any(len(track.times_s) > 1 for track in tracks):
            self.notes.append("Nobody in the file moves.")
        if fastest[0] > ODD_SPEED_MPS:
            self.notes.append(f"User {quoted(fastest[1])} reaches {fastest[0]:.3g} m/s. Check the units and the ids.")
        if self.assumed_seconds and 0 < fastest[0] < CRAWL_MPS:
            self.notes.append(f"Times are taken as seconds, and no user passes {fastest[0]:.2g} m/s. Check time_unit.")
        if longest[0] and self.options.max_gap_s is None:
            self.notes.append(
                f"User {quoted(longest[1])} has no sample for {longest[0]:.4g} s. Such a stretch is crossed in a "
                "straight line; set max_gap_s to make it an absence."
            )


def _usual_speed(users: np.ndarray, times: Floats, points: Floats) -> float:
    """The median over every move, in the points' unit a second; 0 if there is none."""
    same = np.diff(users) == 0
    with np.errstate(over="ignore"):
        speeds = np.hypot(*np.diff(points, axis=0)[same].T) / np.diff(times)[same]
    return float(np.median(speeds[speeds > 0])) if speeds.any() else 0.0


def _could_be_degrees(users: np.ndarray, times: Floats, points: Floats) -> bool:
    """Whether users move, or failing that lie, as on a map in degrees. A stray fix changes nothing."""
    if speed := _usual_speed(users, times, points):
        return speed < DEGREES_PER_S
    return bool((np.abs(points) <= [360, 90]).all() and np.ptp(points, axis=0).max() < 1)


def _check_id(name: str) -> None:
    if not name:
        raise InputError("the id is empty. Give every sample its user's id.")
    if len(name) > limits.MAX_ID_CHARS:
        raise InputError(f"the id {quoted(name)} is longer than the limit of {limits.MAX_ID_CHARS} characters.")
    categories = set(map(unicodedata.category, name))
    if "Cs" in categories:
        raise InputError(f'the id {quoted(name)} is not UTF-8. Save the file as UTF-8, or set encoding, as "cp1252".')
    if "Cc" in categories:
        raise InputError(f"the id {quoted(name)} holds a control character or a line break. Remove it.")
