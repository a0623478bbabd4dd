"""Plays channels from a file."""

import numpy as np

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import Floats, Ints
from dfrc_sim.readers.csi import read_csi
from dfrc_sim.readers.options import SOURCE_STEERING_SIGN
from dfrc_sim.readers.survey import LEAST_CORRELATION, correlation
from dfrc_sim.scenario.base import NEVER_NS
from dfrc_sim.scenario.channel import RecordingSection
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.world.destination import Destination
from dfrc_sim.world.direction import BeamScanner
from dfrc_sim.world.roster import User

MAX_VISITS = 1_000_000
_KEY = "channel.recording"
_LONGEST_STEP_NS = 10**16  # longer than any run
_SCAN_STEPS = 32  # whose directions are found at a time


class Playback:
    """A recording on the run's clock. Sample i holds from i steps until i + 1 steps, so S samples last S steps.
    A single sample is held throughout.

    A recording has no positions. A user's direction is the strongest in front of the array, for each sample.
    """

    def __init__(self, scenario: Scenario, recording: RecordingSection, array: AntennaArray, notes: list[str]) -> None:
        self._recording, name = recording, recording.file.name
        try:
            series = read_csi(recording.file, recording, len(array), scenario.array.rows)
        except InputError as error:
            raise scenario.refusal(_KEY, str(error)) from None
        notes += [f"{name}: {note}" for note in series.notes]
        steps, count, _ = series.channels.shape
        if steps > 1 and recording.step_ms is None:
            raise scenario.refusal(f"{_KEY}.step_ms", f"missing. {name} has {steps} steps: give the time between them.")
        held = steps == 1 and (recording.step_ms is None or recording.when_over != "leave")
        step_ms = recording.step_ms or 1.0
        self._columns = recording.users or list(range(count))
        if max(self._columns) >= count:
            raise scenario.refusal(f"{_KEY}.users", f"{name} has no user {max(self._columns)}. Use 0 to {count - 1}.")
        self._channels, self._present = series.channels, series.present
        self._gain = 10 ** (-scenario.channel.extra_loss_db / 20)
        step_ns = _LONGEST_STEP_NS if held else 1e6 * step_ms / (scenario.speed_scale or 1e-30)
        self._step_ns = max(round(min(step_ns, _LONGEST_STEP_NS)), 1)
        self._first, into_ns = divmod(0 if held else round(1e9 * recording.start_s), round(1e6 * step_ms))
        self._into_ns = round(into_ns / (1e6 * step_ms) * self._step_ns)
        if self._first >= steps:
            raise scenario.refusal(f"{_KEY}.start_s", f"{name} lasts only {steps * step_ms / 1e3:g} s. Start earlier.")
        over_ns = self._begins_ns(steps)
        self._loops = recording.when_over == "repeat" and over_ns < scenario.end_ns
        if over_ns < scenario.end_ns:
            fact = f"{name} is over {over_ns / 1e9:.9g} s into a run of {scenario.duration_s:g} s"
            if recording.when_over == "refuse":
                mend = 'Shorten duration_s, or set when_over to "stay", "leave" or "repeat".'
                raise scenario.refusal(_KEY, f"{fact}. {mend}")
            notes.append(f'{fact}; from then on {_KEY}.when_over = "{recording.when_over}" holds.')
        if recording.between == "interpolate" and (alike := self._correlation()) < LEAST_CORRELATION:
            notes.append(
                f"{name}: successive samples have a correlation of {alike:.2f}, so interpolation invents fades. "
                f'Set {_KEY}.between = "hold".'
            )
        if scenario.radar.enabled and recording.convention == "transpose" and scenario.array.steering_sign is None:
            notes.append(
                f"{name}: the radar's angles are mirrored if this file's phase advances with an antenna's nearness to "
                "the user, as a ray tracer's does. Set source; or array.steering_sign to -1 if so, and to 1 if not."
            )
        if recording.source and scenario.array.steering_sign != SOURCE_STEERING_SIGN:
            notes.append(f"{name}: array.steering_sign = 1 mirrors the angles that {recording.source} states.")
        self.users = [
            User(str(column), "recording", scenario.sinr_target_db, self._visits(scenario, column))
            for column in self._columns
        ]
        self._finder = BeamScanner(array)
        self._scans: dict[int, tuple[int, Floats]] = {}

    def sample(self, id_: int, times_ns: Ints, to: Destination) -> tuple[Floats, Floats]:
        """One user's positions (NaN) and directions (T, 3) at times when it is present. Its channels go ``to``."""
        column, last = self._columns[id_], len(self._channels) - 1
        steps, into_ns = np.divmod(times_ns + self._into_ns, self._step_ns)
        steps = (steps + self._first) % (last + 1) if self._loops else np.minimum(steps + self._first, last)
        channels = np.ascontiguousarray(self._channels[steps, column]).view(float)
        if self._recording.between == "interpolate":
            after = np.minimum(steps + 1, last)
            share = self._present[after, column] * (into_ns / self._step_ns)
            channels += share[:, None] * (np.ascontiguousarray(self._channels[after, column]).view(float) - channels)
        strongest = np.empty((len(steps), 3))
        scans, within = np.divmod(steps, _SCAN_STEPS)
        for scan in np.unique(scans).tolist():
            strongest[scans == scan] = self._scan(column, scan)[within[scans == scan]]
        to.put((self._gain * channels).view(complex))
        return np.full((len(steps), 3), np.nan), strongest

    def _scan(self, column: int, scan: int) -> Floats:
        if column not in self._scans or self._scans[column][0] != scan:
            rows = self._channels[scan * _SCAN_STEPS : (scan + 1) * _SCAN_STEPS, column]
            self._scans[column] = scan, self._finder.strongest(rows)
        return self._scans[column][1]

    def _begins_ns(self, step: int) -> int:
        return min(max((step - self._first) * self._step_ns - self._into_ns, 0), NEVER_NS)

    def _visits(self, scenario: Scenario, column: int) -> list[tuple[int, int]]:
        present, steps = self._present[:, column], len(self._present)
        spans = np.flatnonzero(np.diff(present, prepend=False, append=False)).reshape(-1, 2).tolist()
        if self._loops and present.all():
            return [(0, NEVER_NS)]
        rounds = (self._first + (scenario.end_ns + self._into_ns) // self._step_ns) // steps + 1 if self._loops else 1
        if rounds * len(spans) * len(self._columns) > MAX_VISITS:
            raise scenario.refusal(_KEY, f"its users come and go more than {MAX_VISITS:,} times. Shorten the run.")
        ends = self._loops or (self._recording.when_over == "leave" and self._begins_ns(steps) < scenario.end_ns)
        visits: list[tuple[int, int]] = []
        for shift in range(0, rounds * steps if spans else 0, steps):
            for first, after in spans:
                come = self._begins_ns(shift + first)
                go = self._begins_ns(shift + after) if ends or after < steps else NEVER_NS
                if visits and visits[-1][1] == come:
                    come = visits.pop()[0]
                if come < go and come <= scenario.end_ns:
                    visits.append((come, go))
        return visits

    def _correlation(self) -> float:
        """Of the first samples that are played."""
        return correlation(self._channels[self._first : self._first + 256, self._columns[:16]])
