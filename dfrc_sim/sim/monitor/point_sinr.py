"""A band's SINRs and responses, point by point: four streams at a time, in double precision."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.compiled.linkage import intrinsic, lean
from dfrc_sim.model.values import Complexes, Floats, Ints

_STREAMS = 4  # at a time
_VECTOR = ir.VectorType(ir.DoubleType(), _STREAMS)


@intrinsic
def _four_heard_w(_: Any, channel: Any, on: Any, columns: Any) -> Any:
    """|h^H w|^2 of four streams, for a contiguous ``channel`` (N,), over the antennas ``on`` (K,).

    ``columns`` (K, 2, 4) has their weights' real and imaginary parts. numba would take the streams one by one.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row, antennas, parts = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, values, strict=True)
        )
        numbers = builder.bitcast(row.data, ir.DoubleType().as_pointer())
        vectors = builder.bitcast(parts.data, _VECTOR.as_pointer())
        real, imag = (cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(2))

        def part(base: Any, index: Any, which: int) -> Any:
            return builder.load(builder.gep(base, [builder.add(builder.add(index, index), index.type(which))]), align=8)

        def spread(number: Any) -> Any:
            first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _STREAMS)(None))

        with cgutils.for_range(builder, builder.extract_value(antennas.shape, 0)) as loop:
            antenna = builder.load(builder.gep(antennas.data, [loop.index]))
            h_real, h_imag = (spread(part(numbers, antenna, which)) for which in range(2))
            w_real, w_imag = (part(vectors, loop.index, which) for which in range(2))
            by_real = builder.fadd(builder.fmul(h_real, w_real), builder.fmul(h_imag, w_imag))
            by_imag = builder.fsub(builder.fmul(h_real, w_imag), builder.fmul(h_imag, w_real))
            for total, term in ((real, by_real), (imag, by_imag)):
                builder.store(builder.fadd(builder.load(total), term), total)
        power = builder.fadd(*(builder.fmul(builder.load(total), builder.load(total)) for total in (real, imag)))
        each = [builder.extract_element(power, ir.IntType(32)(stream)) for stream in range(_STREAMS)]
        return context.make_tuple(builder, signature.return_type, each)

    kinds = [(array.dtype, array.layout) for array in (channel, on, columns)]
    known = kinds == [(types.complex128, "C"), (types.int64, "C"), (types.float64, "C")]
    return (types.UniTuple(types.float64, _STREAMS)(channel, on, columns), emit) if known else None


@kernel
def new_columns(streams: int, antennas: int) -> Floats:
    """Room for one precoder, as (groups of four streams, K, 2, 4)."""
    return np.zeros((-(-streams // _STREAMS), antennas, 2, _STREAMS))


@lean(forceinline=True)
def _lay_out(precoder: Complexes, on: Ints, columns: Floats) -> None:
    for column in range(precoder.shape[1]):
        group, place = divmod(column, _STREAMS)
        for k in range(len(on)):
            weight = precoder[on[k], column]
            columns[group, k, 0, place], columns[group, k, 1, place] = weight.real, weight.imag


@lean
def add_responses(
    steering: Complexes, precoder: Complexes, on: Ints, columns: Floats, share: float, out_w: Floats
) -> None:
    """out_w[l] += share |a_l^H W|^2, for ``steering`` (L, N) and a ``precoder`` (N, S) on the antennas ``on``."""
    _lay_out(precoder, on, columns)
    for sample in range(len(steering)):
        for group in range(len(columns)):
            first, second, third, fourth = _four_heard_w(steering[sample], on, columns[group])
            out_w[sample] += share * (first + second + third + fourth)


@lean
def _fill(
    channels: Complexes, weights: Complexes, stream: Ints, noise_w: float, on: Ints, columns: Floats, out: Floats
) -> None:
    """``point_sinrs``, with room from ``new_columns``."""
    each = len(channels) // len(weights)
    for subband in range(len(weights)):
        _lay_out(weights[subband], on, columns)
        for point in range(subband * each, (subband + 1) * each):
            for user in range(len(stream)):
                own, signal_w, rest_w = stream[user], 0.0, noise_w
                for group in range(len(columns) if own >= 0 else 0):
                    heard_w = _four_heard_w(channels[point, user], on, columns[group])
                    for place in range(_STREAMS):
                        mine = group * _STREAMS + place == own
                        signal_w = heard_w[place] if mine else signal_w
                        rest_w += 0.0 if mine else heard_w[place]
                out[user, point] = signal_w / rest_w


@kernel
def antennas_used(weights: Complexes) -> Ints:
    """Those with a weight anywhere in (B, N, S)."""
    on = np.zeros(weights.shape[1], np.bool_)
    for subband in range(len(weights)):
        for n in range(len(on)):
            for stream in range(0 if on[n] else weights.shape[2]):
                on[n] |= weights[subband, n, stream] != 0
    return np.flatnonzero(on).astype(np.int64)


@kernel
def point_sinrs(channels: Complexes, weights: Complexes, stream: Ints, noise_w: float, out: Floats) -> None:
    """``out`` (U, P): the SINRs on ``channels`` (P, U, N), each point under its subband of ``weights`` (B, N, S).

    ``stream`` (U,) is each user's column. With -1 its SINR is 0.
    """
    on = antennas_used(weights)
    _fill(channels, weights, stream, noise_w, on, new_columns(weights.shape[2], len(on)), out)
