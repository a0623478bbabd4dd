"""The timed loop: plays a tape to the controller, back to back or on the frame period."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dfrc_sim.control.controller import Controller
from dfrc_sim.model.design import Status
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Floats
from dfrc_sim.studies.timing.samples import SCHEMA, Cause, cause_words
from dfrc_sim.studies.timing.stopwatch import Stopwatch
from dfrc_sim.studies.timing.tape import Cue, Tape

ROUND_S = 5.0
_ROUND_FRAMES = 20_000
_STATUSES = [*Status, "skipped"]
_CODES = {status: code for code, status in enumerate(_STATUSES)}
_LATE_WAKE_SHARE = 0.1  # of the deadline
_LEAST_SHARE = 0.25  # of its planned time, which a step gets however late it wakes
_FIELDS = 11


@dataclass(slots=True)
class _Round:
    first: int
    cues: list[Cue]
    before: Problem | None  # the last problem stepped in earlier rounds
    rows: Floats
    done: int = 0


class Player:
    """Plays ``frames`` frames in rounds. Problems are fetched before a round, and samples are made after it.

    Paced, frame i is released at origin + i periods, however late earlier ones were, and its deadline counts from
    there: a step that wakes late is given the time that is left. A frame released while an earlier step still runs is
    skipped, and is a miss if that step is late, as in the simulation. The schedule stands still between rounds.
    """

    def __init__(
        self, tape: Tape, controller: Controller, frames: int, paced: bool, watch: Stopwatch, round_s: float = ROUND_S
    ) -> None:
        self._tape, self._controller, self._frames, self._paced, self._watch = tape, controller, frames, paced, watch
        scenario = tape.scenario
        self._round_ns = round(1e9 * round_s)
        frame_ns = scenario.frame_ns if paced else 1e3 * scenario.compute.budget_us
        self._round_frames = int(min(max(self._round_ns // frame_ns, 1), _ROUND_FRAMES))
        self._round = _Round(0, [], None, np.zeros((0, _FIELDS)))
        self._last: Problem | None = None
        self._cold, self._late, self._overhang_ns = True, False, 0
        controller.step(next(tape.cues(0, 1)).problem, 1e-6 * scenario.compute.budget_us)  # allocates, once
        controller.reset()

    @property
    def done(self) -> int:
        """Frames played so far."""
        return self._round.first + self._round.done

    def play_round(self) -> None:
        """Play the next round. If it is cut short, ``samples`` has what was measured."""
        cues = list(self._tape.cues(self.done, min(self._round_frames, self._frames - self.done)))
        self._round = now = _Round(self.done, cues, self._last, np.full((len(cues), _FIELDS), np.nan))
        controller, watch, paced, scenario = self._controller, self._watch, self._paced, self._tape.scenario
        step, now_ns, period_ns = controller.step, watch.now_ns, scenario.frame_ns
        planned = 1 - scenario.compute.reserve
        origin_ns = now_ns() + period_ns * paced
        ended_ns = origin_ns + self._overhang_ns
        for index, (_, problem, deadline_ns, imposed) in enumerate(cues):
            if imposed is Cause.COLD_START:
                controller.reset()
                self._cold = True
            released_ns, planned_ns = origin_ns + index * period_ns, planned * deadline_ns
            if paced and released_ns < ended_ns:
                now.rows[index, :2] = _CODES["skipped"], self._late
                now.done += 1
                continue
            before = watch.counters()
            if paced:
                watch.wait_until(released_ns)
            began_ns = now_ns()
            wake_ns = began_ns - released_ns if paced else 0
            design = step(problem, 1e-9 * max(planned_ns - wake_ns, _LEAST_SHARE * planned_ns))
            ended_ns = now_ns()
            after = watch.counters()
            self._late, info = wake_ns + ended_ns - began_ns > deadline_ns, design.info
            now.rows[index] = (
                _CODES[design.status],
                self._late,
                wake_ns,
                ended_ns - began_ns,
                info.iterations,
                design.power_w,
                self._cold,
                info.switch_reason not in ("", "start"),
                after[0] > before[0],
                after[1] > before[1],
                after[2] > before[2],
            )
            now.done += 1
            self._cold, self._last = False, problem
            del design, info  # or they would be freed inside the next timed region
            if not paced and ended_ns - origin_ns > self._round_ns:
                break
        self._overhang_ns = ended_ns - origin_ns - now.done * period_ns

    def samples(self) -> pa.RecordBatch:
        """The latest round's frames."""
        now = self._round
        cues, rows = now.cues[: now.done], now.rows[: now.done]
        status, missed, wake_ns, compute_ns, iterations, power_w = rows.T[:6]
        deadline_ns, skipped = np.array([cue.deadline_ns for cue in cues], float), np.isnan(compute_ns)
        seen = Cause.COLD_START, Cause.SWITCH, Cause.PREEMPTION, Cause.PAGE_FAULT, Cause.GARBAGE_COLLECTION
        causes = (rows[:, 6:] == 1) @ np.array(seen) | (wake_ns > _LATE_WAKE_SHARE * deadline_ns) * int(Cause.LATE_WAKE)
        before = now.before
        for index in np.flatnonzero(~skipped).tolist():
            cue = cues[index]
            paused = Cause.AFTER_PAUSE if now.first and not index else Cause.NONE
            causes[index] |= cue.imposed | paused | _changes(before or cue.problem, cue.problem)
            before = cue.problem
        columns = [
            now.first + np.arange(now.done),
            [cue.scenario_frame for cue in cues],
            [str(_STATUSES[int(code)]) for code in status],
            deadline_ns / 1e3,
            missed == 1,
            pa.array(wake_ns / 1e3, mask=skipped | (not self._paced)),
            pa.array(compute_ns / 1e3, mask=skipped),
            pa.array((wake_ns + compute_ns) / 1e3, mask=skipped),
            pa.array(np.nan_to_num(iterations).astype(np.int64), mask=skipped),
            pa.array(np.ascontiguousarray(power_w), mask=skipped),
            [len(cue.problem.channels) for cue in cues],
            [cause_words(bits) for bits in causes.tolist()],
        ]
        return pa.record_batch(columns, schema=SCHEMA)


def _changes(before: Problem, after: Problem) -> Cause:
    causes = Cause.NONE
    if before.user_ids is not after.user_ids:
        old, new = set(before.user_ids.tolist()), set(after.user_ids.tolist())
        causes |= (Cause.ARRIVAL if new - old else 0) | (Cause.DEPARTURE if old - new else 0)
    old_mask, mask = before.radar, after.radar
    if old_mask and mask and old_mask is not mask and not np.array_equal(old_mask.directions, mask.directions):
        causes |= Cause.MASK_CHANGE
    if before.rf_chains != after.rf_chains or before.available.tobytes() != after.available.tobytes():
        causes |= Cause.HARDWARE_CHANGE
    return causes
