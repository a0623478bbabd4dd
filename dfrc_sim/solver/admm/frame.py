"""The compiled solver's entry points. A step is ``begin_step``, ``solve_frame``, any ``solve_again``, ``end_step``."""

from dfrc_sim.compiled.clock import now_ns
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.model.profile import STEP
from dfrc_sim.solver.admm.data import ProblemData, Solution
from dfrc_sim.solver.admm.load import load_problem
from dfrc_sim.solver.admm.meter import modelled_ns, spent_ns
from dfrc_sim.solver.admm.output import write_solution
from dfrc_sim.solver.admm.schedule import design_again, design_frame
from dfrc_sim.solver.admm.state import Workspace
from dfrc_sim.solver.admm.switching import IDLE, NO_SWITCH

FIRST_USUAL_POWER = 3.0  # in scaled units, until a feasible design has shown better


@linked
def begin_step(ws: Workspace, began_ns: int, budget_ns: float) -> None:
    """Start the meter on a step that began at ``began_ns`` by its clock, or with 0 now, and has ``budget_ns``."""
    meter = ws.meter
    meter.entered_ns = 0 if meter.modelled else now_ns(meter.clock)
    meter.began_ns, meter.budget_ns = began_ns if began_ns else meter.entered_ns, budget_ns
    meter.iterations, meter.feasible_at, meter.subsets = 0, -1, 0
    for kind in range(len(meter.work)):
        meter.work[kind] = kind == STEP


@inner
def _solve(ws: Workspace, data: ProblemData, solution: Solution, new_frame: bool) -> None:
    ws.meter.opened_ns = spent_ns(ws.meter)
    load_problem(ws, data, new_frame)
    if not (ws.problem.chains and ws.problem.floors_end):  # nothing can radiate, or nothing needs to
        ws.reason, ws.live.size = IDLE if ws.live.size else ws.reason, 0
    elif new_frame:
        design_frame(ws)
    else:
        design_again(ws)
    if ws.reason != NO_SWITCH:
        ws.switching.held_frames = 0
    write_solution(ws, data, solution)


@linked
def solve_frame(ws: Workspace, data: ProblemData, solution: Solution) -> None:
    """Design a new frame, with the subset search and switching, by ``ws.meter.budget_ns`` after the step began."""
    ws.frames += 1
    ws.switching.held_frames += 1
    ws.reason = NO_SWITCH
    _solve(ws, data, solution, True)


@linked
def solve_again(ws: Workspace, data: ProblemData, solution: Solution) -> None:
    """Design the same frame after a small change of its problem: warm, on the same subset, and only until feasible.

    Whatever the budget, it costs a factorisation, two iterations and the audit.
    """
    _solve(ws, data, solution, False)


@linked
def end_step(ws: Workspace) -> None:
    """Learn how the wall clock runs against counted work. A preempted step moves the pace only a little."""
    meter = ws.meter
    counted_ns = modelled_ns(meter) - meter.cost_ns[STEP]
    if not meter.modelled and counted_ns > 0:
        pace = (now_ns(meter.clock) - meter.entered_ns) / counted_ns
        meter.pace += 0.2 * (min(pace, 2 * meter.pace) - meter.pace)


@linked
def reset_workspace(ws: Workspace) -> None:
    """Forget all earlier frames."""
    problem, search, switching, concessions = ws.problem, ws.search, ws.switching, ws.concessions
    ws.frames = ws.failing_frames = ws.reason = 0
    ws.live.size = ws.best.size = ws.current.size = ws.trial.size = 0
    problem.antennas = problem.chains = problem.users = problem.mask_start = problem.floors_end = problem.dense = 0
    problem.unit_w = ws.history.speed = ws.history.steadiness = ws.history.uncertainty = 0.0
    search.random, search.epoch, search.misses, search.move_iterations, search.afresh = ws.seed, 1, 0, 0, False
    for slot in range(len(search.seen_key)):
        search.seen_key[slot] = 0
    for leaving in range(search.tried.shape[0]):
        for entering in range(search.tried.shape[1]):
            search.tried[leaving, entering] = 0
    switching.held_frames, switching.tokens_used, switching.usual_gain_db = 0, 0.0, 0.0
    switching.gain_db = 0.0
    concessions.usual_power, concessions.usual_w, concessions.at_ease = FIRST_USUAL_POWER, 0.0, False
    ws.scratch.bound, ws.scratch.settled, ws.scratch.error_load, ws.meter.pace = False, False, 0.0, 1.0
