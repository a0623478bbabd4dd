"""A barrier Newton method on the dual of the semidefinite relaxation.

With the constraints of ``Constraints``, multipliers y >= 0, and

    B = I - sum_l sign_l y_l a_l a_l^H + sum_m y_m (error_m I + d_m d_m^H),
    S_m = B - boost_m y_m a_m a_m^H  (S = B where there are no users),

every feasible W has |W|^2 >= rhs . y + sum_m w_m^H S_m w_m. So rhs . y is a lower bound wherever each S_m is positive
definite. The method maximises  t rhs . y + sum_m log det S_m + sum_l log y_l  for rising t and never leaves that
region, so it may stop at any step. Each S_m is B less a rank-one term: one Cholesky factor serves all streams.
"""

from typing import NamedTuple

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.profile import PASS, PRODUCT, SCALAR
from dfrc_sim.model.values import Complexes, Floats
from dfrc_sim.solver.constraints import Constraints

RUNNING, CONVERGED, CUT_OFF, STALLED = range(4)
GROWTH, WARY_GROWTH = 8.0, 2.0  # of t, from one centre to the next
FIRST_GAP = 4.0  # the relative duality gap at which the path is joined
_EPS = 2.0**-52


class Goal(NamedTuple):
    """When to stop: at a bound of ``cutoff``, at a relative gap of ``gap``, or at one of ``loose_gap`` once the cutoff
    is plainly out of reach. ``wary`` follows the central path closely, in more and shorter steps."""

    cutoff: float
    gap: float
    loose_gap: float
    wary: bool


@kernel
def _cholesky(matrix: np.ndarray) -> bool:
    """Overwrite the lower triangle with its Cholesky factor. False if the matrix is not positive definite."""
    for i in range(len(matrix)):
        row = matrix[i]
        for j in range(i + 1):
            other, total = matrix[j], row[j]
            for k in range(j):
                total -= row[k] * np.conj(other[k])
            if j < i:
                row[j] = total * (1 / other[j].real)
            elif total.real > 0:
                row[j] = np.sqrt(total.real)
            else:
                return False
    return True


@kernel
def _forward(factor: np.ndarray, vector: np.ndarray) -> float:
    """Overwrite ``vector`` with factor^-1 vector, and return its squared length."""
    length = 0.0
    for i in range(len(vector)):
        row, total = factor[i], vector[i]
        for k in range(i):
            total -= row[k] * vector[k]
        vector[i] = total * (1 / row[i].real)
        length += vector[i].real ** 2 + vector[i].imag ** 2
    return length


@kernel
def _backward(factor: np.ndarray, vector: np.ndarray) -> None:
    """Overwrite ``vector`` with factor^-H vector."""
    for i in range(len(vector) - 1, -1, -1):
        row = factor[i]
        solved = vector[i] * (1 / row[i].real)
        vector[i] = solved
        for k in range(i):
            vector[k] -= np.conj(row[k]) * solved


@kernel
def gram(c: Constraints, y: Floats, diagonal: float) -> Complexes:
    """B, with ``diagonal`` I in place of I."""
    weighted = np.empty_like(c.rows)
    for row in range(len(y)):
        for n in range(weighted.shape[1]):
            weighted[row, n] = -c.sign[row] * y[row] * np.conj(c.rows[row, n])
    out = np.dot(c.rows.T, weighted)
    for m in range(len(c.error)):
        diagonal += y[m] * c.error[m]
        for i in range(len(out)):
            for j in range(len(out)):
                out[i, j] += y[m] * c.drift[m, i] * np.conj(c.drift[m, j])
    for n in range(len(out)):
        out[n, n] += diagonal
    return out


@kernel
def barrier(c: Constraints, y: Floats, factor: Complexes, room: Floats) -> float:
    """The barrier's value, or -inf outside. Turns B in ``factor`` into its factor; room[m] = det S_m / det B."""
    if not _cholesky(factor):
        return -np.inf
    value = 0.0
    for n in range(len(factor)):
        value += 2 * max(len(c.boost), 1) * np.log(factor[n, n].real)
    for m in range(len(c.boost)):
        room[m] = 1 - c.boost[m] * y[m] * _forward(factor, c.rows[m].copy())
        if not room[m] > 0:
            return -np.inf
        value += np.log(room[m])
    for multiplier in y:
        if not multiplier > 0:
            return -np.inf
        value += np.log(multiplier)
    return value


