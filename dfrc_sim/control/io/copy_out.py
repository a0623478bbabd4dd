"""Turns a compiled station's outputs into a ``Command``."""

from collections.abc import Callable
from typing import NamedTuple

from dfrc_sim.compiled.linkage import lean
from dfrc_sim.compiled.struct import numba_type
from dfrc_sim.control.io.messages import Command, Notice, Sector, StepInfo
from dfrc_sim.control.io.ports import SOLVE, WHEN_READY
from dfrc_sim.control.settings import StationSettings
from dfrc_sim.control.state import StationState
from dfrc_sim.control.users.scheduling import NO_CHANNEL, SERVED, SHED
from dfrc_sim.model.design import Design, Status
from dfrc_sim.model.problem import Problem
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.solver.admm.search.hysteresis import REASONS

_STATUSES = Status.DEGRADED.value, Status.FEASIBLE.value


@lean
def _numbers(state: StationState) -> tuple:
    """All the outputs' numbers in one call, which is far quicker for Python than reading each."""
    out, solution, sector = state.outputs, state.solution, state.outputs.sector_deg
    return (
        (out.users, out.chains, state.schedule.changes, out.on_air_ns, out.feasible, out.reason),
        (1e-9 * out.compute_ns, 1e-9 * out.stage_ns[SOLVE]),
        (solution.iterations, solution.feasible_at if out.feasible else -1, solution.subsets),
        (sector[0], sector[1], sector[2], sector[3], out.tracking),
    )


_read = _numbers.compile((numba_type(StationState),))


class _Views(NamedTuple):
    """The part of each output array that so many users fill."""

    weights: Complexes
    user_ids: Ints
    openings: Floats
    margin_db: Floats
    sounded_ns: Ints


class Answer:
    """Reads ``state.outputs``. ``problem`` gives the step's problem."""

    def __init__(self, settings: StationSettings, state: StationState, problem: Callable[[], Problem]) -> None:
        self._settings, self._state, self._problem = settings, state, problem
        self._radar, self._opens = settings.radar is not None, bool(state.has_openings)
        out = state.outputs
        self._views = [
            _Views(
                out.weights[: max(m, 1)].T, out.user_ids[:m], out.openings[:m], out.margin_db[:m], out.sounded_ns[:m]
            )
            for m in range(len(out.user_ids) + 1)
        ]
        self.reset()

    def reset(self) -> None:
        """Forget who was shed."""
        self._shed_ids: tuple[int, ...] = ()

    def command(self, new_demand: bool, design: Design | None, took_s: Callable[[], float] | None) -> Command:
        """The last step's command, with arrays of its own.

        Args:
            new_demand: whether users may have left.
            design: another method's, whose account replaces the compiled solver's.
            took_s: the step's time so far on the wall clock; None on the modelled one.
        """
        (users, chains, changes, on_air_ns, feasible, reason), (compute_s, solver_s), work, sector = _read(self._state)
        status, why, views = _STATUSES[feasible], REASONS[reason], self._views[users]
        if design is not None:
            why, work = (
                design.info.switch_reason,
                (design.info.iterations, design.info.feasible_at, design.info.subsets),
            )
            status = design.status.value if design.status is Status.INFEASIBLE else status
        notices = self._notices(changes) if changes or new_demand else ()
        analog = baseband = None
        if self._settings.hybrid:
            out = self._state.outputs
            analog, baseband = out.analog[:chains].T.copy(), out.baseband[: max(users, 1), :chains].T.copy()
        weights, user_ids = views.weights.copy(), views.user_ids.copy()
        openings, lit = views.openings.copy() if self._opens else None, Sector._make(sector) if self._radar else None
        users_info = views.margin_db.copy(), views.sounded_ns.copy(), self._shed_ids, notices
        info = StepInfo._make(
            (status, took_s() if took_s else compute_s, solver_s, *work, why, *users_info, self._problem)
        )
        on_air = None if on_air_ns == WHEN_READY else on_air_ns
        return Command(weights, user_ids, on_air, openings, lit, analog, baseband, info)

    def _notices(self, changes: int) -> tuple[Notice, ...]:
        schedule, notices = self._state.schedule, []
        standings, ids, used = schedule.standing, schedule.user_id, schedule.used
        room = (
            f"{self._settings.admission}: serving {schedule.users} of {schedule.heard}, with room for {schedule.room}"
        )
        for slot in schedule.changed[:changes].tolist():
            standing = standings[slot]
            kind = "admit" if standing == SERVED else "shed" if standing == SHED else "refuse"
            notices.append(Notice(kind, "no channel" if standing == NO_CHANNEL else room, int(ids[slot])))
        self._shed_ids = tuple(ids[:used][standings[:used] == SHED].tolist())
        return tuple(notices)
