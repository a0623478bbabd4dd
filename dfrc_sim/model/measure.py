"""The audit's kernels: what weights (N, streams) deliver, in double precision. They allocate nothing."""

import math

from dfrc_sim.compiled.linkage import lean
from dfrc_sim.model.subsets import connect, disconnect_all
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints

TOLERANCE_DB = 0.01
TOLERANCE_RATIO = 10 ** (-TOLERANCE_DB / 10)
POWER_ROUNDING = 1 + 1e-9  # a hard power limit is allowed rounding error, and no more


@lean(forceinline=True)
def inner_product(left: Complexes, right: Complexes) -> complex:
    """left^H right, summed in an order that the compiler can vectorise."""
    by_real = by_imag = 0j
    for n in range(len(left)):
        a, b = left[n], right[n]
        by_real += complex(a.real * b.real, a.real * b.imag)
        by_imag += complex(a.imag * b.real, a.imag * b.imag)
    return complex(by_real.real + by_imag.imag, by_real.imag - by_imag.real)


@lean(forceinline=True)
def _heard_w(row: Complexes, weights: Complexes, stream: int) -> float:
    heard = inner_product(row, weights[:, stream])
    return heard.real**2 + heard.imag**2


@lean
def measure_power(weights: Complexes) -> float:
    """|W|^2 in watts."""
    total_w = 0.0
    for n in range(weights.shape[0]):
        for j in range(weights.shape[1]):
            total_w += weights[n, j].real ** 2 + weights[n, j].imag ** 2
    return total_w


@lean(forceinline=True)
def _sinr(channel: Complexes, weights: Complexes, stream: int, noise_w: float, vectorised: bool) -> float:
    """|h^H w_stream|^2 / (sum over j != stream of |h^H w_j|^2 + noise), for channel (N,) and weights (N, streams).

    The two orders of summing h^H w differ only in rounding.
    """
    signal_w = 0.0
    rest_w = noise_w
    for j in range(weights.shape[1]):
        if vectorised:
            heard = inner_product(channel, weights[:, j])
        else:
            heard = 0j
            for n in range(len(channel)):
                heard += channel[n].conjugate() * weights[n, j]
        if j == stream:
            signal_w = heard.real**2 + heard.imag**2
        else:
            rest_w += heard.real**2 + heard.imag**2
    return signal_w / rest_w


@lean(forceinline=True)
def stream_sinr(channel: Complexes, weights: Complexes, stream: int, noise_w: float) -> float:
    """One user's SINR as a ratio, summed antenna by antenna, as the monitor measures it."""
    return _sinr(channel, weights, stream, noise_w, False)


@lean(forceinline=True)
def audited_sinr(channel: Complexes, weights: Complexes, stream: int, noise_w: float) -> float:
    """One user's SINR as a ratio, summed by ``inner_product``, as the audit and the station measure it."""
    return _sinr(channel, weights, stream, noise_w, True)


@lean
def measure_sinr(channels: Complexes, weights: Complexes, noise_power_w: Floats, out: Floats) -> None:
    """out[m] = the SINR of user m on stream m, for channels (M, N) and weights (N, >= M).

    ``out`` may be ``noise_power_w`` itself.
    """
    for m in range(len(channels)):
        out[m] = audited_sinr(channels[m], weights, m, noise_power_w[m])


@lean
def measure_robust_sinr(
    channels: Complexes, weights: Complexes, noise_power_w: Floats, error_power: Floats, drift: Complexes, out: Floats
) -> None:
    """As ``measure_sinr``, with error_power_m |W|^2 + |drift_m^H W|^2 added to the noise. ``drift`` may be (0, N)."""
    power_w = measure_power(weights)
    for m in range(len(channels)):
        out[m] = noise_power_w[m] + error_power[m] * power_w
        for j in range(weights.shape[1] if len(drift) else 0):
            out[m] += _heard_w(drift[m], weights, j)
    measure_sinr(channels, weights, out, out)


@lean
def measure_response(steering: Complexes, weights: Complexes, out_w: Floats) -> None:
    """out_w[l] = |a_l^H W|^2, for steering (L, N) and weights (N, streams)."""
    for sample in range(len(steering)):
        total_w = 0.0
        for j in range(weights.shape[1]):
            total_w += _heard_w(steering[sample], weights, j)
        out_w[sample] = total_w


@lean
def meets(sinr: Floats, sinr_target_db: Floats, response_w: Floats, levels_w: Floats, mainlobes: int) -> bool:
    """Whether every SINR target, floor and ceiling holds to TOLERANCE_DB. NaN never does."""
    held = True
    for m in range(len(sinr_target_db)):
        held &= sinr[m] >= TOLERANCE_RATIO * 10 ** (sinr_target_db[m] / 10)
    for sample in range(len(levels_w)):
        ratio = response_w[sample] / levels_w[sample]
        held &= ratio >= TOLERANCE_RATIO if sample < mainlobes else ratio * TOLERANCE_RATIO <= 1
    return held


@lean
def meets_hardware(
    weights: Complexes,
    available: Bools | Ints,
    reach: Ints,
    chains: int,
    antenna_power_w: Floats,
    total_power_w: float,
    matching: Ints,
) -> bool:
    """Whether the antennas that are on are available and a legal subset, and the powers finite and within limits.

    ``reach`` and ``matching`` are as in ``model.subsets``. For no limit, ``antenna_power_w`` is empty and
    ``total_power_w`` infinite.
    """
    disconnect_all(matching)
    total_w = 0.0
    for n in range(weights.shape[0]):
        row_w, on = 0.0, False
        for j in range(weights.shape[1]):
            row_w += weights[n, j].real ** 2 + weights[n, j].imag ** 2
            on |= weights[n, j] != 0
        if on and not (available[n] != 0 and connect(reach, chains, n, matching)):
            return False
        if len(antenna_power_w) and row_w > antenna_power_w[n] * POWER_ROUNDING:
            return False
        total_w += row_w
    return total_w < math.inf and total_w <= total_power_w * POWER_ROUNDING