@kernel
def _terms(c: Constraints) -> tuple[Complexes, Floats]:
    """The vectors and signs of B's rank-one terms: the rows, then with uncertainty the drifts and the unit vectors."""
    (count, size), uncertain = c.rows.shape, len(c.error)
    vectors = np.zeros((count + uncertain + (size if uncertain else 0), size), np.complex128)
    signs = np.full(len(vectors), -1.0)
    for term in range(len(vectors)):
        if term >= count + uncertain:
            vectors[term, term - count - uncertain] = 1
            continue
        source = c.rows[term] if term < count else c.drift[term - count]
        signs[term] = c.sign[term] if term < count else -1.0
        for n in range(size):
            vectors[term, n] = source[n]
    return vectors, signs


@kernel
def _gather(c: Constraints, by_term: Floats) -> None:
    """The chain rule, in place: add to each user's entry those of its drift and, times its error, the unit vectors."""
    count, shared = len(c.rhs), 0.0
    for term in range(count + len(c.error), len(by_term)):
        shared += by_term[term]
    for m in range(len(c.error)):
        by_term[m] += by_term[count + m] + c.error[m] * shared


@kernel
def derivatives(c: Constraints, y: Floats, factor: Complexes, room: Floats) -> tuple[Floats, Floats]:
    """The barrier's gradient, and the lower triangle of minus its Hessian."""
    whitened, signs = _terms(c)
    count, terms, users = len(y), len(signs), len(c.boost)
    for row in range(terms):
        _forward(factor, whitened[row])
    inner = np.dot(np.conj(whitened), whitened.T)  # a_l^H B^-1 a_k
    gradient, hessian = np.zeros(terms), np.zeros((terms, terms))
    for m in range(max(users, 1)):
        lift = 0.0  # S_m^-1 = B^-1 + lift B^-1 a_m a_m^H B^-1
        if users:
            lift = c.boost[m] * y[m] / room[m]
            signs[m] += c.boost[m]
        own = inner[m]
        for row in range(terms):
            left, base, out = lift * inner[row, m], inner[row], hessian[row]
            for k in range(row + 1):
                entry = base[k] + left * own[k]
                out[k] += signs[row] * signs[k] * (entry.real**2 + entry.imag**2)
            gradient[row] -= signs[row] * (base[row] + left * own[row]).real
        signs[m] = c.sign[m]
    if terms > count:
        _gather(c, gradient)
        for row in range(terms):
            for k in range(row):
                hessian[k, row] = hessian[row, k]
        for row in range(terms):
            _gather(c, hessian[row])
        hessian = hessian.T.copy()
        for row in range(count):
            _gather(c, hessian[row])
        gradient, hessian = gradient[:count].copy(), hessian[:count, :count].copy()
    for row in range(count):
        gradient[row] += 1 / y[row]
        hessian[row, row] = hessian[row, row] * (1 + 1e-14) + 1 / y[row] ** 2
    return gradient, hessian


@kernel
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for k in range(len(left)):
        total += left[k] * right[k]
    return total


@kernel
def proved_parts(c: Constraints, y: Floats) -> tuple[float, float]:
    """rhs . y and 1 + d, with what rounding could hide: S_m >= -d I still proves rhs . y / (1 + d)."""
    rounding = 4 * _EPS * (len(y) + c.rows.shape[1])
    value, size = 0.0, 1.0
    for row in range(len(y)):
        value += (c.rhs[row] - rounding * abs(c.rhs[row])) * y[row]
        size += y[row] * (1 + c.boost[row] if row < len(c.boost) else 1.0)
    for m in range(len(c.error)):
        size += y[m] * c.error[m]
        for entry in c.drift[m]:
            size += y[m] * (entry.real**2 + entry.imag**2)
    return value, 1 + rounding * size


@kernel
def _step_length(c: Constraints, y: Floats, step: Floats, base: Complexes, slope: float, work: Floats) -> float:
    """A length near the best along ``step``, which keeps well inside the cone; 0 if none is inside."""
    size, users = len(base), len(c.boost)
    change, longest = gram(c, step, 0.0), 1e3
    for row in range(len(y)):
        if step[row] < 0:
            longest = min(longest, -0.9 * y[row] / step[row])
    trial, factor, room = np.empty_like(y), np.empty_like(base), np.empty(users)
    length, ratio, best, best_length = min(1.0, longest), 0.6, -np.inf, 0.0
    for attempt in range(40):
        for row in range(len(y)):
            trial[row] = y[row] + length * step[row]
        for i in range(size):
            for j in range(i + 1):
                factor[i, j] = base[i, j] + length * change[i, j]
        value = barrier(c, trial, factor, room) + length * slope
        work[PASS] += 1
        work[SCALAR] += size**2 * (size / 6 + users / 2 + 1) + 8 * (len(y) + size)
        if value > best:
            best, best_length = value, length
        elif attempt == 1 and best_length == 1.0:
            length, ratio = 1.0, 2.0  # shorter is worse, so try longer
        elif best > -np.inf:
            break
        length *= ratio
        if length > longest:
            break
    return best_length


