"""One subband as a problem at one frequency, so that the search can price its moves there."""

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import LANES, at, padded
from dfrc_sim.compiled.work import add_work
from dfrc_sim.solver.admm.band.start import first_stream
from dfrc_sim.solver.admm.iteration.linalg import clear_rows
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import CEILING_RHO, INACTIVE_RHO


@inner
def _take_ceiling(ws: Workspace, candidate: Candidate, c: int, multiplier: float) -> None:
    """A ceiling as the ADMM would hold it: with the dual rho u = lambda a^H W."""
    a = ws.problem.a
    w = candidate.w
    rho = multiplier + CEILING_RHO
    candidate.rho[0, c] = rho
    for stream in range(ws.problem.streams):
        response = 0j
        for k in range(candidate.size):
            n = candidate.antennas[k]
            weight = complex(at(w, 2 * stream, k), at(w, 2 * stream + 1, k))
            response += complex(at(a, 2 * n, c), at(a, 2 * n + 1, c)) * weight
        candidate.u[2 * stream, c] = response.real * multiplier / rho
        candidate.u[2 * stream + 1, c] = response.imag * multiplier / rho
    add_work(ws.meter.work, 0.0, 0.0, 0.0, 1.0 * ws.problem.streams * candidate.size)


@linked
def take_subband(ws: Workspace, candidate: Candidate, subband: int) -> None:
    """Put a subband's rows in ``problem.a``, and its design and duals in the candidate's W, U and rho."""
    problem = ws.problem
    band = ws.band
    state = candidate.band
    size = candidate.size
    block = subband // LANES
    lane = subband % LANES
    limits_start = padded(problem.mask_end)
    clear_rows(candidate.u, 2 * problem.streams, 0, limits_start + size)
    clear_rows(candidate.rho, 1, 0, limits_start + size)
    for c in range(problem.mask_start):
        first = 2 * (band.row_start[c] + block * problem.antennas)
        for part in range(2 * problem.antennas):
            problem.a[part, c] = at(band.rows, first + part, lane)
    for stream in range(problem.streams):
        first = 2 * (stream * band.blocks + block) * size
        for k in range(size):
            candidate.w[2 * stream, k] = at(state.design, first + 2 * k, lane)
            candidate.w[2 * stream + 1, k] = at(state.design, first + 2 * k + 1, lane)
    for c in range(problem.floors_end):
        candidate.rho[0, c] = at(state.rho, block * problem.floors_end + c, lane)
        for part in range(2 * problem.streams):
            candidate.u[part, c] = at(state.u, 2 * first_stream(ws, block, c) + part, lane)
    for c in range(problem.floors_end, problem.mask_end):
        candidate.rho[0, c] = INACTIVE_RHO
        if state.multipliers[problem.antennas + c] > 0:
            _take_ceiling(ws, candidate, c, state.multipliers[problem.antennas + c])
    for k in range(size):
        candidate.rho[0, limits_start + k] = state.multipliers[candidate.antennas[k]]
    ws.scratch.cached_size = 0
    copied = problem.antennas * problem.mask_start + problem.streams * (size + problem.floors_end)
    add_work(ws.meter.work, 1.0, 0.0, 0.0, 2.0 * copied + problem.mask_end)
