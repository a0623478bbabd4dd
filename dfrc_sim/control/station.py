"""The station: all that a real one computes in a frame, behind one call."""

import math
from time import perf_counter, perf_counter_ns

import numpy as np
from numba import types

from dfrc_sim.control.controller import Controller
from dfrc_sim.control.intake import Intake
from dfrc_sim.control.messages import Command, Notice, Observation, ProblemRecord, Sector, StepInfo
from dfrc_sim.control.ports import SOLVE, STAGES, WHEN_READY, Capacity
from dfrc_sim.control.posed import PosedProblem
from dfrc_sim.control.scheduling import NO_CHANNEL, SERVED, SHED
from dfrc_sim.control.settings import StationSettings
from dfrc_sim.control.state import StationState, new_state, size_state
from dfrc_sim.control.step import begin_other, end_other, read_command, reset_station, step_station
from dfrc_sim.model.audit import audit
from dfrc_sim.model.compiled.struct import numba_type
from dfrc_sim.model.design import Design, Status
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.frozen import read_only
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.profile import STEP
from dfrc_sim.model.values import Floats
from dfrc_sim.solver.admm.switching import REASONS
from dfrc_sim.solver.methods.registry import METHOD_NAMES

EXIT_NS = 10_000  # Python's time from the kernel's end to the caller
LEAST_SHARE = 0.05  # of the budget, which another method gets however long the problem took to pose
_FEASIBLE, _DEGRADED = Status.FEASIBLE.value, Status.DEGRADED.value
_STATE = numba_type(StationState)
_BEGIN = _STATE, types.int64, types.int64, types.float64
# The entry points themselves, without numba's check of argument types on each call.
_step, _begin_other = step_station.compile(_BEGIN), begin_other.compile(_BEGIN)
_end_other, _reset, _read = (kernel.compile((_STATE,)) for kernel in (end_other, reset_station, read_command))


