"""A direct path, and scattered ones with Clarke's spectrum."""

from dataclasses import dataclass

import numpy as np

from dfrc_sim.model.channels.base import Link, ScatteringModel, Shadowing, direct_share, given_or, own_stream
from dfrc_sim.model.channels.rays import ray_table
from dfrc_sim.model.detection import LIGHT_MPS
from dfrc_sim.model.values import Bools, Floats

K_FACTOR_DB, AZIMUTH_SPREAD_DEG, ELEVATION_SPREAD_DEG = 10.0, 10.0, 2.0
NEAREST_M = 1.0
MOST_TAPS = 31  # more paths than this share delays, which bounds a band's cost


@dataclass(frozen=True)
class RiceanChannel(ScatteringModel):
    """Paths of equal power that leave at Gaussian offsets and arrive level from all round, one in each equal arc.

    Their delays are spaced as an exponential distribution's, and scaled to the delay spread.
    The loss is that of free space up to 1 m, and 10 ``path_loss_exponent`` log10(distance) more beyond.
    """

    name = "ricean"
    near_zone = f"{NEAREST_M:g} m of the array"

    paths: int
    path_loss_exponent: float

    def rays(self, rng: np.random.Generator, link: Link, offset_m: Floats) -> Floats:
        count = self.paths
        across_deg = given_or(self.azimuth_spread_deg, AZIMUTH_SPREAD_DEG)
        up_deg = given_or(self.elevation_spread_deg, ELEVATION_SPREAD_DEG)
        departure = rng.normal(size=(2, count)) * [[across_deg], [up_deg]]
        arrival = np.array([360 * (np.arange(count) + rng.random(count)) / count, np.zeros(count)])
        direct = direct_share(given_or(self.k_factor_db, K_FACTOR_DB))
        return ray_table(rng, direct, np.full(count, 1 / count), departure, arrival, self._delays_s(rng, direct))

    def delay_spreads_s(self) -> tuple[float, ...]:
        return (1e-9 * self.delay_spread_ns,) if self.delay_spread_ns else ()

    def _delays_s(self, rng: np.random.Generator, direct: float) -> Floats:
        own, taps = own_stream(rng), min(self.paths, MOST_TAPS)
        delays = own.permutation(np.resize(-np.log((np.arange(taps) + 1 - own.random(taps)) / taps), self.paths))
        variance = (1 - direct) * (delays.var() + direct * delays.mean() ** 2)
        return np.asarray(delays * 1e-9 * (self.delay_spread_ns or 0.0) / np.sqrt(variance))

    def loss_db(self, link: Link, ground_m: Floats, distance_m: Floats) -> Floats:
        from dfrc_sim.model.path_loss import exponent_loss_db

        wavelength_m = LIGHT_MPS / (1e9 * self.carrier_ghz)
        return np.asarray(exponent_loss_db(distance_m, NEAREST_M, wavelength_m, self.path_loss_exponent))

    def shadowing(self, los: bool) -> Shadowing:
        return self._given_shadowing(Shadowing())

    def too_near(self, ground_m: Floats, distance_m: Floats) -> Bools:
        return distance_m < NEAREST_M
