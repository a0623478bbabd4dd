"""The factors of a hybrid array's weights, and the room in which they are found."""

import numpy as np

from dfrc_sim.compiled.arrays import ComplexRows, DoubleRows, Doubles, Indices
from dfrc_sim.compiled.memory import allocate
from dfrc_sim.compiled.struct import Struct
from dfrc_sim.control.tuning import MAX_ACTIVE


class HybridState(Struct):
    """With k antennas on, M users, S = max(M, 1) streams, C chains and L mask samples.

    ``basis``, ``wanted`` and ``current`` hold one vector of weights a row, with all that is linear in it. The columns
    are the k weights, what each user hears, what each user's drift hears, the C baseband weights, and what each sample
    hears.
    """

    work: Doubles
    cost_ns: Doubles
    phase_bits: int  # 0 for ideal shifters
    radar_first: bool

    chains: int  # C
    analog: ComplexRows  # (chains, N) F_RF, a row a chain
    baseband: ComplexRows  # (streams, chains) F_BB, a row a stream

    size: int  # k
    antennas: Indices  # (N,) those that are on
    streams: int
    first_chain: int  # the column of the first baseband weight
    first_sample: int
    columns: int
    shifters: ComplexRows  # (chains, N) the F_RF on trial, over the k antennas
    turns: DoubleRows  # (2, N) one stream's two ideal phases
    basis: ComplexRows  # (chains, columns) spans the shifters, and is orthonormal under ``emphasis``
    wanted: ComplexRows  # (streams, columns) the solver's design
    current: ComplexRows  # (streams, columns) the product on trial
    emphasis: Doubles  # (N + 2 users,) the weight of an error in each of the first columns
    steered: int  # how many samples' steering is known
    directions: DoubleRows  # (samples, 3) theirs
    steering: ComplexRows  # (N, samples)
    vector: ComplexRows  # (1, N)

    # The constraints are the users, the total power, the k antennas and the samples.
    level: Doubles  # an SINR as a ratio, or a power in watts
    received: Doubles  # the power that each one compares with it; for a user, interference and noise
    slack: Doubles  # by how much it holds, as a share of the amplitude; negative where it does not
    active: Indices
    gradients: ComplexRows  # (active + 2, streams x chains); the last two rows are the power's, and the step
    gram: DoubleRows  # (active, active)
    multipliers: Doubles
    residuals: Doubles

    # With a band. The matrices are over the k antennas.
    inverse: ComplexRows  # (chains, k) pinv(F_RF)
    trial_inverse: ComplexRows  # the same for ``shifters``
    outside: ComplexRows  # (k, k) P, the projector off their span
    covariance: ComplexRows  # (k, k) R, of the design that they are fitted to
    uncaught: ComplexRows  # (k, k) P R P
    trial_chains: int  # of the F_RF that is being fitted or is confining the solver; 0 while the array is open
    fitted: int  # chains so far, over all passes
    extra_chains: int  # beyond two a stream
    age_frames: int  # since the array was opened, or confined
    user_ids: Indices  # the last frame's
    reselect: bool  # the solver's own setting, which is suspended while the subset is held
    open_power_w: float  # of the last design before it was confined
    rise: float  # the recent power over that
    failures: float  # recent frames that were not met


def new_hybrid(
    antennas: int,
    max_users: int,
    max_samples: int,
    rf_chains: int,
    phase_bits: int | None,
    radar_first: bool = True,
    band: bool = False,
) -> HybridState:
    """Room for up to ``rf_chains`` antennas on. Point ``work`` and ``cost_ns`` at a meter's to have the work billed."""
    streams = max(max_users, 1)
    chains = rf_chains if band else min(2 * streams, rf_chains)
    active = streams + MAX_ACTIVE
    state = HybridState(work=np.zeros(5), cost_ns=np.zeros(5), phase_bits=phase_bits or 0, radar_first=radar_first)
    columns = antennas + 2 * streams + chains + max_samples
    constraints = streams + 1 + antennas + max_samples
    allocate(state, analog=(chains, antennas), baseband=(streams, chains), antennas=(antennas,), vector=(1, antennas))
    allocate(state, shifters=(chains, antennas), turns=(2, antennas), emphasis=(antennas + 2 * streams,))
    allocate(state, basis=(chains, columns), wanted=(streams, columns), current=(streams, columns))
    allocate(state, directions=(max_samples, 3), steering=(antennas, max_samples))
    allocate(state, level=(constraints,), received=(constraints,), slack=(constraints,), active=(active,))
    allocate(state, gradients=(active + 2, streams * chains), gram=(active, active))
    allocate(state, multipliers=(active,), residuals=(active,))
    if band:
        squares = "inverse", "trial_inverse", "outside", "covariance", "uncaught"
        allocate(state, user_ids=(streams,), **dict.fromkeys(squares, (rf_chains, rf_chains)))
    return state
