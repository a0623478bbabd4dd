"""Algorithm 1 of Huang, Wu, Shankar and Zoubir: consensus ADMM with a copy v_l of W for each of the L constraints.

    w   <- rho / (2 + rho L) sum_l (v_l + u_l)
    v_l <- the point nearest to shrink(w - u_l) that meets constraint l
    u_l <- u_l + v_l - w

shrink scales each antenna's row c by (rho L |c| - eta) / (rho L |c|). As printed, that is not clamped at zero.

The kernels use strict arithmetic: with fast math their last bits depend on which of them a process loads first.
"""

import numpy as np

from dfrc_sim.model.jit import kernel
from dfrc_sim.model.values import Complexes
from dfrc_sim.solver.constraints import Constraints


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
def project(c: Constraints, row: int, v: Complexes, z: Complexes) -> None:
    """Move ``v`` (N, streams) to the nearest point that meets constraint ``row``, exactly. ``z`` (streams,) is scratch.

    The constraint sees v only through z = a^H v with |a| = 1, so v moves by a (z' - z) for the nearest feasible z'.
    """
    a, user = c.rows[row], row < len(c.boost)
    own, rest = 0.0, 0.0
    for j in range(len(z)):
        heard = 0j
        for n in range(len(a)):
            heard += np.conj(a[n]) * v[n, j]
        z[j] = heard
        if user and j == row:
            own = heard.real**2 + heard.imag**2
        else:
            rest += heard.real**2 + heard.imag**2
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
def iterate(c: Constraints, total: Complexes, duals: Complexes, pull: float, shrink: float, steps: int) -> Complexes:
    """Run ``steps`` iterations in place, and return the last w.

    Args:
        total: (N, streams) sum_l (v_l + u_l), which is all that the next iteration needs of the copies.
        duals: (L, N, streams) the u_l.
        pull, shrink: rho / (2 + rho L) and eta / (rho L).
    """
    antennas, streams = total.shape
    w, v, z = np.zeros_like(total), np.empty_like(total), np.empty(streams, np.complex128)
    for _ in range(steps):
        for n in range(antennas):
            for j in range(streams):
                w[n, j], total[n, j] = pull * total[n, j], 0
        for row in range(len(duals)):
            u = duals[row]
            for n in range(antennas):
                power = 0.0
                for j in range(streams):
                    v[n, j] = w[n, j] - u[n, j]
                    power += v[n, j].real ** 2 + v[n, j].imag ** 2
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
