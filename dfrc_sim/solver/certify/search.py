"""Branch and bound over antenna subsets. A superset's bound holds for all its subsets."""

import heapq
import math
from collections.abc import Iterable, Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from dfrc_sim.model.band import mean_power_w
from dfrc_sim.model.hardware import within_hardware
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Complexes, Ints
from dfrc_sim.solver.certify.band import BandRelaxation
from dfrc_sim.solver.certify.relaxation import TIGHT, Relaxation, Relaxed
from dfrc_sim.solver.meter import Meter

_TRIED = 2  # the opening's moves drop, add or replace about so many antennas


class _Node(NamedTuple):
    """The legal subsets of ``antennas`` that hold all of ``kept``. ``near`` was solved on them or on a superset."""

    bound: float
    tie_break: int
    antennas: Ints
    kept: frozenset[int]
    near: Relaxed


def relax(problem: Problem, antennas: Ints, chains: int, meter: Meter) -> Relaxation:
    """The problem's ``Relaxation``, at one frequency or over its band."""
    return (BandRelaxation if problem.subbands else Relaxation)(problem, antennas, chains, meter)


class Search:
    """The least objective over all legal subsets, as far as ``meter`` allows.

    Without a chain cost, another antenna never hurts, so only the largest subsets are searched. Within the search,
    antennas are positions among the usable ones, and powers are in the relaxation's unit.

    Attributes:
        weights: the best design found, or None.
        lower_bound_w: no design has a lower objective; infinite if none exists.
        all_antenna_bound_w: the bound on |W|^2 with every usable antenna on.
        finished: every subset was solved or ruled out.
        relaxations: how many were solved.
    """

    def __init__(self, problem: Problem, meter: Meter, seed: int = 0) -> None:
        self._problem, self._meter, self._rng = problem, meter, np.random.default_rng(seed)
        reached = True if problem.network is None else problem.network.reach.any(axis=0)
        self._usable = np.flatnonzero(problem.available & reached)
        self._most = self._fewest = len(problem.limits.legal_part(self._usable))
        self._relaxation = relax(problem, self._usable, self._most, meter)
        self._chain_cost = problem.chain_cost_w / (self._relaxation.unit_w or 1.0)
        if self._chain_cost:  # on n antennas, SINR / (1 + SINR) sums over the users to less than n
            load = float(np.sum(1 / (1 + 10 ** (-problem.sinr_target_db / 10))))
            self._fewest = min(self._most, int(load * (1 - 1e-9)) + 1)
        self._least = math.inf  # the best design's objective
        self._best: Relaxed | None = None
        self._closed = math.inf  # the lowest bound among the subsets that are done with
        self._visited: set[bytes] = set()
        self._open: list[_Node] = []
        self._order = count()
        self.weights: Complexes | None = None
        self.lower_bound_w = self.all_antenna_bound_w = 0.0
        self.finished, self.relaxations = True, 0

    def run(self, hint: Ints | None = None) -> None:
        """Search, trying first the antennas in ``hint``."""
        unit_w = self._relaxation.unit_w
        if not unit_w:
            self.weights = np.zeros(self._problem.weights_shape, complex)
            return
        root = self._root = self._solve(np.arange(len(self._usable) if self._most else 0, dtype=np.int64), 0, None)
        root.bound = max(root.bound, 1 - 1e-12)
        if root.bound < math.inf:
            if hint is not None:
                wanted = np.flatnonzero(np.isin(self._usable, hint))
                others = [n for n in root.strongest_first() if n not in wanted]
                self._visit(self._legal_part([*wanted, *others])[: max(len(wanted), self._fewest)], root)
            if self._best is None:
                self._dive()
            while self._meter.left_s > 0 and any(self._visit(subset, root) for subset in self._neighbours()):
                pass  # so that a search that runs out of time still has a good design
            self._push(root.antennas, frozenset(), root)
            self._branch()
        self.finished = not self._open or self._open[0].bound >= self._cutoff
        lowest = min(self._closed, self._open[0].bound if self._open else math.inf)
        self.all_antenna_bound_w = root.bound * unit_w
        self.lower_bound_w = max(root.bound + self._chain_cost * self._fewest, lowest) * unit_w

    @property
    def _cutoff(self) -> float:
        return self._least * (1 - TIGHT / 10)

    def _legal_part(self, preferred: Iterable[int]) -> Ints:
        legal = self._problem.limits.legal_part(self._usable[list(preferred)])
        return np.searchsorted(self._usable, legal).astype(np.int64)

    def _allows(self, antennas: Iterable[int]) -> bool:
        return self._problem.limits.allows(self._usable[list(antennas)])

    def _solve(self, antennas: Ints, on: int, near: Relaxed | None, *, rough: bool = False) -> Relaxed:
        """The relaxation, as far as it matters to subsets with at least ``on`` antennas."""
        self.relaxations += 1
        return self._relaxation.solve(antennas, self._cutoff - self._chain_cost * on, near, rough=rough)

    def _visit(self, subset: Ints, near: Relaxed) -> bool:
        """Solve one legal subset, once. True if it gave the best design so far."""
        antennas, cost = np.sort(subset), self._chain_cost * len(subset)
        if antennas.tobytes() in self._visited or self._meter.left_s <= 0:
            return False
        whole = len(antennas) == len(self._root.antennas)
        relaxed = self._root if whole else self._solve(antennas, len(antennas), near)
        found = self._relaxation.weights(relaxed, self._rng) if relaxed.bound + cost < self._cutoff else None
        if self._meter.left_s > 0:  # else the solve may have been cut short, and the subset stays open
            self._visited.add(antennas.tobytes())
            self._closed = min(self._closed, relaxed.bound + cost)
        if found is None or (objective := mean_power_w(found) + cost) >= self._least:
            return False
        self._least, self._best = objective, relaxed
        weights = np.zeros(self._problem.weights_shape, complex)
        weights[..., self._usable[antennas], :] = found * math.sqrt(self._relaxation.unit_w)
        self.weights = within_hardware(self._problem.limits, weights)
        return True

    def _dive(self) -> None:
        """A first design: drop the weakest antennas, a few at a time, but none of the strongest legal subset."""
        node = self._root
        while (spare := len(node.antennas) - self._most) > 1 and self._meter.left_s > 0:
            order = node.strongest_first()
            needed = self._legal_part(order)
            others = order[~np.isin(order, needed)][: spare - max(1, spare // 5)]
            node = self._solve(np.sort(np.concatenate([needed, others])), self._fewest, node, rough=True)
            if node.covariance is None:
                return
        self._visit(self._legal_part(node.strongest_first()), node)

    def _neighbours(self) -> Iterator[Ints]:
        """The likeliest legal subsets one drop, addition or swap away from the best design."""
        if self._best is None:
            return
        on = self._best.strongest_first()[::-1]
        off = [n for n in self._root.strongest_first() if n not in on]
        if len(on) > self._fewest:
            yield from (on[on != old] for old in on[:_TRIED])
        yield from islice(filter(self._allows, (np.append(on, new) for new in off)), _TRIED)
        swaps = (np.where(on == old, new, on) for old in on for new in off)
        yield from islice(filter(self._allows, swaps), _TRIED * len(off))

    def _push(self, antennas: Ints, kept: frozenset[int], near: Relaxed) -> None:
        bound = near.bound + self._chain_cost * max(len(kept), self._fewest)
        heapq.heappush(self._open, _Node(bound, -next(self._order), antennas, kept, near))

    def _branch(self) -> None:
        """Take the node of lowest bound until none can beat the best design."""
        while self._open and self._open[0].bound < self._cutoff and self._meter.left_s > 0:
            _, _, antennas, kept, near = heapq.heappop(self._open)
            fewest, solved = max(len(kept), self._fewest), len(antennas) == len(near.antennas)
            if self._problem.network is not None and not solved:  # leave out what the kept antennas' chains rule out
                antennas = antennas[[n in kept or self._allows([*kept, n]) for n in antennas.tolist()]]
                if len(self._legal_part(antennas)) < fewest:
                    continue
            if len(antennas) == fewest:
                self._visit(antennas, near)
                if antennas.tobytes() not in self._visited:
                    self._push(antennas, kept, near)
            elif not solved:
                self._push(antennas, kept, self._solve(antennas, fewest, near, rough=True))
            else:
                # Each child loses one strong antenna and keeps all stronger ones, so the largest families of subsets
                # get the highest bounds.
                others = [n for n in near.strongest_first().tolist() if n not in kept]
                for n in self._legal_part([*kept, *others])[len(kept) :].tolist():
                    self._push(antennas[antennas != n], kept, near)
                    kept |= {n}
                self._push(np.array(sorted(kept), np.int64), kept, near)
