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
from dfrc_sim.sim.feed import budget_us
from dfrc_sim.world.radar import Masks, Radar
from dfrc_sim.world.timeline import Conditions

Report = list[float]  # the arguments of AdaptiveMargin.report
Announce = Callable[[str, str, int], None]  # an event's kind, detail and user
_UNLIMITED_W = 1e12  # an antenna with no limit; keeps a plan finite beside a user with next to no channel
_LEAK_ALLOWANCE = 4.0  # the leak is random, and age and prediction add to an estimate's error


@dataclass(slots=True)
class _Link:
    time_ns: int
    channel: Complexes
    direction: Floats
    predictor: ChannelPredictor | None


@dataclass(slots=True)
class Plan:
    """A frame's problem, with what lies behind it. The lists and arrays follow the problem's users.

    ``noise_w`` is the receivers' own. The problem holds that same array, unless it allows for a leak.
    """

    problem: Problem
    users: list[int]
    noise_w: Floats
    margin_db: list[float]
    sounded_ns: list[int]
    directions: Floats
    masks: Masks | None
    unavailable: list[int]


@dataclass(frozen=True, slots=True)
class Sounding:
    """A sounding with the directions (heard, 3) of the users heard."""

    time_ns: int
    arrives_ns: int
    present: list[int]
    heard: list[int]
    channels: Complexes
    directions: Floats


