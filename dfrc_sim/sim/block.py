"""A block of frames that have ended, as the metrics see it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dfrc_sim.control.messages import Sector
from dfrc_sim.model.values import Floats, Ints
from dfrc_sim.sim.air import Emission
from dfrc_sim.sim.reception import Reception, receive
from dfrc_sim.sim.spans import cut_into_spans, padded
from dfrc_sim.sim.truth import Truth
from dfrc_sim.world.world import World


class FrameBlock:
    """F frames, the E emissions that were on air in them, and the truth.

    Attributes:
        frames: (F,) their numbers.
        end_ns: (F,) when each ends.
        emissions, commands: (E,) each emission, and the command behind it.
        spans: the same as arrays, cut at the frames' edges.
        first_span, last_span, last_emission: (F,) each frame's.
    """

    def __init__(self, world: World, truth: Truth, frames: range, emissions: Sequence[Emission]) -> None:
        self._world, self.frame_ns = world, world.scenario.frame_ns
        self.truth, self.emissions = truth, emissions
        self.commands = [emission.command for emission in emissions]
        self.frames = np.arange(frames.start, frames.stop, dtype=np.int64)
        self.end_ns = (self.frames + 1) * self.frame_ns
        self.spans = cut_into_spans(emissions, frames, self.frame_ns)
        self.first_span = self.spans.frame.searchsorted(self.frames)
        self.last_span = self.spans.frame.searchsorted(self.frames, "right") - 1
        self.last_emission = self.spans.emission[self.last_span]

    def frame_means(self, values: np.ndarray) -> Floats:
        """(F,) the mean over each frame's time of a value (P,) for each span."""
        weighed = values * (self.spans.end_ns - self.spans.begin_ns)
        return np.asarray(np.add.reduceat(weighed, self.first_span) / self.frame_ns)

    @cached_property
    def stream_power_w(self) -> Floats:
        """(E, S) as radiated."""
        weights = self.spans.weights
        return np.asarray((weights.real**2 + weights.imag**2).cumsum(axis=1)[:, -1])  # sum's order varies with S

    @cached_property
    def reception(self) -> Reception:
        """Every user's SINR throughout."""
        user_ids: Ints = padded([command.user_ids for command in self.commands], -1)
        return receive(self.truth, self.spans, user_ids, float(self._world.noise_power_w))

    @cached_property
    def sectors(self) -> list[Sector]:
        """(P,) the radar's sector in each span: the scenario's, as it stood at the frame's start.

        Only where a tracker points is it the command's, and then never narrower than the scenario's.
        """
        radar, settings = self._world.radar, self._world.scenario.radar
        assert radar is not None
        centres = [radar.centre_deg(start_ns) for start_ns in (self.spans.frame * self.frame_ns).tolist()]
        scheduled = {centre: Sector(*centre, settings.width_deg, settings.height_deg) for centre in set(centres)}
        sectors = [scheduled[centre] for centre in centres]
        if settings.tracking:
            for span, emission in enumerate(self.spans.emission.tolist()):
                if (own := self.commands[emission].sector) is not None:
                    size = max(own.width_deg, settings.width_deg), max(own.height_deg, settings.height_deg)
                    sectors[span] = Sector(own.azimuth_deg, own.elevation_deg, *size)
        return sectors
