"""Suggests a stretch of a trace to simulate, and a station that sees it."""

from dataclasses import dataclass

import numpy as np

from dfrc_sim.model.tracks import Track, TrackSet

RUN_S = 2.0
MOST_USERS = 4
REACH_M = 100.0  # from the user in the middle of the group
STAND_OFF_M = 30.0
_MOST_TRIED = 256


@dataclass(frozen=True)
class Placement:
    """A few users who are near each other at one time, and a station with all of them within 45 degrees of broadside.

    Attributes:
        heading_deg: of broadside, clockwise from north (+y).
    """

    start_s: float
    duration_s: float
    ids: tuple[str, ...]
    position_m: tuple[float, float]
    heading_deg: float


def suggest_placement(trace: TrackSet) -> Placement:
    """The densest group at the busiest time, seen from the side so that its users differ most in angle."""
    spans = [track.spans_s() for track in trace.tracks]
    owners = np.repeat(np.arange(len(spans)), [len(span) for span in spans])
    begins, ends = np.concatenate(spans).T
    duration_s = min(RUN_S, float((ends - begins).max()))
    long_enough = ends - begins >= duration_s
    starts = _thinned(np.unique(begins[long_enough]))
    stays = [long_enough & (begins <= start) & (ends - start >= duration_s) for start in starts]
    busiest = int(np.argmax([stay.sum() for stay in stays]))
    start_s = float(starts[busiest])
    group = _densest_group([trace.tracks[owner] for owner in owners[stays[busiest]]], start_s)
    points = np.concatenate([track.position_m(start_s + np.linspace(0, duration_s, 21)) for track in group])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    offsets = points - centre
    ahead = np.linalg.eigh(offsets.T @ offsets + np.diag([1e-6, 0]))[1][:, 0]  # across the group's long axis
    heading_deg = round(np.degrees(np.arctan2(*ahead))) % 180
    east, north = np.sin(np.radians(heading_deg)), np.cos(np.radians(heading_deg))
    depth, width = offsets @ [east, north], np.abs(offsets @ [north, -east]).max()
    x, y = centre + (depth.min() - max(STAND_OFF_M, width + 1)) * np.array([east, north])
    position_m = round(float(x), 1), round(float(y), 1)
    return Placement(start_s, duration_s, tuple(track.id for track in group), position_m, float(heading_deg))


def _thinned(values: np.ndarray) -> np.ndarray:
    return values[:: -(-len(values) // _MOST_TRIED)]


def _densest_group(tracks: list[Track], time_s: float) -> list[Track]:
    places = np.array([track.position_m(time_s) for track in tracks])
    middle = max(_thinned(places), key=lambda place: (np.hypot(*(places - place).T) <= REACH_M).sum())
    distances = np.hypot(*(places - middle).T)
    near = np.flatnonzero(distances <= REACH_M)
    near = near[np.argsort(distances[near], kind="stable")]
    # Spread the choice, since users side by side (a rider and its vehicle) cannot be told apart by any beam.
    chosen = [near[0]]
    while len(chosen) < MOST_USERS:
        apart = np.linalg.norm(places[near, None] - places[chosen], axis=2).min(axis=1)
        if apart.max() < 1:
            break
        chosen.append(near[apart.argmax()])
    return [tracks[index] for index in sorted(chosen)]
