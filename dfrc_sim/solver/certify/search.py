"""Branch and bound over antenna subsets. A superset's bound holds for all its subsets."""

import heapq
import math
from itertools import count

import numpy as np

from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Complexes, Ints
from dfrc_sim.solver.certify.relaxation import TIGHT, Relaxation, Relaxed
from dfrc_sim.solver.meter import Meter

_SWAPPED = 2  # how many of the weakest antennas the opening swaps try to replace


class Search:
    """The least power over all subsets of K available antennas, as far as ``meter`` allows.

    Attributes:
        weights: the best design found (N, streams), or None.
        lower_bound_w: no design uses less; infinite if none exists.
        all_antenna_bound_w: the bound with every available antenna on.
        finished: every subset was solved or ruled out.
        relaxations: how many were solved.
    """

    def __init__(self, problem: Problem, meter: Meter, seed: int = 0) -> None:
        self._problem, self._meter, self._rng = problem, meter, np.random.default_rng(seed)
        self._available = np.flatnonzero(problem.available)
        self._chains = min(problem.rf_chains, len(self._available))
        self._relaxation = Relaxation(problem, self._available, self._chains, meter)
        self._least = math.inf  # the best design's power
        self._best: Relaxed | None = None
        self._closed = math.inf  # the lowest bound among the subsets that are done with
        self._visited: set[bytes] = set()
        # A node is (bound, tie-break, its antennas, those it must keep, the solved superset it came from).
        self._open: list[tuple[float, int, Ints, frozenset[int], Relaxed]] = []
        self._order = count()
        self.weights: Complexes | None = None
        self.lower_bound_w = self.all_antenna_bound_w = 0.0
        self.finished, self.relaxations = True, 0

    def run(self, hint: Ints | None = None) -> None:
        """Search, trying first the antennas in ``hint``."""
        unit_w = self._relaxation.unit_w
        if not unit_w:
            self.weights = np.zeros((len(self._problem.array), self._problem.streams), complex)
            return
        root = self._solve(np.arange(len(self._available) if self._chains else 0), None)
        root.bound = max(root.bound, 1 - 1e-12)
        if root.bound < math.inf:
            if hint is not None:
                wanted = np.flatnonzero(np.isin(self._available, hint))
                others = [n for n in root.strongest_first() if n not in wanted]
                self._visit(np.sort(np.array([*wanted, *others][: self._chains])), root)
            if self._best is None:
                self._dive(root)
            self._swap(root)
            self._push(root.antennas, frozenset(), root)
            self._branch()
        self.finished = not self._open or self._open[0][0] >= self._cutoff
        lowest = min(self._closed, self._open[0][0] if self._open else math.inf)
        self.all_antenna_bound_w, self.lower_bound_w = root.bound * unit_w, max(root.bound, lowest) * unit_w

    @property
    def _cutoff(self) -> float:
        return self._least * (1 - TIGHT / 10)

    def _solve(self, antennas: Ints, near: Relaxed | None, *, rough: bool = False) -> Relaxed:
        self.relaxations += 1
        return self._relaxation.solve(antennas, self._cutoff, near, rough=rough)

    def _visit(self, antennas: Ints, near: Relaxed) -> bool:
        """Solve one subset of K, once. True if it gave the best design so far."""
        if antennas.tobytes() in self._visited or self._meter.left_s <= 0:
            return False
        relaxed = near if len(near.antennas) == len(antennas) else self._solve(antennas, near)
        found = self._relaxation.weights(relaxed, self._rng) if relaxed.bound < self._cutoff else None
        if self._meter.left_s > 0:  # else the solve may have been cut short, and the subset stays open
            self._visited.add(antennas.tobytes())
            self._closed = min(self._closed, relaxed.bound)
        if found is None or (power := float(np.vdot(found, found).real)) >= self._least:
            return False
        self._least, self._best = power, relaxed
        self.weights = np.zeros((len(self._problem.array), self._problem.streams), complex)
        self.weights[self._available[antennas]] = found * math.sqrt(self._relaxation.unit_w)
        if (limit_w := self._problem.antenna_power_w) is not None:
            self.weights *= np.sqrt(limit_w / np.maximum((np.abs(self.weights) ** 2).sum(axis=1), limit_w))[:, None]
        return True

    def _dive(self, node: Relaxed) -> None:
        """A first design: drop the weakest antennas, a few at a time."""
        while (spare := len(node.antennas) - self._chains) > 1 and self._meter.left_s > 0:
            kept = node.strongest_first()[: len(node.antennas) - max(1, spare // 5)]
            node = self._solve(np.sort(kept), node, rough=True)
            if node.covariance is None:
                return
        self._visit(np.sort(node.strongest_first()[: self._chains]), node)

    def _swap(self, root: Relaxed) -> None:
        """Improve the first design by swaps, so that a search that runs out of time still has a good one."""
        while self._best is not None and self._meter.left_s > 0:
            on = self._best.strongest_first()
            off = [n for n in root.strongest_first() if n not in on]
            swaps = (np.sort(np.where(on == old, new, on)) for old in on[: -_SWAPPED - 1 : -1] for new in off)
            if not any(self._visit(subset, root) for subset in swaps):
                return

    def _push(self, antennas: Ints, kept: frozenset[int], near: Relaxed) -> None:
        heapq.heappush(self._open, (near.bound, -next(self._order), antennas, kept, near))

    def _branch(self) -> None:
        """Take the node of lowest bound until none can beat the best design."""
        while self._open and self._open[0][0] < self._cutoff and self._meter.left_s > 0:
            _, _, antennas, kept, near = heapq.heappop(self._open)
            if len(antennas) == self._chains:
                self._visit(antennas, near)
                if antennas.tobytes() not in self._visited:
                    self._push(antennas, kept, near)
            elif len(near.antennas) > len(antennas):
                self._push(antennas, kept, self._solve(antennas, near, rough=True))
            else:
                # Each child loses one strong antenna and keeps all stronger ones, so the largest families of subsets
                # get the highest bounds.
                for n in [n for n in near.strongest_first().tolist() if n not in kept][: self._chains - len(kept)]:
                    self._push(antennas[antennas != n], kept, near)
                    kept |= {n}
                self._push(np.array(sorted(kept)), kept, near)
