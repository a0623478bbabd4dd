"""The SimPy processes, in integer nanoseconds.

world --sounding--> planner, controller --compute time--> RF switch --dead time--> air
  '-------- true channel --------> monitor <-------- weights in force --------'
                                      '-- SINR reports, delayed --> planner
"""

from collections.abc import Callable, Generator
from enum import IntEnum
from typing import Any, cast

import numpy as np
import simpy

from dfrc_sim.control.controller import Controller
from dfrc_sim.model.design import Design
from dfrc_sim.model.mask import RadarMask
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.sim.air import Air, Loaded
from dfrc_sim.sim.inputs import hardware_profile
from dfrc_sim.sim.log import Log, packed
from dfrc_sim.sim.meters import examine
from dfrc_sim.sim.monitor import Monitor
from dfrc_sim.sim.planner import Plan, Planner, budget_us
from dfrc_sim.sim.sounding import soundings
from dfrc_sim.world.draws import generator
from dfrc_sim.world.world import World

Process = Generator[simpy.Event, Any, None]


class Rank(IntEnum):
    """The order of things that happen in the same nanosecond."""

    FRAME_END = 2  # after SimPy's own two priorities
    WORLD = 3
    AIR = 4
    INPUT = 5
    FRAME_START = 6


class Moment(simpy.Event):
    """A timeout with a rank."""

    def __init__(self, env: simpy.Environment, delay_ns: int, rank: Rank) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, rank, delay_ns)  # type: ignore[arg-type]


def _raise_failure(process: simpy.Event) -> None:
    """SimPy would raise a copy of a process's error, which loses its traceback and attributes."""
    if not process.ok:
        raise cast(BaseException, process.value)


