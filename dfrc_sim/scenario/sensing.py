"""The scenario's sections on the radar's receiver, what it must detect, and its tracker."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.detection import EchoBudget, required_snr
from dfrc_sim.model.limits import MAX_ANTENNAS
from dfrc_sim.model.values import Floats
from dfrc_sim.scenario.base import Section
from dfrc_sim.scenario.channel import Channel
from dfrc_sim.scenario.station import Array
from dfrc_sim.scenario.targets import Reflector

Angle = Annotated[float, Field(ge=-90, le=90)]
AnglePair = Annotated[list[Angle], Field(min_length=2, max_length=2)]
MAX_INTERVALS_PER_FRAME = 1000
USUAL_PROBABILITY = 0.9


class ReceiverSection(Section):
    """The radar's receiver, beside the array and with the same elements."""

    antennas: int | None = Field(
        default=None, ge=1, le=MAX_ANTENNAS, description="Half a wavelength apart. Default: a copy of [array]."
    )
    rows: int | None = Field(default=None, ge=1, le=MAX_ANTENNAS, description="Default: the array's if they fit, or 1.")
    noise_figure_db: float = Field(default=5.0, ge=0, le=100, description="Over 290 K.")
    loss_db: float = Field(default=0.0, ge=0, le=200, description="On the echo.")
    integration_ms: float | None = Field(
        default=None, ge=0.001, le=1e6, description="One coherent interval. Default: 1, or a tenth of a frame if more."
    )
    false_alarm: float = Field(default=1e-6, ge=1e-15, le=0.5, description="For each cell and interval.")
    swath_m: float = Field(default=1000.0, ge=1, le=1e7, description="The ranges tested. Nothing beyond is detected.")
    self_interference_db: float | None = Field(
        default=None, ge=-300, le=0, description="Left in a receive chain, over the radiated power. Default: none."
    )
    delay_ms: float = Field(default=1.0, ge=0, le=1e6, description="From an interval's end to the tracker.")

    @model_validator(mode="after")
    def _fills_rows(self) -> Self:
        if self.rows is not None and (self.antennas is None or self.antennas % self.rows):
            raise ValueError(f"rows needs antennas, a multiple of {self.rows}. Set that, or remove rows.")
        return self

    def budget(self, array: Array, channel: Channel, frame_us: float) -> EchoBudget:
        """This section in the radar equation's terms."""
        antennas = array.build()
        if self.antennas is not None:
            rows = self.rows or (array.rows if self.antennas % array.rows == 0 and self.antennas > array.rows else 1)
            antennas = AntennaArray(AntennaArray.planar(self.antennas // rows, rows).positions_wl, antennas.element)
        return EchoBudget(
            array=antennas,
            wavelength_m=channel.wavelength_m,
            bandwidth_hz=1e6 * channel.bandwidth_mhz,
            integration_s=(self.integration_ms or max(1.0, frame_us / 1e4)) / 1e3,
            noise_figure=10 ** (self.noise_figure_db / 10),
            loss=10 ** (self.loss_db / 10),
            leakage=0.0 if self.self_interference_db is None else 10 ** (self.self_interference_db / 10),
            false_alarm=self.false_alarm,
            swath_m=self.swath_m,
        )


class Requirement(Reflector):
    """What the radar must detect in one interval. It sets the floor, in place of floor_w."""

    range_m: float = Field(ge=1, le=1e7, description="From the array.")
    probability: float = Field(default=USUAL_PROBABILITY, ge=0.01, le=0.9999, description="Of detection.")

    def floor_w(self, budget: EchoBudget, directions: Floats, array: Array) -> float:
        """The illumination that meets it in the worst of (L, 3) directions, with the array at its full power."""
        rcs, noise = self.cross_section, 1.0
        if self.probability <= budget.false_alarm:
            raise ValueError("radar.requirement.probability: noise alone reaches it. Set it above the false_alarm.")
        if budget.leakage:
            noise += budget.noise_rise_per_w * _full_power_w(array)
        snr_per_w = float(budget.snr_per_w(rcs.mean_m2, self.range_m, directions).min())
        return required_snr(self.probability, rcs, budget.false_alarm) * noise / snr_per_w


def _full_power_w(array: Array) -> float:
    each_w = array.antenna_power_w or math.inf
    chains_w = sum(sorted(each_w)[-array.rf_chains :]) if isinstance(each_w, list) else array.rf_chains * each_w
    power_w = min(chains_w, array.total_power_w or math.inf)
    if math.isinf(power_w):
        raise ValueError(
            "radar.requirement: self-interference grows with the power, which has no limit. Set array.total_power_w."
        )
    return power_w


class TrackerSection(Section):
    """For pointing = "tracker". It searches scan_deg, or else these spans, for dwell_ms at each centre."""

    search_azimuth_deg: AnglePair = Field(default=[-60.0, 60.0], description="[from, to].")
    search_elevation_deg: AnglePair | None = Field(
        default=None, description="For an array with height. Default: 30 each side of elevation_deg."
    )
    confirm_hits: int = Field(default=3, ge=1, le=1000, description="The fewest detections that confirm a track.")
    coast_ms: float | None = Field(
        default=None,
        ge=0.001,
        le=1e9,
        description="How long a track lasts unseen. Default: 200, or 10 intervals.",
    )
    speed_mps: float = Field(default=30.0, ge=0.01, le=1e4, description="The RMS speed expected of a new target.")
    acceleration_mps2: float = Field(default=10.0, ge=0.001, le=1e4, description="The RMS acceleration expected.")
    max_width_deg: float | None = Field(
        default=None, ge=0, le=180, description="The most that the sector widens to. Default: twice it, or two beams."
    )

    @model_validator(mode="after")
    def _rises(self) -> Self:
        for key in ("search_azimuth_deg", "search_elevation_deg"):
            if (span := getattr(self, key)) and span[0] > span[1]:
                raise ValueError(f"write {key} as [from, to], the smaller angle first.")
        return self

    def coast_s(self, budget: EchoBudget) -> float:
        """How long a track lasts without a detection."""
        return self.coast_ms / 1e3 if self.coast_ms else max(0.2, 10 * budget.integration_s)
