"""The transmitter's hard limits, and the power that it consumes."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.band import side_by_side
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.frozen import Frozen, flags, one_or_each, read_only, watts
from dfrc_sim.model.measure import meets_hardware
from dfrc_sim.model.network import SwitchNetwork
from dfrc_sim.model.subsets import keep_legal, new_matching
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints, finite_array, whole_number

Amount = TypeVar("Amount", float, np.ndarray)


class FrontEndLimits(Frozen):
    """What the transmitter can radiate. The arguments are ``Problem``'s.

    Attributes:
        reach: the network as the kernels of ``model.subsets`` take it: (K, N) int64, or (0, N) for a full one.
    """

    _arguments = ("array", "rf_chains", "network", "antenna_power_w", "total_power_w", "available")
    __slots__ = (*_arguments, "reach")
    array: AntennaArray
    rf_chains: int
    network: SwitchNetwork | None
    antenna_power_w: Floats | None
    total_power_w: float | None
    available: Bools
    reach: Ints

    def __init__(
        self,
        array: AntennaArray,
        rf_chains: int,
        network: SwitchNetwork | None = None,
        antenna_power_w: ArrayLike | None = None,
        total_power_w: float | None = None,
        available: ArrayLike | None = None,
    ) -> None:
        if not isinstance(array, AntennaArray):
            raise InputError("array must be an AntennaArray, such as AntennaArray.ula(10).")
        n = len(array)
        rf_chains = whole_number("rf_chains", rf_chains, 0, n)
        if antenna_power_w is not None:
            antenna_power_w = one_or_each("antenna_power_w", antenna_power_w, n, "an antenna", positive=True)
        self._set(
            array=array,
            rf_chains=rf_chains,
            network=network,
            antenna_power_w=antenna_power_w,
            total_power_w=None if total_power_w is None else watts("total_power_w", total_power_w, positive=True),
            available=np.frombuffer(b"\1" * n, bool)
            if available is None
            else flags("available", available, n, "an antenna"),
            reach=np.ndarray((0, n), np.int64, b"") if network is None else _reach(network, rf_chains, n),
        )

    def working(self, antennas: ArrayLike, chains: ArrayLike) -> FrontEndLimits:
        """What is left when only ``antennas`` (N,) and ``chains`` (K,) work, both booleans."""
        network = self.network
        alive = flags("chains", chains, self.rf_chains if network is None else len(network.reach), "an RF chain")
        return FrontEndLimits(
            self.array,
            min(self.rf_chains, int(np.count_nonzero(alive))),
            None if network is None else SwitchNetwork(network.reach[alive]),
            self.antenna_power_w,
            self.total_power_w,
            self.available & flags("antennas", antennas, len(self.array), "an antenna"),
        )

    def legal_part(self, preferred: ArrayLike) -> Ints:
        """Of distinct antennas in order of preference, each that works and can be on beside those kept before it."""
        order = np.asarray(preferred, np.int64)
        order = order[self.available[order]]
        return order[: keep_legal(self.reach, self.rf_chains, order, new_matching(len(self.reach)))]

    def allows(self, antennas: ArrayLike) -> bool:
        """Whether these distinct antennas can be on together."""
        return len(self.legal_part(antennas)) == np.size(antennas)

    def holds(self, weights: Complexes) -> bool:
        """Whether ``weights`` (N, streams) or (B, N, streams) are finite and within every limit."""
        weights = side_by_side(weights)
        if len(weights) != len(self.available):
            raise InputError(f"weights has {len(weights)} rows. Give {len(self.available)}: a row an antenna.")
        antenna_w = _NO_LIMIT if self.antenna_power_w is None else self.antenna_power_w
        total_w, matching = self.total_power_w or math.inf, new_matching(len(self.reach))
        return meets_hardware(weights, self.available, self.reach, self.rf_chains, antenna_w, total_w, matching)

    def __repr__(self) -> str:
        return f"FrontEndLimits(N={len(self.array)}, K={self.rf_chains}, network={self.network})"


_NO_LIMIT = read_only(np.zeros(0))


def _reach(network: SwitchNetwork, rf_chains: int, antennas: int) -> Ints:
    if not isinstance(network, SwitchNetwork):
        raise InputError("network must be a SwitchNetwork, or None if every chain reaches every antenna.")
    rows, columns = network.reach.shape
    if columns != antennas or rows < rf_chains:
        raise InputError(
            f"network has {rows} chains and {columns} antennas. Give a reach of shape ({rf_chains}, {antennas})."
        )
    return read_only(network.reach.astype(np.int64))


def within_hardware(limits: FrontEndLimits, weights: ArrayLike, name: str = "weights") -> Complexes:
    """A copy of ``weights`` (N, streams) that the hardware can radiate; ``name`` is what an error calls them.

    The strongest rows that can be on together are kept, each is scaled down to its antenna's limit, and then all are
    to the total's. Weights within the limits are unchanged. With a band they are (B, N, streams), and a row's power is
    its mean over the subbands.
    """
    held = finite_array(name, weights, complex)
    if held.ndim not in (2, 3) or held.shape[-2] != len(limits.array):
        raise InputError(f"{name} has shape {held.shape}. Give ({len(limits.array)}, streams): a row an antenna.")
    if limits.holds(held):
        return held
    norms = np.hypot.reduce(np.abs(side_by_side(held)), axis=1)  # no square, so no overflow
    kept = np.zeros(len(norms), bool)
    kept[limits.legal_part(np.argsort(-norms, kind="stable"))] = True
    held[..., ~kept, :] = 0
    if limits.antenna_power_w is not None:
        most = np.sqrt(limits.antenna_power_w)
        held *= (most / np.maximum(norms, most))[:, None]
    if limits.total_power_w is not None:
        most_total = math.sqrt(limits.total_power_w)
        held *= most_total / max(np.hypot.reduce(np.abs(side_by_side(held)).ravel()), most_total)
    return held


class PowerModel(NamedTuple):
    """What the station consumes. The amplifiers sit before the switch, so they also supply its loss.

        consumed = static + chain_w x chains + shifter_w x shifters + radiated x 10^(loss_db / 10) / efficiency

    Attributes:
        static_w: consumed whatever is on.
        chain_w, shifter_w: by each RF chain, and each phase shifter, that is on.
        amplifier_efficiency: the amplifiers' output over their input.
        loss_db: the switch's insertion loss.
    """

    static_w: float
    chain_w: float
    amplifier_efficiency: float
    loss_db: float
    shifter_w: float

    @property
    def radiated_share(self) -> float:
        """The watts radiated for each watt that the amplifiers consume."""
        return self.amplifier_efficiency * 10 ** (-self.loss_db / 10)

    @property
    def chain_cost_w(self) -> float:
        """The radiated power that consumes as much as a chain: ``Problem``'s argument for least consumed power."""
        return self.chain_w * self.radiated_share

    @property
    def shifter_cost_w(self) -> float:
        """The same for a phase shifter."""
        return self.shifter_w * self.radiated_share

    def consumed_w(self, radiated_w: Amount, chains: Amount, shifters: Amount | float = 0.0) -> Amount:
        """The power consumed at ``radiated_w`` with so many ``chains`` and ``shifters`` on: numbers or arrays."""
        return self.static_w + self.chain_w * chains + self.shifter_w * shifters + radiated_w / self.radiated_share
