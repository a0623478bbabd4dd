"""The shortest frame period, and the most antennas and users, at which this machine keeps time."""

from collections.abc import Callable, Sequence
from itertools import islice
from math import ceil
from typing import Any

import numpy as np

from dfrc_sim.control.io.messages import StationLike
from dfrc_sim.model.limits import MAX_ANTENNAS, MAX_SERVED_USERS
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.studies.timing.player import Player, played_frames
from dfrc_sim.studies.timing.recording import Recording, record_for_timing
from dfrc_sim.studies.timing.sizes import why_fixed_size, with_antennas, with_period, with_users
from dfrc_sim.studies.timing.stopwatch import Stopwatch
from dfrc_sim.studies.timing.tally import Limits, Tally

POINTS_PER_OCTAVE = 6
_SHORTEST_US, _LONGEST_FACTOR = 10.0, 8
_AMPLE_FACTOR, _AMPLE_FRAMES = 20, 50


def last_passing(points: int, start: int, passes: Callable[[int], bool]) -> int:
    """The last point that passes, or -1, of a row from easy to hard: stride out from ``start``, then bisect."""
    good, bad, point, stride = -1, points, start, POINTS_PER_OCTAVE // 2
    while bad - good > 1:
        good, bad = (point, bad) if passes(point) else (good, point)
        if bad == points:
            point = min(good + stride, points - 1)
        else:
            point = max(bad - stride, 0) if good < 0 else (good + bad) // 2
        stride = min(2 * stride, POINTS_PER_OCTAVE)
    return good


def spaced_counts(start: int, most: int) -> list[int]:
    """Whole numbers from 1 to ``most``, through ``start``: every one up to 16, then about 12% apart."""
    steps = start * 2 ** (np.arange(-10 * POINTS_PER_OCTAVE, 10 * POINTS_PER_OCTAVE + 1) / POINTS_PER_OCTAVE)
    return np.unique(np.clip([*range(1, 17), *np.round(steps)], 1, most)).astype(int).tolist()


class CapacitySearch:
    """Three searches by short paced tests. ``result`` is valid JSON at every moment, and ``tell`` hears each trial."""

    def __init__(
        self,
        station_for: Callable[[Scenario], StationLike],
        watch: Stopwatch,
        limits: Limits,
        frames: int,
        tell: Callable[[dict[str, Any]], None],
    ) -> None:
        self._station_for, self._watch, self._limits, self._frames = station_for, watch, limits, frames
        self._tell = tell
        self.result: dict[str, Any] = {"trial_frames": frames, "searches": {}, "trials": []}

    def run(self, scenario: Scenario, users: int) -> None:
        """Search from ``scenario``, which serves up to ``users``."""
        octaves = np.arange(np.log2(_LONGEST_FACTOR), -30, -1 / POINTS_PER_OCTAVE)
        periods_us = [float(f"{scenario.frame_us * 2**octave:.3g}") for octave in octaves]
        periods_us = [us for us in periods_us if min(_SHORTEST_US, scenario.frame_us) <= us <= 1e9]
        self._search("frame_us", periods_us, scenario.frame_us, lambda us: with_period(scenario, us))
        if reason := why_fixed_size(scenario):
            for key in ("antennas", "users"):
                self.result["searches"][key] = {"held": None, "failed": None, "limited_by": "scenario", "why": reason}
            return
        array, users = scenario.array, max(users, 1)
        columns, most_columns = array.antennas // array.rows, MAX_ANTENNAS // array.rows
        sizes = [array.rows * count for count in spaced_counts(columns, most_columns)]
        self._search("antennas", sizes, array.antennas, lambda antennas: with_antennas(scenario, antennas))

        def crowded(count: int) -> Scenario:
            """The array grows with the users, or the answer would be the array's capacity and not the machine's."""
            grown = array.rows * max(ceil(columns * count / users), columns)
            return with_antennas(with_users(scenario, count), grown)

        self._search(
            "users", spaced_counts(users, min(users * most_columns // columns, MAX_SERVED_USERS)), users, crowded
        )

    def _search(self, key: str, values: Sequence[Any], start: float, variant: Callable[[Any], Scenario]) -> None:
        tried: dict[int, dict[str, Any]] = {}

        def keeps_time(point: int) -> bool:
            """Two trials of three decide, so that one stall, or one lucky second, does not."""
            recording = self._record(variant(values[point]))
            votes: dict[bool, int] = {True: 0, False: 0}
            while max(votes.values()) < 2:
                tried[point] = trial = {"search": key} | self._trial(recording)
                votes[not trial["missed"]] += 1
                self.result["trials"].append(trial)
                self._tell(trial)
            return votes[True] == 2

        best = last_passing(len(values), int(np.argmin(np.abs(np.array(values) - start))), keeps_time)
        held, failed = tried.get(best), tried.get(best + 1)
        limit = failed["missed"][0] if failed else "range"
        if limit == "feasibility" and not self._solvable(variant(values[best + 1])):
            limit = "problem"
        self.result["searches"][key] = {"held": held, "failed": failed, "limited_by": limit, "why": None}

    def _record(self, scenario: Scenario) -> Recording:
        return record_for_timing(scenario, self._frames + self._frames // 10)

    def _trial(self, recording: Recording) -> dict[str, Any]:
        """A paced test, after a tenth as many frames in which the station settles. It stops once it is lost."""
        scenario, settling, tally = recording.scenario, self._frames // 10, Tally()
        total = settling + self._frames
        player = Player(recording, self._station_for(scenario), total, self._watch, paced=True, round_s=0.5)
        while player.done < total and tally.misses.frames <= self._limits.max_miss_rate * self._frames:
            first = player.done
            player.play_round()
            tally.add(player.samples().slice(max(settling - first, 0)))
        figures, outline = tally.figures(), recording.outline()
        return {
            **{key: outline[key] for key in ("frame_us", "budget_us", "antennas", "rf_chains", "users")},
            **{key: figures[key] for key in ("frames", "deadline_miss", "feasible", "p99_us", "mean_power_w")},
            "missed": self._limits.missed(figures),
        }

    def _solvable(self, scenario: Scenario) -> bool:
        """Whether a trial's first frames get feasible designs when time is ample."""
        station, budget_s = self._station_for(scenario), _AMPLE_FACTOR * 1e-6 * max(scenario.compute.budget_us, 1000)
        frames = islice(played_frames(self._record(scenario), False, False), min(_AMPLE_FRAMES, self._frames))
        infos = [station.step(frame.observation._replace(budget_s=budget_s)).info for frame in frames]
        feasible = [info is not None and info.status == "feasible" for info in infos]
        return bool(np.mean(feasible[len(feasible) // 10 :]) >= self._limits.min_feasible)
