"""Refits the baseband part to shifters that were rounded.

Plain least squares spreads the rounding error over all directions, and so fills the nulls on the users. ``project``
weights an error by how much of it each user can bear. ``refit_step`` then takes Gauss-Newton steps on the constraints
themselves: each is the shortest, under the same weights, that meets them all to first order.
"""

import math

from dfrc_sim.compiled.arrays import ComplexRows
from dfrc_sim.compiled.linkage import inner
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.hybrid.state import HybridState
from dfrc_sim.control.tuning import (
    ACTIVE_SLACK,
    AIM_SLACK,
    MAX_POWER_RATIO,
    MAX_SWEEPS,
    MET_TOLERANCE,
    MISS_PENALTY,
    PRIORITY_WEIGHT,
    USER_EMPHASIS,
)
from dfrc_sim.model.measure import inner_product
from dfrc_sim.model.steering import steer
from dfrc_sim.model.values import Complexes
from dfrc_sim.solver.admm.data import ProblemData, Solution

ELEMENTS = 4.0  # counted for a complex multiply-add in a long row


@inner
def _power(amplitude: complex) -> float:
    return amplitude.real**2 + amplitude.imag**2


@inner
def _add(target: Complexes, factor: complex, source: Complexes) -> None:
    for column in range(len(target)):
        target[column] += factor * source[column]


@inner
def _steer_samples(state: HybridState, data: ProblemData) -> None:
    """Bring ``steering`` up to date with the samples that have moved."""
    for sample in range(data.samples):
        now = data.directions[sample]
        was = state.directions[sample]
        if sample >= state.steered or now[0] != was[0] or now[1] != was[1] or now[2] != was[2]:
            was[0] = now[0]
            was[1] = now[1]
            was[2] = now[2]
            steer(data.positions_wl, data.element, now[0], now[1], now[2], state.vector[0])
            for n in range(data.antennas):
                state.steering[n, sample] = state.vector[0, n]
            add_work(state.work, 0.0, 0.0, 0.0, 9.0 * data.antennas)
    state.steered = max(state.steered, data.samples)


@inner
def _fill_user_columns(state: HybridState, data: ProblemData, row: Complexes) -> None:
    """Fill a row's user and drift columns from its weights."""
    size = state.size
    users = data.users
    for user in range(users):
        received = drifted = 0j
        for slot in range(size):
            received += data.channels[user, state.antennas[slot]].conjugate() * row[slot]
            drifted += data.drift[user, state.antennas[slot]].conjugate() * row[slot]
        row[size + user] = received
        row[size + users + user] = drifted if data.robust else 0j
    add_work(state.work, 0.0, 0.0, 0.0, 2.0 * size * users)


@inner
def _fill_sample_columns(state: HybridState, row: Complexes) -> None:
    """Fill a row's sample columns from its weights."""
    received = row[state.first_sample : state.columns]
    for sample in range(len(received)):
        received[sample] = 0
    for slot in range(state.size):
        weight = row[slot]
        steering = state.steering[state.antennas[slot]]
        for sample in range(len(received)):
            received[sample] += steering[sample].conjugate() * weight
    add_work(state.work, 0.0, ELEMENTS * state.size * len(received), 0.0, 2.0 * state.size)


@inner
def _measure(state: HybridState, data: ProblemData, table: ComplexRows) -> None:
    """Fill ``received`` for the design in ``table``."""
    size = state.size
    users = data.users
    received = state.received
    for index in range(users + 1 + size + data.samples):
        received[index] = 0.0
    for stream in range(state.streams):
        row = table[stream]
        for slot in range(size):
            received[users + 1 + slot] += _power(row[slot])
            received[users] += _power(row[slot])
        for user in range(users):
            received[user] += _power(row[size + users + user]) + (_power(row[size + user]) if user != stream else 0.0)
        for sample in range(data.samples):
            received[users + 1 + size + sample] += _power(row[state.first_sample + sample])
    for user in range(users):
        received[user] += data.noise_power_w[user] + (data.error_power[user] * received[users] if data.robust else 0.0)
    add_work(state.work, 1.0, 0.0, 0.0, 1.0 * state.streams * state.columns)


