"""A sine and cosine that the compiler can vectorise."""

import numpy as np

from dfrc_sim.model.jit import kernel


@kernel(inline="always")
def phasor(turns: float) -> tuple[float, float]:
    """(cos, sin) of 2 pi turns, to 1e-13: Taylor series at a quarter of the angle, doubled twice."""
    x = (turns - np.rint(turns)) * (np.pi / 2)
    q = x * x
    s = x * (
        1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * (1 / 362880 + q * (-1 / 39916800 + q / 6227020800)))))
    )
    c = 1 / 40320 + q * (-1 / 3628800 + q * (1 / 479001600 - q / 87178291200))
    c = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * c)))
    c, s = c * c - s * s, 2 * c * s
    return c * c - s * s, 2 * c * s
