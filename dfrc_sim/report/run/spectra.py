"""A run over a band, by frequency: the users' SINR against their targets, and the radar's spectrum."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from dfrc_sim.report.bins import batches, column, decibels
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.run.strips import colour_bar, strips
from dfrc_sim.report.style import FAINT, label

MOST_USERS = 6
REACH_DB, _RADAR_REACH_DB = 18.0, 3.0  # the colours span this much on each side of the target, and of the floor
# Orange under the target and blue over it. Neither begins at white, so that the target itself shows as an edge.
MARGIN_COLOURS = ListedColormap(
    np.vstack([colormaps["Oranges"](np.linspace(1, 0.45, 48)), colormaps["Blues"](np.linspace(0.15, 0.9, 48))])
).with_extremes(bad=FAINT)


def has_spectra(digest: Digest) -> bool:
    """Whether the run has a band, and logged it for a user or a radar."""
    logged = "spectra" in digest.run.info["tables"] and len(digest.snapshots.response_w) > 0
    return logged and (digest.has_users or digest.scenario.radar.enabled)


class SpectraDigest:
    """The spectra table at the S snapshots. NaN stands for a user who is absent or has no stream.

    Attributes:
        users: (U,) the ids of all users, or of the MOST_USERS with the most outage.
        offsets_mhz: (V,) from the carrier.
        target_db: (U, S).
        margin_db: (U, S, V) the SINR less the target.
        radar_dbw: (S, B) each subband's response toward the target; (S, 0) without a radar.
    """

    def __init__(self, digest: Digest) -> None:
        shots, seen, band = digest.snapshots, digest.users.seen, digest.scenario.band
        assert band is not None
        worst_first = np.argsort(-np.nan_to_num(digest.users.totals["outage"].mean[seen]), kind="stable")
        self.users = np.sort(seen[worst_first[:MOST_USERS]])
        self.offsets_mhz = np.array(digest.run.info["spectrum_offset_mhz"])
        self.target_db = np.full((len(self.users), len(shots.frames)), np.nan)
        rows = np.isin(shots.users["user"], self.users)
        places = self.users.searchsorted(shots.users["user"][rows]), shots.users["snapshot"][rows]
        self.target_db[places] = shots.users["target_db"][rows]
        sinr_db = np.full((*self.target_db.shape, len(self.offsets_mhz)), np.nan)
        self.radar_dbw = np.full((len(shots.frames), band.subbands * digest.scenario.radar.enabled), np.nan)
        for batch in batches(digest.run, "spectra"):
            frames = column(batch, "frame")
            for row in np.flatnonzero(np.isin(frames, shots.frames)).tolist():
                ids, levels_db, radar_w = (
                    batch[name][row].values.to_numpy() for name in ("users", "sinr_db", "target_w")
                )
                snapshot, kept = shots.frames.searchsorted(frames[row]), np.isin(ids, self.users)
                each_db = levels_db.reshape(len(ids), len(self.offsets_mhz))
                sinr_db[self.users.searchsorted(ids[kept]), snapshot] = each_db[kept]
                self.radar_dbw[snapshot] = decibels(radar_w)
        self.margin_db = sinr_db - self.target_db[:, :, None]


def spectra_figure(digest: Digest) -> Figure:
    """Frequency against time: a map for each user, and one for the radar."""
    spectra, shots, half_mhz = SpectraDigest(digest), digest.snapshots, digest.scenario.channel.bandwidth_mhz / 2
    maps = [
        (f"{label(digest.names[user], 40)}: SINR over its target", margin_db, REACH_DB)
        for user, margin_db in zip(spectra.users, spectra.margin_db, strict=True)
    ]
    if spectra.radar_dbw.size:
        over_db = spectra.radar_dbw - decibels(shots.floor_w)[:, None]
        maps.append(("Radar: response over its floor", over_db, _RADAR_REACH_DB))
    figure, rows = strips(digest, [1.0] * len(maps))
    times_s = np.r_[0, shots.frames + 1] * digest.steps.frame_s
    for axes, (title, levels_db, reach_db) in zip(rows, maps, strict=True):
        edges_mhz = np.linspace(-half_mhz, half_mhz, levels_db.shape[1] + 1)
        shown_db = levels_db.T.clip(-reach_db, reach_db)
        mesh = axes.pcolormesh(
            times_s, edges_mhz, shown_db, cmap=MARGIN_COLOURS, vmin=-reach_db, vmax=reach_db, rasterized=True
        )
        colour_bar(axes, mesh, "dB")
        axes.set_title(title, size=9.5, loc="left")
        axes.set_ylabel("offset (MHz)")
        axes.grid(False)
    return figure
