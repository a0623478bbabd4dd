"""What was on air over some frames, as arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dfrc_sim.control.io.messages import Sector
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints
from dfrc_sim.sim.frontend.air import Emission
from dfrc_sim.sim.output.columns import runs

_NO_SECTOR = (np.nan,) * len(Sector._fields)


class Spans(NamedTuple):
    """P stretches of time with steady weights. They follow each other without a gap, and none crosses a frame's edge.

    Attributes:
        frame, begin_ns, end_ns: (P,) each one's frame, and its extent on the run's clock.
        emission: (P,) its place in the next two.
        weights: (E, B, N, S) as radiated, padded with silent streams. One frequency has B = 1.
        sectors: (E, 5) the command's ``Sector``; NaN where it names none.
        downlink: (P,) false in an uplink frame or a sounding.
    """

    frame: Ints
    begin_ns: Ints
    end_ns: Ints
    emission: Ints
    weights: Complexes
    sectors: Floats
    downlink: Bools


def padded(arrays: Sequence[np.ndarray], fill: complex, axis: int = 0, least: int = 0) -> np.ndarray:
    """Stack arrays whose lengths along ``axis`` differ, filling each up to the longest, or to ``least``."""
    lengths = [array.shape[axis] for array in arrays]
    longest = max(*lengths, least)
    if min(lengths) == longest:
        return np.array(arrays)
    shape = list(arrays[0].shape)
    shape[axis] = longest
    stack = np.full((len(arrays), *shape), fill, arrays[0].dtype)
    for row, array, length in zip(stack.swapaxes(1, axis + 1), arrays, lengths, strict=True):
        row[:length] = array.swapaxes(0, axis)
    return stack


def merged(first_ns: Ints, second_ns: Ints) -> Ints:
    """The instants of two rising rows, each once. A stable sort makes use of their order, as ``union1d`` does not."""
    both_ns = np.sort(np.concatenate([first_ns, second_ns]), kind="stable")
    return both_ns[np.append(True, both_ns[1:] != both_ns[:-1])]


def cut_into_spans(emissions: Sequence[Emission], frames: range, frame_ns: int) -> Spans:
    """The spans of ``frames``. The first emission is the one in force at their start."""
    since_ns = np.array([emission.since_ns for emission in emissions], np.int64)
    starts_ns, end_ns = np.arange(frames.start, frames.stop, dtype=np.int64) * frame_ns, frames.stop * frame_ns
    begin_ns = merged(starts_ns, since_ns[(since_ns > starts_ns[0]) & (since_ns < end_ns)])
    sectors, stretch = runs([emission.command.sector for emission in emissions])
    places = (since_ns.searchsorted(begin_ns, "right") - 1).astype(np.int64)
    return Spans(
        frame=begin_ns // frame_ns,
        begin_ns=begin_ns,
        end_ns=np.append(begin_ns[1:], np.int64(end_ns)),
        emission=places,
        weights=padded([emission.weights for emission in emissions], 0, axis=2),
        sectors=_sector_rows(sectors)[stretch],
        downlink=np.array([emission.downlink for emission in emissions])[places],
    )


def frame_spans(emissions: Sequence[Emission], frame: int, frame_ns: int) -> Spans:
    """``cut_into_spans`` for one frame, at less cost: a tracker needs it in every frame."""
    start_ns = frame * frame_ns
    edges_ns = np.array([start_ns, *[emission.since_ns for emission in emissions[1:]], start_ns + frame_ns], np.int64)
    weights = padded([emission.weights for emission in emissions], 0, axis=2)
    places = np.arange(len(emissions), dtype=np.int64)
    sectors = _sector_rows([emission.command.sector for emission in emissions])
    downlink = np.array([emission.downlink for emission in emissions])
    return Spans(np.full_like(places, frame), edges_ns[:-1], edges_ns[1:], places, weights, sectors, downlink)


def _sector_rows(sectors: Sequence[Sector | None]) -> Floats:
    return np.array([value for sector in sectors for value in sector or _NO_SECTOR], float).reshape(len(sectors), -1)