class Engine:
    """One run of a controller in a world, into a log. Making it loads every kernel."""

    def __init__(self, world: World, controller: Controller, log: Log) -> None:
        self._scenario = scenario = world.scenario
        self._world, self._controller, self._log = world, controller, log
        self._frames, self._frame_ns = scenario.frames, scenario.frame_ns
        self._env = simpy.Environment(initial_time=0)
        self._planner = Planner(scenario, world.radar, self._event)
        self._dead_ns = nanoseconds(1e-6 * scenario.switch.dead_time_us)
        self._air = Air(world.timeline.at(0), self._dead_ns)
        self._monitor = Monitor(world, log)
        examine(np.zeros((0, 1), complex), np.zeros((1, 1), complex), np.zeros(0), np.zeros(0), np.zeros(1, bool))
        jitter = hardware_profile(scenario).jitter if scenario.compute.clock == "modelled" else ()
        self._jitter, self._draws = np.array(jitter, float).T, generator(scenario.seed, "jitter")
        self._busy = self._late = self._started = False
        self._status, self._reason, self._switches = "", "", 0
        self._begun: tuple[Any, ...] = ()
        self._mask: RadarMask | None = None

    def run(self) -> None:
        """Simulate to the end of the last frame."""
        for process in (self._visit, self._change, self._sound, self._start_frames):
            self._start(process())
        self._env.run(self._start(self._end_frames()))

    def _start(self, process: Process) -> simpy.Process:
        started = self._env.process(process)
        started.callbacks.append(_raise_failure)
        return started

    def _at(self, time_ns: int, rank: Rank) -> Moment:
        return Moment(self._env, time_ns - int(self._env.now), rank)

    def _later(self, delay_ns: int, rank: Rank, action: Callable[..., None], *arguments: Any) -> None:
        Moment(self._env, delay_ns, rank).callbacks.append(lambda _: action(*arguments))

    def _event(
        self, kind: str, detail: str, user: int | None = None, on: list[int] | None = None, off: list[int] | None = None
    ) -> None:
        now = int(self._env.now)
        self._log.rows["events"].append((now // self._frame_ns, now / 1e9, kind, detail, user, on, off))

    def _visit(self) -> Process:
        visits = self._world.visits.tolist()
        moves = [(max(begin, 0), "arrive", user) for user, begin, _ in visits]
        for time_ns, kind, user in sorted(moves + [(end, "leave", user) for user, _, end in visits]):
            if time_ns < self._scenario.end_ns:
                yield self._at(time_ns, Rank.WORLD)
                self._event(kind, self._world.user_names[user], user)

    def _change(self) -> Process:
        for time_ns, kind, detail in self._world.timeline.changes:
            yield self._at(time_ns, Rank.WORLD)
            self._event(kind, detail)
            self._air.suffer(time_ns, self._world.timeline.at(time_ns))

    def _sound(self) -> Process:
        for sounding in soundings(self._world):
            yield self._at(sounding.arrives_ns, Rank.INPUT)
            self._planner.receive(sounding)

    def _start_frames(self) -> Process:
        for frame in range(self._frames):
            yield self._at(frame * self._frame_ns, Rank.FRAME_START)
            self._begun = self._design(frame)

    def _end_frames(self) -> Process:
        scenario, air = self._scenario, self._air
        feedback_ns = nanoseconds(scenario.csi.feedback_delay_ms / 1e3)
        for frame in range(self._frames):
            end_ns = (frame + 1) * self._frame_ns
            yield self._at(end_ns, Rank.FRAME_END)
            measured, reports = self._monitor.measure(frame, air.emissions)
            design = air.emissions[-1].design
            on_air = design.frame if design else -1, air.antennas, self._switches
            self._log.end_frame((frame, end_ns / 1e9, *self._begun, *on_air, *measured))
            air.begin_frame()
            self._switches = 0
            if reports and scenario.controller.margin:
                self._later(feedback_ns, Rank.INPUT, self._planner.learn, reports)

    def _design(self, frame: int) -> tuple[Any, ...]:
        """Start this frame's design if the processor is free. Returns the columns from status to design_power_w."""
        compute, now = self._scenario.compute, frame * self._frame_ns
        conditions = self._world.timeline.at(now)
        deadline_us = budget_us(self._scenario, conditions)
        factor = compute.slowdown
        if len(self._jitter):  # one draw a frame, used or not, so that variants meet the same jitter
            factor *= float(np.interp(self._draws.random(), *self._jitter))
        if self._busy or not self._planner.ready:
            return "skipped", deadline_us, self._busy and self._late, None, None, None, None, None
        plan = self._planner.plan(now, conditions)
        problem = plan.problem
        design = self._controller.step(problem, 1e-6 * deadline_us * (1 - compute.reserve))
        info, weights = design.info, design.weights.copy()  # a method may go on to reuse its array
        facts, used = (
            np.array(([0] * len(plan.users), plan.margin_db, plan.sounded_ns), float),
            np.empty(len(weights), bool),
        )
        power_w = examine(problem.channels, weights, problem.noise_power_w, facts[0], used)
        loaded = Loaded(frame, plan, weights, used, (problem.user_ids, plan.noise_w, facts))
        compute_ns, deadline_ns = nanoseconds(info.compute_s * factor), nanoseconds(1e-6 * deadline_us)
        self._busy, self._late = True, compute_ns > deadline_ns
        self._reason = info.switch_reason or self._reason
        if self._late:
            fate = "dropped" if compute.late == "drop" else "applied late"
            detail = f"frame {frame} takes {compute_ns / 1e3:.1f} us of {deadline_us:g}; {fate}"
            self._later(deadline_ns, Rank.AIR, self._event, "deadline_miss", detail)
        self._later(compute_ns, Rank.AIR, self._finish, loaded)
        if design.status != self._status:
            self._announce_status(design)
        if "problems" in self._log.rows:
            self._keep(frame, plan)
        work = info.iterations, info.feasible_at, info.subsets
        return self._status, deadline_us, self._late, compute_ns / 1e3, *work, power_w

    def _finish(self, design: Loaded) -> None:
        self._busy = False
        if self._late and self._scenario.compute.late == "drop":
            return
        on, off = self._air.load(int(self._env.now), design)
        if not self._started:
            self._event("start", "the first design goes on air", None, on, off)
        elif on or off:
            self._switches += 1
            self._event("switch", self._reason or "method", None, on, off)
        self._started, self._reason = True, ""
        if on and self._dead_ns:
            self._later(self._dead_ns, Rank.AIR, self._air.refresh, int(self._env.now) + self._dead_ns)

    def _announce_status(self, design: Design) -> None:
        names = {f"user {id_}": f"user {self._world.user_names[id_]}" for id_ in design.problem.user_ids.tolist()}
        short = ", ".join(f"{names.get(what, what)} by {db:.2f} dB" for what, db in design.shortfall_db.items())
        self._event("status", f"{design.status}: missed {short}" if short else design.status.value)
        self._status = design.status.value

    def _keep(self, frame: int, plan: Plan) -> None:
        problem, mask = plan.problem, plan.problem.radar
        raised_w = None if problem.noise_power_w is plan.noise_w else problem.noise_power_w
        users = plan.users, problem.sinr_target_db, raised_w, packed(problem.channels)
        self._log.rows["problems"].append((frame, problem.rf_chains, plan.unavailable, *users))
        if mask is not None and mask is not self._mask:
            lobes = mask.mainlobe_deg.ravel(), mask.floor_w, mask.sidelobe_deg.ravel(), mask.ceiling_w
            self._log.rows["masks"].append((frame, mask.mainlobe_deg.ndim == 2, *lobes))
            self._mask = mask
