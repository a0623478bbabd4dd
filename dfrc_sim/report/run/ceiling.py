"""Where the monitor judged the sidelobe ceiling at each snapshot. Pictures draw it there and nowhere else."""

from collections.abc import Iterator, Sequence

import numpy as np

from dfrc_sim.model.array import direction
from dfrc_sim.model.grid import LONGEST_STEP_DEG, Aperture
from dfrc_sim.model.values import Bools, Floats, Ints
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.run.geometry import along_cut_deg
from dfrc_sim.sim.monitor.radar_grid import JudgeGrid

_WIDE = 1.6  # a gap of this many usual steps parts two stretches of samples


class JudgedCeiling:
    """The monitor's own grid, rebuilt from the logged sectors and openings.

    A folder that logs none has the solver's mask, which the monitor then judged from sample to sample.

    Attributes:
        remark: a caption's sentence on the ceiling.
    """

    def __init__(self, digest: Digest) -> None:
        self._shots, self._aperture = digest.snapshots, Aperture(digest.array)
        self._grid = JudgeGrid(digest.scenario) if digest.has_ceiling and self._shots.sectors else None
        self._joined = np.ndim(digest.scenario.radar.sidelobe_deg or []) < 2  # pairs are judged as they are
        masks = "masks" in digest.run.info["tables"] and not self._aperture.tall
        self._known = self._grid is not None or (digest.has_ceiling and masks)
        self.remark = (
            "The ceiling is drawn only where it was judged."
            if self._known
            else "The ceiling is not drawn: the folder does not say where it was judged."
        )

    def spans_deg(self, snapshots: Sequence[int] | Ints) -> Iterator[Floats]:
        """For rising ``snapshots``, (spans, 2) the azimuths from and to which it was judged along the cut."""
        shots = self._shots
        if self._grid is None:
            for snapshot, mask in zip(snapshots, shots.masks(snapshots), strict=True):
                given = mask["sidelobe_deg"] if self._known and mask and not mask["planar"] else []
                cosines_u = direction(np.array(given, float))[:, 0]
                yield self._line_spans(snapshot, cosines_u, np.ones(len(given), bool))
        elif self._aperture.tall:
            cuts = direction(shots.azimuths_deg, shots.elevations_deg[snapshots, None])
            for judged in self.towards(snapshots, cuts):
                yield _stretches(shots.azimuths_deg, judged, np.ones(len(judged) - 1, bool))
        else:
            for snapshot in snapshots:
                yield self._line_spans(snapshot, self._grid.sidelobe_cosines[0], self._judged(snapshot))

    def towards(self, snapshots: Sequence[int] | Ints, directions: Floats) -> Bools:
        """(snapshots, D): whether the sample nearest to each of (D, 3) or (snapshots, D, 3) directions was judged."""
        shape = len(snapshots), directions.shape[-2]
        if self._grid is None or not len(self._grid.sidelobe_deg):
            return np.zeros(shape, bool)
        from scipy.spatial import KDTree

        samples = self._grid.sidelobe_cosines.T / self._aperture.beam
        tree = KDTree(samples)
        step = min(float(np.median(tree.query(samples, [2])[0])), 0.5)  # in beams
        nearest = tree.query(directions[..., ::2] / self._aperture.beam, distance_upper_bound=0.8 * step)[1]
        rows = zip(snapshots, np.broadcast_to(nearest, shape), strict=True)
        return np.array([np.r_[self._judged(snapshot), False][indices] for snapshot, indices in rows])

    def _judged(self, snapshot: int) -> Bools:
        assert self._grid is not None
        return self._grid.judged(self._shots.sectors[snapshot], self._shots.openings[snapshot])

    def _line_spans(self, snapshot: int, cosines_u: Floats, judged: Bools) -> Floats:
        order = np.argsort(cosines_u)
        cosines_u, joined = cosines_u[order], np.zeros(max(len(order) - 1, 0), bool)
        if self._joined and len(joined):  # a grid is even in u, or in angle
            gaps_u, gaps_deg = np.diff(cosines_u), np.diff(along_cut_deg(cosines_u, 0.0))
            joined = gaps_u <= min(_WIDE * np.median(gaps_u), self._aperture.beam[0])
            joined |= gaps_deg <= min(_WIDE * np.median(gaps_deg), LONGEST_STEP_DEG)
        return _stretches(along_cut_deg(cosines_u, self._shots.elevations_deg[snapshot]), judged[order], joined)


def _stretches(angles_deg: Floats, judged: Bools, joined: Bools) -> Floats:
    """(spans, 2) the ends of each run of ``judged`` (L,) samples, of which ``joined`` (L - 1,) are neighbours."""
    if not judged.any():
        return np.zeros((0, 2))
    linked = judged[:-1] & judged[1:] & joined
    return np.column_stack([angles_deg[judged & ~np.r_[False, linked]], angles_deg[judged & ~np.r_[linked, False]]])
