"""Kernels that measure one emission against the truth, with the audit's own formulas."""

import numpy as np

from dfrc_sim.model.audit import TOLERANCE_RATIO, measure_response, measure_sinr
from dfrc_sim.model.jit import kernel
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints

# A frame's tally has a row a user. It begins with the users table's columns, in their order; until ``close_tally``
# the SINRs are ratios and OUTAGE is in ns. REPORTED is the worst SINR under a whole design, and PROMISED is what that
# design gave on its estimates. SLOT is the user's last one in the frame.
FRAME, TIME_S, USER, X_M, Y_M, AZIMUTH_DEG, SERVED, SINR, WORST, TARGET_DB, OUTAGE, MARGIN_DB, AGE_MS = range(13)
POWER_W, PRESENT_NS, UNSERVED_NS, REPORTED, PROMISED, SLOT, TALLY_WIDTH = range(13, 20)

Truth = tuple[Complexes, Bools, Ints, Floats]  # channels (F, S, U, N), present (F, S, U), ids (U,), places (F, S, U, 3)
Streams = tuple[Ints, Floats, Floats]  # users (M,), noise (M,), and rows of promised SINR, margin and sounding time


@kernel
def examine(channels: Complexes, weights: Complexes, noise_w: Floats, promised: Floats, used: Bools) -> float:
    """Fill in a design's SINRs on ``channels`` and the antennas that it uses, and return its power."""
    measure_sinr(channels, weights, noise_w, promised)
    power_w = 0.0
    for n in range(len(weights)):
        used[n] = False
        for weight in weights[n]:
            used[n] |= weight != 0
            power_w += weight.real**2 + weight.imag**2
    return power_w


@kernel
def tally_users(
    truth: Truth,
    edges_ns: Ints,
    when: tuple[int, int, int, int],
    target_db: Floats,
    streams: Streams,
    weights: Complexes,
    whole: bool,
    tallies: Floats,
) -> float:
    """Add an emission to its frame's tally, and return its power.

    Args:
        truth, tallies: for a block of F frames of S slots; the tallies (F, U, TALLY_WIDTH) start as zeros.
        edges_ns: (S + 1,) the slots' edges, from a frame's start.
        when: the frame's place in the block, its start in ns, and from there the emission's begin and end.
        target_db: by id.
    """
    at, start_ns, begin_ns, end_ns = when
    channels, present, ids, places = truth[0][at], truth[1][at], truth[2], truth[3][at]
    served, noise_w, facts = streams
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
        until_ns = min(end_ns, edges_ns[slot + 1])
        overlap_ns = until_ns - max(begin_ns, edges_ns[slot])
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
            stream, row = stream_of[user], tallies[at, user]
            if row[PRESENT_NS] == 0:
                row[USER], row[WORST], row[REPORTED] = ids[user], np.inf, np.inf
            row[PRESENT_NS] += overlap_ns
            row[SERVED], row[TARGET_DB], row[SLOT] = stream >= 0, target_db[ids[user]], slot
            for axis in range(3):
                row[X_M + axis] = places[slot, user, axis]
            if stream < 0:
                row[SINR], row[POWER_W], row[MARGIN_DB], row[AGE_MS] = 0.0, 0.0, np.nan, np.nan
                row[UNSERVED_NS] += overlap_ns
            else:
                row[SINR], row[POWER_W], row[MARGIN_DB] = sinr[stream], power_w[stream], facts[1, stream]
                row[AGE_MS] = (start_ns + until_ns - facts[2, stream]) / 1e6
                if whole and row[SINR] < row[REPORTED]:
                    row[REPORTED], row[PROMISED] = row[SINR], facts[0, stream]
            row[WORST] = min(row[WORST], row[SINR])
            if not row[SINR] >= TOLERANCE_RATIO * 10 ** (row[TARGET_DB] / 10):
                row[OUTAGE] += overlap_ns
    return float(power_w.sum())


@kernel
def close_tally(
    tally: Floats, frame: int, frame_ns: int, slots: int, reports: Floats
) -> tuple[int, tuple[int, int, float], tuple[float, float, float]]:
    """Turn a frame's tally into rows of the users table, moved to its top, and fill in ``reports`` (U, 4).

    Returns the number of reports, (users present, users served, least SINR) and (mean users, outage, unserved).
    """
    present = served = reported = 0
    least_db, total_ns, outage_ns, unserved_ns = np.nan, 0.0, 0.0, 0.0
    for row in tally:
        if row[PRESENT_NS] == 0:
            continue
        total_ns += row[PRESENT_NS]
        outage_ns += row[OUTAGE]
        unserved_ns += row[UNSERVED_NS]
        row[FRAME], row[TIME_S], row[OUTAGE] = frame, (frame + 1) * frame_ns / 1e9, row[OUTAGE] / row[PRESENT_NS]
        for column in (SINR, WORST, REPORTED, PROMISED):
            row[column] = 10 * np.log10(row[column])
        if row[SLOT] == slots - 1:
            served += int(row[SERVED])
            least_db = least_db if least_db <= row[SINR] else row[SINR]
        if row[REPORTED] < np.inf:
            for place, column in enumerate((USER, TARGET_DB, PROMISED, REPORTED)):
                reports[reported, place] = row[column]
            reported += 1
        for column in range(TALLY_WIDTH):
            tally[present, column] = row[column]
        present += 1
    return reported, (present, served, least_db), (total_ns / frame_ns, outage_ns / total_ns, unserved_ns / total_ns)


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
