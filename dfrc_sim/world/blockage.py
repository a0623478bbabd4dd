"""The loss that blockers put on one user's direct path."""

import math

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.values import Floats
from dfrc_sim.scenario.channel import Blockage
from dfrc_sim.scenario.events import BlockageEvent
from dfrc_sim.world.draws import generator

LONGEST_STAY = 10  # mean durations


@kernel
def _deepen(loss_db: Floats, times_s: Floats, blockers: Floats, ramp_s: float) -> None:
    """Raise ``loss_db`` to each blocker's (start, end, depth), which builds from the start and fades from the end."""
    first, last = times_s.min(), times_s.max()
    for row in range(len(blockers)):
        start, end, depth_db = blockers[row, 0], blockers[row, 1], blockers[row, 2]
        if start < last and end + ramp_s > first:
            for t in range(len(times_s)):
                rise = min(times_s[t] - start, end + ramp_s - times_s[t], ramp_s) / ramp_s
                if rise > 0:
                    loss_db[t] = max(loss_db[t], depth_db * (1 - math.cos(math.pi * rise)) / 2)


class Blockers:
    """Random blockers and timed ones. Where several overlap, the deepest counts.

    Random ones are drawn for one cell of time after another, each from its own stream. None outlasts the next cell,
    so any instant needs only two cells.
    """

    def __init__(self, settings: Blockage, timed: list[BlockageEvent], seed: int, name: str) -> None:
        self._settings, self._seed, self._name = settings, seed, name
        self._ramp_s = settings.ramp_ms / 1e3
        self._cell_s = max(LONGEST_STAY * settings.mean_duration_s + self._ramp_s, 10.0)
        self._timed = np.array([(event.at_s, event.until_s or np.inf, event.loss_db) for event in timed])
        self._cells: dict[int, Floats] = {}

    def loss_db(self, times_s: Floats) -> Floats:
        """(T,) at the run's times, of which there is at least one."""
        loss_db = np.zeros(len(times_s))
        if len(self._timed):
            _deepen(loss_db, times_s, self._timed, self._ramp_s)
        if self._settings.rate_per_s:
            now = np.unique(times_s // self._cell_s).astype(int)
            cells = np.union1d(now - 1, now).tolist()
            self._cells = {cell: self._cells[cell] if cell in self._cells else self._draw(cell) for cell in cells}
            _deepen(loss_db, times_s, np.concatenate(list(self._cells.values())), self._ramp_s)
        return loss_db

    def _draw(self, cell: int) -> Floats:
        settings, rng = self._settings, generator(self._seed, "blockage", self._name, cell)
        count = rng.poisson(settings.rate_per_s * self._cell_s)
        starts = (cell + rng.random(count)) * self._cell_s
        stays = settings.mean_duration_s * np.minimum(rng.exponential(size=count), LONGEST_STAY)
        return np.column_stack([starts, starts + stays, np.full(count, settings.loss_db)])
