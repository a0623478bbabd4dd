"""Starts, copies, compares and edits candidates."""

import math

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import at, padded
from dfrc_sim.compiled.work import add_work
from dfrc_sim.model.subsets import match
from dfrc_sim.solver.admm.band.start import cold_start_band, copy_band
from dfrc_sim.solver.admm.draws import draw, mix
from dfrc_sim.solver.admm.iteration.linalg import clear_rows, copy_rows
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import FLOOR_RHO, START_CHIRP_RAD, UNKNOWN_RHO, USER_RHO


@inner
def subset_key(candidate: Candidate) -> int:
    """A 64-bit name for the subset, whatever its order."""
    key = 0
    for k in range(candidate.size):
        key ^= mix(candidate.antennas[k] + 1)
    return key


@inner
def same_subset(candidate: Candidate, other: Candidate) -> bool:
    """Whether two candidates hold the same antennas."""
    return subset_key(candidate) == subset_key(other)


@linked
def connectable(ws: Workspace, candidate: Candidate) -> int:
    """How many of the candidate's antennas can be on together. Leaves their connections in scratch.matching."""
    problem = ws.problem
    antennas = candidate.antennas[: candidate.size]
    add_work(ws.meter.work, 0.0, 0.0, 0.0, float(candidate.size * problem.reach_rows))
    return match(problem.reach[: problem.reach_rows], problem.chains, antennas, ws.scratch.matching)


@linked
def is_legal(ws: Workspace, candidate: Candidate, pruning: bool) -> bool:
    """Whether the subset may go on air or, if it is being pruned, holds one that may.

    Where chains cost nothing, a subset that leaves one unused is not wanted either.
    """
    problem = ws.problem
    size = candidate.size
    smallest = 1 if problem.chain_cost > 0 else problem.chains
    legal = smallest <= size and (pruning or size <= problem.chains)
    for k in range(size):
        legal &= problem.usable[candidate.antennas[k]] != 0
    return legal and (problem.reach_rows == 0 or connectable(ws, candidate) == min(size, problem.chains))


@inner
def forget_design(candidate: Candidate) -> None:
    """Forget the candidate's best design, because the problem or the subset has changed."""
    candidate.violation = candidate.power = candidate.estimate = math.inf


@inner
def error_term(ws: Workspace, m: int, power: float) -> float:
    """What user m hears through its channel's error when |W|^2 is ``power``."""
    return min(at(ws.problem.error_power, 0, m) * power, at(ws.problem.error_cap, 0, m))


@inner
def start_user(ws: Workspace, candidate: Candidate, m: int) -> None:
    """Ask for user m's signal alone, at its target."""
    problem = ws.problem
    noise = at(problem.amplitude, 0, m) ** 2 + error_term(ws, m, 1.0)
    candidate.z[2 * m, m] = at(problem.root_sinr, 0, m) * math.sqrt(noise)
    candidate.rho[0, m] = USER_RHO
    if problem.mask_start > problem.users:
        candidate.rho[0, problem.users + m] = USER_RHO


@linked
def cold_start(ws: Workspace, candidate: Candidate) -> None:
    """A cold start on the subset: users free of interference, and on each stream a randomly chirped mainlobe."""
    forget_design(candidate)
    if ws.band.blocks:
        cold_start_band(ws, candidate)
        return
    problem = ws.problem
    z = candidate.z
    rows = 2 * problem.streams
    end = padded(problem.mask_end) + candidate.size
    floors = problem.floors_end - problem.mask_start
    clear_rows(z, rows, 0, end)
    clear_rows(candidate.u, rows, 0, end)
    clear_rows(candidate.w, rows, 0, candidate.size)
    clear_rows(candidate.rho, 1, 0, end)
    for m in range(problem.users):
        start_user(ws, candidate, m)
    for j in range(problem.streams):
        phase = 2 * math.pi * draw(ws)
        chirp = START_CHIRP_RAD * (2 * draw(ws) - 1)
        for c in range(problem.mask_start, problem.floors_end):
            angle = phase + chirp * ((c - problem.mask_start + 0.5) / floors - 0.5) ** 2
            size = at(problem.amplitude, 0, c) / math.sqrt(problem.streams)
            z[2 * j, c], z[2 * j + 1, c] = size * math.cos(angle), size * math.sin(angle)
    for c in range(problem.mask_start, problem.mask_end):
        candidate.rho[0, c] = FLOOR_RHO if c < problem.floors_end else UNKNOWN_RHO
    candidate.rho_scale = 1.0
    add_work(ws.meter.work, 1.0, 2.0 * rows * end, 0.0, 20.0 * problem.streams * floors)


