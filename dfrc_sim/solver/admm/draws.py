"""The solver's own seeded random numbers."""

from dfrc_sim.compiled.linkage import inner
from dfrc_sim.solver.admm.state import Workspace


@inner
def mix(value: int) -> int:
    """Scramble 64 bits."""
    value = (value ^ ((value >> 31) & 0x1FFFFFFFF)) * 0x2545F4914F6CDD1D
    value = (value ^ ((value >> 29) & 0x7FFFFFFFF)) * 0x5851F42D4C957F2D
    return value ^ ((value >> 32) & 0xFFFFFFFF)


@inner
def draw(ws: Workspace) -> float:
    """The next number in [0, 1) of the workspace's own seeded sequence."""
    ws.search.random += 0x61C8864680B583EB
    return (mix(ws.search.random) & 0xFFFFFFFF) / 2.0**32
