"""The response of a band's precoders, with the beam squint: over the band, in each subband, and at each point.

Point p, at the frequency f_p, sends |a(u, f_p)^H W_b|^2 toward u, with its subband's precoder W_b. a a^H is smooth in
f, so a mean over points needs it at only a few frequencies f_g, the nodes of the points' own Gauss rule:

    over the band:  sum over g of a(u, f_g)^H R_g a(u, f_g),   R_g = mean over p of L_g(f_p) W_b W_b^H
    in a subband:   sum over g of share_g |a(u, f_g)^H W_b|^2

L_g is Lagrange's polynomial. There are as many nodes as keep each element of a a^H within ``NODE_ERROR``. A response
is then within ``NODE_ERROR`` K |W|^2 g(u)^2 of the plain mean, for K antennas on.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.band import Band, part_centres
from dfrc_sim.model.steering import phasor, plane_wave
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.sim.monitor.point_sinr import add_responses, antennas_used, new_columns

NODE_ERROR = 1e-5  # 0.0007 dB at the very worst, for 10 antennas with 1.5 W under a ceiling of 1 W
_DIRECTIONS_AT_ONCE = 128  # so that their sums stay in the first cache
_MOST_VALUES = 1 << 21  # of covariances that are held at once


class GaussRule(NamedTuple):
    """G frequencies that stand for P points.

    Attributes:
        nodes: (G,) from the points' middle, as shares of their width.
        lagrange: (P, G) each node's polynomial at each point.
        vanishing: (P,) the product of a point's distances from the nodes, which scales its error.
    """

    nodes: Floats
    lagrange: Floats
    vanishing: Floats


@cache
def gauss_rule(points: int, count: int) -> GaussRule:
    """By Golub and Welsch's method, from the recurrence of the discrete Chebyshev polynomials."""
    k = np.arange(1.0, count)
    beside = k * np.sqrt((1 - (k / points) ** 2) / (16 * k**2 - 4))
    nodes = np.linalg.eigvalsh(np.diag(beside, -1)) if count < points else part_centres(points)
    apart, others = part_centres(points)[:, None] - nodes, ~np.eye(count, dtype=bool)
    lagrange = [(apart[:, rest] / (node - nodes[rest])).prod(axis=1) for node, rest in zip(nodes, others, strict=True)]
    return GaussRule(nodes, np.column_stack(lagrange), apart.prod(axis=1))


def least_rule(points: int, turns: float, *, one_precoder: bool) -> GaussRule:
    """The fewest nodes for phases that move by ``turns`` over the points. Under one precoder the order is twice."""
    for count in range(1, points):
        rule, order = gauss_rule(points, count), count * (1 + one_precoder)
        scale = (rule.vanishing**2).mean() if one_precoder else np.abs(rule.vanishing).max()
        if (math.tau * turns) ** order / math.factorial(order) * scale <= NODE_ERROR:
            return rule
    return gauss_rule(points, points)


@kernel
def _steer(at: Floats, units: Floats, ratio: float) -> Floats:
    """``split_steering`` (N, 2, L) of isotropic antennas ``at`` (N, 3), toward ``units`` (3, L), at ratio f / f_c."""
    steering, x, y, z = np.empty((len(at), 2, units.shape[1])), units[0], units[1], units[2]
    for n in range(len(at)):
        px, py, pz, cosine, sine = ratio * at[n, 0], ratio * at[n, 1], ratio * at[n, 2], steering[n, 0], steering[n, 1]
        for sample in range(len(x)):
            wave = plane_wave(px, py, pz, x[sample], y[sample], z[sample])
            cosine[sample], sine[sample] = wave.real, wave.imag
    return steering


@kernel
def _covariances(weights: Complexes, on: Ints, shares: Floats) -> Floats:
    """(E, G, K (K + 1)) the lower triangle of each R_g, packed. ``shares`` (B, G) is each subband's part in it."""
    own = np.empty(len(on) * (len(on) + 1))
    sums = np.zeros((len(weights), shares.shape[1], len(own)))
    for emission in range(len(weights)):
        for subband in range(len(shares)):
            precoder, place = weights[emission, subband], 0
            for i in range(len(on)):
                for j in range(i + 1):
                    product = 0j
                    for stream in range(precoder.shape[1]):
                        product += precoder[on[i], stream] * precoder[on[j], stream].conjugate()
                    own[place], own[place + 1] = product.real, product.imag
                    place += 2
            for node in range(shares.shape[1]):
                share, total = shares[subband, node], sums[emission, node]
                for place in range(len(own)):
                    total[place] += share * own[place]
    return sums


@kernel
def _quadratic_forms(at: Floats, units: Floats, ratios: Floats, covariances: Floats) -> Floats:
    """(E, L) the sum over g of a^H R_g a. Each conj(a_i) a_j is made once for all emissions."""
    samples = units.shape[1]
    totals_w, real, imag = np.zeros((len(covariances), samples)), np.empty(samples), np.empty(samples)
    for node in range(len(ratios)):
        steering, place = _steer(at, units, ratios[node]), 0
        for i in range(len(at)):
            for j in range(i + 1):
                twice = 1.0 if i == j else 2.0
                cos_i, sin_i, cos_j, sin_j = steering[i, 0], steering[i, 1], steering[j, 0], steering[j, 1]
                for sample in range(samples):
                    real[sample] = twice * (cos_i[sample] * cos_j[sample] + sin_i[sample] * sin_j[sample])
                    imag[sample] = twice * (cos_i[sample] * sin_j[sample] - sin_i[sample] * cos_j[sample])
                for emission in range(len(covariances)):
                    by_real, by_imag = covariances[emission, node, place], covariances[emission, node, place + 1]
                    if by_real != 0 or by_imag != 0:
                        for sample in range(samples):
                            totals_w[emission, sample] += by_real * real[sample] - by_imag * imag[sample]
                place += 2
    return totals_w


