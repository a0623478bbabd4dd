"""Where one user's channels go. A band's are too large to be copied there afterwards."""

from typing import NamedTuple

from dfrc_sim.model.values import Complexes, Ints


class Destination(NamedTuple):
    """``channels[rows, :, column]``, which starts as zeros. ``channels`` is (T, P, U, N); one frequency has P = 1."""

    channels: Complexes
    rows: Ints
    column: int
