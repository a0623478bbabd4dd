"""The scenario's sections on the transmitter behind the antennas: switches, consumed power and phase shifters."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dfrc_sim.model.limits import MAX_ANTENNAS
from dfrc_sim.model.network import SwitchNetwork
from dfrc_sim.scenario.base import Section

Reach = Annotated[list[Annotated[int, Field(ge=0, lt=MAX_ANTENNAS)]], Field(min_length=1, max_length=MAX_ANTENNAS)]


class Switching(Section):
    """The RF switches between chains and antennas."""

    dead_time_us: float = Field(
        default=20.0, ge=0, le=1e9, description="How long a chain is silent after it changes antenna."
    )
    network: Literal["full", "grouped"] | list[Reach] = Field(
        default="full",
        description="What a chain reaches: any antenna, its own run of N/K, or a list of antennas for each chain.",
    )
    loss_db: float = Field(
        default=0.0, ge=0, le=30, description="Insertion loss. The amplifiers supply it, within their power limits."
    )

    def check_fits(self, antennas: int, chains: int) -> None:
        """Raise ``ValueError`` unless the network suits an array of this size."""
        if isinstance(self.network, str):
            return
        if len(self.network) != chains:
            raise ValueError(
                f"switch.network: there are {len(self.network)} lists, and array.rf_chains is {chains}. "
                "Give one list of antennas for each chain."
            )
        for chain, reached in enumerate(self.network):
            if (last := max(reached)) >= antennas:
                raise ValueError(f"switch.network.{chain}: there is no antenna {last}. Use 0 to {antennas - 1}.")

    def build(self, antennas: int, chains: int) -> SwitchNetwork | None:
        """The network that this section describes; None is a full one."""
        if isinstance(self.network, str):
            return SwitchNetwork.grouped(antennas, chains) if self.network == "grouped" else None
        return SwitchNetwork([np.isin(np.arange(antennas), reached) for reached in self.network])


class Power(Section):
    """What the station consumes."""

    static_w: float = Field(default=10.0, ge=0, le=1e9, description="Whatever is on.")
    chain_w: float = Field(default=0.4, ge=0, le=1e9, description="For each RF chain that is on.")
    amplifier_efficiency: float = Field(default=0.5, ge=1e-6, le=1, description="Output over input, as a share.")
    wake_us: float = Field(default=0.0, ge=0, le=1e9, description="How long a chain that slept takes to radiate.")
    shifter_w: float = Field(default=0.03, ge=0, le=1e9, description="For each phase shifter that is on.")


class Hybrid(Section):
    """Phase shifters, through which two RF chains a stream, or more over a band, drive the selected antennas."""

    enabled: bool = Field(default=False, description="With true, array.rf_chains counts the antennas selected.")
    phase_bits: int | None = Field(default=None, ge=1, le=16, description="A shifter's resolution. Default: ideal.")
