"""Algorithm 1 of Huang, Wu, Shankar and Zoubir: consensus ADMM with a copy v_l of W for each of the L constraints.

    w   <- rho / (2 + rho L) sum_l (v_l + u_l)
    v_l <- the point nearest to shrink(w - u_l) that meets constraint l
    u_l <- u_l + v_l - w

shrink scales each antenna's row c by (rho L |c| - eta) / (rho L |c|). As printed, that is not clamped at zero.

The kernels use strict arithmetic: with fast math their last bits depend on which of them a process loads first.
"""

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.measure import inner_product
from dfrc_sim.model.values import Complexes
from dfrc_sim.solver.constraints import Constraints

Pair = tuple[complex, complex]


@kernel(forceinline=True)
def _power(amplitude: complex) -> float:
    return amplitude.real**2 + amplitude.imag**2


@kernel
def _nearest_sinr(own: float, rest: float, target: float, noise: float) -> tuple[float, float]:
    """The (r, s) nearest to (own, rest) on r^2 = target (s^2 + noise), from outside the feasible side.

    The condition on s is convex, so Newton's method falls to it monotonically from ``rest``.
    """
    s = rest
    for _ in range(60):
        r = np.sqrt(target * (s * s + noise))
        excess = (1 + target) * s - target * own * s / r - rest
        if not excess > 1e-14 * (1 + target) * s:
            break
        s -= excess / (1 + target - target * target * own * noise / r**3)
    return np.sqrt(target * (s * s + noise)), s


@kernel
def _pair(mu: float, factor: float, error: float, p: complex, q: float, z: complex, t: complex) -> Pair:
    """(I + mu (factor a a^H + error I + d d^H))^-1 in an orthonormal basis (a, b) with d = p a + q b, on (z, t).

    NaN where that matrix is not positive definite.
    """
    top, low, cross = 1 + mu * (error + factor + p.real**2 + p.imag**2), 1 + mu * (error + q * q), mu * q * p
    determinant = top * low - (cross.real**2 + cross.imag**2)
    scale = 1 / determinant if determinant > 0 else np.nan
    return (low * z - cross * t) * scale, (top * t - np.conj(cross) * z) * scale


@kernel
def _project_robust(c: Constraints, m: int, v: Complexes) -> None:
    """The projection for an uncertain user: each stream becomes (I + mu F)^-1 v, with mu found by bisection."""
    a, error, streams = c.rows[m], c.error[m], v.shape[1]
    p = inner_product(a, c.drift[m])
    b = c.drift[m].copy()
    for n in range(len(a)):
        b[n] -= p * a[n]
    q = np.sqrt(inner_product(b, b).real)
    for n in range(len(a)):
        b[n] *= 1 / q if q > 0 else 0.0
    if inner_product(a, v[:, m]) == 0:  # from zero every direction is equally near: take the real axis
        for n in range(len(a)):
            v[n, m] += 1e-6 * np.sqrt(c.rhs[m]) * a[n]
    z, t, outside = np.empty(streams, np.complex128), np.empty(streams, np.complex128), 0.0
    for j in range(streams):
        z[j], t[j] = inner_product(a, v[:, j]), inner_product(b, v[:, j])
        outside += inner_product(v[:, j], v[:, j]).real - _power(z[j]) - _power(t[j])
    low, high, mu, met = 0.0, np.inf, 0.0, False
    for _ in range(120):
        given = -error * outside / (1 + mu * error) ** 2
        for j in range(streams):
            factor = 1 - c.boost[m] if j == m else 1.0
            z_j, t_j = _pair(mu, factor, error, p, q, z[j], t[j])
            given -= (factor + error) * _power(z_j) + error * _power(t_j) + _power(np.conj(p) * z_j + q * t_j)
        if given < c.rhs[m]:
            low = mu
        else:
            high, met = mu, given >= c.rhs[m]  # NaN lies past the root too
            if met and (mu == 0 or given <= c.rhs[m] * (1 + 1e-9)):
                break
        mu = (low + high) / 2 if high < np.inf else 2 * mu + 1
    if high == 0 or not met:  # met already, or by no weights at all
        return
    shrink = 1 / (1 + high * error)
    for j in range(streams):
        z_j, t_j = _pair(high, 1 - c.boost[m] if j == m else 1.0, error, p, q, z[j], t[j])
        for n in range(len(a)):
            v[n, j] = shrink * v[n, j] + a[n] * (z_j - shrink * z[j]) + b[n] * (t_j - shrink * t[j])


@kernel
def project(c: Constraints, row: int, v: Complexes, z: Complexes) -> None:
    """Move ``v`` (N, streams) to the nearest point that meets constraint ``row``, exactly. ``z`` (streams,) is scratch.

    With exact channels a constraint sees only z = a^H v, |a| = 1, so v moves by a (z' - z) for the nearest feasible z'.
    """
    if row < len(c.error):
        _project_robust(c, row, v)
        return
    a, user = c.rows[row], row < len(c.boost)
    own, rest = 0.0, 0.0
    for j in range(len(z)):
        heard = 0j
        for n in range(len(a)):
            heard += np.conj(a[n]) * v[n, j]
        z[j] = heard
        if user and j == row:
            own = _power(heard)
        else:
            rest += _power(heard)
    if c.sign[row] * rest + ((c.boost[row] - 1) * own if user else 0.0) >= c.rhs[row]:
        return
    own, rest = np.sqrt(own), np.sqrt(rest)
    new_own, new_rest = 0.0, np.sqrt(abs(c.rhs[row]))
    if user:
        new_own, new_rest = _nearest_sinr(own, rest, 1 / (c.boost[row] - 1), c.rhs[row])
    for j in range(len(z)):
        old, new = (own, new_own) if user and j == row else (rest, new_rest)
        # From zero every direction is equally near: take the real axis.
        move = z[j] * (new / old - 1) if old > 0 else complex(new if user or j == 0 else 0.0)
        for n in range(len(a)):
            v[n, j] += a[n] * move


@kernel
def sweep(c: Constraints, w: Complexes, steps: int) -> None:
    """Seek any feasible point: project ``w`` in place onto each constraint in turn, ``steps`` times over."""
    z = np.empty(w.shape[1], np.complex128)
    for _ in range(steps):
        for row in range(len(c.rhs)):
            project(c, row, w, z)


@kernel
def iterate(c: Constraints, total: Complexes, duals: Complexes, mixing: float, shrink: float, steps: int) -> Complexes:
    """Run ``steps`` iterations in place, and return the last w.

    Args:
        total: (N, streams) sum_l (v_l + u_l), which is all that the next iteration needs of the copies.
        duals: (L, N, streams) the u_l.
        mixing, shrink: rho / (2 + rho L) and eta / (rho L).
    """
    antennas, streams = total.shape
    w, v, z = np.zeros_like(total), np.empty_like(total), np.empty(streams, np.complex128)
    for _ in range(steps):
        for n in range(antennas):
            for j in range(streams):
                w[n, j], total[n, j] = mixing * total[n, j], 0
        for row in range(len(duals)):
            u = duals[row]
            for n in range(antennas):
                power = 0.0
                for j in range(streams):
                    v[n, j] = w[n, j] - u[n, j]
                    power += _power(v[n, j])
                if power > 0:
                    factor = 1 - shrink / np.sqrt(power)
                    for j in range(streams):
                        v[n, j] *= factor
            project(c, row, v, z)
            for n in range(antennas):
                for j in range(streams):
                    u[n, j] += v[n, j] - w[n, j]
                    total[n, j] += v[n, j] + u[n, j]
    return w