@inner
def set_levels(state: HybridState, data: ProblemData, solution: Solution) -> None:
    """Ask of the product what the problem asks; where the solver's design falls short, only as much as that gives."""
    size = state.size
    users = data.users
    level = state.level
    received = state.received
    _steer_samples(state, data)
    for stream in range(state.streams):
        row = state.wanted[stream]
        for slot in range(size):
            row[slot] = solution.weights[stream, state.antennas[slot]]
        _fill_user_columns(state, data, row)
        if not solution.radar_met:
            _fill_sample_columns(state, row)
    _measure(state, data, state.wanted)
    for user in range(users):
        own_w = _power(state.wanted[user, size + user])
        level[user] = 10 ** (data.sinr_target_db[user] / 10)
        if own_w < level[user] * received[user] * (1 - 2 * AIM_SLACK):
            level[user] = own_w / received[user]
        emphasis = USER_EMPHASIS * received[users] * level[user] / own_w if own_w else 0.0
        state.emphasis[size + user] = state.emphasis[size + users + user] = emphasis
    level[users] = min(data.total_power_w * (1 - 2 * MET_TOLERANCE), MAX_POWER_RATIO * received[users])
    for slot in range(size):
        state.emphasis[slot] = 1.0
        limit_w = data.antenna_power_w[state.antennas[slot]] if data.limited else math.inf
        level[users + 1 + slot] = limit_w * (1 - 2 * MET_TOLERANCE)
    for sample in range(data.samples):
        index = users + 1 + size + sample
        level_w = data.levels_w[sample]
        if not solution.radar_met:
            level_w = min(level_w, received[index]) if sample < data.mainlobes else max(level_w, received[index])
        level[index] = level_w


@inner
def _overlap(state: HybridState, left: Complexes, right: Complexes) -> complex:
    """left^H right under ``emphasis``."""
    total = 0j
    for column in range(state.first_chain):
        total += state.emphasis[column] * (left[column].conjugate() * right[column])
    return total


@inner
def project(state: HybridState, data: ProblemData) -> None:
    """Make ``basis`` from ``shifters`` by Gram-Schmidt, and ``current`` the nearest product to the solver's design."""
    size = state.size
    short = state.first_sample
    for chain in range(state.chains):
        row = state.basis[chain]
        for slot in range(size):
            row[slot] = state.shifters[chain, slot]
        for other in range(state.chains):
            row[state.first_chain + other] = 1.0 if other == chain else 0.0
        _fill_user_columns(state, data, row)
        for other in range(chain):
            _add(row[:short], -_overlap(state, state.basis[other], row), state.basis[other])
        independent = inner_product(row[:size], row[:size]).real > 1e-8  # coarse shifters can repeat a chain
        scale = 1 / math.sqrt(_overlap(state, row, row).real) if independent else 0.0
        for column in range(short):
            row[column] *= scale
        _fill_sample_columns(state, row)
    for stream in range(state.streams):
        row = state.current[stream, : state.columns]
        for column in range(len(row)):
            row[column] = 0
        for chain in range(state.chains):
            _add(row, _overlap(state, state.basis[chain], state.wanted[stream]), state.basis[chain])
    products = state.chains * state.streams
    add_work(state.work, 2.0, ELEMENTS * products * state.columns, 0.0, 1.5 * (state.chains**2 + products) * short)


@inner
def _weight(state: HybridState, data: ProblemData, index: int) -> float:
    """The hardware's limits, and the side with priority, count for more."""
    user = index < data.users
    sample = index > data.users + state.size
    return 1.0 if (user if state.radar_first else sample) else PRIORITY_WEIGHT


@inner
def shortfall(state: HybridState, data: ProblemData) -> float:
    """Fill ``slack`` for ``current``. Returns the weighted sum of squared misses, 0 if every constraint is met.

    A user's slack is sqrt(SINR / target) - 1, a floor's sqrt(power / floor) - 1, and a limit's 1 - sqrt(power / limit).
    """
    _measure(state, data, state.current)
    users = data.users
    first = data.users + 1 + state.size
    total = 0.0
    for index in range(first + data.samples):
        level = state.level[index]
        received = state.received[index]
        if not level:
            slack = 1.0
        elif index < users:
            slack = math.sqrt(_power(state.current[index, state.size + index]) / (level * received)) - 1
        elif first <= index < first + data.mainlobes:
            slack = math.sqrt(received / level) - 1
        else:
            slack = 1 - math.sqrt(received / level)
        state.slack[index] = slack
        if not slack >= -MET_TOLERANCE:
            total += _weight(state, data, index) * slack * slack
    add_work(state.work, 0.0, 0.0, 0.0, 3.0 * (first + data.samples))
    return total


