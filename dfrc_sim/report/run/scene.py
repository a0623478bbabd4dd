"""A run in space: the map, the beampattern at an instant and over time, and the antennas that are on."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Wedge

from dfrc_sim.model.values import Floats
from dfrc_sim.report.bins import decibels
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.run.states import TOLERATED_DB
from dfrc_sim.report.run.strips import colour_bar, strips
from dfrc_sim.report.style import BLUE, GREEN, GREY, HEAT, INK, ORANGE, RED, label, legend_above, new_figure
from dfrc_sim.world.motion import route_motion
from dfrc_sim.world.pose import Pose

_MOST_NAMES = 8
_RANGE_DB = 30.0


def has_map(digest: Digest) -> bool:
    """Whether anything but the station has a place. An imported channel has none."""
    radar = digest.scenario.radar
    return bool(np.isfinite(digest.users.first_m).any() or (radar.enabled and radar.target))


def is_tall(digest: Digest) -> bool:
    """Whether the array tells elevations apart, so that a cut in azimuth is only part of its pattern."""
    return bool(np.ptp(digest.scenario.array.build().positions_wl[:, 2]) > 0)


class MapView:
    """The paths, drawn once, and the ``moving`` artists that ``show`` puts at a snapshot."""

    def __init__(self, axes: Axes, digest: Digest) -> None:
        self._digest, station, radar = digest, digest.scenario.station, digest.scenario.radar
        mast = np.array(station.position_m)
        paths = _paths(digest)
        axes.add_collection(LineCollection(paths, colors=BLUE, linewidths=1.4 if len(paths) < 30 else 0.6, alpha=0.6))
        points = [mast[None], *paths, digest.users.first_m, digest.users.last_m]
        axes.plot(*digest.users.last_m.T, "o", color=BLUE, markerfacecolor="white", markeredgewidth=0.5, markersize=3)
        (self._users,) = axes.plot([], [], "o", color=BLUE, markersize=5, label="user" * digest.has_users)
        (self._short,) = axes.plot([], [], "X", color=RED, markersize=8, label="in outage" * digest.has_users)
        self.moving: list[Artist] = [self._users, self._short]
        self._target_m: Floats | None = None
        if radar.enabled and radar.target:
            times_s = np.array([row["time_s"] for row in digest.snapshots.rows])
            self._target_m = route_motion(radar.target, Pose(station))(times_s)
            axes.plot(*self._target_m.T, color=GREEN, linewidth=1.4, alpha=0.6)
            (self._target,) = axes.plot([], [], "D", color=GREEN, markersize=5, label="target")
            points.append(self._target_m)
            self.moving.append(self._target)
        low, high = np.nanmin(np.concatenate(points), axis=0), np.nanmax(np.concatenate(points), axis=0)
        box = np.array(axes.bbox.size)
        half = box / 2 * max(1.25 * ((high - low) / box).max(), 10 / box.min())
        middle = (low + high) / 2
        axes.set(xlim=(middle[0] - half[0], middle[0] + half[0]), ylim=(middle[1] - half[1], middle[1] + half[1]))
        axes.set(xlabel="east (m)", ylabel="north (m)")
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        axes.plot(*mast, marker=(3, 0, -station.heading_deg), color=INK, markersize=10, linestyle="", label="station")
        self._sector = Wedge(tuple(mast), 4 * half.max(), 0, 0, color=ORANGE, alpha=0.35, linewidth=0.8, label="sector")
        if radar.enabled:
            self.moving.insert(0, axes.add_artist(self._sector))
        placed = np.flatnonzero(np.isfinite(digest.users.first_m[:, 0])).tolist()
        look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 8.5, "color": INK}
        self._names = {
            user: axes.annotate(label(digest.names[user], 16), tuple(mast), (0, -12 if rank % 2 else 6), **look)
            for rank, user in enumerate(placed if len(placed) <= _MOST_NAMES else [])
        }
        self.moving += self._names.values()
        legend_above(axes, 5, tight=True)

    def show(self, snapshot: int) -> None:
        """Put everyone where they were. The last snapshot also names, in grey, those who have left."""
        users, radar = self._digest.snapshots.users, self._digest.scenario.radar
        here = users["snapshot"] == snapshot
        x, y = users["x_m"][here], users["y_m"][here]
        short = users["sinr_db"][here] < users["target_db"][here] + TOLERATED_DB
        self._users.set_data(x[~short], y[~short])
        self._short.set_data(x[short], y[short])
        places = dict(zip(users["user"][here].tolist(), zip(x, y, strict=True), strict=True))
        for user, name in self._names.items():
            name.set_color(INK if user in places else GREY)
            name.xy = places.get(user, tuple(self._digest.users.last_m[user]))
            name.set_visible(user in places or snapshot == len(self._digest.snapshots.frames) - 1)
        if radar.enabled:
            angle = 90 - self._digest.scenario.station.heading_deg
            low, high = sector_deg(self._digest, snapshot)
            self._sector.set(theta1=angle - high - 0.05, theta2=angle - low + 0.05)
        if self._target_m is not None:
            self._target.set_data(*self._target_m[snapshot, :, None])


class CutView:
    """The beampattern in azimuth: its range over the run, and the ``moving`` artists of one snapshot."""

    def __init__(self, axes: Axes, digest: Digest) -> None:
        self._digest, shots, radar = digest, digest.snapshots, digest.scenario.radar
        self._dbw, (foot, top) = np.maximum(decibels(shots.response_w), -400), _response_limits(digest)
        lit = self._dbw[shots.response_w.any(axis=1)]
        if len(lit) > 1:
            span = lit.min(axis=0), lit.max(axis=0)
            axes.fill_between(shots.azimuths_deg, *span, color=BLUE, alpha=0.15, linewidth=0, label="range")
        (self._line,) = axes.plot([], [], color=BLUE, linewidth=1.3, label="on air")
        (self._floor,) = axes.plot([], [], color=ORANGE, linewidth=3, label="floor" * radar.enabled, zorder=1.9)
        (self._ceiling,) = axes.plot([], [], color=INK, linewidth=1.2, label="ceiling" * radar.enabled)
        seen = np.isfinite(shots.users["azimuth_deg"]).any()
        place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "label": "user" * bool(seen)}
        (self._users,) = axes.plot([], [], "^", color=BLUE, markeredgecolor="white", markersize=8, **place)
        self.moving: list[Artist] = [self._floor, self._line, self._ceiling, self._users]
        axes.set(xlim=(-90, 90), ylim=(foot, top + 2), xticks=range(-90, 91, 30))
        axes.set(xlabel="azimuth (degrees from broadside)", ylabel="response (dBW)")
        legend_above(axes, 5, tight=True)

    def show(self, snapshot: int, mask: dict[str, Any] | None) -> None:
        """Draw one snapshot. Without the ``mask`` that was in force, the ceiling is dotted across all angles."""
        shots, radar = self._digest.snapshots, self._digest.scenario.radar
        self._line.set_data(shots.azimuths_deg, self._dbw[snapshot])
        azimuths = _in_front(shots.users["azimuth_deg"][shots.users["snapshot"] == snapshot])
        self._users.set_data(azimuths, np.full(len(azimuths), 0.03))
        if radar.enabled:
            self._floor.set_data(sector_deg(self._digest, snapshot), np.full(2, decibels(radar.floor_w)))
            exact = mask is not None and not mask["planar"]
            angles = _unbroken(np.sort(mask["sidelobe_deg"])) if mask and exact else np.array([-90, 90])
            self._ceiling.set(
                data=(angles, np.full(len(angles), decibels(radar.ceiling_w))), linestyle="-" if exact else ":"
            )


class ArrayView:
    """The antennas in their places, filled while they are connected."""

    def __init__(self, axes: Axes, digest: Digest) -> None:
        positions = digest.scenario.array.build().positions_wl * (digest.scenario.array.steering_sign or 1)
        second = 2 if is_tall(digest) or np.ptp(positions[:, 1]) == 0 else 1
        self._digest, self._places = digest, positions[:, [0, second]]
        box_pt = np.array(axes.bbox.size) * 72 / axes.figure.dpi
        counts = np.array([len(np.unique(values)) for values in self._places.T])
        size = float(np.clip(0.65 * (box_pt / counts).min(), 1.5, 11))
        axes.plot(*self._places.T, "o", color="white", markeredgecolor=GREY, markeredgewidth=0.6, markersize=size)
        (self._on,) = axes.plot([], [], "o", color=BLUE, markersize=size)
        (self._failed,) = axes.plot([], [], "X", color=RED, markersize=size)
        self.moving: list[Artist] = [self._on, self._failed]
        axes.margins(*(0.8 / counts))
        axes.set_axis_off()

    def show(self, snapshot: int) -> None:
        """Fill the antennas of one snapshot, and cross out the failed."""
        row, events = self._digest.snapshots.rows[snapshot], self._digest.scenario.events
        active = [event for event in events if event.at_s < row["time_s"] <= (event.until_s or np.inf)]
        failed = [antenna for event in active if event.kind == "antenna_failure" for antenna in event.antennas]
        self._on.set_data(*self._places[row["antennas"]].T)
        self._failed.set_data(*self._places[failed].T)


def scene_figure(digest: Digest) -> Figure:
    """The map beside the beampattern, at the last snapshot."""
    shots, figure = digest.snapshots, new_figure(3.5, layout=None)
    last, both = len(shots.frames) - 1, has_map(digest) and len(shots.response_w) > 0
    figure.subplots_adjust(left=0.08, right=0.98, bottom=0.14, top=0.91, wspace=0.2)
    if has_map(digest):
        MapView(figure.add_subplot(1, 1 + both, 1), digest).show(last)
    if len(shots.response_w):
        CutView(figure.add_subplot(1, 1 + both, 1 + both), digest).show(last, next(shots.masks([last])))
    return figure


def pattern_figure(digest: Digest) -> Figure:
    """The response by azimuth and time, with the users' directions."""
    shots, (foot, top) = digest.snapshots, _response_limits(digest)
    figure, (axes,) = strips(digest, [2.6])
    times_s, half = (shots.frames + 1) * digest.steps.frame_s, np.diff(shots.azimuths_deg)[0] / 2
    edges = np.r_[0, times_s], np.r_[shots.azimuths_deg - half, 90 + half]
    dbw = np.maximum(decibels(shots.response_w.T), foot)
    axes.grid(False)
    span = axes.get_xlim()
    image = axes.pcolorfast(*edges, dbw, cmap=HEAT, vmin=foot, vmax=top)
    colour_bar(axes, image, "response (dBW)")
    users = shots.users
    shown = np.isfinite(users["azimuth_deg"]) & (users["snapshot"] % -(-len(times_s) // 70) == 0)
    if 0 < shown.sum() <= 70 * 12:
        place = times_s[users["snapshot"][shown]], _in_front(users["azimuth_deg"][shown])
        axes.plot(*place, "o", color="white", markeredgecolor=INK, markeredgewidth=0.4, markersize=2.6, label="users")
    axes.set(xlim=span, ylim=(-90, 90), yticks=range(-90, 91, 30), ylabel="azimuth (degrees)")
    legend_above(axes)
    return figure


def sector_deg(digest: Digest, snapshot: int) -> tuple[float, float]:
    """The least and greatest azimuth of the radar's sector."""
    radar, centre = digest.scenario.radar, digest.snapshots.rows[snapshot]["radar_azimuth_deg"]
    if radar.mainlobe_deg is None:
        return centre - radar.width_deg / 2, centre + radar.width_deg / 2
    azimuths = np.reshape(radar.mainlobe_deg, (len(radar.mainlobe_deg), -1))[:, 0]
    return float(azimuths.min()), float(azimuths.max())


def _response_limits(digest: Digest) -> tuple[float, float]:
    """A range in dBW that shows the peak, the floor and well under the ceiling."""
    radar, peak_w = digest.scenario.radar, float(digest.snapshots.response_w.max())
    top = float(decibels(max(peak_w, radar.floor_w * radar.enabled) or 1.0))
    return min(top - _RANGE_DB, float(decibels(radar.ceiling_w)) - 10 if radar.enabled else top), top


def _in_front(azimuths_deg: Floats) -> Floats:
    """A flat array cannot tell a direction behind it from its mirror image."""
    return np.degrees(np.arcsin(np.sin(np.radians(azimuths_deg))))


def _unbroken(angles_deg: Floats) -> Floats:
    """Rising samples, with NaN put in each gap that is much wider than the spacing beside it."""
    gaps = np.diff(angles_deg)
    sines = np.diff(np.sin(np.radians(angles_deg)))
    if len(gaps) < 2:
        return angles_deg
    wide = (gaps > 1.6 * np.median(gaps)) & (sines > 1.6 * np.median(sines))  # a grid is even in one or the other
    return np.insert(angles_deg, np.flatnonzero(wide) + 1, np.nan)


def _paths(digest: Digest) -> list[Floats]:
    """Each user's (points, 2) path: where first seen, at each snapshot, and where last seen."""
    users, first, last = digest.snapshots.users, digest.users.first_m, digest.users.last_m
    order = np.argsort(users["user"], kind="stable")
    points = np.column_stack([users["x_m"], users["y_m"]])[order]
    bounds = users["user"][order].searchsorted(np.arange(len(first) + 1))
    placed = np.flatnonzero(np.isfinite(first[:, 0]))
    return [np.vstack([first[user], points[bounds[user] : bounds[user + 1]], last[user]]) for user in placed]
