"""A scenario's problems, made before the clock starts and played for as long as a test lasts."""

from collections.abc import Iterator
from typing import NamedTuple

from dfrc_sim.model.problem import Problem
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.feed import budget_us
from dfrc_sim.sim.inputs import frame_problems
from dfrc_sim.studies.timing.hard import harden
from dfrc_sim.studies.timing.samples import Cause
from dfrc_sim.world.world import World

MAX_TAPE_BYTES = 128 << 20
_OBJECT_BYTES = 800  # of a problem or a mask, besides its arrays' content


class Cue(NamedTuple):
    """One frame's input. ``imposed`` says what the hard-frames mode did to it."""

    scenario_frame: int
    problem: Problem
    deadline_ns: int
    imposed: Cause = Cause.NONE


class Tape:
    """Holds the first ``frames`` problems, or as many as there are or as fit in ``MAX_TAPE_BYTES``.

    A longer test plays them forward, then backward, and so on: the channel stays continuous, as it would not if the
    tape started again.
    """

    def __init__(self, scenario: Scenario, frames: int, hard: bool = False) -> None:
        self.scenario, self._hard = scenario, hard
        self._cues: list[Cue] = []
        world, size, mask, full = World(scenario), 0, None, False
        for frame, problem in frame_problems(scenario, world):
            full = size > MAX_TAPE_BYTES
            if full or len(self._cues) == frames:
                break
            deadline_us = budget_us(scenario, world.timeline.at(frame * scenario.frame_ns))
            self._cues.append(Cue(frame, problem, nanoseconds(1e-6 * deadline_us)))
            size += _OBJECT_BYTES + problem.channels.nbytes
            if problem.radar is not None and problem.radar is not mask:
                mask = problem.radar
                size += _OBJECT_BYTES + 2 * mask.directions.nbytes
        if not self._cues:
            raise scenario.refusal("duration_s", "it ends before the first sounding arrives. Raise it.")
        self.notes = list(world.notes)
        if full and frames > len(self):
            self.notes.append(f"Only the scenario's first {len(self):,} problems fit in memory, and were played.")

    def __len__(self) -> int:
        return len(self._cues)

    @property
    def most_users(self) -> int:
        """The most users served in one frame."""
        return max(len(cue.problem.channels) for cue in self._cues)

    def cues(self, first: int, count: int) -> Iterator[Cue]:
        """The inputs of the test's frames from ``first`` on. Each depends on its frame's number alone."""
        lap = max(2 * len(self) - 2, 1)
        for frame in range(first, first + count):
            cue = self._cues[min(frame % lap, -frame % lap)]
            if self._hard:
                problem, imposed = harden(cue.problem, frame, self.scenario.seed)
                cue = cue._replace(problem=problem, imposed=imposed)
            yield cue
