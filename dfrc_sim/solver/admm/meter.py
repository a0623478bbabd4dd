"""Counts work and says whether the next piece still fits the budget, on either clock."""

from dfrc_sim.model.compiled.clock import now_ns
from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.simd import padded
from dfrc_sim.model.profile import ELEMENT, PASS, PRODUCT, SCALAR, STEP
from dfrc_sim.solver.admm.state import Engine, Meter


@inner
def count(meter: Meter, passes: float, elements: float, products: float, scalars: float) -> None:
    """Add work, by the kinds of ``WORK_KINDS``."""
    work = meter.work
    work[PASS] += passes
    work[ELEMENT] += elements
    work[PRODUCT] += products
    work[SCALAR] += scalars


@inner
def price_ns(meter: Meter, passes: float, elements: float, products: float, scalars: float) -> float:
    """The modelled time of some work."""
    cost = meter.cost_ns
    return passes * cost[PASS] + elements * cost[ELEMENT] + products * cost[PRODUCT] + scalars * cost[SCALAR]


@inner
def modelled_ns(meter: Meter) -> float:
    """The modelled time of this frame so far."""
    work = meter.work
    return work[STEP] * meter.cost_ns[STEP] + price_ns(meter, work[PASS], work[ELEMENT], work[PRODUCT], work[SCALAR])


@inner
def factor_work(engine: Engine, size: int) -> tuple[float, float, float, float]:
    """The work of factoring a lane of ``size`` antennas."""
    dense, across = float(engine.frame.dense), padded(size)
    return 1.0, 2.0 * size * (size * across + 4 * dense), 8.0 * size * dense * across, 4.0 * size


@inner
def iteration_work(engine: Engine, size: int, bound: bool) -> tuple[float, float, float, float]:
    """The work of one iteration: it grows as L K M."""
    frame, across = engine.frame, padded(size)
    inputs = padded(frame.dense) + size if bound else frame.dense
    products = 4.0 * frame.streams * (inputs * across + size * padded(frame.dense))
    return 1.0, 8.0 * frame.streams * (padded(inputs) + padded(frame.users)), products, 0.0


@inner
def closing_work(engine: Engine) -> tuple[float, float, float, float]:
    """The work of writing out and auditing the weights."""
    frame = engine.frame
    return 0.0, 0.0, 0.0, float(frame.antennas * frame.streams * (frame.dense + 4))


@linked
def fits(engine: Engine, size: int, factors: int, iterations: int, share: float) -> bool:
    """Whether so many factorisations and iterations, and then the audit, end within ``share`` of the budget."""
    meter = engine.meter
    if meter.iterations + iterations > share * meter.max_iterations:
        return False
    ahead_ns = factors * price_ns(meter, *factor_work(engine, size)) + price_ns(meter, *closing_work(engine))
    ahead_ns += (iterations + 2) * price_ns(meter, *iteration_work(engine, size, engine.scratch.bound))
    if meter.modelled:
        return modelled_ns(meter) + ahead_ns <= share * meter.budget_ns
    return now_ns(meter.clock) - meter.began_ns + meter.pace * ahead_ns <= share * meter.budget_ns
