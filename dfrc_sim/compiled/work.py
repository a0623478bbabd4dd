"""Counted work, which the modelled clock prices."""

from dfrc_sim.compiled.arrays import Doubles
from dfrc_sim.compiled.linkage import inner
from dfrc_sim.model.profile import ELEMENT, PASS, PRODUCT, SCALAR


@inner
def add_work(work: Doubles, passes: float, elements: float, products: float, scalars: float) -> None:
    """Add to a vector of ``WORK_KINDS``."""
    work[PASS] += passes
    work[ELEMENT] += elements
    work[PRODUCT] += products
    work[SCALAR] += scalars
