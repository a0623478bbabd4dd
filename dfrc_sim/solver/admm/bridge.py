"""The kernels by which Python hands a ``Problem``'s arrays to the solver."""

from typing import Any

from numba import types

from dfrc_sim.compiled.linkage import inner, lean
from dfrc_sim.compiled.struct import numba_type
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.solver.admm.data import ProblemData, Solution
from dfrc_sim.solver.admm.frame import begin_step, end_step, solve_frame
from dfrc_sim.solver.admm.state import Workspace


@inner
def _copy_rows(out: Any, rows: Any) -> None:
    for row in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            out[row, column] = rows[row, column]


@lean
def _step(
    ws: Workspace,
    data: ProblemData,
    solution: Solution,
    began_ns: int,
    budget_ns: float,
    channels: Complexes,
    sinr_target_db: Floats,
    noise_power_w: Floats,
    user_ids: Ints,
    chain_cost_w: float,
    weights: Complexes,
) -> tuple[bool, int, int, int, int]:
    """One step on these users, and on the hardware and mask in ``data``. It fills ``weights`` (N, streams).

    Returns the solution's feasible, reason, iterations, feasible_at and subsets, which is quicker than reading them.
    """
    begin_step(ws, began_ns, budget_ns)
    data.users, data.chain_cost_w = len(channels), chain_cost_w
    _copy_rows(data.channels, channels)
    for m in range(data.users):
        data.sinr_target_db[m], data.noise_power_w[m] = sinr_target_db[m], noise_power_w[m]
        data.user_ids[m] = user_ids[m]
    solve_frame(ws, data, solution)
    _copy_rows(weights, solution.weights[: weights.shape[1]].T)
    end_step(ws)
    return solution.feasible, solution.reason, solution.iterations, solution.feasible_at, solution.subsets


@lean
def _pose(
    data: ProblemData,
    positions_wl: Floats,
    element: int,
    rf_chains: int,
    available: Any,
    antenna_power_w: Floats,
    total_power_w: float,
    reach: Ints,
    directions: Floats,
    levels_w: Floats,
    mainlobes: int,
) -> None:
    """Copy in the hardware and the mask. ``antenna_power_w`` is empty for no limit."""
    data.element, data.rf_chains, data.total_power_w = element, rf_chains, total_power_w
    data.limited, data.reach_rows = len(antenna_power_w) > 0, len(reach)
    data.samples, data.mainlobes = len(levels_w), mainlobes
    _copy_rows(data.positions_wl, positions_wl)
    _copy_rows(data.reach, reach)
    _copy_rows(data.directions, directions)
    for n in range(len(available)):
        data.available[n], data.antenna_power_w[n] = available[n], antenna_power_w[n] if data.limited else 0.0
    for s in range(data.samples):
        data.levels_w[s] = levels_w[s]


def _given(kind: Any, axes: int = 1) -> Any:
    return types.Array(kind, axes, "C", readonly=True)


# Compiled for fixed types, they skip numba's check of argument types on each call, which Problem has already made.
_WHOLE, _REAL, _VECTOR, _MATRIX = types.int64, types.float64, _given(types.float64), _given(types.float64, 2)
_RECORDS = tuple(map(numba_type, (Workspace, ProblemData, Solution)))
_USERS = _given(types.complex128, 2), _VECTOR, _VECTOR, _given(_WHOLE)
step = _step.compile((*_RECORDS, _WHOLE, _REAL, *_USERS, _REAL, types.complex128[:, ::1]))
_HARDWARE = _MATRIX, _WHOLE, _WHOLE, _given(types.boolean), _VECTOR, _REAL, _given(_WHOLE, 2)
pose = _pose.compile((numba_type(ProblemData), *_HARDWARE, _MATRIX, _VECTOR, _WHOLE))
