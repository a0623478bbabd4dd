"""TR 38.901's urban micro and macro cells, at one frequency and polarisation."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dfrc_sim.model.channels.base import Link, ScatteringModel, Shadowing, direct_share, given_or
from dfrc_sim.model.channels.delay_spread import log_frequency, median_delay_spread_s
from dfrc_sim.model.channels.rays import ray_table
from dfrc_sim.model.values import Bools, Floats

NEAREST_M = 10.0  # over the ground: where the standard's formulas begin
CLUSTER_SHADOWING_DB = 3.0
WEAKEST_CLUSTER_DB = -25.0
CLUSTER_ZSA_DEG = 7.0
_HALF_OFFSETS = np.array([0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551])
_RAY_OFFSETS = np.r_[-_HALF_OFFSETS[::-1], _HALF_OFFSETS]

# log10(spread / 1 degree) is normal with mean a F + b and deviation c F + d, F being the log of the frequency.
Spread = tuple[float, float, float, float]


@dataclass(frozen=True)
class UrbanParameters:
    """A column of TR 38.901's table 7.5-6 (release 16). D is departure, A arrival; AS azimuth, ZS zenith spread."""

    shadowing_db: float
    shadowing_distance_m: float
    k_factor_db: tuple[float, float]
    clusters: int
    delay_scaling: float
    asd: Spread
    asa: Spread
    zsa: Spread
    zsd_deviation: float
    cluster_asd_deg: float
    cluster_asa_deg: float
    azimuth_scaling: float
    zenith_scaling: float


# fmt: off
PARAMETERS = {  # by whether the cell is a macro cell, and whether there is a line of sight
    (False, True): UrbanParameters(
        4.0, 10.0, (9.0, 5.0), 12, 3.0, (-0.05, 1.21, 0, 0.41), (-0.08, 1.73, 0.014, 0.28),
        (-0.1, 0.73, -0.04, 0.34), 0.35, 3.0, 17.0, 1.146, 1.104),
    (False, False): UrbanParameters(
        7.82, 13.0, (0.0, 0.0), 19, 2.1, (-0.23, 1.53, 0.11, 0.33), (-0.08, 1.81, 0.05, 0.3),
        (-0.04, 0.92, -0.07, 0.41), 0.35, 10.0, 22.0, 1.273, 1.184),
    (True, True): UrbanParameters(
        4.0, 37.0, (9.0, 3.5), 12, 2.5, (0.1114, 1.06, 0, 0.28), (0, 1.81, 0, 0.2),
        (0, 0.95, 0, 0.16), 0.4, 5.0, 11.0, 1.146, 1.104),
    (True, False): UrbanParameters(
        6.0, 50.0, (0.0, 0.0), 20, 2.3, (-0.1144, 1.5, 0, 0.28), (-0.27, 2.08, 0, 0.11),
        (-0.3236, 1.512, 0, 0.16), 0.49, 2.0, 15.0, 1.289, 1.178),
}
# fmt: on


