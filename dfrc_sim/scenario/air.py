"""The scenario's section on air time."""

from pydantic import Field, field_validator

from dfrc_sim.scenario.base import Section

MAX_PATTERN_FRAMES = 160  # NR's longest pattern: 20 ms of its shortest usual slot


class AirSection(Section):
    """The time that carries no data and no radar. It is not outage, but it lowers goodput and weakens echoes."""

    pattern: str = Field(
        default="D",
        max_length=MAX_PATTERN_FRAMES,
        description="A letter a frame, repeated: D for downlink and U for uplink, as in 'DDDDU'.",
    )
    sounding_us: float = Field(
        default=0.0, ge=0, le=1e9, description="The air time that each sounding takes, for all users together."
    )

    @field_validator("pattern")
    @classmethod
    def _has_a_downlink(cls, pattern: str) -> str:
        if others := sorted(set(pattern) - set("DU")):
            raise ValueError(f'{others[0]!r} is no kind of frame. Use D for downlink and U for uplink, as in "DDDDU".')
        if "D" not in pattern:
            raise ValueError('there is no downlink frame, so nothing would be sent. Give a D, as in "DDDDU".')
        return pattern
