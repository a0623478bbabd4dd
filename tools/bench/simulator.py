"""What the simulator costs a frame outside the station, beside a bare SimPy loop with the same events."""

import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path
from time import process_time
from typing import Any
from unittest.mock import patch

import simpy

from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.build import make_station
from dfrc_sim.sim.engine import Engine
from dfrc_sim.studies.run import run_scenario

TURNS = 5


def measure(scenario: Scenario, trace: bool) -> tuple[float, float]:
    """CPU seconds outside and inside the station, from the first event until the folder is closed."""
    station_class = type(make_station(scenario))
    step, run = station_class.step, Engine.run
    began = inside = 0.0

    def timed_step(*arguments: Any) -> Any:
        nonlocal inside
        before = process_time()
        command = step(*arguments)
        inside += process_time() - before
        return command

    def timed_run(engine: Engine) -> None:
        nonlocal began
        began = process_time()
        run(engine)

    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(station_class, "step", timed_step),
        patch.object(Engine, "run", timed_run),
    ):
        run_scenario(scenario, Path(folder), trace=trace, report=False)
        return process_time() - began - inside, inside


def event_times_ns(scenario: Scenario) -> list[int]:
    """When each SimPy event of a run falls."""
    times: list[int] = []
    schedule = simpy.Environment.schedule

    def noting(env: simpy.Environment, event: simpy.Event, priority: Any = 1, delay: int = 0) -> None:
        times.append(int(env.now) + delay)
        schedule(env, event, priority, delay)

    with patch.object(simpy.Environment, "schedule", noting):
        run_scenario(scenario)
    return sorted(times)


def bare_loop(times_ns: list[int]) -> float:
    """CPU seconds for SimPy to pass through the same instants, doing nothing at them."""
    env = simpy.Environment()

    def wait() -> Generator[simpy.Event, Any, None]:
        for time_ns in times_ns:
            yield env.timeout(time_ns - env.now)

    began = process_time()
    env.run(env.process(wait()))
    return process_time() - began


def simulator_rows() -> Iterator[list[str]]:
    """A header, then the best of five runs of the street for each part, taken in turns."""
    scenario = load_scenario("street", {"compute.clock": "modelled"})
    times_ns = event_times_ns(scenario)
    turns = [(measure(scenario, False), bare_loop(times_ns), measure(scenario, True)[0]) for _ in range(TURNS)]
    (outside, inside), bare, traced = map(min, zip(*turns, strict=True))
    yield ["Part", "CPU time a frame (us)", "Times the bare loop"]
    for name, seconds in {
        f"A bare SimPy loop, {len(times_ns) / scenario.frames:.1f} events a frame": bare,
        "Everything outside the station": outside,
        "The same with `--trace`": traced,
        "The station": inside,
    }.items():
        yield [name, f"{1e6 * seconds / scenario.frames:.1f}", f"{seconds / bare:.0f}"]


if __name__ == "__main__":
    for row in simulator_rows():
        print("".join(f"{cell:<42}" for cell in row).rstrip())
