"""The users' own measurements, which they report to the station."""

import math

import numpy as np

from dfrc_sim.compiled.arrays import DoubleRows, Doubles, Indices
from dfrc_sim.compiled.jit import kernel
from dfrc_sim.compiled.struct import Struct, numba_type
from dfrc_sim.control.io.messages import SinrReport
from dfrc_sim.model.values import Complexes, Ints
from dfrc_sim.sim.frontend.air import Emission
from dfrc_sim.sim.frontend.command_check import PRECODERS, HeldCommand
from dfrc_sim.sim.monitor.sinr_meter import SinrMeter, take_reading, user_needs
from dfrc_sim.sim.monitor.truth import Truth
from dfrc_sim.world.timeline import Conditions
from dfrc_sim.world.world import World


class _Receivers(Struct):
    """A ``Truth`` of T slots and U users, and what they have measured in the frame so far."""

    meter: SinrMeter
    present: Indices  # (T U,)
    ids: Indices
    edges_ns: Indices
    step_db: float
    needs: DoubleRows  # (U, 2) from ``user_needs``
    stream: Indices  # (U,) each user's column in the weights being measured, or -1
    worst: Doubles  # (U,) SINR as a ratio; infinite before the first measurement
    worst_designed_ns: Indices
    user_ids: Indices  # this and the next two begin with the finished report
    sinr_db: Doubles
    designed_ns: Indices


@kernel
def _measure(
    r: _Receivers, weights: Complexes, user_ids: Ints, since_ns: int, begin_ns: int, end_ns: int, designed_ns: int
) -> None:
    """Lower ``worst`` to the SINRs that the emission of ``since_ns`` gives from ``begin_ns`` to ``end_ns``."""
    slot, users = np.searchsorted(r.edges_ns, begin_ns, "right") - 1, len(r.ids)
    for user in range(users):
        r.stream[user] = -1
        for stream in range(len(user_ids)):
            if r.ids[user] == user_ids[stream]:
                r.stream[user] = stream
    while r.edges_ns[slot] < end_ns:
        row = take_reading(r.meter, slot, since_ns, weights, r.stream, r.needs)
        for user in range(users):
            if r.stream[user] >= 0 and r.present[slot * users + user] and r.meter.sinr[row, user] < r.worst[user]:
                r.worst[user], r.worst_designed_ns[user] = r.meter.sinr[row, user], designed_ns
        slot += 1


@kernel
def _finish(r: _Receivers) -> int:
    """Move the measurements into the report, and return how many users are in it."""
    count = 0
    for user in range(len(r.ids)):
        if r.worst[user] < math.inf:
            level_db, r.worst[user] = 10 * np.log10(r.worst[user]), math.inf
            r.user_ids[count], r.designed_ns[count] = r.ids[user], r.worst_designed_ns[user]
            r.sinr_db[count] = r.step_db * np.floor(level_db / r.step_db) if r.step_db else level_db
            count += 1
    return count


class Reporters:
    """Reports on the frames of one ``Truth``. They are rounded down to multiples of ``csi.report_step_db``, if any."""

    def __init__(self, world: World, truth: Truth) -> None:
        scenario, users = world.scenario, len(truth.ids)
        self._frame_ns, self._given_beta = scenario.frame_ns, scenario.monitor.eesm_beta
        self._follows_command = scenario.controller.adaptive and world.band is not None  # only a band has a beta
        self._needs_of: HeldCommand | Conditions | None = None  # what set the targets behind the needs
        self._draft = SinrReport(np.zeros(users, np.int64), np.zeros(users), np.zeros(users, np.int64))
        self._receivers = _Receivers(
            meter=truth.meter,
            present=truth.present.ravel().astype(np.int64),
            ids=truth.ids,
            edges_ns=truth.edges_ns,
            step_db=float(scenario.csi.report_step_db),
            needs=np.ones((users, 2)),
            stream=np.zeros(users, np.int64),
            worst=np.full(users, math.inf),
            worst_designed_ns=np.zeros(users, np.int64),
            **self._draft._asdict(),
        )
        # The entry points themselves, without numba's check of argument types in every frame.
        self._measure = _measure.compile(
            (numba_type(_Receivers), PRECODERS, *map(numba_type, (Indices, int, int, int, int)))
        )
        self._finish = _finish.compile((numba_type(_Receivers),))

    def report(self, frame: int, emissions: list[Emission]) -> SinrReport | None:
        """The report on a frame that has just ended, whose emissions close the list; None if nobody was served."""
        start_ns, receivers = frame * self._frame_ns, self._receivers
        end_ns = start_ns + self._frame_ns
        for emission in reversed(emissions):
            begin_ns, command = max(emission.since_ns, start_ns), emission.command
            if emission.whole and begin_ns < end_ns:
                if (source := command if self._follows_command else emission.conditions) is not self._needs_of:
                    self._needs_of = source
                    receivers.needs[:] = user_needs(emission.targets_db(receivers.ids), self._given_beta)
                times_ns = emission.since_ns, begin_ns, end_ns, command.designed_ns
                self._measure(receivers, command.weights, command.user_ids, *times_ns)
            if begin_ns == start_ns:
                break
            end_ns = begin_ns
        if not (count := self._finish(receivers)):
            return None
        user_ids, sinr_db, designed_ns = self._draft
        return SinrReport(  # copies in bytes, which nobody can write to
            np.frombuffer(user_ids.tobytes(), np.int64, count),
            np.frombuffer(sinr_db.tobytes(), np.float64, count),
            np.frombuffer(designed_ns.tobytes(), np.int64, count),
        )
