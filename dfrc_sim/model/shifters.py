"""The phase shifters of a hybrid array, W = F_RF F_BB.

F_RF is (N, chains). Each chain that is on feeds each selected antenna through a shifter, so an entry is zero or has
modulus 1, with one of 2^b evenly spaced phases.
"""

import numpy as np

from dfrc_sim.model.values import Complexes


def realisable(analog: Complexes, phase_bits: int | None) -> Complexes:
    """The nearest F_RF to ``analog`` for shifters of ``phase_bits``, or ideal ones with None. Zeros stay zero."""
    phases = np.angle(analog)
    if phase_bits is not None:
        step = 2 * np.pi / 2**phase_bits
        phases = step * np.round(phases / step)
    return np.where(analog != 0, np.exp(1j * phases), 0)
