"""Plays channels from a file."""

from typing import NamedTuple

import numpy as np

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.readers.csi import read_csi
from dfrc_sim.readers.options import SOURCE_STEERING_SIGN
from dfrc_sim.readers.survey import LEAST_CORRELATION, correlation
from dfrc_sim.scenario.base import NEVER_NS
from dfrc_sim.scenario.channel import RecordingSection
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.world.destination import Destination
from dfrc_sim.world.direction import BeamScanner
from dfrc_sim.world.response import Response, blend
from dfrc_sim.world.roster import User

MAX_VISITS = 1_000_000
_KEY = "channel.recording"
_LONGEST_STEP_NS = 10**16  # longer than any run
_REEL_STEPS, _REEL_VALUES = 32, 1 << 16  # the most steps that are prepared at a time, and the most channel values
_KEPT_VALUES = 1 << 22  # in the reels last used, since the monitor follows the soundings over the same steps
_KEPT_REELS = 16  # and no more than this for each user


class _Reel(NamedTuple):
    """Successive steps of one user: channels (S, P, N) with the step that follows, and directions (S, 3) without."""

    channels: Complexes
    directions: Floats


class Playback:
    """A recording on the run's clock. Sample i holds from i steps until i + 1 steps, so S samples last S steps.
    A single sample is held throughout.

    A recording has no positions. A user's direction is the strongest in front of the array, for each sample.
    """

    def __init__(self, scenario: Scenario, recording: RecordingSection, array: AntennaArray, notes: list[str]) -> None:
        self._recording, name, band = recording, recording.file.name, scenario.carrier_band
        try:
            series = read_csi(recording.file, recording, len(array), scenario.array.rows, band is not None)
        except InputError as error:
            raise scenario.refusal(_KEY, str(error)) from None
        notes += [f"{name}: {note}" for note in series.notes]
        subcarriers = series.spectrum.parts.shape[3] if series.spectrum and series.spectrum.delays_s is None else None
        if band and subcarriers not in (None, band.points):
            notes.append(
                f"{name}: its {subcarriers} subcarriers are taken to span channel.bandwidth_mhz, and are "
                f"interpolated to the {band.points} of band.points."
            )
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
        self._response = Response(series, band.points if band else 1, 1e6 * scenario.channel.bandwidth_mhz)
        self._reel_steps = min(max(_REEL_VALUES // (self._response.points * len(array)), 1), _REEL_STEPS)
        self._reels: dict[tuple[int, int], _Reel] = {}
        reel_values = (self._reel_steps + 1) * self._response.points * len(array)
        self._most_reels = min(max(_KEPT_VALUES // reel_values, 1), _KEPT_REELS * len(self._columns))

    def sample(self, id_: int, times_ns: Ints, to: Destination) -> tuple[Floats, Floats]:
        """One user's positions (NaN) and directions (T, 3) at times when it is present. Its channels go ``to``."""
        column, last = self._columns[id_], len(self._channels) - 1
        steps, into_ns = np.divmod(times_ns + self._into_ns, self._step_ns)
        steps = (steps + self._first) % (last + 1) if self._loops else np.minimum(steps + self._first, last)
        shares = np.zeros(len(steps))
        if self._recording.between == "interpolate":
            shares = self._present[np.minimum(steps + 1, last), column] * (into_ns / self._step_ns)
        strongest = np.empty((len(steps), 3))
        numbers, within = np.divmod(steps, self._reel_steps)
        for number in np.unique(numbers).tolist():
            reel, own = self._reel(column, number), numbers == number
            blend(to._replace(rows=to.rows[own]), reel.channels, within[own], shares[own], self._gain)
            strongest[own] = reel.directions[within[own]]
        return np.full((len(steps), 3), np.nan), strongest

    def _reel(self, column: int, number: int) -> _Reel:
        if (reel := self._reels.pop((column, number), None)) is None:
            first = number * self._reel_steps
            channels = self._response.at(range(first, first + self._reel_steps + 1), column)
            reel = _Reel(channels, self._finder.strongest(channels[: self._reel_steps]))
        self._reels[column, number] = reel
        if len(self._reels) > self._most_reels:
            del self._reels[next(iter(self._reels))]
        return reel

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
