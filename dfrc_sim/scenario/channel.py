"""The scenario's section on propagation and noise."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from dfrc_sim.model.channels.base import ChannelModel
from dfrc_sim.model.channels.registry import CHANNEL_MODELS
from dfrc_sim.model.detection import LIGHT_MPS
from dfrc_sim.readers.options import CsiOptions
from dfrc_sim.scenario.base import MAX_DURATION_S, DataFile, Seconds, Section, Watts

THERMAL_NOISE_DBM_PER_HZ = -174.0


class Blockage(Section):
    """Passers-by who cross each user's direct path at random."""

    rate_per_s: float = Field(default=0.0, ge=0, le=100, description="Blockers a second and user, as a Poisson stream.")
    mean_duration_s: float = Field(
        default=0.3, ge=0.001, le=100, description="How long one stays: an exponential time."
    )
    loss_db: float = Field(default=15.0, ge=0, le=200, description="The loss on the direct path.")
    ramp_ms: float = Field(
        default=50.0,
        ge=0.001,
        le=10_000,
        description="How long the loss takes to build and to fade, also in a blockage event.",
    )


class RecordingSection(CsiOptions, Section):
    """Channels from a file, at equal steps of time. Its users are named 0, 1, ... by their place in it."""

    file: DataFile = Field(description="A .npy, .npz, .mat, NetCDF or HDF5 file.")
    step_ms: float | None = Field(
        default=None, ge=1e-6, le=1e3 * MAX_DURATION_S, description="The time between samples, if there are several."
    )
    between: Literal["hold", "interpolate"] = Field(
        default="hold",
        description="What the channel does between samples.",
    )
    start_s: Seconds = Field(default=0.0, description="How far into the file the run begins.")
    users: list[Annotated[int, Field(ge=0)]] | None = Field(
        default=None, min_length=1, description="Which of the file's users, counted from 0. Default: all."
    )
    when_over: Literal["refuse", "stay", "leave", "repeat"] = Field(
        default="refuse",
        description="What the users do if the file ends before the run.",
    )

    @field_validator("users")
    @classmethod
    def _distinct(cls, users: list[int] | None) -> list[int] | None:
        if users is not None and len(set(users)) < len(users):
            raise ValueError("name each user once.")
        return users


class Channel(Section):
    """How signals reach the users, and their noise."""

    model: Literal[tuple(CHANNEL_MODELS)] = Field(  # type: ignore[valid-type]
        default="ricean",
        description="'steering' is h = a(angle) with unit noise; 'umi' and 'uma' follow 3GPP TR 38.901. "
        "With a [channel.recording] table the default is 'recording'.",
    )
    carrier_ghz: float = Field(
        default=3.5, ge=0.01, le=1000, description="Sets the wavelength, and so path loss and Doppler."
    )
    bandwidth_mhz: float = Field(
        default=100.0, ge=1e-6, le=1e5, description="Sets the noise, and the radar's range resolution."
    )
    noise_figure_db: float = Field(default=7.0, ge=0, le=100, description="Of the users' receivers.")
    noise_power_w: Watts | None = Field(
        default=None, description="Default: -174 dBm/Hz over the bandwidth, plus the noise figure; 1 with 'steering'."
    )
    extra_loss_db: float = Field(
        default=0.0, ge=-200, le=200, description="On every link: walls, bodies, cables; negative for antenna gain."
    )
    k_factor_db: float | None = Field(
        default=None, ge=-100, le=100, description="Direct over scattered power. Default: 10; 'umi' and 'uma' draw it."
    )
    azimuth_spread_deg: float | None = Field(
        default=None,
        ge=0,
        le=104,
        description="RMS, of scattered paths at the station. Default: 10; 'umi' and 'uma' draw it.",
    )
    elevation_spread_deg: float | None = Field(
        default=None, ge=0, le=52, description="Likewise in elevation. Default: 2; 'umi' and 'uma' draw it."
    )
    delay_spread_ns: float | None = Field(
        default=None,
        ge=0,
        le=1e5,
        description="RMS, of all paths; it counts with a [band]. Default: 0; 'umi' and 'uma' draw it.",
    )
    shadowing_db: float | None = Field(
        default=None,
        ge=0,
        le=30,
        description="The standard deviation. Default: 0; the standard's with 'umi' and 'uma'.",
    )
    shadowing_distance_m: float | None = Field(
        default=None,
        ge=0.1,
        le=1e5,
        description="Its correlation distance. Default: 10; the standard's with 'umi' and 'uma'.",
    )
    path_loss_exponent: float = Field(default=2.0, ge=0, le=8, description="'ricean': beyond 1 m; 2 is free space.")
    paths: int = Field(default=16, ge=1, le=1024, description="'ricean': scattered paths a user.")
    line_of_sight: Literal["always", "never", "random"] = Field(
        default="always", description="'umi' and 'uma': 'random' draws a map from the standard's probability."
    )
    rays_per_cluster: int = Field(
        default=20, ge=1, le=64, description="'umi' and 'uma'. Fewer are quicker to simulate."
    )
    blockage: Blockage = Field(default=Blockage(), description="Random blockage of the direct path.")
    recording: RecordingSection | None = Field(default=None, description="Channels from a file.")

    @model_validator(mode="before")
    @classmethod
    def _recording_by_default(cls, table: Any) -> Any:
        return {"model": "recording"} | table if isinstance(table, dict) and table.get("recording") else table

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.build().recorded and self.recording is None:
            raise ValueError("this model needs a [channel.recording] table. `dfrc-sim inspect FILE` prints one.")
        return self

    def build(self) -> ChannelModel:
        """The chosen model, with its keys."""
        model = CHANNEL_MODELS[self.model]
        return model(**{key: getattr(self, key) for key in model.own_keys()})

    @property
    def recorded(self) -> bool:
        """Whether the users and their channels come from a file."""
        return CHANNEL_MODELS[self.model].recorded

    @property
    def wavelength_m(self) -> float:
        return LIGHT_MPS / (1e9 * self.carrier_ghz)

    @property
    def fractional_bandwidth(self) -> float:
        return self.bandwidth_mhz / (1e3 * self.carrier_ghz)

    @property
    def noise_w(self) -> float:
        """Each user's noise power, given or derived."""
        if self.noise_power_w is not None:
            return self.noise_power_w
        if (own_w := CHANNEL_MODELS[self.model].noise_w) is not None:
            return own_w
        return float(1e3 * self.bandwidth_mhz * 10 ** ((THERMAL_NOISE_DBM_PER_HZ + self.noise_figure_db) / 10))

    def unused_keys(self) -> list[str]:
        """The keys that differ from their defaults and mean nothing to the chosen model."""
        model = CHANNEL_MODELS[self.model]
        unused = [key for key in Channel.model_fields if key not in {"model", *model.world_keys, *model.own_keys()}]
        return [key for key in unused if getattr(self, key) != Channel.model_fields[key].default]