class Station:
    """A base station: it predicts the channels, chooses whom to serve, builds the radar's mask and solves each frame.

    It knows only its settings and its observations, so it fits in a loop of your own. With the default method a step
    is one compiled call.

    Args:
        settings: its hardware, radar and policies.

    Attributes:
        settings: as given.
        compile_s: how long making it took, compiling or loading its method included.
        compiled: whether the whole step is one compiled call, which is what can be exported.
    """

    def __init__(self, settings: StationSettings) -> None:
        if not isinstance(settings, StationSettings):
            raise InputError("Station takes a StationSettings. For a scenario's station, call make_station(scenario).")
        began, self.settings = perf_counter(), settings
        try:
            self._controller = Controller(**settings.controller)
        except TypeError as error:
            raise InputError(f"controller must hold arguments of Controller ({error}).") from None
        solver, method = self._controller.settings, settings.controller.get("method", "admm")
        self.compiled = method == "admm" and not solver.prove
        users = 2 * settings.most_served + 8
        self.capacity = Capacity(users, users, users, 4, 16)
        self.state = state = new_state(settings, solver, self.capacity)
        state.exit_ns = EXIT_NS
        state.sheds = state.sheds and method in METHOD_NAMES  # a user's own method may fail for reasons of its own
        self._intake, self._posed = Intake(state.inputs, self.reserve), PosedProblem(settings, state)
        self._modelled, self._budget_ns = solver.modelled, 1e9 * settings.budget_s
        self._forget()
        self.compile_s = perf_counter() - began

    def reset(self) -> None:
        """Forget every observation. A method of your own is told through its ``reset()``, if it has one."""
        if not self.compiled:
            self._controller.reset()
        self._forget()

    def reserve(self, capacity: Capacity) -> None:
        """Make room for at least ``capacity`` now. Otherwise a step that needs more allocates it, which takes time."""
        if any(wanted > held for wanted, held in zip(capacity, self.capacity, strict=True)):
            pairs = zip(capacity, self.capacity, strict=True)
            self.capacity = Capacity(*(max(wanted, 2 * held) if wanted > held else held for wanted, held in pairs))
            size_state(self.state, self.capacity)

    def step(self, observation: Observation) -> Command:
        """The command for the frame that starts at ``observation.time_ns``, within its budget or the station's own."""
        began_ns = perf_counter_ns()
        time_ns, budget_ns = self._take(observation)
        design = None
        if self.compiled:
            _step(self.state, time_ns, began_ns, budget_ns)
        else:
            design = self._step_other(time_ns, began_ns, budget_ns)
        revision, changes, on_air_ns, feasible, reason, iterations, feasible_at, subsets, compute_ns, solver_ns = _read(
            self.state
        )
        if revision != self._revision:
            self._describe(revision)
        status, why, compute_s = _FEASIBLE if feasible else _DEGRADED, REASONS[reason], 1e-9 * compute_ns
        if design is not None:
            status, solved = design.status.value, design.info
            why, iterations, feasible_at, subsets = (
                solved.switch_reason,
                solved.iterations,
                solved.feasible_at,
                solved.subsets,
            )
            if feasible != (status == _FEASIBLE):  # phase shifters have changed the design
                status = _FEASIBLE if feasible else _DEGRADED
        notices = self._notices(changes) if changes or observation.demand is not None else ()
        weights, margin_db, sounded_ns = self._weights.copy(), self._margin_db.copy(), self._sounded_ns.copy()
        analog = baseband = None
        if self.settings.hybrid:
            out = self.state.outputs
            analog, baseband = (
                out.analog[: out.chains].T.copy(),
                out.baseband[: weights.shape[1], : out.chains].T.copy(),
            )
        if not self._modelled:
            compute_s = 1e-9 * (perf_counter_ns() - began_ns)
        info = StepInfo(
            status,
            compute_s,
            1e-9 * solver_ns,
            iterations,
            feasible_at,
            subsets,
            why,
            margin_db,
            sounded_ns,
            self._shed_ids,
            notices,
            self._posed.problem,
        )
        on_air = None if on_air_ns == WHEN_READY else on_air_ns
        return Command(weights, self._user_ids, on_air, self._openings, self._sector, analog, baseband, info)

    def pose(self, observation: Observation) -> Problem:
        """Take in an observation as ``step`` does, and return the frame's problem without solving it."""
        time_ns, budget_ns = self._take(observation)
        _begin_other(self.state, time_ns, 0, budget_ns)
        return self._posed.problem()

    def problem_record(self) -> ProblemRecord:
        """The last step's problem, as arrays for a log."""
        return self._posed.record()

    @property
    def stage_s(self) -> dict[str, float]:
        """The last step's time by stage: "predict", "schedule", "mask", "solve" and "check"."""
        return dict(zip(STAGES, (1e-9 * self.state.outputs.stage_ns).tolist(), strict=True))

    @property
    def work(self) -> Floats:
        """The last step's counted work, by ``WORK_KINDS``."""
        return self.state.workspace.meter.work.copy()

    def _forget(self) -> None:
        _reset(self.state)
        self._intake.reset()
        self._posed.hardware_changed()
        self._revision = -1
        self._shed_ids: tuple[int, ...] = ()

    def _take(self, observation: Observation) -> tuple[int, float]:
        """Copy an observation in, and return its time and budget in nanoseconds."""
        if not isinstance(observation, Observation):
            raise InputError(f"step takes an Observation, not {type(observation).__name__}.")
        time_ns, budget_s = observation.time_ns, observation.budget_s
        if not (isinstance(time_ns, int | np.integer) and 0 <= time_ns < 2**62):
            raise InputError(f"time_ns must be a whole number of nanoseconds, not negative, not {time_ns!r}.")
        if budget_s is not None and not (isinstance(budget_s, float | int | np.number) and 0 < budget_s < math.inf):
            raise InputError(f"budget_s must be a time in seconds above zero, or None, not {budget_s!r}.")
        self._intake.take(observation)
        if observation.hardware is not None:
            self._posed.hardware_changed()
        return time_ns, self._budget_ns if budget_s is None else 1e9 * budget_s

    def _step_other(self, time_ns: int, began_ns: int, budget_ns: float) -> Design:
        state, meter = self.state, self.state.workspace.meter
        left_ns = _begin_other(state, time_ns, began_ns, budget_ns)
        problem = self._posed.problem()
        if not self._modelled:
            left_ns -= perf_counter_ns() - began_ns - state.lap_ns + EXIT_NS
        design = self._controller.step(problem, 1e-9 * max(left_ns, LEAST_SHARE * budget_ns))
        checked, solution, users = audit(problem, design.weights), state.solution, len(problem.channels)
        solution.weights[: problem.streams] = design.weights.T
        solution.sinr[:users] = 10 ** (checked.sinr_db / 10)
        short_db = np.clip(problem.sinr_target_db - checked.sinr_db, 0, 60)
        solution.price[:users] = short_db / (short_db.sum() or 1.0)
        solution.feasible, solution.power_w = checked.feasible, checked.power_w
        solution.radar_met = not {"mainlobe", "sidelobe"} & set(checked.shortfall_db)
        _end_other(state)
        if self._modelled:  # the station's own call is already counted, where the method counts one too
            entry_ns = 0.0 if design.info.work is None else design.info.work[STEP] * meter.cost_ns[STEP]
            method_ns = 1e9 * design.info.compute_s - entry_ns
            state.outputs.stage_ns[SOLVE] += method_ns
            state.outputs.compute_ns += method_ns
        return design

    def _describe(self, revision: int) -> None:
        """Make the parts of a command that last until the users, the openings or the sector change."""
        out, self._revision = self.state.outputs, revision
        users = out.users
        self._weights, self._user_ids = out.weights[: max(users, 1)].T, read_only(out.user_ids[:users])
        self._margin_db, self._sounded_ns = out.margin_db[:users], out.sounded_ns[:users]
        radar = self.settings.radar
        self._openings = read_only(out.openings[:users]) if radar and radar.opening_beams else None
        self._sector = Sector._make([*out.sector_deg.tolist(), bool(out.tracking)]) if radar else None

    def _notices(self, changes: int) -> tuple[Notice, ...]:
        schedule, notices = self.state.schedule, []
        standings, ids, used = schedule.standing, schedule.user_id, schedule.used
        room = f"{self.settings.admission}: serving {schedule.users} of {schedule.heard}, with room for {schedule.room}"
        for slot in schedule.changed[:changes].tolist():
            standing = standings[slot]
            kind = "admit" if standing == SERVED else "shed" if standing == SHED else "refuse"
            notices.append(Notice(kind, "no channel" if standing == NO_CHANNEL else room, int(ids[slot])))
        self._shed_ids = tuple(ids[:used][standings[:used] == SHED].tolist())
        return tuple(notices)
