"""Suggests a stretch of a trace to simulate, and a station that can tell its users apart."""

from dataclasses import dataclass, replace

import numpy as np

from dfrc_sim.model.tracks import Track, TrackSet
from dfrc_sim.model.values import Floats

RUN_S = 2.0
LEAST_MOVING_S = 0.5  # of a stretch in which users move, for it to be preferred
MOST_USERS = 4
REACHES_M = 100.0, 300.0  # from the user in the middle of the group
STAND_OFF_M = 20.0
MAST_M = 8.5  # the default station above the default user
LEAST_SEPARATION = 0.15  # in the sine of the angle: a little over the beam of the default array
SLOW_SHARE = 0.25  # of the median speed, under which a user counts as standing
_MOST_STARTS, _BEST_STARTS, _MOST_CANDIDATES, _INSTANTS = 256, 12, 24, 21
_HEADINGS_DEG = range(0, 360, 15)


@dataclass(frozen=True)
class Placement:
    """A few users who are near each other at one time, and a station with all of them within 45 degrees of broadside.

    Attributes:
        heading_deg: of broadside, clockwise from north (+y).
        separation: the least difference between two of the users at any time, in the sine of the angle.
        speed_mps: the fastest of them.
    """

    start_s: float
    duration_s: float
    ids: tuple[str, ...]
    position_m: tuple[float, float]
    heading_deg: float
    separation: float
    speed_mps: float


@dataclass(frozen=True)
class _View:
    """A station's place and heading, and the users that it tells apart, by index."""

    position_m: Floats
    heading_deg: float
    users: list[int]
    separation: float


def suggest_placement(trace: TrackSet) -> Placement:
    """Of the busiest stretches in which users move, the one in which a station tells the most of them apart."""
    spans = _moving_spans_s(trace) or [track.spans_s() for track in trace.tracks]
    owners = np.repeat(np.arange(len(spans)), [len(span) for span in spans])
    begins, ends = np.concatenate(spans).T
    duration_s = min(RUN_S, float((ends - begins).max()))
    long_enough = ends - begins >= duration_s
    firsts, spare_s = begins[long_enough], (ends - begins - duration_s)[long_enough]
    later = (np.round(firsts + share * spare_s, 3) for share in (0.5, 1))
    starts = np.r_[firsts[0], _at_most(np.unique(np.concatenate([firsts, *later])), _MOST_STARTS)]
    staying = [owners[(begins <= start) & (ends - start >= duration_s)] for start in starts]
    busiest = [
        at for at in np.argsort([-len(one) for one in staying], kind="stable")[:_BEST_STARTS] if len(staying[at])
    ]
    placements = (
        _place([trace.tracks[owner] for owner in staying[at]], float(starts[at]), duration_s, reach_m)
        for reach_m in REACHES_M
        for at in busiest
    )
    return max(placements, key=lambda one: (len(one.ids), min(one.separation, 2 * LEAST_SEPARATION)))


def _moving_spans_s(trace: TrackSet) -> list[Floats]:
    """For each track, (S, 2): when it moves without a stop. Empty if nobody does so for long."""
    speeds = [track.speeds_mps() for track in trace.tracks]
    moving = np.concatenate([one[one > 0] for one in speeds])
    if not moving.size:
        return []
    slow_mps = SLOW_SHARE * np.median(moving)
    spans = [
        track.times_s[np.flatnonzero(np.diff(one > slow_mps, prepend=False, append=False)).reshape(-1, 2)]
        for track, one in zip(trace.tracks, speeds, strict=True)
    ]
    return spans if np.diff(np.concatenate(spans)).max(initial=0) >= LEAST_MOVING_S else []


def _at_most(values: np.ndarray, count: int) -> np.ndarray:
    return values[:: -(-len(values) // count)]


def _place(tracks: list[Track], start_s: float, duration_s: float, reach_m: float) -> Placement:
    """The best view of the densest group among these users."""
    places = np.array([track.position_m(start_s) for track in tracks])
    middle = max(_at_most(places, _MOST_STARTS), key=lambda place: (np.hypot(*(places - place).T) <= reach_m).sum())
    group = [tracks[at] for at in _at_most(np.flatnonzero(np.hypot(*(places - middle).T) <= reach_m), _MOST_CANDIDATES)]
    paths_m = np.array([track.position_m(start_s + np.linspace(0, duration_s, _INSTANTS)) for track in group])
    view = max((_view(paths_m, heading_deg) for heading_deg in _HEADINGS_DEG), key=_worth)
    closer = _view(paths_m[view.users], view.heading_deg)  # those left out need not be in sight
    view = max(replace(closer, users=[view.users[at] for at in closer.users]), view, key=_worth)
    strides_m = np.linalg.norm(np.diff(paths_m[view.users], axis=1), axis=2)
    return Placement(
        start_s,
        duration_s,
        tuple(group[at].id for at in view.users),
        (round(float(view.position_m[0]), 1), round(float(view.position_m[1]), 1)),
        float(view.heading_deg),
        view.separation,
        float(strides_m.max() * (_INSTANTS - 1) / duration_s) if duration_s else 0.0,
    )


def _worth(view: _View) -> tuple[int, float]:
    return len(view.users), round(view.separation, 2)


def _view(paths_m: Floats, heading_deg: float) -> _View:
    """From the nearest place that has all of (U, T, 2) paths within 45 degrees of this heading."""
    east, north = np.sin(np.radians(heading_deg)), np.cos(np.radians(heading_deg))
    across, ahead = paths_m @ [north, -east], paths_m @ [east, north]
    centre = (across.min() + across.max()) / 2
    behind = min(ahead.min() - STAND_OFF_M, (ahead - np.abs(across - centre)).min() - 1)
    sines = (across - centre) / np.sqrt((across - centre) ** 2 + (ahead - behind) ** 2 + MAST_M**2)
    differences = sines[:, None] - sines
    apart = np.maximum(np.maximum(differences.min(axis=2), -differences.max(axis=2)), 0)  # 0 for users who cross
    users, separation = [int(sines.mean(axis=1).argmin())], 2.0
    while len(users) < MOST_USERS and (nearest := apart[:, users].min(axis=1)).max() >= LEAST_SEPARATION:
        users.append(int(nearest.argmax()))
        separation = float(nearest.max())
    position_m = centre * np.array([north, -east]) + behind * np.array([east, north])
    return _View(position_m, heading_deg, sorted(users), separation)
