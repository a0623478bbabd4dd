"""From a point near the relaxation's solution to real weights: an augmented Lagrangian, minimised by L-BFGS."""

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.profile import ELEMENT, PASS, PRODUCT, SCALAR
from dfrc_sim.model.values import Complexes, Floats
from dfrc_sim.solver.constraints import Constraints

_MEMORY = 12


@kernel
def _inner(left: Complexes, right: Complexes) -> float:
    a, b, total = left.reshape(-1).view(np.float64), right.reshape(-1).view(np.float64), 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@kernel
def _add(target: Complexes, factor: float, other: Complexes) -> None:
    a, b = target.reshape(-1).view(np.float64), other.reshape(-1).view(np.float64)
    for k in range(len(a)):
        a[k] += factor * b[k]


@kernel
def _lagrangian(
    c: Constraints, listen: Complexes, w: Complexes, y: Floats, penalty: Floats, updated: Floats
) -> tuple[float, Complexes]:
    """The value and gradient at ``w``; ``updated`` gets max(0, y + penalty x violation). ``listen`` is conj(rows)."""
    z, power, drifted = np.dot(listen, w), _inner(w, w), np.zeros((len(c.error), w.shape[1]), np.complex128)
    value, loading = power, 1.0
    for row in range(len(y)):
        given = 0.0
        for j in range(w.shape[1]):
            sign = c.sign[row] + (c.boost[j] if j == row < len(c.boost) else 0.0)
            given += sign * (z[row, j].real ** 2 + z[row, j].imag ** 2)
            z[row, j] *= sign
        if row < len(c.error):
            given -= c.error[row] * power
            for j in range(w.shape[1]):
                for n in range(len(w)):
                    drifted[row, j] += np.conj(c.drift[row, n]) * w[n, j]
                given -= drifted[row, j].real ** 2 + drifted[row, j].imag ** 2
        updated[row] = max(0.0, y[row] + penalty[row] * (c.rhs[row] - given))
        value += (updated[row] - y[row]) * (updated[row] + y[row]) / (2 * penalty[row])
        for j in range(w.shape[1]):
            z[row, j] *= -2 * updated[row]
    gradient = np.dot(c.rows.T, z)
    for m in range(len(c.error)):
        loading += updated[m] * c.error[m]
        for n in range(len(w)):
            for j in range(w.shape[1]):
                gradient[n, j] += 2 * updated[m] * c.drift[m, n] * drifted[m, j]
    _add(gradient, 2 * loading, w)
    return value, gradient


@kernel
def descend(c: Constraints, w: Complexes, y: Floats, penalty: Floats, steps: int, work: Floats) -> Complexes:
    """One round: lower the augmented Lagrangian from ``w`` (K, streams), then update the multipliers ``y`` in place."""
    listen, updated = np.conj(c.rows), np.empty_like(y)
    moves = np.empty((_MEMORY, w.shape[0], w.shape[1]), np.complex128)
    turns, curvature, share = np.empty_like(moves), np.empty(_MEMORY), np.empty(_MEMORY)
    value, gradient = _lagrangian(c, listen, w, y, penalty, updated)
    stored, scale, evaluations = 0, 1e-2, 2
    for _ in range(steps):
        if not _inner(gradient, gradient) > 1e-13 * _inner(w, w):
            break
        direction, oldest = gradient.copy(), max(0, stored - _MEMORY)
        for age in range(stored - 1, oldest - 1, -1):
            k = age % _MEMORY
            share[k] = _inner(moves[k], direction) / curvature[k]
            _add(direction, -share[k], turns[k])
        _add(direction, scale - 1, direction)
        for age in range(oldest, stored):
            k = age % _MEMORY
            _add(direction, share[k] - _inner(turns[k], direction) / curvature[k], moves[k])
        length, slope = 1.0, _inner(gradient, direction)
        while True:
            trial = w.copy()
            _add(trial, -length, direction)
            lower, new_gradient = _lagrangian(c, listen, trial, y, penalty, updated)
            evaluations += 1
            if lower <= value - 1e-4 * length * slope or length < 1e-12:
                break
            length *= 0.3
        if not lower < value:
            break
        turn = new_gradient.copy()
        _add(turn, -1.0, gradient)
        bend = -length * _inner(direction, turn)
        if bend > 0:
            k = stored % _MEMORY
            for n in range(w.shape[0]):
                for j in range(w.shape[1]):
                    moves[k, n, j], turns[k, n, j] = -length * direction[n, j], turn[n, j]
            curvature[k], scale, stored = bend, bend / _inner(turn, turn), stored + 1
        else:
            scale, stored = 2 * scale, 0
        w, value, gradient = trial, lower, new_gradient
    _lagrangian(c, listen, w, y, penalty, updated)
    for row in range(len(y)):
        y[row] = updated[row]
    work[PASS] += 15 * evaluations
    work[PRODUCT] += evaluations * 8 * len(y) * w.size
    work[ELEMENT] += evaluations * 8 * _MEMORY * w.size
    work[SCALAR] += evaluations * (3 * len(y) * w.shape[1] + 2 * len(c.error) * w.size)
    return w