@linked
def copy_candidate(ws: Workspace, candidate: Candidate, source: Candidate) -> None:
    """Make ``candidate`` the same as ``source``."""
    rows = 2 * ws.problem.streams
    size = source.size
    end = padded(ws.problem.mask_end) + size
    candidate.size = size
    candidate.rho_scale = source.rho_scale
    candidate.estimate = source.estimate
    candidate.violation = source.violation
    candidate.power = source.power
    for k in range(size):
        candidate.antennas[k] = source.antennas[k]
    if ws.band.blocks:
        copy_band(ws, candidate, source)
        return
    copy_rows(candidate.z, source.z, rows, end)
    copy_rows(candidate.u, source.u, rows, end)
    copy_rows(candidate.rho, source.rho, 1, end)
    copy_rows(candidate.w, source.w, rows, size)
    copy_rows(candidate.design, source.design, rows, size)
    add_work(ws.meter.work, 1.0, 2.0 * rows * (end + size), 0.0, 0.0)


@linked
def place_antenna(ws: Workspace, candidate: Candidate, k: int, antenna: int) -> None:
    """Put an antenna in place k. The other constraints' Z and U do not depend on the subset, and stay."""
    column = padded(ws.problem.mask_end) + k
    candidate.antennas[k] = antenna
    candidate.rho[0, column] = 0
    if ws.band.blocks:
        candidate.band.multipliers[antenna] = 0.0
    for row in range(2 * ws.problem.streams):
        candidate.z[row, column] = candidate.u[row, column] = candidate.w[row, k] = 0
    forget_design(candidate)


@inner
def add_antenna(ws: Workspace, candidate: Candidate, antenna: int) -> None:
    """Add an antenna."""
    for k in range(candidate.size, padded(candidate.size + 1)):
        place_antenna(ws, candidate, k, antenna)
    candidate.size += 1


@linked
def drop_antenna(ws: Workspace, candidate: Candidate, k: int) -> None:
    """Drop the antenna in place k; the last one takes its place."""
    last = candidate.size - 1
    limits_start = padded(ws.problem.mask_end)
    z = candidate.z
    u = candidate.u
    candidate.antennas[k] = candidate.antennas[last]
    candidate.rho[0, limits_start + k] = candidate.rho[0, limits_start + last]
    for row in range(2 * ws.problem.streams):
        z[row, limits_start + k] = z[row, limits_start + last]
        u[row, limits_start + k] = u[row, limits_start + last]
        candidate.w[row, k] = candidate.w[row, last]
    place_antenna(ws, candidate, last, candidate.antennas[last])
    candidate.size = last


@inner
def objective(ws: Workspace, candidate: Candidate) -> float:
    """The power of the candidate's design, and the cost of its chains."""
    return candidate.power + ws.problem.chain_cost * candidate.size


@inner
def beats(ws: Workspace, candidate: Candidate, other: Candidate, gain: float) -> bool:
    """Whether ``candidate`` has the better design by the ratio ``gain``: in violation, or else in the objective."""
    if candidate.violation == 0 and other.violation == 0:
        return objective(ws, candidate) * gain < objective(ws, other)
    return candidate.violation * gain < other.violation
