"""Turns soundings and SINR reports into each frame's problem. Nothing here can reach the true channel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dfrc_sim.control.admission import Admission
from dfrc_sim.control.margin import AdaptiveMargin
from dfrc_sim.control.prediction import ChannelPredictor, load_predictor
from dfrc_sim.model.limits import MAX_SERVED_USERS
from dfrc_sim.model.problem import MAX_SINR_TARGET_DB, Problem
from dfrc_sim.model.values import Complexes, Floats
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.sounding import Sounding
from dfrc_sim.world.radar import Masks, Radar
from dfrc_sim.world.timeline import Conditions

Report = tuple[int, float, float, float]  # the arguments of AdaptiveMargin.report
Announce = Callable[[str, str, int], None]  # an event's kind, detail and user


@dataclass(slots=True)
class _Link:
    time_ns: int
    channel: Complexes
    direction: Floats
    predictor: ChannelPredictor | None


@dataclass(slots=True)
class Plan:
    """A frame's problem, with what lies behind it. The lists and ``directions`` follow the problem's users."""

    problem: Problem
    users: list[int]
    margin_db: list[float]
    sounded_ns: list[int]
    directions: Floats
    masks: Masks | None


def budget_us(scenario: Scenario, conditions: Conditions) -> float:
    """The deadline in force."""
    return scenario.compute.budget_us if conditions.budget_us is None else conditions.budget_us


class Planner:
    """Admission, prediction, margins and the radar's mask, as the scenario sets them.

    Attributes:
        ready: a first sounding has arrived, even an empty one.
    """

    def __init__(self, scenario: Scenario, radar: Radar | None, announce: Announce | None = None) -> None:
        self._scenario, self._settings, self._radar = scenario, scenario.controller, radar
        self._announce = announce or (lambda kind, detail, user: None)
        self._array, self._noise_w, self._frame_ns = scenario.array.build(), scenario.channel.noise_w, scenario.frame_ns
        self._admission = Admission(self._settings.admission)
        self._margin = AdaptiveMargin(self._settings.target_outage, self._settings.max_margin_db)
        self._links: dict[int, _Link] = {}
        self._admitted: dict[int, bool] = {}
        self._served: list[int] = []
        self._room, self._sounded = -1, False
        self._directions: Floats = np.zeros((0, 3))
        self._masks: Masks | None = None
        self.ready = False
        if self._settings.prediction:
            load_predictor()

    def receive(self, sounding: Sounding) -> None:
        """Take in a sounding that has arrived."""
        self._links = links = {user: self._links[user] for user in sounding.present if user in self._links}
        for user, channel, direction in zip(sounding.heard, sounding.channels, sounding.directions, strict=True):
            predictor = links[user].predictor if user in links else None
            if self._settings.prediction:
                predictor = predictor or ChannelPredictor()
                predictor.observe(sounding.time_ns / 1e9, channel)
            links[user] = _Link(sounding.time_ns, channel, direction, predictor)
        self._margin.keep(links)
        self.ready = self._sounded = True

    def learn(self, reports: list[Report]) -> None:
        """Take in one frame's SINR reports."""
        for report in reports:
            self._margin.report(*report)

    def plan(self, time_ns: int, conditions: Conditions) -> Plan:
        """The problem of the frame that starts at ``time_ns``."""
        settings, room = self._settings, self._room_for_users(conditions)
        if self._sounded or room != self._room:
            self._admit(room)
        users, masks = self._served, self._masks
        if self._radar and (masks is None or masks.centre_deg != self._radar.centre_deg(time_ns)):
            guards_db = settings.floor_guard_db, settings.ceiling_guard_db
            masks = self._masks = self._radar.masks(time_ns, self._directions, *guards_db)
        # The design is expected on air from the end of its planned compute time, for one frame.
        lead_s = 1e-6 * budget_us(self._scenario, conditions) * (1 - self._scenario.compute.reserve)
        aim_s = (time_ns + self._frame_ns / 2) / 1e9 + lead_s
        links = [self._links[user] for user in users]
        margin_db = [self._margin.margin_db(user) if settings.margin else 0.0 for user in users]
        targets_db = conditions.sinr_target_db
        problem = Problem(
            array=self._array,
            rf_chains=conditions.rf_chains,
            channels=[link.predictor.predict(aim_s) if link.predictor else link.channel for link in links],
            sinr_target_db=[
                min(targets_db[u] + db, MAX_SINR_TARGET_DB) for u, db in zip(users, margin_db, strict=True)
            ],
            noise_power_w=self._noise_w,
            antenna_power_w=self._scenario.array.antenna_power_w,
            radar=masks.solver if masks else None,
            user_ids=users,
            available=conditions.available,
        )
        return Plan(problem, users, margin_db, [link.time_ns for link in links], self._directions, masks)

    def _room_for_users(self, conditions: Conditions) -> int:
        chains = min(conditions.rf_chains, int(np.count_nonzero(conditions.available)))
        if self._settings.max_users is not None:
            return min(self._settings.max_users, chains)
        return min((chains + 1) // 2 if self._radar else chains, MAX_SERVED_USERS)

    def _admit(self, room: int) -> None:
        strength = {user: float(np.vdot(link.channel, link.channel).real) for user, link in self._links.items()}
        self._served = self._admission.select(strength, room)
        admitted = dict.fromkeys(self._links, False) | dict.fromkeys(self._served, True)
        for user, now in admitted.items():
            if now != self._admitted.get(user):
                why = f"{self._settings.admission}: room for {room} of {len(admitted)}"
                self._announce("admit" if now else "refuse", why if strength[user] else "no channel", user)
        self._directions = np.array([self._links[user].direction for user in self._served]).reshape(-1, 3)
        self._admitted, self._room, self._sounded, self._masks = admitted, room, False, None
