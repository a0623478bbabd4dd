"""The scenario's section on the carrier's band."""

from typing import Self

from pydantic import Field, model_validator

from dfrc_sim.model.band import Band
from dfrc_sim.model.limits import MAX_BAND_POINTS, MAX_SUBBANDS
from dfrc_sim.scenario.base import Section
from dfrc_sim.scenario.channel import Channel

# An NR resource block is 12 subcarriers: of 30 kHz in frequency range 1, and of 120 kHz above it.
_RANGE_1_TOP_GHZ, _RANGE_1_BLOCK_MHZ, _RANGE_2_BLOCK_MHZ = 7.125, 0.36, 1.44


class BandSection(Section):
    """The whole of `channel.bandwidth_mhz`, with a precoder a subband. Without this table there is one frequency."""

    subbands: int = Field(
        default=1, ge=1, le=MAX_SUBBANDS, description="B, the precoders. 1 is one for the whole band."
    )
    points: int | None = Field(
        default=None,
        ge=1,
        le=MAX_BAND_POINTS,
        description="P, the frequencies sounded and judged, at the centres of equal parts of the band. It is a "
        "multiple of subbands. Default: the nearest to one a resource block (360 kHz; 1.44 MHz above 7.125 GHz).",
    )

    @model_validator(mode="after")
    def _divides(self) -> Self:
        Band(self.subbands, self.points or self.subbands)
        return self

    def build(self, channel: Channel) -> Band:
        """The band of that channel's carrier and bandwidth."""
        block_mhz = _RANGE_1_BLOCK_MHZ if channel.carrier_ghz <= _RANGE_1_TOP_GHZ else _RANGE_2_BLOCK_MHZ
        each = min(max(round(channel.bandwidth_mhz / block_mhz / self.subbands), 1), MAX_BAND_POINTS // self.subbands)
        return Band(self.subbands, self.points or each * self.subbands, channel.fractional_bandwidth)


def nearest_count(points: int, wanted: float) -> int:
    """The number of subbands that divides ``points``, and is nearest in ratio to ``wanted``."""
    counts = (count for count in range(1, min(points, MAX_SUBBANDS) + 1) if points % count == 0)
    return min(counts, key=lambda count: max(count / wanted, wanted / count))
