"""Counted work, which the modelled clock prices."""

from dfrc_sim.compiled.arrays import Doubles
from dfrc_sim.compiled.linkage import inner
from dfrc_sim.compiled.simd import LANES

_PASS, _ELEMENT, _PRODUCT, _SCALAR = range(1, 5)  # places in a hardware profile's WORK_KINDS, after the step


@inner
def add_work(work: Doubles, passes: float, elements: float, products: float, scalars: float) -> None:
    """Add to a vector of ``WORK_KINDS``."""
    work[_PASS] += passes
    work[_ELEMENT] += elements
    work[_PRODUCT] += products
    work[_SCALAR] += scalars


@inner
def add_lane_work(work: Doubles, band_factor: float, operations: float) -> None:
    """Add so many operations on wide vectors, as products: see ``HardwareProfile.band_factor``."""
    work[_PRODUCT] += band_factor * LANES * operations
