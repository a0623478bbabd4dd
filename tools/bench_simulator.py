"""What the simulator costs a frame outside the controller, beside a bare SimPy loop with the same events.

python tools/bench_simulator.py [SCENARIO] [--repeats 3]
"""

import argparse
import tempfile
from collections.abc import Generator
from pathlib import Path
from time import process_time
from typing import Any
from unittest.mock import patch

import simpy
from threadpoolctl import threadpool_limits

from dfrc_sim.control.controller import Controller
from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.engine import Engine
from dfrc_sim.sim.run import run_scenario


def measure(scenario: Scenario, trace: bool) -> tuple[float, float]:
    """CPU seconds outside and inside the controller, from the first event until the folder is closed."""
    step, run = Controller.step, Engine.run
    began = inside = 0.0

    def timed_step(*arguments: Any) -> Any:
        nonlocal inside
        before = process_time()
        design = step(*arguments)
        inside += process_time() - before
        return design

    def timed_run(engine: Engine) -> None:
        nonlocal began
        began = process_time()
        run(engine)

    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(Controller, "step", timed_step),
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenario", nargs="?", default="street")
    parser.add_argument("--repeats", type=int, default=3, help="the best is shown")
    args = parser.parse_args()
    scenario = load_scenario(args.scenario, {"compute.clock": "modelled"})
    with threadpool_limits(1):
        times_ns = event_times_ns(scenario)
        outside, inside = min(measure(scenario, False) for _ in range(args.repeats))
        rows = {
            "bare SimPy loop": min(bare_loop(times_ns) for _ in range(args.repeats)),
            "outside the controller": outside,
            "outside the controller, with a trace": min(measure(scenario, True)[0] for _ in range(args.repeats)),
            "the controller": inside,
        }
    print(f"{scenario.name}: {scenario.frames} frames, {len(times_ns) / scenario.frames:.1f} events a frame\n")
    print("| Part | CPU time a frame (us) |\n|---|---|")
    for name, seconds in rows.items():
        print(f"| {name} | {1e6 * seconds / scenario.frames:.1f} |")


if __name__ == "__main__":
    main()
