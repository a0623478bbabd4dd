"""Where things are in a run's pictures: on the map, on the array's face, and along the beampattern's cut."""

from typing import NamedTuple

import numpy as np

from dfrc_sim.control.io.messages import Sector
from dfrc_sim.model.array import direction
from dfrc_sim.model.grid import Aperture, as_pairs
from dfrc_sim.model.values import Floats, Ints
from dfrc_sim.report.bins import batches, column, decibels
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.scenario.users import Route
from dfrc_sim.world.motion import route_motion
from dfrc_sim.world.pose import Pose

RANGE_DB = 30.0


class TargetPlaces(NamedTuple):
    """A row for each snapshot and radar target present: (R,) indices, in order of time, and (R, 2) on the map."""

    snapshot: Ints
    target: Ints
    place_m: Floats


def has_map(digest: Digest) -> bool:
    """Whether anything but the station has a place. An imported channel has none."""
    radar = digest.scenario.radar
    return bool(np.isfinite(digest.users.first_m).any() or (radar.enabled and radar.target_tables()))


def is_tall(digest: Digest) -> bool:
    """Whether the array tells elevations apart, so that a cut in azimuth is only part of its pattern."""
    return Aperture(digest.array).tall


def target_places(digest: Digest) -> TargetPlaces:
    """Where the radar's targets were in the last integration interval before each snapshot."""
    radar, times_s = digest.scenario.radar, (digest.snapshots.frames + 1) * digest.steps.frame_s
    found: dict[tuple[int, int], Floats] = {}
    if "detections" in digest.run.info["tables"]:
        since_s = times_s - 1.5001 * digest.scenario.echo_budget().integration_s  # a row is at an interval's middle
        for batch in batches(digest.run, "detections"):
            targets, places_m = column(batch, "target"), np.column_stack([column(batch, "x_m"), column(batch, "y_m")])
            first, stop = column(batch, "time_s").searchsorted([since_s, times_s])
            for snapshot in np.flatnonzero(stop > first).tolist():
                rows = range(first[snapshot], stop[snapshot])
                found |= {(snapshot, int(targets[row])): places_m[row].copy() for row in rows}
    elif radar.enabled and isinstance(radar.target, Route):  # an older folder
        places_m = route_motion(radar.target, Pose(digest.scenario.station))(np.asarray(times_s, float))
        found = {(snapshot, 0): place_m for snapshot, place_m in enumerate(places_m)}
    keys = sorted(found)
    snapshots, targets = np.array(keys, np.int64).reshape(-1, 2).T
    return TargetPlaces(snapshots, targets, np.reshape([found[key] for key in keys], (-1, 2)))


def user_paths(digest: Digest) -> list[Floats]:
    """Each user's (points, 2) path: where first seen, at each snapshot, and where last seen."""
    users, first, last = digest.snapshots.users, digest.users.first_m, digest.users.last_m
    order = np.argsort(users["user"], kind="stable")
    points = np.column_stack([users["x_m"], users["y_m"]])[order]
    bounds = users["user"][order].searchsorted(np.arange(len(first) + 1))
    placed = np.flatnonzero(np.isfinite(first[:, 0]))
    return [np.vstack([first[user], points[bounds[user] : bounds[user + 1]], last[user]]) for user in placed]


def sector_at(digest: Digest, snapshot: int) -> Sector:
    """The radar's sector at a snapshot, or the box around the scenario's own samples."""
    radar, shots = digest.scenario.radar, digest.snapshots
    if radar.mainlobe_deg is not None:
        size_deg = np.ptp(as_pairs(radar.mainlobe_deg), axis=0)
        return Sector(*radar.schedule_deg()[0].tolist(), *size_deg.tolist())
    if shots.sectors:
        return shots.sectors[snapshot]
    elevation_deg = float(shots.elevations_deg[snapshot]) if len(shots.elevations_deg) else radar.elevation_deg
    return Sector(shots.rows[snapshot]["radar_azimuth_deg"], elevation_deg, radar.width_deg, radar.height_deg)


def sector_edges_deg(digest: Digest, snapshot: int) -> Floats:
    """(2, 2) the sector's least and greatest azimuth, and then elevation."""
    sector = sector_at(digest, snapshot)
    centre, size = np.array([[sector.azimuth_deg], [sector.elevation_deg]]), [sector.width_deg, sector.height_deg]
    return np.clip(centre + np.outer(size, [-0.5, 0.5]), -90, 90)


def antenna_places_wl(digest: Digest) -> Floats:
    """(N, 2) the antennas along the array, and up its face or, for an array that lies flat, along its depth."""
    positions = digest.array.positions_wl * (digest.scenario.array.steering_sign or 1)
    return positions[:, [0, 2 if is_tall(digest) or np.ptp(positions[:, 1]) == 0 else 1]]


def failed_antennas(digest: Digest, snapshot: int) -> list[int]:
    """Those that the scenario's events have put out of order."""
    time_s = digest.snapshots.rows[snapshot]["time_s"]
    active = [event for event in digest.scenario.events if event.at_s < time_s <= (event.until_s or np.inf)]
    return [antenna for event in active if event.kind == "antenna_failure" for antenna in event.antennas]


def along_cut_deg(cosines_u: Floats, elevation_deg: Floats | float) -> Floats:
    """The azimuths, on a cut at ``elevation_deg``, that a line array cannot tell from directions with these u."""
    return np.degrees(np.arcsin(np.clip(cosines_u / np.cos(np.radians(elevation_deg)), -1, 1)))


def user_azimuths_deg(digest: Digest) -> Floats:
    """Where each row of ``snapshots.users`` stands on the beampattern. One behind the array is mirrored."""
    users, shots = digest.snapshots.users, digest.snapshots
    mirrored = along_cut_deg(direction(users["azimuth_deg"])[:, 0], 0.0)
    if is_tall(digest):
        return mirrored
    cosines_u = direction(users["azimuth_deg"], users["elevation_deg"])[:, 0]
    return np.where(np.isnan(cosines_u), mirrored, along_cut_deg(cosines_u, shots.elevations_deg[users["snapshot"]]))


def response_limits_dbw(digest: Digest, peak_w: float) -> tuple[float, float]:
    """A range that shows ``peak_w``, the floor, the ceiling and well under it."""
    radar = digest.scenario.radar
    top = float(decibels(max(peak_w, digest.snapshots.floor_w.max() * radar.enabled) or 1.0))
    if not digest.has_ceiling or digest.run.summary.get("sidelobe_coverage") == 0:
        return top - RANGE_DB, top
    ceiling_dbw = float(decibels(radar.ceiling_w))
    return min(top - RANGE_DB, ceiling_dbw - 10), max(top, ceiling_dbw)
