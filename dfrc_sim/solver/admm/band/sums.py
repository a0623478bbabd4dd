"""Sums of complex products in every lane. Four partial sums keep each multiply-add from waiting for the last."""

from typing import NamedTuple

from dfrc_sim.compiled.arrays import Lanes
from dfrc_sim.compiled.lanes import Phasors, get
from dfrc_sim.compiled.linkage import inner
from dfrc_sim.compiled.simd import Vector, fill, fma


class Partials(NamedTuple):
    """The sums of a.re b.re, a.im b.im, a.re b.im and a.im b.re."""

    re_re: Vector
    im_im: Vector
    re_im: Vector
    im_re: Vector


@inner(forceinline=True)
def no_terms() -> Partials:
    """An empty sum."""
    return Partials(fill(0), fill(0), fill(0), fill(0))


@inner(forceinline=True)
def plus_term(sums: Partials, a: Phasors, b: Phasors) -> Partials:
    """The sums with one more pair."""
    return Partials(
        fma(a.re, b.re, sums.re_re),
        fma(a.im, b.im, sums.im_im),
        fma(a.re, b.im, sums.re_im),
        fma(a.im, b.re, sums.im_re),
    )


@inner(forceinline=True)
def as_product(sums: Partials) -> Phasors:
    """The sum of a b."""
    return Phasors(sums.re_re - sums.im_im, sums.re_im + sums.im_re)


@inner(forceinline=True)
def as_overlap(sums: Partials) -> Phasors:
    """The sum of conj(a) b."""
    return Phasors(sums.re_re + sums.im_im, sums.re_im - sums.im_re)


@inner(forceinline=True)
def pair_up(a: Lanes, a_first: int, a_step: int, b: Lanes, b_first: int, b_step: int, count: int) -> Partials:
    """The sums over ``count`` pairs, taken at even steps through each array."""
    sums = no_terms()
    for term in range(count):
        sums = plus_term(sums, get(a, a_first + term * a_step), get(b, b_first + term * b_step))
    return sums
