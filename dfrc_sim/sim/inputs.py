"""A scenario's controller and problems, for use outside the simulation's loop."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dfrc_sim.control.controller import Controller
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import REFERENCE_PROFILE, HardwareProfile
from dfrc_sim.readers.profile import read_profile
from dfrc_sim.scenario.loader import as_scenario
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.planner import Planner
from dfrc_sim.sim.sounding import soundings
from dfrc_sim.world.world import World

_PASSED_ON = {
    "method",
    "warm_start",
    "priority",
    "reselect",
    "min_gain_db",
    "dwell_frames",
    "switch_share",
    "max_iterations",
    "antennas",
    "prove",
}


def hardware_profile(scenario: Scenario) -> HardwareProfile:
    """The profile that ``compute.profile`` names, or the reference."""
    try:
        return REFERENCE_PROFILE if scenario.compute.profile is None else read_profile(scenario.compute.profile)
    except InputError as error:
        raise scenario.refusal("compute.profile", str(error)) from None


def make_controller(scenario: Scenario, **changes: Any) -> Controller:
    """The scenario's controller, which plans for the budget less its reserve.

    ``changes`` are arguments of ``Controller``, such as ``clock="wall"`` or a ``method`` of your own.
    """
    compute = scenario.compute
    settings: dict[str, Any] = scenario.controller.model_dump(include=_PASSED_ON) | {
        "budget_s": 1e-6 * compute.budget_us * (1 - compute.reserve),
        "clock": compute.clock,
        "profile": hardware_profile(scenario),
        "seed": scenario.seed,
    }
    try:
        return Controller(**settings | changes)
    except InputError as error:
        raise error if changes else scenario.refusal("controller", str(error)) from None


def frame_problems(scenario: Scenario | str | Path, world: World | None = None) -> Iterator[tuple[int, Problem]]:
    """(frame, problem) for every frame from the first sounding's arrival on, made as they are asked for.

    They are the simulation's own but for the margins: nobody reports here, so those stay as they start.
    """
    scenario = as_scenario(scenario)
    world = world or World(scenario)
    planner, coming = Planner(scenario, world.radar), soundings(world)
    sounding = next(coming, None)
    for frame, time_ns in enumerate(range(0, scenario.end_ns, scenario.frame_ns)):
        while sounding is not None and sounding.arrives_ns <= time_ns:
            planner.receive(sounding)
            sounding = next(coming, None)
        if planner.ready:
            yield frame, planner.plan(time_ns, world.timeline.at(time_ns)).problem
