"""A scenario's controller and problems, for use outside the simulation's loop."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dfrc_sim.control.controller import Controller
from dfrc_sim.control.messages import Command, MaskRecord, Notice, Observation, ProblemRecord, StepInfo
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.grid import front_directions
from dfrc_sim.model.measure import measure_sinr
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import REFERENCE_PROFILE, HardwareProfile
from dfrc_sim.readers.profile import read_profile
from dfrc_sim.scenario.loader import as_scenario
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.feed import open_loop
from dfrc_sim.sim.planner import Plan, Planner, Sounding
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
    station = _PlannedStation(scenario, None)
    for observation in observations(scenario, world):
        yield observation.time_ns // scenario.frame_ns, station.plan(observation).problem


def observations(scenario: Scenario | str | Path, world: World | None = None) -> Iterator[Observation]:
    """What a station is told in every frame from the first sounding's arrival on, made as they are asked for.

    Nothing is on air, so there are no SINR reports and no detections.

    Args:
        scenario: a scenario, its file, or the name of a shipped example.
        world: the scenario's, if you have one already.
    """
    return open_loop(world or World(as_scenario(scenario)))


def make_station(scenario: Scenario, **changes: Any) -> "_PlannedStation":
    """The scenario's station. ``changes`` are those of ``make_controller``."""
    return _PlannedStation(scenario, make_controller(scenario, **changes))


class _PlannedStation:
    """The planner and a controller, behind the station's messages."""

    def __init__(self, scenario: Scenario, controller: Any) -> None:
        self._scenario, self._controller, world = scenario, controller, World(scenario)
        self._radar, self._first = world.radar, world.timeline.at(-1)
        self._directions = front_directions(world.array)
        self._steering = world.array.steering_towards(self._directions)
        self.reset()

    def reset(self) -> None:
        self._notices: list[Notice] = []
        self._planner = Planner(self._scenario, self._radar, lambda *notice: self._notices.append(Notice(*notice)))
        self._conditions, self._revision = self._first, 0
        self._present: list[int] = []
        self._budget_s: float | None = None
        self._designs: dict[int, Any] = {}
        self._problem: Any = None
        if self._controller:
            self._controller.reset()

    def plan(self, observation: Observation) -> Plan:
        now = self._conditions
        if observation.demand:
            self._present, targets_db = observation.demand.user_ids.tolist(), now.sinr_target_db.copy()
            targets_db[self._present] = observation.demand.sinr_target_db
            now = replace(now, sinr_target_db=targets_db)
        if observation.hardware:
            now = replace(now, available=observation.hardware.antennas, chains=observation.hardware.chains)
        if observation.budget_s and observation.budget_s != self._budget_s:
            self._budget_s = observation.budget_s
            now = replace(now, budget_us=1e6 * self._budget_s / (1 - self._scenario.compute.reserve))
        self._conditions = now
        for time_ns, ids, channels in observation.soundings:
            directions = self._directions[np.abs(channels.conj() @ self._steering.T).argmax(axis=1)]
            self._planner.receive(Sounding(time_ns, time_ns, self._present, ids.tolist(), channels, directions))
        for report in observation.reports if self._scenario.controller.margin else ():
            for user, sinr_db, designed_ns in zip(*(column.tolist() for column in report), strict=True):
                if promised_db := self._designs.get(designed_ns):
                    self._planner.learn([[user, now.sinr_target_db[user], promised_db[user], sinr_db]])
        return self._planner.plan(observation.time_ns, now)

    def step(self, observation: Observation) -> Command:
        plan, before = self.plan(observation), self._problem
        self._problem = problem = plan.problem
        self._revision += before is None or before.radar is not problem.radar
        design = self._controller.step(problem, observation.budget_s)
        info, notices, self._notices = design.info, tuple(self._notices), []
        promised = np.empty(len(plan.users))
        measure_sinr(problem.channels, design.weights, problem.noise_power_w, promised)
        self._designs[observation.time_ns] = dict(zip(plan.users, 10 * np.log10(promised + 1e-300), strict=True))
        if len(self._designs) > 64:
            del self._designs[next(iter(self._designs))]
        work = info.compute_s, info.compute_s, info.iterations, info.feasible_at, info.subsets, info.switch_reason
        behind = np.array(plan.margin_db), np.array(plan.sounded_ns, np.int64)
        account = StepInfo(design.status.value, *work, *behind, (), notices, lambda: problem)
        return Command(design.weights, problem.user_ids, openings=plan.directions, info=account)

    def problem_record(self) -> ProblemRecord:
        p = self._problem
        mask = p.radar and MaskRecord(p.radar.mainlobe_deg, p.radar.floor_w, p.radar.sidelobe_deg, p.radar.ceiling_w)
        users = p.user_ids, p.channels, p.sinr_target_db, p.noise_power_w
        return ProblemRecord(*users, None, None, p, self._revision, lambda: mask)
