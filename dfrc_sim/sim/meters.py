"""Kernels that measure one emission against the truth, with the audit's own formulas."""

import numpy as np

from dfrc_sim.model.audit import TOLERANCE_RATIO, measure_response, measure_sinr
from dfrc_sim.model.jit import kernel
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints

# The columns of a frame's tally, a row a user. SINRs are ratios. REPORTED is the worst SINR under a whole design, and
# PROMISED is what that design gave on its estimates. STREAM, POWER_W and SLOT are of the user's last instant present.
PRESENT_NS, OUTAGE_NS, UNSERVED_NS, LAST, WORST, REPORTED, PROMISED, STREAM, POWER_W, SLOT = range(10)
EMPTY_TALLY = np.array([0, 0, 0, 0, np.inf, np.inf, 0, -1, 0, 0], float)


@kernel
def tally_users(
    channels: Complexes,
    present: Bools,
    ids: Ints,
    target_db: Floats,
    edges_ns: Ints,
    span_ns: tuple[int, int],
    problem: tuple[Ints, Floats, Floats],
    weights: Complexes,
    whole: bool,
    tally: Floats,
) -> float:
    """Add an emission to a frame's ``tally`` (U, 10), and return its power.

    Args:
        channels, present: (S, U, N) and (S, U), the truth in each of the frame's slots, for the rising ``ids`` (U,).
        target_db: by id.
        edges_ns, span_ns: the (S + 1,) edges of the slots, and the emission's begin and end, from the frame's start.
        problem: the design's (M,) user ids, noise powers and promised SINRs.
    """
    served, noise_w, promised = problem
    stream_of = np.full(len(ids), -1)
    for stream in range(len(served)):
        for user in range(len(ids)):
            if ids[user] == served[stream]:
                stream_of[user] = stream
    power_w = np.zeros(weights.shape[1])
    for n in range(len(weights)):
        for stream in range(weights.shape[1]):
            power_w[stream] += weights[n, stream].real ** 2 + weights[n, stream].imag ** 2
    aligned, sinr = np.zeros((len(served), len(weights)), np.complex128), np.zeros(len(served))
    for slot in range(len(channels)):
        overlap_ns = min(span_ns[1], edges_ns[slot + 1]) - max(span_ns[0], edges_ns[slot])
        if overlap_ns <= 0:
            continue
        for user in range(len(ids)):
            if stream_of[user] >= 0:
                for n in range(len(weights)):
                    aligned[stream_of[user], n] = channels[slot, user, n]
        measure_sinr(aligned, weights, noise_w, sinr)
        for user in range(len(ids)):
            if not present[slot, user]:
                continue
            stream, row = stream_of[user], tally[user]
            value = sinr[stream] if stream >= 0 else 0.0
            row[PRESENT_NS] += overlap_ns
            if not value >= TOLERANCE_RATIO * 10 ** (target_db[ids[user]] / 10):
                row[OUTAGE_NS] += overlap_ns
            if stream < 0:
                row[UNSERVED_NS] += overlap_ns
            elif whole and value < row[REPORTED]:
                row[REPORTED], row[PROMISED] = value, promised[stream]
            row[LAST], row[WORST] = value, min(row[WORST], value)
            row[STREAM], row[POWER_W], row[SLOT] = stream, power_w[stream] if stream >= 0 else 0.0, slot
    return float(power_w.sum())


@kernel
def illumination(steering: Complexes, mainlobes: int, weights: Complexes) -> tuple[float, float, float]:
    """The least mainlobe response, the peak sidelobe response (0 with no sidelobes), and mean over mean."""
    response_w = np.empty(len(steering))
    measure_response(steering, weights, response_w)
    least_w, peak_w, sums_w = np.inf, 0.0, np.zeros(2)
    for sample in range(len(response_w)):
        if sample < mainlobes:
            least_w = min(least_w, response_w[sample])
            sums_w[0] += response_w[sample]
        else:
            peak_w = max(peak_w, response_w[sample])
            sums_w[1] += response_w[sample]
    return least_w, peak_w, (sums_w[0] / mainlobes) / (sums_w[1] / (len(response_w) - mainlobes))
