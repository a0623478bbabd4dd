"""Turns the solver's design into what a hybrid array can radiate, and audits that."""

import math

from dfrc_sim.compiled.linkage import inner, lean
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.hybrid.baseband import ELEMENTS, project, refit_step, set_levels, shortfall
from dfrc_sim.control.hybrid.phases import set_pairs, set_square
from dfrc_sim.control.hybrid.state import HybridState
from dfrc_sim.control.tuning import HEADROOM_STEP, MAX_REFIT_STEPS, MAX_ROUNDINGS, REFIT_SHARE, STALL_SHARE
from dfrc_sim.model.measure import measure_power, measure_response, measure_robust_sinr, measure_sinr, meets
from dfrc_sim.model.profile import ELEMENT, PASS, SCALAR
from dfrc_sim.solver.admm.data import ProblemData, Solution


@inner
def priced_ns(state: HybridState) -> float:
    """The modelled time of the work counted so far."""
    total_ns = 0.0
    for kind in range(len(state.work)):
        total_ns += state.work[kind] * state.cost_ns[kind]
    return total_ns


@inner
def _closing_scalars(data: ProblemData, size: int, chains: int) -> float:
    """The work of the product and its audit."""
    return float(max(data.users, 1) * (data.antennas * (data.samples + 2 * data.users) + size * chains))


@inner
def reserve_ns(state: HybridState, data: ProblemData, budget_ns: float) -> float:
    """The modelled time to keep back from a step's budget for ``factorise``."""
    streams = max(data.users, 1)
    size = data.rf_chains
    cost_ns = state.cost_ns
    chains = min(2 * streams, size)
    once_ns = 6 * cost_ns[PASS] + (55.0 * streams * size + chains * (data.antennas + streams)) * cost_ns[SCALAR]
    if not state.phase_bits or chains == size:
        return once_ns
    once_ns += (1.5 * chains * (chains + streams) * (size + 2 * chains) + 4 * streams * data.samples) * cost_ns[SCALAR]
    once_ns += ELEMENTS * chains * (size + streams) * data.samples * cost_ns[ELEMENT]
    fixed_ns = (9.0 * data.antennas * data.samples + _closing_scalars(data, size, chains)) * cost_ns[SCALAR]
    return fixed_ns + max(2 * once_ns, min(2 * MAX_ROUNDINGS * once_ns, REFIT_SHARE * budget_ns))


@inner
def lay_out(state: HybridState, data: ProblemData, solution: Solution) -> None:
    """Find the antennas that are on, and size the tables."""
    state.streams = max(data.users, 1)
    state.size = 0
    for n in range(data.antennas):
        on = False
        for stream in range(state.streams):
            on |= solution.weights[stream, n] != 0
        if on:
            state.antennas[state.size] = n
            state.size += 1
    state.chains = min(2 * state.streams, state.size)
    state.first_chain = state.size + 2 * data.users
    state.first_sample = state.first_chain + state.chains
    state.columns = state.first_sample + data.samples


@inner
def _keep(state: HybridState) -> None:
    """Make the factors on trial the result."""
    for chain in range(state.chains):
        for n in range(state.analog.shape[1]):
            state.analog[chain, n] = 0
        for slot in range(state.size):
            state.analog[chain, state.antennas[slot]] = state.shifters[chain, slot]
        for stream in range(state.streams):
            state.baseband[stream, chain] = state.current[stream, state.first_chain + chain]
    add_work(state.work, 0.0, 0.0, 0.0, 1.0 * state.chains * (state.analog.shape[1] + state.streams))


@inner
def _search(state: HybridState, data: ProblemData, solution: Solution, spare_ns: float) -> None:
    """Round the shifters one way after another, refit each, and keep the product that falls least short."""
    end_ns = priced_ns(state) + spare_ns
    least = math.inf
    set_levels(state, data, solution)
    for rounding in range(MAX_ROUNDINGS):
        began_ns = priced_ns(state)
        set_pairs(state, solution.weights, 1 + HEADROOM_STEP * rounding)
        if not rounding:
            _keep(state)
        project(state, data)
        setting_ns = priced_ns(state) - began_ns
        before = math.inf
        for step in range(MAX_REFIT_STEPS + 1):
            short = shortfall(state, data)
            if short < least:
                least = short
                _keep(state)
            if not short or priced_ns(state) + setting_ns > end_ns:
                return
            if step == MAX_REFIT_STEPS or (step > 1 and not short < STALL_SHARE * before):
                break
            refit_step(state, data)
            before = short


@inner
def _multiply(state: HybridState, data: ProblemData, solution: Solution) -> None:
    """Write F_RF F_BB into the solution, with the baseband part turned down as far as the power limits need."""
    weights = solution.weights
    share = 1.0
    total_w = 0.0
    for slot in range(state.size):
        n = state.antennas[slot]
        row_w = 0.0
        for stream in range(state.streams):
            weight = 0j
            for chain in range(state.chains):
                weight += state.analog[chain, n] * state.baseband[stream, chain]
            weights[stream, n] = weight
            row_w += weight.real**2 + weight.imag**2
        total_w += row_w
        if data.limited and row_w * share > data.antenna_power_w[n]:
            share = data.antenna_power_w[n] / row_w
    if total_w * share > data.total_power_w:
        share = data.total_power_w / total_w
    for stream in range(state.streams):
        for chain in range(state.chains):
            state.baseband[stream, chain] *= math.sqrt(share)
        for n in range(data.antennas):
            weights[stream, n] *= math.sqrt(share)


@inner
def _audit(state: HybridState, data: ProblemData, solution: Solution) -> None:
    weights = solution.weights[: state.streams].T
    users = data.users
    channels = data.channels[:users]
    response_w = state.received[: data.samples]
    if data.robust:
        measure_robust_sinr(channels, weights, data.noise_power_w, data.error_power, data.drift, solution.sinr)
    else:
        measure_sinr(channels, weights, data.noise_power_w, solution.sinr)
    measure_response(state.steering.T[: data.samples], weights, response_w)
    solution.radar_met = meets(
        solution.sinr, data.sinr_target_db[:0], response_w, data.levels_w[: data.samples], data.mainlobes
    )
    solution.feasible = solution.radar_met and meets(
        solution.sinr, data.sinr_target_db[:users], response_w, data.levels_w[:0], data.mainlobes
    )
    solution.power_w = measure_power(weights)
    add_work(state.work, 2.0, 0.0, 0.0, _closing_scalars(data, state.size, state.chains))


@lean
def factorise(state: HybridState, data: ProblemData, solution: Solution, spare_ns: float) -> None:
    """Fill ``chains``, ``analog`` and ``baseband`` for the solution, and make the solution their product, audited.

    The product is exact with ideal shifters, and where two chains a stream would be a chain an antenna. Otherwise it
    is refitted once, and then for as long as it falls short and ``spare_ns`` of modelled time lasts.
    """
    lay_out(state, data, solution)
    if state.chains == state.size:
        set_square(state, solution.weights)
        _keep(state)
    elif not state.phase_bits:
        set_pairs(state, solution.weights, 1.0)
        _keep(state)
    else:
        closing_ns = _closing_scalars(data, state.size, state.chains) * state.cost_ns[SCALAR]
        _search(state, data, solution, spare_ns - closing_ns)
        _multiply(state, data, solution)
        _audit(state, data, solution)
