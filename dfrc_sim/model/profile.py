"""Counted work, and what it costs on some hardware."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import Floats

# A work vector counts, in this order:
#   step     calls of the station: its caller's share, and entering the kernel
#   pass     iterations and factorisations: their fixed share
#   element  real numbers that pass through a vectorised row operation
#   product  real multiply-adds in vectorised matrix products
#   scalar   complex multiply-adds, or their like, outside vectorised code
WORK_KINDS = ("step", "pass", "element", "product", "scalar")
STEP, PASS, ELEMENT, PRODUCT, SCALAR = range(len(WORK_KINDS))
DEFAULT_BAND_FACTOR = 1.0  # a processor that takes a wide vector in two halves


@dataclass(frozen=True)
class HardwareProfile:
    """Compute time = sum over kinds of work x ``cost_ns``, times a draw from ``jitter``.

    Attributes:
        name: shown in reports.
        cost_ns: nanoseconds for one unit of each of ``WORK_KINDS``.
        jitter: (probability, measured / planned time) points of the quantile function, rising from probability 0
            to 1. Empty for no jitter. The simulator draws from it; the station's planning never sees it.
        band_factor: what a multiply-add across subbands costs, as a share of a "product". Those kernels use vectors
            twice as wide, which only some processors do in one instruction. None if it was not calibrated for a band.
    """

    name: str
    cost_ns: Mapping[str, float]
    jitter: tuple[tuple[float, float], ...] = ()
    band_factor: float | None = None

    def __post_init__(self) -> None:
        if set(self.cost_ns) != set(WORK_KINDS):
            raise InputError(f"cost_ns must have exactly the keys {', '.join(WORK_KINDS)}.")
        costs = self.cost_vector_ns()
        if not (np.isfinite(costs).all() and costs.min() >= 0 and costs[PASS:].max() > 0):
            raise InputError("cost_ns must be finite and not negative, and some cost besides 'step' above zero.")
        if self.band_factor is not None and not 0 < self.band_factor < np.inf:
            raise InputError(f"band_factor must be a finite number above zero, not {self.band_factor!r}.")
        if self.jitter:
            shares, factors = points = np.array(self.jitter, float).T
            rising = np.isfinite(points).all() and (np.diff(points) >= 0).all()
            if not (rising and shares[0] == 0 and shares[-1] == 1 and factors[0] > 0):
                raise InputError("jitter must be [probability, factor] pairs that rise, from probability 0 to 1.")

    def cost_vector_ns(self) -> Floats:
        """The costs in the order of ``WORK_KINDS``."""
        return np.array([self.cost_ns[kind] for kind in WORK_KINDS], float)


def _reference() -> HardwareProfile:
    """Kept as a file that ``dfrc-sim calibrate`` writes, so that a new fit recompiles no kernel."""
    table = tomllib.loads(Path(__file__).with_name("reference.toml").read_text(encoding="utf-8"))
    jitter = tuple(map(tuple, table["jitter"]))
    return HardwareProfile(table["name"], table["cost_ns"], jitter, table.get("band_factor"))


REFERENCE_PROFILE = _reference()
