"""The moves of the subset search, and what the duals predict for each without solving it.

A move drops an antenna, brings one in, or both. Around a candidate's solution the augmented Lagrangian is a quadratic
with Hessian H = I + A^H rho A, and with the slope g_n = (A^H rho U)_n at an antenna n outside the subset S. With
b = H_SS^-1 H_Sn and s = H_nn - H_nS b, bringing in n and dropping i changes its least value by

    |w_i + b_i g_n / s|^2 / ((H_SS^-1)_ii + |b_i|^2 / s)  -  |g_n|^2 / s

Bringing in n alone leaves the second term, and dropping i alone the first, with b = 0.
"""

import math
from typing import NamedTuple

from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.simd import WIDTH, at, if_less, least, load, most, padded, peak, places, spread, store
from dfrc_sim.compiled.work import add_work
from dfrc_sim.model.subsets import may_add, swap_partners
from dfrc_sim.solver.admm.band.sample import take_subband
from dfrc_sim.solver.admm.budget import fits
from dfrc_sim.solver.admm.draws import draw, mix
from dfrc_sim.solver.admm.iteration.candidate import add_antenna, connectable, drop_antenna, place_antenna
from dfrc_sim.solver.admm.iteration.factorisation import factor, weigh_antenna
from dfrc_sim.solver.admm.iteration.linalg import column_power, product
from dfrc_sim.solver.admm.state import Candidate, Workspace
from dfrc_sim.solver.admm.tuning import PRICED_SUBBANDS

NONE = -1


class Move(NamedTuple):
    """The place of the antenna that leaves and the index in ``search.outside`` of the one that enters, or NONE."""

    place: int
    outsider: int


@linked
def list_outside(ws: Workspace, candidate: Candidate) -> None:
    """search.outside: the usable antennas that are not in the subset."""
    search = ws.search
    flags = ws.scratch.flags
    for n in range(ws.problem.antennas):
        flags[n] = ws.problem.usable[n]
    for k in range(candidate.size):
        flags[candidate.antennas[k]] = 0
    search.outsiders = 0
    for n in range(ws.problem.antennas):
        if flags[n]:
            search.outside[search.outsiders] = n
            search.outsiders += 1


@inner
def _price_swaps(ws: Workspace, candidate: Candidate) -> None:
    """search.move_cost[k, o] for every swap, and [size, o] for bringing in alone."""
    problem = ws.problem
    scratch = ws.scratch
    search = ws.search
    size = candidate.size
    mask_end = problem.mask_end
    streams = problem.streams
    outsiders = search.outsiders
    cross = scratch.cross
    coupling = scratch.coupling
    slope = scratch.slope
    for row in range(2 * mask_end):
        store(scratch.outside_b, row, padded(outsiders) - WIDTH, 0)
    for o in range(outsiders):
        weigh_antenna(ws, scratch.outside_b, o, search.outside[o], candidate.rho)
    product(cross, scratch.a, scratch.outside_b, size, mask_end, outsiders)
    product(coupling, scratch.inverse, cross, size, size, outsiders)  # conj(b)
    product(slope, candidate.u, scratch.outside_b, streams, mask_end, outsiders)
    for c in range(0, outsiders, WIDTH):
        schur = spread(1)
        steepness = spread(0)
        for row in range(2 * mask_end):
            weighted = load(scratch.outside_b, row, c)
            schur += weighted * weighted * (1 / max(at(candidate.rho, 0, row >> 1), 1e-9))
        for row in range(2 * size):
            schur -= load(cross, row, c) * load(coupling, row, c)
        for row in range(2 * streams):
            steepness += load(slope, row, c) * load(slope, row, c)
        softness = 1 / most(schur, 1)
        store(search.move_cost, size, c, problem.chain_cost - steepness * softness)
        for k in range(size):
            b_re, b_im = load(coupling, 2 * k, c) * softness, 0 - load(coupling, 2 * k + 1, c) * softness
            left = spread(0)
            for row in range(0, 2 * streams, 2):
                g_re, g_im = load(slope, row, c), load(slope, row + 1, c)
                re = at(candidate.w, row, k) + b_re * g_re - b_im * g_im
                im = at(candidate.w, row + 1, k) + b_re * g_im + b_im * g_re
                left += re * re + im * im
            give = at(scratch.inverse, 2 * k, k) + (b_re * b_re + b_im * b_im) / softness
            store(search.move_cost, k, c, left / give - steepness * softness)
    across = float(padded(outsiders))
    products = 4 * across * ((size + streams) * mask_end + size * size)
    add_work(ws.meter.work, 1.0, across * (10 * mask_end + 4 * size * streams), products, 0.0)


