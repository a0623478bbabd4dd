"""The SINR that users really receive."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints
from dfrc_sim.sim.frontend.air import Emission
from dfrc_sim.sim.monitor.sinr_meter import SinrMeter, take_reading
from dfrc_sim.sim.monitor.spans import Spans, merged, padded
from dfrc_sim.sim.monitor.truth import Truth
from dfrc_sim.sim.output.columns import runs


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
def _readings(
    meter: SinrMeter, slot: Ints, emission: Ints, stream: Ints, since_ns: Ints, weights: Complexes, needs: Floats
) -> tuple[Floats, Floats]:
    """``sinr`` and ``points_short`` of a ``Reception``."""
    sinr, short = np.empty(stream.shape), np.empty(stream.shape)
    for piece in range(len(stream)):
        on_air = emission[piece]
        row = take_reading(meter, slot[piece], since_ns[on_air], weights[on_air], stream[piece], needs[on_air])
        for user in range(stream.shape[1]):
            sinr[piece, user], short[piece, user] = meter.sinr[row, user], meter.points_short[row, user]
    return sinr, short


class Reception(NamedTuple):
    """U users in Q pieces of time, in each of which neither the channel nor the weights change.

    Attributes:
        slot, emission, end_ns: (Q,) each piece's place in the truth and among the emissions, and its end.
        downlink: (Q,) false in an uplink frame or a sounding, when nobody has a stream.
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
    downlink: Bools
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


def receive(truth: Truth, spans: Spans, emissions: Sequence[Emission], needs: Floats) -> Reception:
    """Measure every span in each slot that it touches. ``needs`` (E, U, 2) are each emission's ``user_needs``."""
    edges_ns = truth.edges_ns
    begin_ns = merged(spans.begin_ns, edges_ns[(edges_ns > spans.begin_ns[0]) & (edges_ns < spans.end_ns[-1])])
    end_ns = np.append(begin_ns[1:], spans.end_ns[-1])
    span = spans.begin_ns.searchsorted(begin_ns, "right") - 1
    slot, emission = (edges_ns.searchsorted(begin_ns, "right") - 1).astype(np.int64), spans.emission[span]
    served, stretch = runs([each.command.user_ids for each in emissions])
    since_ns = np.array([each.since_ns for each in emissions], np.int64)
    present = truth.present.take(slot, axis=0)
    stream = _streams_of(truth.ids, padded(served, -1)).take(stretch[emission], axis=0)
    downlink = spans.downlink[span]
    stream[~downlink] = -1
    first = np.flatnonzero(np.diff(spans.frame[span], prepend=-1))
    last = np.maximum.reduceat(np.where(present, np.arange(len(slot))[:, None], -1), first)
    rows = np.nonzero(last >= 0)
    sinr, short = _readings(truth.meter, slot, emission, stream, since_ns, spans.weights, needs)
    present_ns = present * (end_ns - begin_ns)[:, None]
    return Reception(slot, emission, end_ns, downlink, present_ns, stream, sinr, short, first, rows, last[rows])
