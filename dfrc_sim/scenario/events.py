"""The scenario's timed events."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dfrc_sim.model.limits import MAX_ANTENNAS
from dfrc_sim.model.values import Bools
from dfrc_sim.scenario.base import Label, Seconds, Section, SinrDb

ChainCount = Annotated[int, Field(ge=1, le=MAX_ANTENNAS)]
ChainList = Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)]


class Timed(Section):
    """What every kind of [[events]] table has."""

    at_s: Seconds = Field(description="When it begins.")
    until_s: Seconds | None = Field(default=None, description="When it is undone. Default: never.")

    @model_validator(mode="after")
    def _begins_first(self) -> Self:
        if self.until_s is not None and self.until_s <= self.at_s:
            raise ValueError(f"until_s must come after at_s, which is {self.at_s:g}.")
        return self


class OnUsers(Timed):
    """An event that can single out users."""

    users: list[Label] | None = Field(
        default=None, min_length=1, description="Names of users, or of whole [[users]] tables. Default: everyone."
    )


class AntennaFailure(Timed):
    """Antennas radiate nothing, and cannot be selected."""

    kind: Literal["antenna_failure"] = Field(description="Chooses this kind.")
    antennas: list[Annotated[int, Field(ge=0)]] = Field(min_length=1, description="Which, counted from 0.")


class ChainFailure(Timed):
    """Chains are lost, and any antennas that only they reach. Failures that overlap add up."""

    kind: Literal["chain_failure"] = Field(description="Chooses this kind.")
    chains: ChainCount | ChainList = Field(
        default=1, description="How many RF chains are lost, the last ones first; or a list of which, counted from 0."
    )


def working_chains(rf_chains: int, failures: Iterable[ChainFailure]) -> Bools:
    """(K,) which chains work under the ``failures`` in force. A count takes the last of those that no list names."""
    working, unnamed = np.ones(rf_chains, bool), 0
    for failure in failures:
        if isinstance(failure.chains, list):
            working[failure.chains] = False
        else:
            unnamed += failure.chains
    working[np.flatnonzero(working)[::-1][:unnamed]] = False
    return working


class CsiDropout(OnUsers):
    """Soundings are lost, so the controller works on older ones."""

    kind: Literal["csi_dropout"] = Field(description="Chooses this kind.")


class TargetChange(OnUsers):
    """Users need another SINR. Of changes that overlap, the one that began last holds."""

    kind: Literal["sinr_target"] = Field(description="Chooses this kind.")
    sinr_target_db: SinrDb = Field(description="The new target.")


class BudgetChange(Timed):
    """The controller has another compute budget. Of changes that overlap, the one that began last holds."""

    kind: Literal["budget"] = Field(description="Chooses this kind.")
    budget_us: float = Field(ge=0.001, le=1e9, description="The new budget.")


class BlockageEvent(OnUsers):
    """Something stands in the direct path."""

    kind: Literal["blockage"] = Field(description="Chooses this kind.")
    loss_db: float = Field(default=15.0, ge=0, le=200, description="The loss on the direct path.")


Event = Annotated[
    AntennaFailure | ChainFailure | CsiDropout | TargetChange | BudgetChange | BlockageEvent,
    Field(discriminator="kind"),
]
