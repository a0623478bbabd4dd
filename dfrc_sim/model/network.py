"""The switches between RF chains and antennas."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.frozen import Frozen, read_only
from dfrc_sim.model.limits import MAX_ANTENNAS
from dfrc_sim.model.values import Bools, whole_number


class SwitchNetwork(Frozen):
    """Which antennas each RF chain can drive. Antennas may be on together if each can have a chain of its own.

    Args:
        reach: (K, N) booleans, True where chain k reaches antenna n. Leave out the row of a chain that has failed.
    """

    __slots__ = _arguments = ("reach",)
    reach: Bools

    def __init__(self, reach: ArrayLike) -> None:
        try:
            table = np.asarray(reach)
        except ValueError:
            table = np.zeros(0)
        if table.ndim != 2 or table.dtype != bool or max(table.shape) > MAX_ANTENNAS:
            raise InputError(
                f"reach must be booleans, a row a chain and a column an antenna, at most {MAX_ANTENNAS} of each."
            )
        self._set(reach=read_only(table))

    @classmethod
    def grouped(cls, antennas: int, chains: int) -> SwitchNetwork:
        """One switch a chain: of N ``antennas`` and K ``chains``, chain k reaches k N // K up to (k + 1) N // K."""
        n = whole_number("antennas", antennas, 1, MAX_ANTENNAS)
        edges = np.arange(whole_number("chains", chains, 1, n) + 1)[:, None] * n // chains
        return cls((edges[:-1] <= np.arange(n)) & (np.arange(n) < edges[1:]))

    def __repr__(self) -> str:
        return "SwitchNetwork({} chains, {} antennas)".format(*self.reach.shape)