class Planner:
    """Admission, prediction, margins and the radar's mask, as the scenario sets them.

    Attributes:
        ready: a first sounding has arrived, even an empty one.
    """

    def __init__(self, scenario: Scenario, radar: Radar | None, announce: Announce | None = None) -> None:
        self._scenario, self._settings, self._radar = scenario, scenario.controller, radar
        self._announce = announce or (lambda kind, detail, user: None)
        self._array = scenario.array.build()
        self._admission = Admission(self._settings.admission)
        self._margin = AdaptiveMargin(self._settings.target_outage, self._settings.max_margin_db)
        erring = self._settings.margin and not scenario.csi.perfect
        self._leak = _LEAK_ALLOWANCE * 10 ** (scenario.csi.error_db / 10) / len(self._array) if erring else 0.0
        self._most_antenna_w = float(np.max(scenario.array.antenna_power_w or _UNLIMITED_W))
        self._links: dict[int, _Link] = {}
        self._admitted: dict[int, bool] = {}
        self._served: list[int] = []
        self._served_links: list[_Link] = []
        self._sounded_ns: list[int] = []
        self._unavailable: list[int] = []
        self._targets_db: list[float] = []
        self._noise_w: Floats = np.zeros(0)
        self._checked: dict[str, object] = {}
        self._conditions: Conditions | None = None
        self._lead_s, self._sounded = 0.0, False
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
        for user, target_db, promised_db, received_db in reports:
            self._margin.report(int(user), target_db, promised_db, received_db)

    def plan(self, time_ns: int, conditions: Conditions) -> Plan:
        """The problem of the frame that starts at ``time_ns``."""
        settings = self._settings
        if self._sounded or conditions is not self._conditions:
            self._prepare(conditions)
        users, links, masks = self._served, self._served_links, self._masks
        if self._radar and (masks is None or masks.centre_deg != self._radar.centre_deg(time_ns)):
            guards_db = settings.floor_guard_db, settings.ceiling_guard_db
            masks = self._masks = self._radar.masks(time_ns, self._directions, *guards_db)
        aim_s = time_ns / 1e9 + self._lead_s
        channels, targets_db = np.empty((len(users), len(self._array)), complex), np.empty(len(users))
        margin_db = [self._margin.margin_db(user) for user in users] if settings.margin else [0.0] * len(users)
        for row, link in enumerate(links):
            channels[row] = link.predictor.predict(aim_s) if link.predictor else link.channel
            targets_db[row] = min(self._targets_db[row] + margin_db[row], MAX_SINR_TARGET_DB)
        # Checking a problem's arguments costs more than all the rest of a plan, so those checked before are reused.
        self._checked.update(channels=channels, sinr_target_db=targets_db, radar=masks.solver if masks else None)
        problem = Problem.__new__(Problem)
        for name, value in self._checked.items():
            object.__setattr__(problem, name, value)
        behind = self._noise_w, margin_db, self._sounded_ns, self._directions, masks, self._unavailable
        return Plan(problem, users, *behind)

    def _prepare(self, conditions: Conditions) -> None:
        """Work out all that stays the same until the next sounding or timed event."""
        before, scenario = self._served, self._scenario
        strength = {user: float(np.vdot(link.channel, link.channel).real) for user, link in self._links.items()}
        self._admit(strength, self._room_for_users(conditions))
        self._served_links = links = [self._links[user] for user in self._served]
        self._sounded_ns = [link.time_ns for link in links]
        self._directions = np.array([link.direction for link in links]).reshape(-1, 3)
        if self._served != before or conditions is not self._conditions:
            problem = Problem(
                array=self._array,
                rf_chains=conditions.rf_chains,
                channels=[link.channel for link in links],
                sinr_target_db=conditions.sinr_target_db[self._served],
                noise_power_w=scenario.channel.noise_w,
                antenna_power_w=scenario.array.antenna_power_w,
                user_ids=self._served,
                available=conditions.available,
            )
            self._checked = {name: getattr(problem, name) for name in Problem.__slots__}
            self._unavailable = np.flatnonzero(~problem.available).tolist()
            self._targets_db, self._noise_w = problem.sinr_target_db.tolist(), problem.noise_power_w
            # A design is expected on air from the end of its planned compute time, for one frame.
            planned_us = budget_us(scenario, conditions) * (1 - scenario.compute.reserve)
            self._lead_s = 1e-6 * (planned_us + scenario.frame_us / 2)
        self._checked["noise_power_w"] = self._planned_noise_w([strength[user] for user in self._served], conditions)
        self._conditions, self._sounded, self._masks = conditions, False, None

    def _planned_noise_w(self, strengths: list[float], conditions: Conditions) -> Floats:
        """Each user's noise, or what it will hear of others' power through the error of its estimate, if that is more.

        A design nulls a power P on the estimate, so the user hears |e^H W|^2, on average P |e|^2 / N. Beside a radar
        or a far weaker user this is tens of dB above the noise, and beyond any SINR margin. P is worked out from the
        demands: taken from the last design, it would feed on itself.
        """
        if not (self._leak and strengths):
            return self._noise_w
        noise_w, chains, antennas = float(self._noise_w[0]), conditions.rf_chains, len(self._array)
        if self._radar:  # its ceiling holds every user's power near the sector's
            loudest, power_w = [], self._scenario.radar.floor_w / chains
        else:
            needs = [10 ** (db / 10) / strength for db, strength in zip(self._targets_db, strengths, strict=True)]
            loudest, power_w = [needs.index(max(needs))], max(needs) * noise_w * antennas / chains
        leak_w = self._leak * min(power_w, chains * self._most_antenna_w)
        if leak_w * max(strengths) <= noise_w:
            return self._noise_w
        planned_w = np.maximum(leak_w * np.array(strengths), noise_w)
        planned_w[loudest] = noise_w
        return planned_w

    def _room_for_users(self, conditions: Conditions) -> int:
        chains = min(conditions.rf_chains, int(np.count_nonzero(conditions.available)))
        if self._settings.max_users is not None:
            return min(self._settings.max_users, chains)
        return min((chains + 1) // 2 if self._radar else chains, MAX_SERVED_USERS)

    def _admit(self, strength: dict[int, float], room: int) -> None:
        self._served = self._admission.select(strength, room)
        admitted = dict.fromkeys(self._links, False) | dict.fromkeys(self._served, True)
        for user, now in admitted.items():
            if now != self._admitted.get(user):
                why = f"{self._settings.admission}: room for {room} of {len(admitted)}"
                self._announce("admit" if now else "refuse", why if strength[user] else "no channel", user)
        self._admitted = admitted