@inner
def _rule_out(ws: Workspace, candidate: Candidate) -> None:
    """Give an infinite cost to the moves that are not legal, or have been tried in this epoch."""
    problem = ws.problem
    search = ws.search
    scratch = ws.scratch
    size = candidate.size
    reach = problem.reach[: problem.reach_rows]
    nobody = problem.antennas
    connectable(ws, candidate)
    for o in range(search.outsiders + 1):
        entering = search.outside[o] if o < search.outsiders else nobody
        if entering != nobody and problem.reach_rows:
            swap_partners(reach, entering, scratch.matching, scratch.flags)
        for k in range(size + 1):
            leaving = candidate.antennas[k] if k < size else nobody
            if entering == nobody:
                legal = leaving != nobody and size > 1 and problem.chain_cost > 0
            elif leaving == nobody:
                legal = may_add(reach, problem.chains, entering, scratch.matching)
            else:
                legal = problem.reach_rows == 0 or scratch.flags[leaving] != 0
            if not legal or at(search.tried, leaving, entering) == search.epoch:
                search.move_cost[k, o] = math.inf
    add_work(ws.meter.work, 0.0, 0.0, 0.0, search.outsiders * (size + 3.0 * problem.reach_rows))


@linked
def _price_at_one_frequency(ws: Workspace, candidate: Candidate) -> None:
    problem = ws.problem
    search = ws.search
    if search.outsiders or problem.chain_cost > 0:
        factor(ws, candidate)
    if search.outsiders:
        _price_swaps(ws, candidate)
    if problem.chain_cost > 0:
        for k in range(candidate.size):
            loss = column_power(candidate.w, problem.streams, k) / at(ws.scratch.inverse, 2 * k, k)
            search.move_cost[k, search.outsiders] = loss - problem.chain_cost


@inner
def _price_over_band(ws: Workspace, candidate: Candidate) -> None:
    """The mean over a few subbands that are spread across the band, and others each time."""
    search = ws.search
    summed = ws.band_scratch.move_cost
    wanted = min(PRICED_SUBBANDS, ws.band.subbands)
    offset = draw(ws)
    for done in range(wanted):
        take_subband(ws, candidate, int((done + offset) * ws.band.subbands / wanted))
        _price_at_one_frequency(ws, candidate)
        for k in range(candidate.size + 1):
            for o in range(search.outsiders + 1):
                summed[k, o] = at(search.move_cost, k, o) + (summed[k, o] if done else 0.0)
                search.move_cost[k, o] = summed[k, o] / (done + 1)
        add_work(ws.meter.work, 0.0, 0.0, 0.0, 2.0 * candidate.size * search.outsiders)
        if not fits(ws, candidate.size, 2, 0, 1.0):
            return


@linked
def price_moves(ws: Workspace, candidate: Candidate) -> None:
    """search.move_cost[k, o]: the place k leaves and search.outside[o] enters; the last k and o stand for none."""
    list_outside(ws, candidate)
    if ws.band.blocks:
        _price_over_band(ws, candidate)
    else:
        _price_at_one_frequency(ws, candidate)
    _rule_out(ws, candidate)


@inner
def next_move(ws: Workspace, candidate: Candidate) -> Move:
    """The cheapest move left of those priced; NONE twice if there is none."""
    search = ws.search
    cheapest = spread(math.inf)
    where = spread(NONE)
    columns = search.outsiders + 1
    for k in range(candidate.size + 1):
        for c in range(0, columns, WIDTH):
            cost = if_less(places(c), columns, load(search.move_cost, k, c), math.inf)
            where = if_less(cost, cheapest, places(k * columns + c), where)
            cheapest = least(cost, cheapest)
    add_work(ws.meter.work, 1.0, 3.0 * candidate.size * padded(columns), 0.0, 0.0)
    index = int(peak(if_less(-peak(0 - cheapest), cheapest, NONE, where)))
    if index == NONE:
        return Move(index, index)
    k, o = divmod(index, columns)
    return Move(k if k < candidate.size else NONE, o if o < search.outsiders else NONE)


@inner
def is_move(move: Move) -> bool:
    """Whether it changes anything."""
    return move.place != NONE or move.outsider != NONE


@inner
def mark_tried(ws: Workspace, candidate: Candidate, move: Move) -> None:
    """Keep a move from ``candidate`` out of ``next_move`` for the rest of the epoch."""
    search = ws.search
    nobody = ws.problem.antennas
    k = candidate.size if move.place == NONE else move.place
    o = search.outsiders if move.outsider == NONE else move.outsider
    leaving = nobody if move.place == NONE else candidate.antennas[k]
    entering = nobody if move.outsider == NONE else search.outside[o]
    search.tried[leaving, entering] = search.epoch
    search.move_cost[k, o] = math.inf
    search.misses += 1


@inner
def key_change(ws: Workspace, candidate: Candidate, move: Move) -> int:
    """What a move does to ``subset_key``, by exclusive or."""
    leaving = 0 if move.place == NONE else mix(candidate.antennas[move.place] + 1)
    return leaving ^ (0 if move.outsider == NONE else mix(ws.search.outside[move.outsider] + 1))


@inner
def make_move(ws: Workspace, candidate: Candidate, move: Move) -> None:
    """Change the candidate's subset."""
    if move.outsider == NONE:
        drop_antenna(ws, candidate, move.place)
    elif move.place == NONE:
        add_antenna(ws, candidate, ws.search.outside[move.outsider])
    else:
        place_antenna(ws, candidate, move.place, ws.search.outside[move.outsider])
