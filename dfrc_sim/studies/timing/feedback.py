"""Closes the loop of a timed station: its users report what its own designs give them on the true channels.

Recorded reports would not do. A station holds a report against what its design promised, and on the wall clock it
makes other designs than the recorded one did.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.control.io.messages import Command, SinrReport
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.measure import stream_sinr
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.frontend.command_check import chosen_targets_db
from dfrc_sim.sim.monitor.effective_sinr import eesm_beta, effective_sinr
from dfrc_sim.sim.monitor.truth import block_instants
from dfrc_sim.world.world import World


class TrueChannels(NamedTuple):
    """The U users who are present when a frame's design is due on air.

    Attributes:
        user_ids: (U,).
        channels: (P, U, N) as complex64. One frequency has P = 1.
        beta: (U,) of each one's effective SINR, at the scenario's target.
    """

    user_ids: Ints
    channels: Complexes
    beta: Floats


def true_channels(world: World, frames: int) -> Iterator[TrueChannels]:
    """Those of the first ``frames`` frames."""
    scenario, compute, count = world.scenario, world.scenario.compute, block_instants(world)
    ready_ns = min(nanoseconds(1e-6 * compute.budget_us * (1 - compute.reserve)), scenario.frame_ns)
    due_ns = scenario.frame_ns if compute.on_air == "next-frame" else ready_ns
    for first in range(0, frames, count):
        starts_ns = np.arange(first, min(first + count, frames), dtype=np.int64) * scenario.frame_ns
        times_ns = np.minimum(starts_ns + due_ns, scenario.end_ns - 1)
        block = world.sample(times_ns)
        by_point = block.channels if world.band else block.channels[:, None]
        for time_ns, present, channels in zip(times_ns.tolist(), block.present, by_point, strict=True):
            ids = block.ids[present]
            beta = eesm_beta(scenario.monitor.eesm_beta, world.timeline.at(time_ns).sinr_target_db[ids])
            yield TrueChannels(ids, np.ascontiguousarray(channels[:, present], np.complex64), beta)


def report_lag(scenario: Scenario) -> int:
    """The frames from a design's step until its report is in. It leaves the air in the next frame."""
    return 2 - (-nanoseconds(scenario.csi.feedback_delay_ms / 1e3) // scenario.frame_ns)


@kernel
def _lower(worst: Floats, served: Ints, beta: Floats, weights: Complexes, truth: TrueChannels, noise_w: float) -> None:
    by_point, each = np.empty(len(truth.channels)), len(truth.channels) // len(weights)
    for stream in range(len(served)):
        for row in range(len(truth.user_ids)):
            if truth.user_ids[row] == served[stream]:
                for point in range(len(by_point)):
                    by_point[point] = stream_sinr(truth.channels[point, row], weights[point // each], stream, noise_w)
                own_beta = beta[stream] if len(beta) else truth.beta[row]
                worst[stream] = min(worst[stream], effective_sinr(by_point, own_beta))


@kernel
def _measure(
    served: Ints,
    beta: Floats,
    streams: Complexes,
    first: TrueChannels,
    last: TrueChannels,
    noise_w: float,
    step_db: float,
) -> tuple[Ints, Floats]:
    """The served users who are present, and each one's lower SINR of two instants, in dB and rounded down.

    ``streams`` is (B, S, N): the weights as a station with a band holds them, so that they need no copy.
    ``beta`` (S,) follows the targets that the station chose. It is empty where they are fixed.
    """
    weights = streams.transpose(0, 2, 1)
    worst = np.full(len(served), math.inf)
    _lower(worst, served, beta, weights, first, noise_w)
    _lower(worst, served, beta, weights, last, noise_w)
    sinr_db = 10 * np.log10(worst[worst < math.inf])
    return served[worst < math.inf], step_db * np.floor(sinr_db / step_db) if step_db else sinr_db


class Feedback:
    """The reports that are on their way. ``replay`` keeps the same, in replay_feedback.c."""

    def __init__(self, scenario: Scenario, noise_w: float) -> None:
        self._noise_w, self._step_db = float(noise_w), float(scenario.csi.report_step_db)
        self._lag_ns = report_lag(scenario) * scenario.frame_ns
        self._antennas = scenario.array.antennas
        self._adaptive, self._given_beta = scenario.controller.adaptive, scenario.monitor.eesm_beta
        self._subbands = (scenario.band.subbands,) if scenario.band else ()
        self._coming: deque[tuple[int, SinrReport]] = deque()

    def load(self, truth: TrueChannels) -> None:
        """Load the kernel, which takes too long to do between two timed steps."""
        nobody = Command(np.zeros((*self._subbands, self._antennas, 1), complex), np.zeros(0, np.int64))
        self.measure(0, nobody, truth, truth)

    def reset(self) -> None:
        """Drop them."""
        self._coming.clear()

    def measure(self, time_ns: int, command: Command, first: TrueChannels, last: TrueChannels) -> None:
        """Report on the command of the step at ``time_ns``, as it goes on air and as it leaves."""
        served, weights = np.array(command.user_ids, np.int64), np.asarray(command.weights)
        if served.ndim != 1 or weights.shape != (*self._subbands, self._antennas, max(len(served), 1)):
            each = "".join(f", for each of {count} subbands" for count in self._subbands)
            raise InputError(
                f"the station's weights have shape {weights.shape}. "
                f"Give {self._antennas} rows, and a column a user{each}."
            )
        streams = np.require(
            (weights if self._subbands else weights[None]).transpose(0, 2, 1), complex, ("C", "A", "W")
        )
        beta = np.zeros(0)
        if self._adaptive:
            beta = eesm_beta(self._given_beta, chosen_targets_db(command.target_db, len(served)))
        user_ids, sinr_db = _measure(served, beta, streams, first, last, self._noise_w, self._step_db)
        report = SinrReport(user_ids, sinr_db, np.full(len(user_ids), time_ns, np.int64))
        for column in report:
            column.flags.writeable = False
        if len(user_ids):
            self._coming.append((time_ns + self._lag_ns, report))

    def arrived(self, time_ns: int) -> tuple[SinrReport, ...]:
        """Take those that are in by ``time_ns``."""
        reports = []
        while self._coming and self._coming[0][0] <= time_ns:
            reports.append(self._coming.popleft()[1])
        return tuple(reports)