@kernel
def _subband_means_w(at: Floats, on: Ints, units: Floats, ratios: Floats, shares: Floats, weights: Complexes) -> Floats:
    """(E, B, L), from each subband's nodes ``ratios`` (B, G) and their ``shares`` (G,). ``at`` is of those ``on``."""
    means_w = np.zeros((len(weights), len(ratios), units.shape[1]))
    columns, rows = new_columns(weights.shape[3], len(on)), np.empty((units.shape[1], weights.shape[2]), np.complex128)
    for subband in range(len(ratios)):
        for node in range(len(shares)):
            steering = _steer(at, units, ratios[subband, node])
            for sample in range(len(rows)):
                for k in range(len(on)):
                    rows[sample, on[k]] = complex(steering[k, 0, sample], steering[k, 1, sample])
            for emission in range(len(weights)):
                add_responses(rows, weights[emission, subband], on, columns, shares[node], means_w[emission, subband])
    return means_w


@kernel
def spectrum_w(turns: Floats, fractional_bandwidth: float, weights: Complexes, out_w: Floats) -> None:
    """``out_w`` (P,): what isotropic antennas send one way at each point. ``turns`` (N,) is p_n . u at the carrier."""
    subbands, _, streams = weights.shape
    each, spacing = len(out_w) // subbands, fractional_bandwidth / len(out_w)
    lowest = 1 + (spacing - fractional_bandwidth) / 2
    waves, steps = np.empty(len(turns), np.complex128), np.empty(len(turns), np.complex128)
    for n in range(len(turns)):
        waves[n], steps[n] = phasor(-lowest * turns[n]), phasor(-spacing * turns[n])
    for point in range(len(out_w)):
        subband, total_w = point // each, 0.0
        for stream in range(streams):
            field = 0j
            for n in range(len(waves)):
                field += waves[n] * weights[subband, n, stream]
            total_w += field.real**2 + field.imag**2
        out_w[point] = total_w
        for n in range(len(waves)):
            waves[n] *= steps[n]


def _used_by_any(weights: Complexes) -> Ints:
    """The antennas with a weight anywhere in (E, B, N, S)."""
    return np.asarray(antennas_used(weights.reshape(-1, *weights.shape[2:])))


class SquintedPattern:
    """Responses toward unit vectors ``directions`` (L, 3), for E emissions' weights (E, B, N, S).

    An emission's result is the same to the bit whichever others come with it.
    """

    def __init__(self, array: AntennaArray, band: Band, directions: Floats) -> None:
        self._at, self._band, self._units = array.positions_wl, band, np.ascontiguousarray(directions.T)
        self._gain = array.element_gain(directions)
        corner_wl = np.ptp(self._at, axis=0)
        longest_wl = min((np.abs(directions) @ corner_wl).max(initial=0.0), math.hypot(*corner_wl))
        self._turns = float(longest_wl) * band.fractional_bandwidth

    def over_band_w(self, weights: Complexes) -> Floats:
        """(E, L) the mean over all points."""
        band, on = self._band, _used_by_any(weights)
        rule = least_rule(band.points, self._turns, one_precoder=False)
        shares = rule.lagrange.reshape(band.subbands, band.points_per_subband, -1).sum(axis=1) / band.points
        ratios, at = 1 + band.fractional_bandwidth * rule.nodes, self._at[on]
        means_w = np.empty((len(weights), len(self._gain)))
        count = max(_MOST_VALUES // (len(ratios) * (len(on) + 1) ** 2), 1)
        for first in range(0, len(weights), count):
            covariances = _covariances(weights[first : first + count], on, shares)
            for begin in range(0, len(self._gain), _DIRECTIONS_AT_ONCE):
                some = slice(begin, begin + _DIRECTIONS_AT_ONCE)
                units = np.ascontiguousarray(self._units[:, some])
                means_w[first : first + count, some] = _quadratic_forms(at, units, ratios, covariances)
        return np.asarray(np.maximum(means_w, 0.0) * self._gain)

    def by_subband_w(self, weights: Complexes) -> Floats:
        """(E, B, L) the mean over each subband's points."""
        band, on = self._band, _used_by_any(weights)
        rule = least_rule(band.points_per_subband, self._turns / band.subbands, one_precoder=True)
        ratios = 1 + band.fractional_bandwidth * (part_centres(band.subbands)[:, None] + rule.nodes / band.subbands)
        means_w = _subband_means_w(self._at[on], on, self._units, ratios, rule.lagrange.mean(axis=0), weights)
        return np.asarray(means_w * self._gain)


def spectra_w(array: AntennaArray, band: Band, directions: Floats, weights: Complexes, emissions: Ints) -> Floats:
    """(F, P) toward each of ``directions`` (F, 3), under its one of ``emissions`` (F,) in ``weights`` (E, B, N, S)."""
    each_w = np.empty((len(directions), band.points))
    for turns, emission, out_w in zip(path_turns(array, directions), emissions.tolist(), each_w, strict=True):
        spectrum_w(turns, float(band.fractional_bandwidth), weights[emission], out_w)
    return each_w * array.element_gain(directions)[:, None]


def path_turns(array: AntennaArray, directions: Floats) -> Floats:
    """(..., N) p_n . u for unit vectors (..., 3)."""
    return np.asarray(sum(directions[..., axis, None] * array.positions_wl[:, axis] for axis in range(3)))
