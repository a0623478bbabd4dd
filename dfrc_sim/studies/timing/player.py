"""The timed loop: plays a recording to a station, back to back or on the frame period."""

import marshal
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dfrc_sim.control.io.messages import Command, Observation, StationLike
from dfrc_sim.control.io.ports import STAGES
from dfrc_sim.control.station import Station
from dfrc_sim.model.band import antennas_on, mean_power_w
from dfrc_sim.studies.timing.feedback import Feedback
from dfrc_sim.studies.timing.hard import HardFrames
from dfrc_sim.studies.timing.recording import Recording, delayed, merged
from dfrc_sim.studies.timing.samples import Cause, Sample, sample_batch
from dfrc_sim.studies.timing.stopwatch import Stopwatch

ROUND_S = 5.0
_ROUND_FRAMES = 20_000
_MERGED_STEPS = 4  # whose news a station takes in one step without allocating
_LATE_WAKE_SHARE = 0.1  # of the deadline
_LEAST_SHARE = 0.25  # of its planned time, which a step gets however late it wakes
_COUNTED = Cause.PREEMPTION, Cause.PAGE_FAULT, Cause.GARBAGE_COLLECTION  # as Stopwatch.counters has them


class PlayedFrame(NamedTuple):
    """One frame's input. ``imposed`` says what the test did to it; a cold start has a reset before it."""

    scenario_frame: int
    observation: Observation
    deadline_ns: int
    imposed: Cause


def played_frames(recording: Recording, hard: bool, resets: bool) -> Iterator[PlayedFrame]:
    """A recording's frames from its first step on, over and over.

    Each pass is a cold start. For a station that has no ``reset``, time runs on instead.
    """
    scenario, frames, number = recording.scenario, recording.frames, count()
    first = next(index for index, frame in enumerate(frames) if frame.status != "skipped")
    for delay_ns in count(0, 0 if resets else len(frames) * scenario.frame_ns):
        hardener = HardFrames(scenario.seed)
        for index in range(first, len(frames)):
            observation, imposed = frames[index].observation, Cause.NONE
            if delay_ns:
                observation = delayed(observation, delay_ns)
            if hard:
                observation, imposed = hardener.harden(observation, next(number))
            if index == first:
                imposed |= Cause.COLD_START
            if not resets:
                imposed &= ~Cause.COLD_START
            yield PlayedFrame(index, observation, frames[index].deadline_ns, imposed)


@dataclass(slots=True)
class _Round:
    """Samples are kept as bytes: a growing heap of records would set off the garbage collector in mid-step."""

    first: int
    samples: list[bytes] = field(default_factory=list)

    def add(self, sample: Sample) -> None:
        self.samples.append(marshal.dumps(tuple(sample)))

    def unpacked(self) -> list[Sample]:
        return [Sample(*marshal.loads(sample)) for sample in self.samples]


class _Served(NamedTuple):
    """What a command was, as far as a frame's causes go."""

    user_ids: frozenset[int]
    antennas: bytes
    sector: object