@inner
def _add_slope(state: HybridState, gradient: Complexes, column: int, factor: float) -> None:
    """Add ``factor`` times the gradient of half the power that all streams put into a column."""
    for stream in range(state.streams):
        received = factor * state.current[stream, column]
        for chain in range(state.chains):
            gradient[stream * state.chains + chain] += received * state.basis[chain, column].conjugate()


@inner
def _gradient(state: HybridState, data: ProblemData, index: int, gradient: Complexes, power: Complexes) -> None:
    """Of a constraint's slack, by the product's coordinates in ``basis``. ``power`` is that of |W|^2 / 2."""
    size = state.size
    users = data.users
    received = state.received[index]
    for entry in range(len(gradient)):
        gradient[entry] = 0
    if index < users:
        _add_slope(state, gradient, size + index, -1 / received)
        own = state.current[index, size + index]
        turned = own * (1 / math.sqrt(_power(own) * state.level[index] * received)) if own else 0j
        for chain in range(state.chains):
            gradient[index * state.chains + chain] = turned * state.basis[chain, size + index].conjugate()
        if data.robust:
            _add_slope(state, gradient, size + users + index, -1 / received)
            _add(gradient, complex(-data.error_power[index] / received), power)
    elif received:
        sample = index - users - 1 - size
        factor = 1 / math.sqrt(received * state.level[index])
        if index == users:
            _add(gradient, complex(-factor), power)
        elif sample < 0:
            _add_slope(state, gradient, index - users - 1, -factor)
        else:
            _add_slope(state, gradient, state.first_sample + sample, factor if sample < data.mainlobes else -factor)


@inner
def _choose_active(state: HybridState, data: ProblemData) -> int:
    """List the constraints with the least slack, in that order, and return how many."""
    active = state.active
    slack = state.slack
    count = 0
    for index in range(data.users + 1 + state.size + data.samples):
        if slack[index] < (ACTIVE_SLACK if count < len(active) else slack[active[count - 1]]):
            count = min(count + 1, len(active))
            place = count - 1
            while place and slack[active[place - 1]] > slack[index]:
                active[place] = active[place - 1]
                place -= 1
            active[place] = index
    return count


@inner
def refit_step(state: HybridState, data: ProblemData) -> None:
    """One Gauss-Newton step of ``current``, after ``shortfall``, with multipliers by Hildreth's coordinate ascent."""
    count = _choose_active(state, data)
    unknowns = state.streams * state.chains
    gram = state.gram
    multipliers = state.multipliers
    residuals = state.residuals
    last = len(state.gradients) - 1
    power = state.gradients[last - 1, :unknowns]
    step = state.gradients[last, :unknowns]
    for entry in range(unknowns):
        power[entry] = step[entry] = 0
    for slot in range(state.size):
        _add_slope(state, power, slot, 1.0)
    for row in range(count):
        index = state.active[row]
        gradient = state.gradients[row, :unknowns]
        _gradient(state, data, index, gradient, power)
        for other in range(row + 1):
            gram[row, other] = gram[other, row] = inner_product(gradient, state.gradients[other]).real
        gram[row, row] += 1 / (MISS_PENALTY * _weight(state, data, index) * state.level[data.users] / MAX_POWER_RATIO)
        multipliers[row] = 0.0
        residuals[row] = AIM_SLACK - state.slack[index]
    updates = 0
    for _ in range(MAX_SWEEPS):
        before = updates
        for row in range(count):
            change = max(residuals[row] / gram[row, row], -multipliers[row])
            if abs(change) * gram[row, row] > AIM_SLACK / 4:
                multipliers[row] += change
                for other in range(count):
                    residuals[other] -= change * gram[row, other]
                updates += 1
        if updates == before:
            break
    for row in range(count):
        _add(step, complex(multipliers[row]), state.gradients[row])
    for stream in range(state.streams):
        for chain in range(state.chains):
            _add(state.current[stream, : state.columns], step[stream * state.chains + chain], state.basis[chain])
    scalars = unknowns * (state.size + count * (3 + count / 2)) + updates * (8 + count / 3)
    add_work(state.work, 2.0, ELEMENTS * unknowns * state.columns, 0.0, scalars)
