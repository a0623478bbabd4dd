"""Tells whether a user's soundings keep their phase, or each comes with one of its own.

The evidence is the kink: how much the phase step from one sounding to the next differs from the step before. Random
phases make it uniform. Otherwise it is small, the more so the more alike the soundings are, which is modelled as a
wrapped Cauchy distribution of concentration c. The log of the ratio of the two likelihoods is added up:

    evidence += ln((1 + c^2 - 2 c cos(kink)) / (1 - c^2))

Soundings that are not alike give c = 0, and so no evidence either way. A fast user's evidence therefore comes slowly,
but users are mostly all of one kind, so theirs is also pooled.
"""

import math

from dfrc_sim.compiled.arrays import ComplexRows, Doubles, Indices
from dfrc_sim.compiled.linkage import inner
from dfrc_sim.compiled.memory import allocate
from dfrc_sim.compiled.struct import Struct
from dfrc_sim.control.tuning import MAX_CONCENTRATION, MAX_EVIDENCE, POOLED_EVIDENCE


class Coherence(Struct):
    """By slot (U)."""

    incoherent: Indices  # (U,) 1 or 0: the verdict
    evidence: Doubles  # (U,) for random phases, within +-MAX_EVIDENCE
    pooled: float  # the same from all users
    step: ComplexRows  # (U, 1) the last two soundings' 2 h_(t-1)^H h_t / (|h_(t-1)|^2 + |h_t|^2), as they came
    turn: ComplexRows  # (U, 1) what the newest sounding was multiplied by


def size_coherence(coherence: Coherence, users: int) -> None:
    """Make room for so many users, keeping those known."""
    allocate(coherence, incoherent=(users,), evidence=(users,), step=(users, 1), turn=(users, 1))


@inner
def _bounded(evidence: float) -> float:
    return min(max(evidence, -MAX_EVIDENCE), MAX_EVIDENCE)


@inner
def weigh_step(coherence: Coherence, slot: int, step: complex) -> bool:
    """Take in a user's newest ``step``. Returns whether that changes the verdict.

    A user's own evidence decides at either limit. The pooled evidence decides for one whose own is not against it.
    """
    kink = step * coherence.step[slot, 0].conjugate()
    size = math.sqrt(kink.real**2 + kink.imag**2)
    coherence.step[slot, 0] = step
    if size > 0:
        c = MAX_CONCENTRATION * math.sqrt(min(size, 1.0))
        news = math.log((1 + c * c - 2 * c * kink.real / size) / (1 - c * c))
        coherence.evidence[slot] = _bounded(coherence.evidence[slot] + news)
        coherence.pooled = _bounded(coherence.pooled + news)
    evidence = coherence.evidence[slot]
    if coherence.incoherent[slot]:
        changes = evidence <= -MAX_EVIDENCE
    else:
        changes = evidence >= MAX_EVIDENCE or (evidence >= 0 and coherence.pooled >= POOLED_EVIDENCE)
    coherence.incoherent[slot] ^= changes
    return changes
