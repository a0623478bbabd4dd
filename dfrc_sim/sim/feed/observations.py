"""Gathers what reaches the station into its observations. Nothing else leads from the world to a station."""

from collections.abc import Iterable, Iterator

import numpy as np

from dfrc_sim.control.io.messages import Demand, Detection, HardwareState, Observation, RadarCue, SinrReport, Sounding
from dfrc_sim.model.frozen import read_only
from dfrc_sim.model.values import Ints
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.feed.soundings import Delivery, deliveries
from dfrc_sim.world.timeline import Conditions
from dfrc_sim.world.world import World


def budget_us(scenario: Scenario, conditions: Conditions) -> float:
    """The deadline in force."""
    return scenario.compute.budget_us if conditions.budget_us is None else conditions.budget_us


def _differ(new: Iterable[np.ndarray], old: Iterable[np.ndarray]) -> bool:
    return not all(map(np.array_equal, new, old))


class Feed:
    """Holds what has arrived until the station's next step, however many frames it skips.

    Attributes:
        ready: a first sounding has arrived, even an empty one.
        connected: the users of the last ``Demand`` sent. It is the same object until that changes.
    """

    def __init__(self, world: World, conditions: Conditions) -> None:
        self._scenario = scenario = world.scenario
        cued = scenario.radar.mode == "track" and not scenario.radar.tracking
        self._radar, self._dwell_ns = world.radar if cued else None, nanoseconds(scenario.radar.dwell_ms / 1e3)
        self._frame_ns, self._cued_dwell = scenario.frame_ns, -1
        self._soundings: list[Sounding] = []
        self._reports: list[SinrReport] = []
        self._detections: list[Detection] = []
        self._present: Ints = np.zeros(0, np.int64)
        self._demand: Demand | None = None
        self._hardware = HardwareState(np.ones(scenario.array.antennas, bool), np.ones(scenario.array.rf_chains, bool))
        self.ready = False
        self.connected: frozenset[int] = frozenset()
        self.set_conditions(conditions)

    def set_conditions(self, conditions: Conditions) -> None:
        """A timed event has begun or ended."""
        self._conditions, self._changed = conditions, True
        self._budget_s = 1e-6 * budget_us(self._scenario, conditions) * (1 - self._scenario.compute.reserve)

    def add_sounding(self, delivery: Delivery) -> None:
        """A sounding has arrived, and with it word of who is connected."""
        self._soundings.append(delivery.sounding)
        self._changed |= delivery.present is not self._present
        self._present, self.ready = delivery.present, True

    def add_report(self, report: SinrReport) -> None:
        """One frame's SINR reports have arrived."""
        self._reports.append(report)

    def add_detections(self, detections: Iterable[Detection]) -> None:
        """The radar's receiver has passed these on."""
        self._detections += detections

    def observe(self, time_ns: int) -> Observation:
        """All that is new at the start of a frame."""
        demand, hardware = self._news() if self._changed else (None, None)
        cues = self._cues(time_ns) if self._radar else ()
        soundings, reports, detections = tuple(self._soundings), tuple(self._reports), tuple(self._detections)
        self._soundings, self._reports, self._detections = [], [], []
        return Observation(time_ns, soundings, reports, demand, hardware, cues, detections, self._budget_s)

    def _news(self) -> tuple[Demand | None, HardwareState | None]:
        conditions, demand, hardware = self._conditions, None, None
        wanted = Demand(self._present, conditions.sinr_target_db[self._present])
        if self._demand is None or _differ(wanted, self._demand):
            self._demand, self.connected = wanted, frozenset(self._present.tolist())
            demand = Demand(*map(read_only, wanted))
        working = HardwareState(conditions.available, conditions.chains)
        if _differ(working, self._hardware):
            self._hardware, hardware = working, HardwareState(*map(read_only, working))
        self._changed = False
        return demand, hardware

    def _cues(self, time_ns: int) -> tuple[RadarCue, ...]:
        """Those in force in this frame and the next that were not sent before. Each takes effect at a frame's start."""
        assert self._radar is not None
        cues = []
        for start_ns in (time_ns, time_ns + self._frame_ns):
            if (dwell := start_ns // self._dwell_ns) > self._cued_dwell:
                self._cued_dwell, from_ns = dwell, -(-dwell * self._dwell_ns // self._frame_ns) * self._frame_ns
                cues.append(RadarCue(from_ns, *self._radar.centre_deg(start_ns)))
        return tuple(cues)


def open_loop(world: World) -> Iterator[Observation]:
    """Each frame's observation from the first sounding's arrival on, with nothing on air to report on."""
    conditions, coming = world.timeline.at(0), deliveries(world)
    feed, delivery = Feed(world, conditions), next(coming, None)
    for time_ns in range(0, world.scenario.end_ns, world.scenario.frame_ns):
        while delivery is not None and delivery.arrives_ns <= time_ns:
            feed.add_sounding(delivery)
            delivery = next(coming, None)
        if (now := world.timeline.at(time_ns)) is not conditions:
            feed.set_conditions(conditions := now)
        if feed.ready:
            yield feed.observe(time_ns)
