"""The root of a scenario."""

from typing import Self

from pydantic import Field, PrivateAttr, model_validator

from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.base import MAX_DURATION_S, MAX_EVENTS, MAX_FRAMES, MAX_USERS, Name, Section, SinrDb, nanoseconds
from dfrc_sim.scenario.channel import Channel
from dfrc_sim.scenario.events import AntennaFailure, BlockageEvent, ChainFailure, Event
from dfrc_sim.scenario.loop import Compute, Control, Csi, Monitoring, Switching
from dfrc_sim.scenario.radar import RadarSection
from dfrc_sim.scenario.station import Array, Site
from dfrc_sim.scenario.users import Users

FORMAT_VERSION = 1


class Scenario(Section):
    """Everything that decides a run."""

    format_version: int = Field(default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION, description="Of this file's layout.")
    name: Name = Field(default="scenario", description="The title in reports. A file's default is its own name.")
    seed: int = Field(default=0, ge=0, lt=2**63, description="Decides every random draw.")
    duration_s: float = Field(
        default=1.0, ge=1e-6, le=MAX_DURATION_S, description="Simulated time, rounded up to whole frames."
    )
    frame_us: float = Field(default=1000.0, ge=1, le=1e9, description="The time between designs.")
    sinr_target_db: SinrDb = Field(
        default=10.0, description="What each user needs, unless its own table says otherwise."
    )
    speed_scale: float = Field(
        default=1.0, ge=0, le=1000, description="Plays every user's motion, trace or recording this much faster."
    )
    array: Array = Field(default=Array(), description="The antennas and RF chains.")
    station: Site = Field(default=Site(), description="Where the array stands and faces.")
    channel: Channel = Field(default=Channel(), description="Propagation and noise.")
    users: list[Users] = Field(default=[], max_length=MAX_USERS, description="A table for each user, crowd or trace.")
    radar: RadarSection = Field(default=RadarSection(enabled=False), description="The sector to light.")
    events: list[Event] = Field(default=[], max_length=MAX_EVENTS, description="What happens at set times.")
    csi: Csi = Field(default=Csi.model_validate({}), description="Sounding.")
    controller: Control = Field(default=Control.model_validate({}), description="The controller.")
    compute: Compute = Field(default=Compute.model_validate({}), description="The processor.")
    switch: Switching = Field(default=Switching.model_validate({}), description="The RF switch.")
    monitor: Monitoring = Field(default=Monitoring.model_validate({}), description="Measuring and logging.")

    _source: str = PrivateAttr("the scenario")

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.frames > MAX_FRAMES:
            raise ValueError(f"duration_s makes {self.frames:,} frames and the limit is {MAX_FRAMES:,}. Shorten it.")
        recorded = self.channel.model == "recording"
        if recorded and self.users:
            raise ValueError("users: a recording brings its own users. Remove the [[users]] tables.")
        subsets = {
            f"events.{i}.antennas": e.antennas for i, e in enumerate(self.events) if isinstance(e, AntennaFailure)
        }
        for key, antennas in (subsets | {"controller.antennas": self.controller.antennas or []}).items():
            if max(antennas, default=0) >= self.array.antennas:
                raise ValueError(f"{key}: there is no antenna {max(antennas)}. Use 0 to {self.array.antennas - 1}.")
        for index, event in enumerate(self.events):
            if isinstance(event, ChainFailure) and event.chains > self.array.rf_chains:
                raise ValueError(f"events.{index}.chains: there are only {self.array.rf_chains}. Give that or less.")
            if isinstance(event, BlockageEvent) and recorded:
                raise ValueError(f"events.{index}: a recording has no direct path to block. Remove the event.")
        return self

    @property
    def frame_ns(self) -> int:
        return nanoseconds(1e-6 * self.frame_us)

    @property
    def frames(self) -> int:
        return -(-nanoseconds(self.duration_s) // self.frame_ns)

    @property
    def end_ns(self) -> int:
        """When the last frame ends."""
        return self.frames * self.frame_ns

    @property
    def source(self) -> str:
        """Where the scenario came from, for messages."""
        return self._source

    def refusal(self, key: str, problem: str) -> InputError:
        """The error for a value that proves wrong only when it is used."""
        return InputError(f"{self._source}: {key}: {problem}")

    def __eq__(self, other: object) -> bool:
        """Equal values make equal scenarios, wherever they came from."""
        return isinstance(other, Scenario) and self.model_dump() == other.model_dump()
