"""Times the calibration's workloads on this machine. An exported ``replay --calibrate`` does the same on a board."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter, perf_counter_ns, sleep
from typing import Any, NamedTuple

import numpy as np

from dfrc_sim.control.station import Station
from dfrc_sim.model.values import Floats
from dfrc_sim.studies.timing.fit import Timings
from dfrc_sim.studies.timing.host import HostSettings, prepared
from dfrc_sim.studies.timing.machine import machine_record
from dfrc_sim.studies.timing.recording import Recording
from dfrc_sim.studies.timing.stopwatch import Stopwatch
from dfrc_sim.studies.timing.workloads import BUDGETS_US, Size, workload_recordings, workload_station

_TIMED, _MOST_UNTIMED, _UNTIMED_NS = 2, 6, 100_000  # visits are short, as the speed may change many times a second
_WORK_S, _REST_S = 0.2, 0.02  # Linux stalls a real-time task that takes over 95% of a second
_YARDSTICK_S, _JITTER_US = 100e-6, 500.0  # jitter is a factor, so a stall counts for more in a shorter step


class Case(NamedTuple):
    """The steps of one size at one budget. Their ``drift`` is the yardstick's time, in any unit."""

    size: Size
    budget_us: float
    timings: Timings


@dataclass(frozen=True)
class Measurement:
    """All that a profile is fitted to.

    Attributes:
        stretches_ns: times of successive steps against one wall deadline, a row a stretch.
        machine, settings: as in stress.json.
    """

    cases: list[Case]
    stretches_ns: list[Floats]
    duration_s: float
    machine: dict[str, Any]
    settings: list[dict[str, Any]]


class _Workload:
    """A station that goes through its recording a few steps at a time."""

    def __init__(self, recording: Recording, budget_us: float) -> None:
        self._recording, self.visits = recording, list[Timings]()
        self._observations = [frame.observation._replace(budget_s=1e-6 * budget_us) for frame in recording.frames]
        self._station, self._played = workload_station(recording), 0

    def visit(self) -> Timings:
        """Time a few steps, after one or more that refill the caches."""
        if self._played + _MOST_UNTIMED + _TIMED > len(self._observations):
            # A new one, since where a station's arrays fall in memory moves its speed by some percent.
            self._station, self._played = workload_station(self._recording), 0
        station, watch, rows, untimed_ns = self._station, Stopwatch(), [], 0
        for index, observation in enumerate(self._observations[self._played :]):
            before, began_ns = watch.counters(), perf_counter_ns()
            command = station.step(observation)
            taken_ns = perf_counter_ns() - began_ns
            self._played += 1
            if untimed_ns < _UNTIMED_NS and index < _MOST_UNTIMED:
                untimed_ns += taken_ns
            else:
                rows.append((station.work, taken_ns, watch.counters()[0] > before[0], 1.0))
            del command
            if len(rows) == _TIMED:
                break
        return Timings(*map(np.array, zip(*rows, strict=True)))


def measure(duration_s: float, host: HostSettings, progress: Callable[[float], None] | None) -> Measurement:
    """Visit the cases in shuffled turns, so that drift meets them alike, and gauge it by a yardstick in between.

    A core that is shared or boosted may have two speeds, a half apart. If each holds half of the time, a plain median
    falls on either by chance.
    """
    recordings = workload_recordings()
    loads = {(size, us): _Workload(recording, us) for size, recording in recordings.items() for us in BUDGETS_US}
    small, large = list(recordings)[:2]
    yardstick, on_wall = _yardstick(recordings[small]), workload_station(recordings[large], "wall")
    order, turn, stretches_ns = np.random.default_rng(0), list(loads.values()), list[Floats]()
    with prepared(host) as settings:
        machine, after = machine_record(), yardstick()
        began = rested = perf_counter()
        while not stretches_ns or perf_counter() - began < duration_s:
            for index in order.permutation(len(turn)):
                if perf_counter() - rested > _WORK_S:
                    sleep(_REST_S)
                    rested, after = perf_counter(), yardstick()
                before, steps, after = after, turn[index].visit(), yardstick()
                turn[index].visits.append(steps._replace(drift=np.full(_TIMED, (before + after) / 2)))
            slow_ns = loads[large, _JITTER_US].visits[-1].times_ns.min()  # a slow machine gets time for as much work
            stretches_ns.append(_stretch(on_wall, recordings[large], max(1e-6 * _JITTER_US, 1e-9 * slow_ns)))
            if progress is not None:
                progress(perf_counter() - began)
    cases = [Case(*key, Timings(*map(np.concatenate, zip(*load.visits, strict=True)))) for key, load in loads.items()]
    return Measurement(cases, stretches_ns, duration_s, machine, settings)


def _timed(station: Station, recording: Recording, frames: int, budget_s: float) -> list[int]:
    """The times of a recording's first steps, from a reset."""
    station.reset()
    times_ns = []
    for observation in [frame.observation._replace(budget_s=budget_s) for frame in recording.frames[:frames]]:
        began_ns = perf_counter_ns()
        command = station.step(observation)
        times_ns.append(perf_counter_ns() - began_ns)
        del command
    return times_ns


def _stretch(station: Station, recording: Recording, budget_s: float) -> Floats:
    return np.array(_timed(station, recording, len(recording.frames), budget_s), float)


def _yardstick(recording: Recording) -> Callable[[], int]:
    """A function that times the very same short step: the best of three, in ns."""
    station = workload_station(recording)
    return lambda: min(_timed(station, recording, 1, _YARDSTICK_S)[0] for _ in range(3))
