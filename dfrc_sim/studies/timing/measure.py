"""Times the calibration's workloads on this machine. An exported ``replay --calibrate`` does the same on a board."""

from collections.abc import Callable, Sequence
from time import perf_counter, perf_counter_ns, sleep

import numpy as np

from dfrc_sim.control.io.messages import Observation
from dfrc_sim.control.station import Station
from dfrc_sim.model.values import Floats
from dfrc_sim.studies.timing.fit import Timings
from dfrc_sim.studies.timing.host import HostSettings, prepared
from dfrc_sim.studies.timing.machine import machine_record
from dfrc_sim.studies.timing.measurement import Case, Measurement
from dfrc_sim.studies.timing.recording import RecordedFrame, Recording
from dfrc_sim.studies.timing.stopwatch import Stopwatch
from dfrc_sim.studies.timing.workloads import BUDGETS_US, product_split, workload_recordings, workload_station

_TIMED, _MOST_UNTIMED, _UNTIMED_NS = 2, 6, 100_000  # visits are short, as the speed may change many times a second
_WORK_S, _REST_S = 0.2, 0.02  # Linux stalls a real-time task that takes over 95% of a second
_YARDSTICK_S, _JITTER_US = 100e-6, 500.0  # jitter is a factor, so a stall counts for more in a shorter step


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
        rows, untimed_ns = [], 0
        for index, observation in enumerate(self._observations[self._played :]):
            row = _time_step(self._station, observation)
            self._played += 1
            if untimed_ns < _UNTIMED_NS and index < _MOST_UNTIMED:
                untimed_ns += row[1]
            else:
                rows.append(row)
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
    order, turn, stretches = np.random.default_rng(0), list(loads.values()), list[Timings]()
    with prepared(host) as settings:
        machine, after = machine_record(), yardstick()
        began = rested = perf_counter()
        while not stretches or perf_counter() - began < duration_s:
            for index in order.permutation(len(turn)):
                if perf_counter() - rested > _WORK_S:
                    sleep(_REST_S)
                    rested, after = perf_counter(), yardstick()
                before, steps, after = after, turn[index].visit(), yardstick()
                turn[index].visits.append(steps._replace(drift=np.full(_TIMED, (before + after) / 2)))
            slow_ns = loads[large, _JITTER_US].visits[-1].times_ns.min()  # a slow machine gets time for as much work
            stretches.append(_from_reset(on_wall, recordings[large].frames, max(1e-6 * _JITTER_US, 1e-9 * slow_ns)))
            if progress is not None:
                progress(perf_counter() - began)
    cases = []
    for (size, us), load in loads.items():
        timings = Timings(*map(np.concatenate, zip(*load.visits, strict=True)))
        cases.append(Case(size, us, timings, product_split(recordings[size], us)))
    return Measurement(cases, stretches, duration_s, machine, settings)


def _from_reset(station: Station, frames: Sequence[RecordedFrame], budget_s: float) -> Timings:
    station.reset()
    rows = [_time_step(station, frame.observation._replace(budget_s=budget_s)) for frame in frames]
    return Timings(*map(np.array, zip(*rows, strict=True)))


def _time_step(station: Station, observation: Observation) -> tuple[Floats, int, bool, float]:
    """A row of ``Timings``."""
    watch = Stopwatch()
    before, began_ns = watch.counters(), perf_counter_ns()
    _command = station.step(observation)  # freed after the clock is read
    taken_ns = perf_counter_ns() - began_ns
    return station.work, taken_ns, watch.counters()[0] > before[0], 1.0


def _yardstick(recording: Recording) -> Callable[[], float]:
    """A function that times the very same short step: the best of three, in ns."""
    station = workload_station(recording)
    return lambda: min(_from_reset(station, recording.frames[:1], _YARDSTICK_S).times_ns[0] for _ in range(3))
