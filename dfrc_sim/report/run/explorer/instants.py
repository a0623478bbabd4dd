"""What the explorer shows of each snapshot: the users, the map, the array's face and the beampattern."""

from typing import Any

import numpy as np

from dfrc_sim.model.values import Ints
from dfrc_sim.report.bins import decibels
from dfrc_sim.report.figures import SHOWN
from dfrc_sim.report.run import geometry
from dfrc_sim.report.run.ceiling import JudgedCeiling
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.run.explorer.band import band_view
from dfrc_sim.report.run.planar import PlanarPatterns, has_planar_pattern
from dfrc_sim.report.run.snapshots import MOST_SNAPSHOTS, spread
from dfrc_sim.report.run.spectra import SpectraDigest, has_spectra
from dfrc_sim.report.words import clipped, percent, with_unit

_PLANAR_STEP_DB = 0.5


class Instants:
    """The snapshots that the explorer may show, of which ``content`` takes as many as there is room for.

    Attributes:
        count: how many there are.
    """

    def __init__(self, digest: Digest) -> None:
        self._digest, self._targets = digest, geometry.target_places(digest)
        patterns = PlanarPatterns(digest) if has_planar_pattern(digest) else None
        self._snapshots = spread(len(digest.snapshots.frames), patterns.affordable if patterns else MOST_SNAPSHOTS)
        self._planar = (patterns.response_dbw(self._snapshots), patterns.judged(self._snapshots)) if patterns else None
        self._spectra = SpectraDigest(digest) if has_spectra(digest) else None
        self.count = len(self._snapshots)

    def content(self, most: int) -> dict[str, Any]:
        """Each view's data for ``most`` snapshots, evenly spread; None for a view that the run lacks."""
        digest, kept = self._digest, spread(self.count, most)
        chosen, radar = self._snapshots[kept], digest.scenario.radar
        return {
            "instants": [self._instant(snapshot) for snapshot in chosen],
            "sectors": np.array([geometry.sector_edges_deg(digest, one) for one in chosen]) if radar.enabled else None,
            "users": self._users(chosen),
            "map": self._map(chosen) if geometry.has_map(digest) else None,
            "face": self._face(chosen),
            "cut": self._cut(chosen) if len(digest.snapshots.response_w) else None,
            "planar": self._planar_view(kept),
            "band": band_view(digest, self._spectra, chosen) if self._spectra else None,
        }

    def _instant(self, snapshot: int) -> dict[str, Any]:
        row = self._digest.snapshots.rows[snapshot]
        facts = [row["status"], with_unit(row["tx_power_w"], "W"), f"{len(row['antennas'])} antennas on"]
        if (coverage := row.get("sidelobe_coverage")) is not None and np.isfinite(coverage):
            facts.append(f"sidelobe coverage {percent(coverage)}")
        return {"frame": row["frame"], "facts": " · ".join(facts)}

    def _users(self, chosen: Ints) -> dict[str, Any]:
        """Rows in order of time: those of the i-th instant are ``first[i]`` up to ``first[i + 1]``."""
        digest, users = self._digest, self._digest.snapshots.users
        rows = np.flatnonzero(np.isin(users["snapshot"], chosen))
        ids, places = np.unique(users["user"][rows], return_inverse=True)
        east_m, north_m = digest.scenario.station.position_m
        azimuths = geometry.user_azimuths_deg(digest) if len(digest.snapshots.response_w) else users["azimuth_deg"]
        return {
            "names": [clipped(digest.names[user], 40) for user in ids],
            "first": _firsts(users["snapshot"][rows], chosen),
            "id": places,
            "x": users["x_m"][rows] - east_m,
            "y": users["y_m"][rows] - north_m,
            "azimuth": azimuths[rows],
            "elevation": users["elevation_deg"][rows],
            "sinr": users["sinr_db"][rows],
            "target": users["target_db"][rows],
            "rate": users[digest.rate][rows],
            "sinrTitle": digest.sinr_title,
            "rateTitle": SHOWN[digest.rate].title,
            "state": users["state"][rows].astype(np.uint8),
        }

    def _map(self, chosen: Ints) -> dict[str, Any]:
        """Places are counted from the mast, so that large coordinates keep their precision."""
        station, targets = self._digest.scenario.station, self._targets
        rows = np.isin(targets.snapshot, chosen)
        x, y = (targets.place_m[rows] - station.position_m).T
        moving = {"first": _firsts(targets.snapshot[rows], chosen), "id": targets.target[rows], "x": x, "y": y}
        return {"mast": list(station.position_m), "heading": station.heading_deg, "targets": moving}

    def _face(self, chosen: Ints) -> dict[str, Any]:
        """``state`` is 0 for off, 1 for on and 2 for failed."""
        digest, shots = self._digest, self._digest.snapshots
        state = np.zeros((len(chosen), len(digest.array)), np.uint8)
        for row, snapshot in zip(state, chosen, strict=True):
            row[shots.rows[snapshot]["antennas"]] = 1
            row[geometry.failed_antennas(digest, snapshot)] = 2
        x, y = geometry.antenna_places_wl(digest).T
        power_w = np.array([shots.antenna_w[snapshot] for snapshot in chosen]) if shots.antenna_w else None
        return {"x": x, "y": y, "line": bool(np.ptp(y) == 0), "state": state, "power": power_w}

    def _cut(self, chosen: Ints) -> dict[str, Any]:
        digest, shots, radar = self._digest, self._digest.snapshots, self._digest.scenario.radar
        foot, top = geometry.response_limits_dbw(digest, float(shots.response_w[chosen].max()))
        return {
            "foot": foot,
            "top": top,
            "elevations": shots.elevations_deg[chosen],
            "levels": np.round(32 * np.maximum(decibels(shots.response_w[chosen]), foot + 1 / 64)) / 32,
            "floor": decibels(shots.floor_w[chosen]),
            "ceiling": float(decibels(radar.ceiling_w)),
            "judged": [spans.round(2).tolist() for spans in JudgedCeiling(digest).spans_deg(chosen)],
        }

    def _planar_view(self, kept: Ints) -> dict[str, Any] | None:
        if self._planar is None:
            return None
        levels_dbw, judged = (values[kept] for values in self._planar)
        foot, top = geometry.response_limits_dbw(self._digest, 10 ** (float(levels_dbw.max()) / 10))
        step = max(_PLANAR_STEP_DB, (top - foot) / 250)
        codes = np.rint(np.maximum(levels_dbw - foot, 0) / step).astype(np.uint8)
        return {"side": codes.shape[1], "foot": foot, "top": top, "step": step, "codes": codes, "judged": judged}


def _firsts(snapshots: Ints, chosen: Ints) -> Ints:
    return np.r_[snapshots.searchsorted(chosen), len(snapshots)]
