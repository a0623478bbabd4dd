"""The RF switch, and what radiates because of it."""

from dataclasses import dataclass

import numpy as np

from dfrc_sim.model.values import Bools, Complexes
from dfrc_sim.sim.meters import Streams
from dfrc_sim.sim.planner import Plan
from dfrc_sim.world.timeline import Conditions


@dataclass(slots=True, eq=False)
class Loaded:
    """A design as the hardware holds it. ``used`` (N,) marks its antennas, and ``streams`` is for the monitor."""

    frame: int
    plan: Plan
    weights: Complexes
    used: Bools
    streams: Streams


@dataclass(slots=True, eq=False)
class Emission:
    """Weights that radiate from ``since_ns`` until the next emission. ``whole``: no row of the design is silenced."""

    since_ns: int
    design: Loaded | None
    weights: Complexes
    whole: bool
    conditions: Conditions


class Air:
    """The design in force, less the antennas that are silent.

    A newly connected antenna is silent for the dead time. A failed one is silent at once, as are the highest-numbered
    antennas for which no working chain is left.

    Attributes:
        antennas: those of the design in force.
        emissions: in order, those since ``begin_frame``; the last one is in force.
    """

    def __init__(self, conditions: Conditions, dead_ns: int) -> None:
        antennas = len(conditions.available)
        self._dead_ns = dead_ns
        self._connected: Bools = np.zeros(antennas, bool)
        self._ready_ns = np.zeros(antennas, np.int64)
        self._settled_ns = 0
        self._conditions = conditions
        self._design: Loaded | None = None
        self._working: Bools | None = None  # None while every connected antenna works
        self.antennas: list[int] = []
        self.emissions = [Emission(0, None, np.zeros((antennas, 1), complex), False, conditions)]

    def load(self, time_ns: int, design: Loaded) -> tuple[list[int], list[int]]:
        """Put a design on air, and return the antennas that this connects and releases."""
        self._design, wanted = design, design.used
        on, off = [], []
        if wanted.tobytes() != self._connected.tobytes():
            on = np.flatnonzero(wanted & ~self._connected).tolist()
            off = np.flatnonzero(self._connected & ~wanted).tolist()
            self._connected, self.antennas = wanted, np.flatnonzero(wanted).tolist()
            if on:
                self._ready_ns[on] = self._settled_ns = time_ns + self._dead_ns
            self._find_failures()
        self.refresh(time_ns)
        return on, off

    def suffer(self, time_ns: int, conditions: Conditions) -> None:
        """A timed event has begun or ended."""
        self._conditions = conditions
        self._find_failures()
        self.refresh(time_ns)

    def refresh(self, time_ns: int) -> None:
        """Begin a new emission. Call it when a dead time ends."""
        weights = self._design.weights if self._design else self.emissions[-1].weights
        whole = self._working is None and time_ns >= self._settled_ns
        if not whole:
            live = (self._ready_ns <= time_ns) & (self._connected if self._working is None else self._working)
            weights = weights * live[:, None]
        if self.emissions[-1].since_ns == time_ns:
            self.emissions.pop()
        self.emissions.append(Emission(time_ns, self._design, weights, whole, self._conditions))

    def begin_frame(self) -> None:
        """Forget the emissions that have ended."""
        del self.emissions[:-1]

    def _find_failures(self) -> None:
        working = self._connected & self._conditions.available
        working &= np.cumsum(working) <= self._conditions.rf_chains
        self._working = None if np.array_equal(working, self._connected) else working
