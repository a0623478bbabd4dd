"""The SINR that users really receive."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.sim.monitor.effective_sinr import effective_sinr, point_sinrs
from dfrc_sim.sim.monitor.spans import Spans, merged, padded
from dfrc_sim.sim.monitor.truth import Truth
from dfrc_sim.sim.output.columns import runs


class Needs(NamedTuple):
    """What U users need during each of E emissions.

    Attributes:
        target_db: (E, U).
        least_sinr: (E, U) the ratio that meets it, within the tolerance.
        beta: (E, U) of the effective SINR.
    """

    target_db: Floats
    least_sinr: Floats
    beta: Floats


@kernel
def _streams_of(ids: Ints, user_ids: Ints) -> Ints:
    """(E, U) each of ``ids``' place in each row of ``user_ids`` (E, S), or -1."""
    streams = np.full((len(user_ids), len(ids)), -1, np.int64)
    for row in range(len(user_ids)):
        for stream in range(user_ids.shape[1]):
            for user in range(len(ids)):
                if ids[user] == user_ids[row, stream]:
                    streams[row, user] = stream
    return streams


@kernel
def _sinrs(
    channels: Complexes, slot: Ints, weights: Complexes, emission: Ints, stream: Ints, noise_w: float, needs: Needs
) -> tuple[Floats, Floats]:
    """``sinr`` and ``points_short`` of a ``Reception``."""
    sinr, short, each = np.zeros(stream.shape), np.ones(stream.shape), np.empty(channels.shape[1])
    for piece in range(len(stream)):
        on_air = emission[piece]
        for user in range(stream.shape[1]):
            if stream[piece, user] >= 0:
                point_sinrs(channels[slot[piece]], user, weights[on_air], stream[piece, user], noise_w, each)
                sinr[piece, user], count = effective_sinr(each, needs.beta[on_air, user]), 0
                for point in range(len(each)):
                    count += not each[point] >= needs.least_sinr[on_air, user]
                short[piece, user] = count / len(each)
    return sinr, short


class Reception(NamedTuple):
    """U users in Q pieces of time, in each of which neither the channel nor the weights change.

    Attributes:
        slot, emission, end_ns: (Q,) each piece's place in the truth and among the emissions, and its end.
        present_ns: (Q, U) the piece's length where the user is present, and else 0.
        stream: (Q, U) the user's column of the weights, or -1.
        sinr: (Q, U) as a ratio, and over a band the effective SINR; 0 without a stream.
        points_short: (Q, U) the share of the band's points that are under the target.
        first: (F,) each frame's first piece.
        rows: the R rows of the users table, as frames (R,) counted from the block's first and users (R,) of the U.
        last: (R,) the last piece of that frame in which that user is present.
    """

    slot: Ints
    emission: Ints
    end_ns: Ints
    present_ns: Ints
    stream: Ints
    sinr: Floats
    points_short: Floats
    first: Ints
    rows: tuple[np.ndarray, ...]
    last: Ints

    def frame_sums(self, values: np.ndarray) -> np.ndarray:
        """(F, U) from (Q, U)."""
        return np.add.reduceat(values, self.first)


def receive(truth: Truth, spans: Spans, user_ids: Sequence[Ints], noise_w: float, needs: Needs) -> Reception:
    """Measure every span in each slot that it touches. ``user_ids`` are each emission's users."""
    edges_ns = truth.edges_ns
    begin_ns = merged(spans.begin_ns, edges_ns[(edges_ns > spans.begin_ns[0]) & (edges_ns < spans.end_ns[-1])])
    end_ns = np.append(begin_ns[1:], spans.end_ns[-1])
    span = spans.begin_ns.searchsorted(begin_ns, "right") - 1
    slot, emission = (edges_ns.searchsorted(begin_ns, "right") - 1).astype(np.int64), spans.emission[span]
    served, stretch = runs(user_ids)
    present = truth.present.take(slot, axis=0)
    stream = _streams_of(truth.ids, padded(served, -1)).take(stretch[emission], axis=0)
    first = np.flatnonzero(np.diff(spans.frame[span], prepend=-1))
    last = np.maximum.reduceat(np.where(present, np.arange(len(slot))[:, None], -1), first)
    rows = np.nonzero(last >= 0)
    sinr, short = _sinrs(truth.channels, slot, spans.weights, emission, stream, noise_w, needs)
    present_ns = present * (end_ns - begin_ns)[:, None]
    return Reception(slot, emission, end_ns, present_ns, stream, sinr, short, first, rows, last[rows])