@kernel
def ascend(c: Constraints, y: Floats, t: float, goal: Goal, steps: int, work: Floats) -> tuple[int, float, float]:
    """Take up to ``steps`` Newton steps on ``y`` in place. Returns the outcome, t and the best bound proved.

    Start with t = 0; pass the returned t to go on after RUNNING. (A negative t has not yet reached the central path.)
    """
    (count, size), users = c.rows.shape, len(c.boost)
    terms = count + (users + size if len(c.error) else 0)
    degree = max(users, 1) * size + count  # the duality gap on the central path is degree / t
    room, bound, settling, inside = np.empty(users), 0.0, 0, y.copy()
    for taken in range(steps + 1):
        base = gram(c, y, 1.0)
        factor = base.copy()
        if barrier(c, y, factor, room) == -np.inf:
            for row in range(count):
                y[row] = inside[row]
            return STALLED, t, bound
        inside = y.copy()
        proved, divisor = proved_parts(c, y)
        bound = max(bound, proved / divisor)
        if bound >= goal.cutoff:
            return CUT_OFF, t, bound
        if taken == steps:
            break
        value = max(_dot(c.rhs, y), 1.0)
        if value > 1e3 * max(bound, 1.0):  # the allowance for rounding swallows any further gain
            return STALLED, t, bound
        if t <= 0:
            t = -degree / (FIRST_GAP * value * (10 if goal.wary else 1))
        gradient, hessian = derivatives(c, y, factor, room)
        work[PASS] += 12
        work[PRODUCT] += 4 * terms * size * (terms + 2 * size) + count**3
        work[SCALAR] += terms * (size * (size + 6) + terms * (max(users, 1) + 3)) / 2
        if not _cholesky(hessian):
            return STALLED, t, bound
        ascent = c.rhs.copy()
        tt, gg = _forward(hessian, ascent), _forward(hessian, gradient)
        decrement = t * t * tt + 2 * abs(t) * _dot(ascent, gradient) + gg  # squared
        if decrement < 1:
            t = abs(t)
            gap = degree / t
            if gap <= goal.loose_gap * value and value + gap < goal.cutoff:
                return CONVERGED, t, bound
            if gap > goal.gap * value:
                t = min((WARY_GROWTH if goal.wary else GROWTH) * t, 1.1 * degree / (goal.gap * value))
                decrement = np.inf
            else:
                settling += 1  # the primal point is only as good as the centring
                if decrement < 1e-9 or settling > 5 or goal.loose_gap > 0:
                    return CONVERGED, t, bound
        step = gradient
        for row in range(count):
            step[row] += abs(t) * ascent[row]
        _backward(hessian, step)
        length = 1.0 if decrement < 0.1 else _step_length(c, y, step, base, abs(t) * _dot(c.rhs, step), work)
        if t < 0 or (goal.wary and decrement > 1):
            length /= 2  # off the path, full steps run into the boundary and then crawl along it
        if length == 0:
            return STALLED, t, bound
        for row in range(count):
            y[row] += length * step[row]
    return RUNNING, t, bound


@kernel
def primal(c: Constraints, y: Floats, t: float) -> tuple[Complexes, Complexes]:
    """The relaxation's solution X_m = S_m^-1 / t at a central y.

    Returns the total covariance sum_m X_m (K, K), and beams (K, streams) w_m = X_m a_m / sqrt(a_m^H X_m a_m), which
    are the whole solution if every X_m has rank one.
    """
    size, users = c.rows.shape[1], len(c.boost)
    factor, room = gram(c, y, 1.0), np.ones(users)
    covariance, beams = np.zeros((size, size), np.complex128), np.zeros((size, max(users, 1)), np.complex128)
    if t == 0 or barrier(c, y, factor, room) == -np.inf:
        return covariance, beams
    for n in range(size):
        covariance[n, n] = max(users, 1) / abs(t)
        _forward(factor, covariance[n])
        _backward(factor, covariance[n])
    for m in range(users):
        towards = c.rows[m].copy()
        gain = _forward(factor, towards)
        _backward(factor, towards)
        lift = c.boost[m] * y[m] / (room[m] * abs(t))
        for i in range(size):
            beams[i, m] = towards[i] * (1 / np.sqrt(abs(t) * max(gain, 1e-300) * room[m]))
            for j in range(size):
                covariance[i, j] += lift * np.conj(towards[i]) * towards[j]
    return np.conj(covariance), beams
