"""A block of frames that have ended, as the metrics see it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.control.io.messages import Sector
from dfrc_sim.model.measure import TOLERANCE_RATIO
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.sim.frontend.air import Emission
from dfrc_sim.sim.monitor.sinr_meter import user_needs
from dfrc_sim.sim.monitor.spans import cut_into_spans
from dfrc_sim.sim.monitor.truth import Truth
from dfrc_sim.sim.monitor.user_sinr import Reception, receive
from dfrc_sim.sim.output.columns import runs
from dfrc_sim.world.world import World


@kernel
def _stream_power_w(weights: Complexes) -> Floats:
    """(E, S) from (E, B, N, S): the mean over the subbands."""
    emissions, subbands, antennas, streams = weights.shape
    power_w = np.zeros((emissions, streams))
    for emission in range(emissions):
        for subband in range(subbands):
            for n in range(antennas):
                for stream in range(streams):
                    weight = weights[emission, subband, n, stream]
                    power_w[emission, stream] += weight.real**2 + weight.imag**2
    return power_w / subbands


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
    def downlink(self) -> Floats:
        """(F,) the share of each frame that is downlink time."""
        return self.frame_means(self.spans.downlink)

    def downlink_least(self, values: Floats) -> Floats:
        """(F,) the least of a value (P,) over each frame's downlink spans; NaN where it has none."""
        least = np.minimum.reduceat(np.where(self.spans.downlink, values, np.inf), self.first_span)
        return np.where(self.downlink > 0, least, np.nan)

    @cached_property
    def stream_power_w(self) -> Floats:
        """(E, S) as radiated."""
        return np.asarray(_stream_power_w(self.spans.weights))

    @cached_property
    def reception(self) -> Reception:
        """Every user's SINR throughout."""
        targets_db, era = self._targets_db
        needs = user_needs(targets_db, self._world.scenario.monitor.eesm_beta).take(era, axis=0)
        return receive(self.truth, self.spans, self.emissions, needs)

    @cached_property
    def _targets_db(self) -> tuple[Floats, Ints]:
        """The users' targets (U,) each time that they are set, and each emission's place among those."""
        adaptive = self._world.scenario.controller.adaptive
        _, era = runs(self.commands if adaptive else [emission.conditions for emission in self.emissions])
        firsts = np.flatnonzero(np.diff(era, prepend=-1)).tolist()
        return np.array([self.emissions[first].targets_db(self.truth.ids) for first in firsts], float), era

    @cached_property
    def target_db(self) -> Floats:
        """(Q, U) each user's SINR target in each piece of ``reception``. Under adaptive rates, NaN while it waits."""
        targets_db, era = self._targets_db
        return targets_db.take(era[self.reception.emission], axis=0)

    @cached_property
    def target_met(self) -> Bools:
        """(Q, U) whether the SINR reaches that target. Outage and goodput both rest on this."""
        return self.reception.sinr >= TOLERANCE_RATIO * 10 ** (self.target_db / 10)

    @cached_property
    def sectors(self) -> Floats:
        """(P, 4) the radar's sector in each span: azimuth, elevation, width and height.

        It is the scenario's, as it stood at the frame's start. Only where a tracker points is it the command's, as
        the front end holds it.
        """
        radar, settings = self._world.radar, self._world.scenario.radar
        assert radar is not None
        starts_ns = self.spans.frame * self.frame_ns
        dwells = starts_ns // nanoseconds(settings.dwell_ms / 1e3)
        _, first, dwell = np.unique(dwells, return_index=True, return_inverse=True)
        size = settings.width_deg, settings.height_deg
        scheduled = [(*radar.centre_deg(start_ns), *size) for start_ns in starts_ns[first].tolist()]
        sectors = np.array(scheduled, float)[dwell]
        if settings.tracking:
            own = self.spans.sectors[self.spans.emission, :4]
            sectors = np.where(np.isnan(own), sectors, own)
        return np.asarray(sectors)

    def steady_sectors(self) -> Iterator[tuple[Sector, slice, slice]]:
        """Each stretch in which the sector stands still: the sector, its spans, and their emissions."""
        moves, emission = 1 + np.flatnonzero(np.diff(self.sectors, axis=0).any(axis=1)), self.spans.emission
        for first, end in pairwise([0, *moves.tolist(), len(emission)]):
            yield (
                Sector(*self.sectors[first].tolist()),
                slice(first, end),
                slice(emission[first], emission[end - 1] + 1),
            )
