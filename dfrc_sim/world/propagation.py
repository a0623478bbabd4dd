"""Joins a user's motion, loss, blockage and rays into its channel."""

from dataclasses import dataclass

import numpy as np

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.values import Complexes, Floats, Ints
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.world.blockage import Blockers
from dfrc_sim.world.clusters import URBAN, direct_ray, given_or, ricean_rays, urban_rays
from dfrc_sim.world.draws import generator
from dfrc_sim.world.field import RandomField
from dfrc_sim.world.loss import amplitudes, exponent_loss_db, sight_weights, urban_loss_db
from dfrc_sim.world.motion import Motion
from dfrc_sim.world.pose import Pose, Sight
from dfrc_sim.world.rays import Walk, add_rays
from dfrc_sim.world.roster import Roster, User
from dfrc_sim.world.timeline import Timeline

RICEAN_SHADOWING = 0.0, 10.0  # dB, m
SIGHT_DISTANCE_M = 50.0  # the correlation distance of the line-of-sight map
_IDLE_LINKS = 256  # kept beyond the users present, since callers move to and fro in time


@dataclass(slots=True)
class _Link:
    motion: Motion
    blockers: Blockers
    rays: dict[bool, Floats]  # with and without a line of sight


class Propagation:
    """The channels of users who move on the map. All that is drawn for a user is drawn from its name."""

    def __init__(self, scenario: Scenario, array: AntennaArray, pose: Pose, roster: Roster, timeline: Timeline) -> None:
        self._scenario, self._pose, self._roster, self._timeline = scenario, pose, roster, timeline
        self._walk = Walk.over(array, pose)
        self._links: dict[int, _Link] = {}
        self._channel = channel = scenario.channel
        self._urban, self._macro = channel.model in ("umi", "uma"), channel.model == "uma"
        self._states = {"always": [True], "never": [False], "random": [True, False]}[
            channel.line_of_sight if self._urban else "always"
        ]
        self._sight_map = RandomField(generator(scenario.seed, "sight"), SIGHT_DISTANCE_M, share=0.9)
        self._shadowing: dict[bool, tuple[float, RandomField]] = {}
        for los in self._states:
            urban = URBAN.get((channel.model, los))
            usual_db, usual_m = (urban.shadowing_db, urban.shadowing_distance_m) if urban else RICEAN_SHADOWING
            field = RandomField(generator(scenario.seed, "shadowing", los), channel.shadowing_distance_m or usual_m)
            self._shadowing[los] = given_or(channel.shadowing_db, usual_db), field

    def sample(self, id_: int, times_ns: Ints) -> tuple[Floats, Floats, Complexes]:
        """One user's positions (T, 3), directions (T, 3) and channels (T, N) at times when it is present."""
        user, link, channel = self._roster.users[id_], self._link(id_), self._channel
        positions = link.motion(self._own_clock_s(user, times_ns))
        sight = self._pose.sight(positions, user.height_m)
        unblocked = amplitudes(link.blockers.loss_db(times_ns / 1e9))
        weights = np.ones((1, 1))
        if len(self._states) > 1:
            weights = sight_weights(sight.ground_m, self._sight_map(sight.offset_m), self._macro, user.height_m)
        turns_per_m = 0.0 if channel.model == "steering" else 1 / channel.wavelength_m
        channels = np.zeros((len(times_ns), len(self._walk.order)), complex)
        for los, weight in zip(self._states, weights, strict=True):
            if weight.any():
                gains = np.column_stack([weight * amplitudes(self._loss_db(sight, los, user.height_m)), unblocked])
                add_rays(channels, link.rays[los], self._walk, sight, gains, turns_per_m)
        heights = np.full(len(times_ns), user.height_m)
        return np.column_stack([positions, heights]), self._pose.directions(sight), channels

    def _own_clock_s(self, user: User, times_ns: Ints) -> Floats:
        return (times_ns - user.zero_ns) / 1e9 * self._scenario.speed_scale

    def _loss_db(self, sight: Sight, los: bool, height_m: float) -> Floats:
        channel = self._channel
        if channel.model == "steering":
            return np.full(len(sight.ground_m), channel.extra_loss_db)
        if self._urban:
            mast_m = self._pose.station.height_m
            loss_db = urban_loss_db(sight.ground_m, self._macro, los, channel.carrier_ghz, mast_m, height_m)
        else:
            loss_db = exponent_loss_db(sight.distance_m, channel.wavelength_m, channel.path_loss_exponent)
        deviation_db, field = self._shadowing[los]
        return np.asarray(
            loss_db + channel.extra_loss_db + (deviation_db * field(sight.offset_m) if deviation_db else 0)
        )

    def _link(self, id_: int) -> _Link:
        self._links[id_] = link = self._links.pop(id_, None) or self._draw(id_)
        if len(self._links) > self._roster.max_present + _IDLE_LINKS:
            del self._links[next(iter(self._links))]
        return link

    def _draw(self, id_: int) -> _Link:
        user, channel, seed = self._roster.users[id_], self._channel, self._scenario.seed
        assert user.motion is not None
        motion, rays = user.motion(), {}
        for los in self._states:
            rng = generator(seed, "rays", user.name, los)
            if self._urban:
                first_m = motion(self._own_clock_s(user, np.array(user.visits_ns[0][:1])))[0]
                station = self._pose.station
                rays[los] = urban_rays(rng, channel, los, first_m - station.position_m, station.height_m, user.height_m)
            else:
                rays[los] = ricean_rays(rng, channel) if channel.model == "ricean" else direct_ray(rng)
        return _Link(motion, Blockers(channel.blockage, self._timeline.blockages(id_), seed, user.name), rays)
