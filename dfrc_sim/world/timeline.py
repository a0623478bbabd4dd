"""Timed events, and the conditions that they leave in force."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import Bools, Floats
from dfrc_sim.scenario.base import NEVER_NS, nanoseconds
from dfrc_sim.scenario.events import (
    AntennaFailure,
    BlockageEvent,
    BudgetChange,
    ChainFailure,
    CsiDropout,
    Event,
    OnUsers,
    TargetChange,
    working_chains,
)
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.world.roster import Roster


class Change(NamedTuple):
    """An event beginning (``kind`` as in the scenario) or being undone (``kind`` followed by "_end")."""

    time_ns: int
    kind: str
    detail: str


@dataclass(frozen=True, eq=False)
class Conditions:
    """What is in force from one change until the next. Treat it as immutable.

    Attributes:
        available: (N,) the antennas that work.
        chains: (K,) the RF chains that work.
        budget_us: the compute budget that an event has set, or None for the scenario's own.
        sinr_target_db: each user's target, by id.
        csi_lost: whose soundings are lost, by id.
    """

    available: Bools
    chains: Bools
    budget_us: float | None
    sinr_target_db: Floats
    csi_lost: Bools

    @property
    def rf_chains(self) -> int:
        """How many chains work."""
        return int(np.count_nonzero(self.chains))


class _Span(NamedTuple):
    begin_ns: int
    end_ns: int
    event: Event
    ids: list[int] | None  # None is everyone


class Timeline:
    """An event is in force from ``at_s`` up to, but not at, ``until_s``.

    Attributes:
        changes: every beginning and end within the run, in order of time.
    """

    def __init__(self, scenario: Scenario, roster: Roster, notes: list[str]) -> None:
        self._array = scenario.array
        self._targets_db = np.array([user.sinr_target_db for user in roster.users], float)
        self._spans: list[_Span] = []
        changes = []
        for index, event in enumerate(scenario.events):
            names = event.users if isinstance(event, OnUsers) else None
            begin_ns, end_ns = nanoseconds(event.at_s), nanoseconds(event.until_s) if event.until_s else NEVER_NS
            if begin_ns >= scenario.end_ns:
                notes.append(f"events.{index} at {event.at_s:g} s comes after the run's end.")
                continue
            try:
                ids = None if names is None else [id_ for name in names for id_ in roster.named(name)]
            except InputError as error:
                raise scenario.refusal(f"events.{index}.users", str(error)) from None
            self._spans.append(_Span(begin_ns, end_ns, event, ids))
            changes.append(Change(begin_ns, event.kind, _detail(event)))
            if end_ns < scenario.end_ns:
                changes.append(Change(end_ns, f"{event.kind}_end", _detail(event)))
        self._spans.sort(key=lambda span: span.begin_ns)
        self.changes = sorted(changes, key=lambda change: (change.time_ns, not change.kind.endswith("_end")))
        self._edges_ns = sorted({change.time_ns for change in changes})
        self._era, self._conditions = 0, self._in_force([])

    def at(self, time_ns: int) -> Conditions:
        """The conditions at an instant: the same object, until a call falls on the other side of a change."""
        era = bisect_right(self._edges_ns, time_ns)
        if era != self._era:
            since_ns = self._edges_ns[era - 1] if era else -1
            active = [span for span in self._spans if span.begin_ns <= since_ns < span.end_ns]
            self._era, self._conditions = era, self._in_force(active)
        return self._conditions

    def blockages(self, id_: int) -> list[BlockageEvent]:
        """The timed blockages of one user."""
        return [
            event
            for _, _, event, ids in self._spans
            if isinstance(event, BlockageEvent) and (ids is None or id_ in ids)
        ]

    def _in_force(self, spans: list[_Span]) -> Conditions:
        available, failures, budget_us = np.ones(self._array.antennas, bool), [], None
        targets_db, lost = self._targets_db.copy(), np.zeros(len(self._targets_db), bool)
        for _, _, event, ids in spans:
            who = slice(None) if ids is None else ids
            match event:
                case AntennaFailure():
                    available[event.antennas] = False
                case ChainFailure():
                    failures.append(event)
                case BudgetChange():
                    budget_us = event.budget_us
                case TargetChange():
                    targets_db[who] = event.sinr_target_db
                case CsiDropout():
                    lost[who] = True
        return Conditions(available, working_chains(self._array.rf_chains, failures), budget_us, targets_db, lost)


def _detail(event: Event) -> str:
    settings = event.model_dump(exclude={"kind", "at_s", "until_s"}, exclude_none=True)
    words = [f"{key} {', '.join(map(str, v)) if isinstance(v, list) else f'{v:g}'}" for key, v in settings.items()]
    return "; ".join(words) or "all users"