class Player:
    """Plays ``frames`` frames in rounds. Observations are fetched before a round, and a table is made after it.

    Paced, frame i is released at origin + i periods, however late earlier ones were, and its deadline counts from
    there: a step that wakes late is given the time that is left. A frame released while an earlier step still runs is
    skipped, and is a miss if that step is late, as in the simulation; its news goes to the next step. The schedule
    stands still between rounds, and for a reset. SINR reports are not the recorded ones, but of this station's designs.
    """

    def __init__(
        self,
        recording: Recording,
        station: StationLike,
        frames: int,
        watch: Stopwatch,
        *,
        paced: bool,
        hard: bool = False,
        round_s: float = ROUND_S,
    ) -> None:
        self._scenario = scenario = recording.scenario
        self._station, self._frames, self._paced, self._watch = station, frames, paced, watch
        self._reset = getattr(station, "reset", None)
        self._coming = played_frames(recording, hard, self._reset is not None)
        self._truth, self._feedback = recording.truth, Feedback(scenario, recording.noise_w)
        self._fetched: list[PlayedFrame] = []
        self._round_ns = round(1e9 * round_s)
        frame_ns = scenario.frame_ns if paced else 1e3 * scenario.compute.budget_us
        self._round_frames = int(min(max(self._round_ns // frame_ns, 1), _ROUND_FRAMES))
        self._round = _Round(0)
        self._unread: Observation | None = None
        self._served: _Served | None = None
        self._late, self._overhang_ns = False, 0
        if isinstance(station, Station):
            station.reserve(recording.capacity(_MERGED_STEPS))
        if self._reset is not None:  # an untimed step, which loads the code and allocates
            station.step(next(played_frames(recording, False, True)).observation)
        self._feedback.load(self._truth[0])

    @property
    def done(self) -> int:
        """Frames played so far."""
        return self._round.first + len(self._round.samples)

    def play_round(self) -> None:
        """Play the next round. If it is cut short, ``samples`` has what was measured."""
        del self._fetched[: len(self._round.samples)]
        wanted = min(self._round_frames, self._frames - self.done)
        self._fetched += islice(self._coming, wanted - len(self._fetched))
        self._round = _Round(self.done)
        samples, now_ns, period_ns = self._round.samples, self._watch.now_ns, self._scenario.frame_ns
        opened_ns = now_ns()
        released_ns = opened_ns + period_ns
        ended_ns = released_ns + self._overhang_ns
        for frame in self._fetched:
            if self._reset is not None and frame.imposed & Cause.COLD_START:
                self._reset()
                self._feedback.reset()
                self._unread = self._served = None
                released_ns = ended_ns = now_ns() + period_ns
            observation = frame.observation if self._unread is None else merged(self._unread, frame.observation)
            if self._paced and released_ns < ended_ns:
                self._unread = observation
                self._round.add(Sample(frame.scenario_frame, "skipped", frame.deadline_ns, self._late))
            else:
                paused = Cause.AFTER_PAUSE if self._round.first and not samples else Cause.NONE
                sample = self._step(
                    frame._replace(observation=observation, imposed=frame.imposed | paused), released_ns
                )
                self._unread, self._late = None, sample.missed
                ended_ns = released_ns + sample.wake_ns + sample.compute_ns
                self._round.add(sample)
            released_ns += period_ns
            if not self._paced and now_ns() - opened_ns > self._round_ns:
                break
        self._overhang_ns = ended_ns - released_ns

    def samples(self) -> pa.RecordBatch:
        """The latest round's frames."""
        return sample_batch(self._round.first, self._round.unpacked(), self._paced)

    def _step(self, frame: PlayedFrame, released_ns: int) -> Sample:
        watch, step, now_ns, paced = self._watch, self._station.step, self._watch.now_ns, self._paced
        planned_ns = (1 - self._scenario.compute.reserve) * frame.deadline_ns
        reports, before = self._feedback.arrived(frame.observation.time_ns), watch.counters()
        if paced:
            watch.wait_until(released_ns)
        left_ns = planned_ns - (now_ns() - released_ns if paced else 0)
        observation = frame.observation._replace(
            reports=reports, budget_s=1e-9 * max(left_ns, _LEAST_SHARE * planned_ns)
        )
        began_ns = now_ns()
        command = step(observation)
        compute_ns = now_ns() - began_ns
        after = watch.counters()

        truth = self._truth[frame.scenario_frame : frame.scenario_frame + 2]
        self._feedback.measure(observation.time_ns, command, truth[0], truth[-1])
        wake_ns, info = began_ns - released_ns if paced else 0, command.info
        causes = frame.imposed | self._changes(observation, command)
        if after != before:
            causes |= sum(cause for cause, old, new in zip(_COUNTED, before, after, strict=True) if new > old)
        if wake_ns > _LATE_WAKE_SHARE * frame.deadline_ns:
            causes |= Cause.LATE_WAKE
        stage_s = getattr(self._station, "stage_s", None)
        return Sample(
            scenario_frame=frame.scenario_frame,
            status=str(info.status) if info else "unknown",
            deadline_ns=frame.deadline_ns,
            missed=wake_ns + compute_ns > frame.deadline_ns,
            wake_ns=wake_ns,
            compute_ns=compute_ns,
            iterations=int(info.iterations) if info else 0,
            power_w=mean_power_w(np.swapaxes(command.weights, -1, -2)),  # as a band's lie in memory, so with no copy
            users=len(command.user_ids),
            causes=int(causes),
            stage_ns=tuple([1e9 * float(stage_s.get(name, 0.0)) for name in STAGES]) if stage_s else (),
        )

    def _changes(self, observation: Observation, command: Command) -> Cause:
        before, on = self._served, antennas_on(np.asarray(command.weights)).tobytes()
        self._served = now = _Served(frozenset(np.asarray(command.user_ids).tolist()), on, command.sector)
        if before is None:
            return Cause.NONE
        causes = Cause.SOUNDING if observation.soundings else Cause.NONE
        if observation.hardware is not None:
            causes |= Cause.HARDWARE_CHANGE
        if now != before:
            causes |= Cause.ARRIVAL * bool(now.user_ids - before.user_ids) | Cause.SWITCH * (on != before.antennas)
            causes |= Cause.DEPARTURE * bool(before.user_ids - now.user_ids)
            causes |= Cause.MASK_CHANGE * (now.sector != before.sector)
        return causes
