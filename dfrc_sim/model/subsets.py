"""Which subsets of antennas may be on together. Everything that needs the rule gets it here.

A subset is legal if it has at most ``chains`` antennas and each can have a chain of its own that reaches it. ``reach``
is (K, N) int64, non-zero where chain k reaches antenna n; with no rows, every chain reaches every antenna.

Legal subsets form a matroid. So any part of one is legal, all that cannot grow have the same size, any two are joined
by single swaps, and connecting antennas in order of merit gives the best subset by that merit.

The kernels allocate nothing. They keep the connections in a ``matching`` from ``new_matching``: fill it by ``match``,
then ask ``may_add`` and ``swap_partners``, which leave it as it is, or add to it by ``connect``.
"""

import numpy as np

from dfrc_sim.compiled.linkage import lean
from dfrc_sim.model.values import Ints

ANTENNA_OF = 0  # matching[ANTENNA_OF, k] is the antenna on chain k, or NONE. It is kept only where reach has rows.
NONE = -1
_QUEUE, _CAME_FROM, _SIZE = 1, 2, 3
_UNSEEN = -2


def new_matching(chains: int) -> Ints:
    """An empty matching, (4, >= 1) int64, with room for a ``reach`` of up to ``chains`` rows."""
    matching = np.full((4, max(chains, 1)), NONE, np.int64)
    matching[_SIZE, 0] = 0
    return matching


@lean
def _free_chain(reach: Ints, entering: int, matching: Ints) -> int:
    """The end of an augmenting path from ``entering``, by breadth-first search, or NONE."""
    for k in range(len(reach)):
        matching[_CAME_FROM, k] = _UNSEEN
    antenna, origin, head, tail = entering, NONE, 0, 0
    while True:
        for k in range(len(reach)):
            if reach[k, antenna] and matching[_CAME_FROM, k] == _UNSEEN:
                matching[_CAME_FROM, k] = origin
                if matching[ANTENNA_OF, k] == NONE:
                    return k
                matching[_QUEUE, tail] = k
                tail += 1
        if head == tail:
            return NONE
        origin = matching[_QUEUE, head]
        antenna, head = matching[ANTENNA_OF, origin], head + 1


@lean
def disconnect_all(matching: Ints) -> None:
    """Empty the matching."""
    for k in range(matching.shape[1]):
        matching[ANTENNA_OF, k] = NONE
    matching[_SIZE, 0] = 0


@lean
def connect(reach: Ints, chains: int, antenna: int, matching: Ints) -> bool:
    """Add an antenna that is off, moving as few others to new chains as can be. False, and no change, if illegal."""
    if matching[_SIZE, 0] >= chains:
        return False
    if len(reach):
        k = _free_chain(reach, antenna, matching)
        if k == NONE:
            return False
        while matching[_CAME_FROM, k] != NONE:
            matching[ANTENNA_OF, k] = matching[ANTENNA_OF, matching[_CAME_FROM, k]]
            k = matching[_CAME_FROM, k]
        matching[ANTENNA_OF, k] = antenna
    matching[_SIZE, 0] += 1
    return True


@lean
def match(reach: Ints, chains: int, antennas: Ints, matching: Ints) -> int:
    """Start afresh, connect each of the distinct ``antennas`` in turn if it fits, and return how many did.

    The subset is legal if all did. Otherwise the count is the size of its largest legal part.
    """
    disconnect_all(matching)
    for slot in range(len(antennas)):
        connect(reach, chains, antennas[slot], matching)
    return matching[_SIZE, 0]


@lean
def keep_legal(reach: Ints, chains: int, antennas: Ints, matching: Ints) -> int:
    """As ``match``, and reorder ``antennas`` so that those connected come first, in their order."""
    disconnect_all(matching)
    size = 0
    for slot in range(len(antennas)):
        if connect(reach, chains, antennas[slot], matching):
            antennas[size], antennas[slot] = antennas[slot], antennas[size]
            size += 1
    return size


@lean
def may_add(reach: Ints, chains: int, entering: int, matching: Ints) -> bool:
    """Whether the matched subset stays legal with ``entering``, which is off."""
    if matching[_SIZE, 0] >= chains:
        return False
    return len(reach) == 0 or _free_chain(reach, entering, matching) != NONE


@lean
def swap_partners(reach: Ints, entering: int, matching: Ints, out: Ints) -> None:
    """Which antennas ``entering``, which is off, may replace: ``out`` (N,) is set to 1 or 0 at each that is on."""
    if len(reach) == 0:
        for n in range(len(out)):
            out[n] = 1
        return
    spare = _free_chain(reach, entering, matching) != NONE
    for k in range(len(reach)):
        if matching[ANTENNA_OF, k] != NONE:
            out[matching[ANTENNA_OF, k]] = spare or matching[_CAME_FROM, k] != _UNSEEN
