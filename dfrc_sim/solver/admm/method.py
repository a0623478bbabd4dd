"""The default method as a ``Method``: hands problems to the compiled frame."""

import math
from time import perf_counter_ns
from typing import Any

import numpy as np
from numba import types

from dfrc_sim.model.compiled.struct import numba_type
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.mask import NO_MASK
from dfrc_sim.model.problem import Problem
from dfrc_sim.solver.admm.frame import run_frame
from dfrc_sim.solver.admm.reserve import Reserve
from dfrc_sim.solver.admm.state import Engine, make_room, new_engine
from dfrc_sim.solver.admm.switching import REASONS
from dfrc_sim.solver.interface import Proposal, Settings

_NO_LIMIT = np.zeros(0)
UNLIMITED_S = 10.0  # stands for no budget: a large search could take hours, and Ctrl-C cannot stop a kernel
LONG_BUDGET_S = 5e-3  # from here on, half the budget of a frame that stays infeasible goes to the proof


def _entry_point() -> Any:
    """``run_frame`` without numba's check of argument types on each call, which ``Problem`` has already made."""

    def given(kind: Any, axes: int = 1) -> Any:
        return types.Array(kind, axes, "C", readonly=True)

    whole, real, vector, matrix = types.int64, types.float64, given(types.float64), given(types.float64, 2)
    channels, ids, flags = given(types.complex128, 2), given(whole), given(types.boolean)
    posed = types.Tuple((matrix, whole, channels, vector, vector, ids, vector, flags, matrix, vector, whole))
    return run_frame.compile((numba_type(Engine), whole, real, types.complex128[:, ::1], posed))


_run = _entry_point()


class AdmmMethod:
    """Tracks the live subset with the ADMM, and searches for a better one in the time left."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._room = (0, 0, 0)  # antennas, streams, mask samples
        self._reserve = None if settings.modelled else Reserve()
        self._on = b""
        if settings.prove:
            from dfrc_sim.solver.admm.proof import prepared

            prepared()

    def reset(self) -> None:
        """Forget all earlier frames, and have the memory ready for another like them."""
        self._on = b""
        if self._room[0]:
            self._engine = _new_engine(self._settings, self._room[0])
            make_room(self._engine, *self._room)

    def propose(self, problem: Problem, budget_s: float) -> Proposal:
        """The best design found within the budget."""
        began_ns = perf_counter_ns()
        mask, channels, limit_w = problem.radar or NO_MASK, problem.channels, problem.antenna_power_w
        users, antennas = channels.shape
        room = self._room
        if antennas != room[0] or users > room[1] or len(mask.levels_w) > room[2]:
            self._make_room(antennas, users, len(mask.levels_w))
        if budget_s == math.inf:
            budget_s = UNLIMITED_S
        reserve, budget_ns = self._reserve, 1e9 * budget_s
        usable_ns = reserve.usable_ns(budget_ns) if reserve else budget_ns
        if self._settings.prove:
            self._engine.degraded_share = 0.5 if budget_s >= LONG_BUDGET_S else 1.0
        weights = np.zeros((antennas, users or 1), complex)
        arrays = (
            problem.array.positions_wl,
            problem.rf_chains,
            channels,
            problem.sinr_target_db,
            problem.noise_power_w,
            problem.user_ids,
            _NO_LIMIT if limit_w is None else limit_w,
            problem.available,
            mask.directions,
            mask.levels_w,
            len(mask.floor_w),
        )
        feasible, reason, iterations, feasible_at, subsets = _run(self._engine, began_ns, usable_ns, weights, arrays)
        work = self._engine.meter.work.copy()
        proposal = Proposal(weights, iterations, work, False, feasible_at, subsets, REASONS[reason], feasible)
        if reserve and self._room is room:  # an allocation says nothing of the machine
            reserve.learn(budget_ns, perf_counter_ns() - began_ns)
        if self._settings.prove:
            self._prove(problem, proposal, budget_s, began_ns)
        return proposal

    def _prove(self, problem: Problem, proposal: Proposal, budget_s: float, began_ns: int) -> None:
        from dfrc_sim.solver.admm.proof import settle

        settings = self._settings
        if not proposal.audited and not settings.antennas:
            cost_ns = settings.cost_ns if settings.modelled else None
            spent_ns = perf_counter_ns() - began_ns if cost_ns is None else self._engine.meter.work @ cost_ns
            settle(problem, proposal, budget_s - 1e-9 * spent_ns, cost_ns)
        before, self._on = self._on, proposal.weights.any(axis=1).tobytes()  # a rescue can change the antennas
        proposal.switch_reason = "" if before == self._on else proposal.switch_reason or "infeasible"

    def _make_room(self, antennas: int, users: int, samples: int) -> None:
        """Allocate with room to spare, so that few arrivals and mask changes have to."""
        if antennas != self._room[0]:
            self._engine, self._room = _new_engine(self._settings, antennas), (antennas, 0, 0)
        self._room = (antennas, max(self._room[1], 2 * users + 4), max(self._room[2], samples + samples // 2 + 8))
        make_room(self._engine, *self._room)


def _new_engine(settings: Settings, antennas: int) -> Engine:
    given = np.array(settings.antennas or (), np.int64)
    if given.size and given.max() >= antennas:
        raise InputError(f"antennas names {given.max()}, but the array's antennas are 0 to {antennas - 1}.")
    engine = new_engine(
        warm=bool(settings.warm_start),
        keep_duals=settings.warm_start != "primal",
        radar_first=settings.priority == "radar",
        reselect=settings.reselect,
        min_gain_db=settings.min_gain_db,
        switch_share=settings.switch_share,
        dwell_frames=settings.dwell_frames,
        given=given,
        degraded_share=1.0,
    )
    engine.search.random = settings.seed % 2**63
    engine.meter.modelled, engine.meter.cost_ns = settings.modelled, settings.cost_ns
    engine.meter.max_iterations = settings.max_iterations or 2**62
    return engine