@dataclass(frozen=True)
class UrbanChannel(ScatteringModel):
    """Path loss, shadowing and clusters for outdoor users."""

    macro: ClassVar[bool]
    near_zone = f"{NEAREST_M:g} m of the mast"

    line_of_sight: str
    rays_per_cluster: int

    def __post_init__(self) -> None:
        if not 0.5 <= self.carrier_ghz <= 100:
            raise ValueError("TR 38.901 holds for carrier_ghz from 0.5 to 100. Use model = 'ricean' outside that.")

    def states(self) -> tuple[bool, ...]:
        return {"always": (True,), "never": (False,), "random": (True, False)}[self.line_of_sight]

    def delay_spreads_s(self) -> tuple[float, ...]:
        return tuple(median_delay_spread_s(self.macro, los, self.carrier_ghz) for los in self.states())

    def state_amplitudes(self, ground_m: Floats, sight_map: Floats, user_m: float) -> Floats:
        from dfrc_sim.model.path_loss import sight_weights

        return np.asarray(sight_weights(ground_m, sight_map, self.macro, user_m))

    def loss_db(self, link: Link, ground_m: Floats, distance_m: Floats) -> Floats:
        from dfrc_sim.model.path_loss import urban_loss_db

        held_m = np.maximum(ground_m, NEAREST_M)
        return np.asarray(urban_loss_db(held_m, self.macro, link.los, self.carrier_ghz, link.mast_m, link.user_m))

    def shadowing(self, los: bool) -> Shadowing:
        urban = PARAMETERS[self.macro, los]
        return self._given_shadowing(Shadowing(urban.shadowing_db, urban.shadowing_distance_m))

    def too_near(self, ground_m: Floats, distance_m: Floats) -> Bools:
        return ground_m < NEAREST_M

    def rays(self, rng: np.random.Generator, link: Link, offset_m: Floats) -> Floats:
        """Steps 4 to 8 and 10 of the standard's section 7.5."""
        (los, mast_m, user_m), macro, ground_m = link, self.macro, math.hypot(*offset_m)
        urban = PARAMETERS[macro, los]
        lg_f = log_frequency(macro, self.carrier_ghz)
        lg_zsd, zod_offset_deg = _zenith_of_departure(macro, los, lg_f, ground_m, mast_m, user_m)
        laws = urban.asd, (0, lg_zsd, 0, urban.zsd_deviation), urban.asa, urban.zsa
        spreads = np.minimum([10 ** rng.normal(a * lg_f + b, c * lg_f + d) for a, b, c, d in laws], [104, 52, 104, 52])
        spreads[:2] = given_or(self.azimuth_spread_deg, spreads[0]), given_or(self.elevation_spread_deg, spreads[1])
        k_db = given_or(self.k_factor_db, rng.normal(*urban.k_factor_db))
        direct = direct_share(k_db) if los else 0.0

        # The delay spread cancels from a cluster's power, and a narrowband channel has no other use for delays.
        powers = np.sort(1 - rng.random(urban.clusters))[::-1] ** (urban.delay_scaling - 1)
        powers *= 10 ** (rng.normal(0, CLUSTER_SHADOWING_DB, urban.clusters) / 10)
        powers = powers[powers >= powers.max() * 10 ** (WEAKEST_CLUSTER_DB / 10)]
        powers /= powers.sum()
        seen = (1 - direct) * powers
        seen[0] += direct
        depth = np.log(seen.max() / seen)

        azimuth_scaling, zenith_scaling = urban.azimuth_scaling, urban.zenith_scaling
        if los:
            k = min(max(k_db, -5.0), 25.0)  # the fits below turn negative far outside this
            azimuth_scaling *= 1.1035 - 0.028 * k - 0.002 * k**2 + 0.0001 * k**3
            zenith_scaling *= 1.3086 + 0.0339 * k - 0.0077 * k**2 + 0.0002 * k**3
        reach = np.array([2 / 1.4 * np.sqrt(depth) / azimuth_scaling, depth / zenith_scaling] * 2)
        centres = spreads[:, None] * (rng.choice([-1, 1], reach.shape) * reach + rng.normal(size=reach.shape) / 7)
        if los:
            centres -= centres[:, :1].copy()
        to_station = (
            math.degrees(math.atan2(-offset_m[0], -offset_m[1])),
            math.degrees(math.atan2(mast_m - user_m, ground_m)),
        )
        centres += np.array([0, -zod_offset_deg, *to_station])[:, None]

        rays = self.rays_per_cluster
        widths = np.array([urban.cluster_asd_deg, 3 / 8 * 10**lg_zsd, urban.cluster_asa_deg, CLUSTER_ZSA_DEG])
        offsets = rng.permuted(np.broadcast_to(_ray_offsets(rays), (4, len(powers), rays)), axis=2)
        angles = (centres[:, :, None] + widths[:, None, None] * offsets).reshape(4, -1)
        return ray_table(rng, direct, np.repeat(powers / rays, rays), angles[:2], angles[2:])


class UmiChannel(UrbanChannel):
    """The urban micro cell, in a street canyon."""

    name, macro = "umi", False


class UmaChannel(UrbanChannel):
    """The urban macro cell."""

    name, macro = "uma", True


def _ray_offsets(rays: int) -> Floats:
    """The standard's 20 offsets, or as many as asked from the same distribution, with an RMS of 1."""
    offsets = np.interp((np.arange(rays) + 0.5) / rays, (np.arange(20) + 0.5) / 20, _RAY_OFFSETS)
    return np.asarray(offsets / np.sqrt(np.mean(offsets**2))) if rays > 1 else np.zeros(1)


def _zenith_of_departure(
    macro: bool, los: bool, lg_f: float, ground_m: float, mast_m: float, user_m: float
) -> tuple[float, float]:
    """The mean of log10(ZSD), and the offset of the zenith angle in degrees."""
    km = ground_m / 1000
    if macro:
        lg_zsd = max(-0.5, -2.1 * km - 0.01 * (user_m - 1.5) + (0.75 if los else 0.9))
        exponent = (0.208 * lg_f - 0.782) * math.log10(max(25, ground_m)) - 0.13 * lg_f + 2.03 - 0.07 * (user_m - 1.5)
        return lg_zsd, 0.0 if los else 7.66 * lg_f - 5.96 - 10**exponent
    if los:
        return min(max(-0.21, -14.8 * km + 0.01 * abs(user_m - mast_m) + 0.83), 3), 0.0
    lg_zsd = min(max(-0.5, -3.1 * km + 0.01 * max(user_m - mast_m, 0) + 0.2), 3)
    return lg_zsd, -(10 ** (-1.5 * math.log10(max(10, ground_m)) + 3.3))
