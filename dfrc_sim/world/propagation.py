"""Joins a user's motion, loss, blockage and rays into its channel."""

from dataclasses import dataclass

import numpy as np

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.channels.base import Link
from dfrc_sim.model.path_loss import amplitudes
from dfrc_sim.model.values import Floats, Ints
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.world.band_rays import AntennaLanes, Taps, add_band_rays
from dfrc_sim.world.blockage import Blockers
from dfrc_sim.world.destination import Destination
from dfrc_sim.world.draws import generator
from dfrc_sim.world.field import RandomField
from dfrc_sim.world.motion import Motion
from dfrc_sim.world.pose import Pose, Sight
from dfrc_sim.world.rays import AntennaSteps, add_rays
from dfrc_sim.world.roster import Roster, User
from dfrc_sim.world.timeline import Timeline

SIGHT_DISTANCE_M = 50.0  # the correlation distance of the line-of-sight map
_IDLE_LINKS = 256  # kept beyond the users present, since callers move to and fro in time
_IDLE_BAND_LINKS = 8  # a band's are far larger, and its callers ask for shorter times


@dataclass(slots=True)
class _Drawn:
    """All that is drawn for one user."""

    motion: Motion
    blockers: Blockers
    rays: dict[Link, Floats]  # for each of the model's states
    taps: dict[Link, Taps]  # likewise, with a band


class Propagation:
    """The channels of users who move on the map. All that is drawn for a user is drawn from its name."""

    def __init__(self, scenario: Scenario, array: AntennaArray, pose: Pose, roster: Roster, timeline: Timeline) -> None:
        self._scenario, self._pose, self._roster, self._timeline = scenario, pose, roster, timeline
        self._antennas, self._model = AntennaSteps.over(array, pose), scenario.channel.build()
        band, carrier_hz = scenario.carrier_band, 1e9 * scenario.channel.carrier_ghz
        self._lanes = AntennaLanes.over(array, pose, band, carrier_hz) if band else None
        self._turns_per_m = 1 / scenario.channel.wavelength_m if self._model.doppler else 0.0
        self._drawn: dict[int, _Drawn] = {}
        self._sight_map = RandomField(generator(scenario.seed, "sight"), SIGHT_DISTANCE_M, share=0.9)
        self._shadow_maps = {
            los: RandomField(generator(scenario.seed, "shadowing", los), self._model.shadowing(los).distance_m)
            for los in self._model.states()
        }

    def sample(self, id_: int, times_ns: Ints, to: Destination) -> tuple[Floats, Floats]:
        """One user's positions and directions (T, 3) at times when it is present. Its channels go ``to``."""
        user, drawn = self._roster.users[id_], self._drawn_for(id_)
        positions = drawn.motion(self._own_clock_s(user, times_ns))
        sight = self._pose.sight(positions, user.height_m)
        unblocked = amplitudes(drawn.blockers.loss_db(times_ns / 1e9))
        weights = np.ones((1, 1))
        if len(drawn.rays) > 1:
            weights = self._model.state_amplitudes(sight.ground_m, self._sight_map(sight.offset_m), user.height_m)
        channels = np.zeros((len(times_ns), len(self._antennas.order)), complex)
        for (link, rays), weight in zip(drawn.rays.items(), weights, strict=True):
            if weight.any():
                gains = np.column_stack([weight * amplitudes(self._loss_db(link, sight)), unblocked])
                if self._lanes:
                    add_band_rays(to, rays, drawn.taps[link], self._lanes, sight, gains, self._turns_per_m)
                else:
                    add_rays(channels, rays, self._antennas, sight, gains, self._turns_per_m)
        if not self._lanes:
            to.channels[to.rows, 0, to.column] = channels
        heights = np.full(len(times_ns), user.height_m)
        return np.column_stack([positions, heights]), self._pose.directions(sight)

    def _own_clock_s(self, user: User, times_ns: Ints) -> Floats:
        return (times_ns - user.zero_ns) / 1e9 * self._scenario.speed_scale

    def _loss_db(self, link: Link, sight: Sight) -> Floats:
        loss_db = self._model.loss_db(link, sight.ground_m, sight.distance_m) + self._scenario.channel.extra_loss_db
        deviation_db = self._model.shadowing(link.los).deviation_db
        return loss_db + deviation_db * self._shadow_maps[link.los](sight.offset_m) if deviation_db else loss_db

    def _drawn_for(self, id_: int) -> _Drawn:
        self._drawn[id_] = drawn = self._drawn.pop(id_, None) or self._draw(id_)
        if len(self._drawn) > self._roster.max_present + (_IDLE_BAND_LINKS if self._lanes else _IDLE_LINKS):
            del self._drawn[next(iter(self._drawn))]
        return drawn

    def _draw(self, id_: int) -> _Drawn:
        user, site, seed = self._roster.users[id_], self._pose.station, self._scenario.seed
        assert user.motion is not None
        motion, rays = user.motion(), {}
        offset_m = motion(self._own_clock_s(user, np.array(user.visits_ns[0][:1], np.int64)))[0] - site.position_m
        for los in self._model.states():
            link = Link(los, site.height_m, user.height_m)
            rays[link] = self._model.rays(generator(seed, "rays", user.name, los), link, offset_m)
        blockers = Blockers(self._scenario.channel.blockage, self._timeline.blockages(id_), seed, user.name)
        taps = {link: Taps.of(table, self._lanes) for link, table in rays.items()} if self._lanes else {}
        return _Drawn(motion, blockers, rays, taps)
