"""What a channel model is. To add one, put a subclass in a new file of this folder.

The world moves the users, and sums the model's rays under its path loss, with shadowing, blockage and the element's
pattern. Reading a scenario imports every model, so import compiled code inside the method that needs it.
"""

from dataclasses import dataclass, fields
from typing import ClassVar, NamedTuple

import numpy as np

from dfrc_sim.model.channels.rays import ray_table
from dfrc_sim.model.values import Bools, Floats

NOISE_KEYS = frozenset({"bandwidth_mhz", "noise_figure_db", "noise_power_w"})


class Link(NamedTuple):
    """What stays fixed between the array and one user: whether there is a line of sight, and the two heights."""

    los: bool
    mast_m: float
    user_m: float


class Shadowing(NamedTuple):
    """Its standard deviation, and its correlation distance."""

    deviation_db: float = 0.0
    distance_m: float = 10.0


@dataclass(frozen=True)
class ChannelModel:
    """A frozen dataclass whose fields are the keys of [channel] that it reads. By default it is one lossless ray.

    Attributes:
        name: the value of ``channel.model`` that chooses it.
        world_keys: the keys that the world applies to it, besides its fields.
        noise_w: the users' default noise, or None for thermal noise.
        doppler: whether a ray's phase follows the user's position.
        recorded: whether its users and channels come from a file, so that none of the methods is called.
        near_zone: where ``too_near`` holds, in words that follow "is within".
    """

    name: ClassVar[str]
    world_keys: ClassVar[frozenset[str]] = NOISE_KEYS | {"carrier_ghz", "extra_loss_db", "blockage"}
    noise_w: ClassVar[float | None] = None
    doppler: ClassVar[bool] = True
    recorded: ClassVar[bool] = False
    near_zone: ClassVar[str] = ""

    @classmethod
    def own_keys(cls) -> list[str]:
        """The keys that its constructor takes. That refuses a value by raising ``ValueError`` with the mend."""
        return [field.name for field in fields(cls)]

    def states(self) -> tuple[bool, ...]:
        """The values that ``Link.los`` takes. Each has rays and shadowing of its own."""
        return (True,)

    def delay_spreads_s(self) -> tuple[float, ...]:
        """The median RMS delay spread in each of ``states``. It is empty where the model does not say."""
        return ()

    def state_amplitudes(self, ground_m: Floats, sight_map: Floats, user_m: float) -> Floats:
        """(2, T), where there are two states. ``sight_map`` (T,) is a standard normal field at the user's places."""
        raise NotImplementedError

    def rays(self, rng: np.random.Generator, link: Link, offset_m: Floats) -> Floats:
        """A ``ray_table``, drawn once for a user who first appears ``offset_m`` (2,) east and north of the mast."""
        return ray_table(rng, 1.0, np.zeros(0), np.zeros((2, 0)), np.zeros((2, 0)))

    def loss_db(self, link: Link, ground_m: Floats, distance_m: Floats) -> Floats:
        """(T,) the path loss at distances over the ground and through the air."""
        return np.zeros(len(ground_m))

    def shadowing(self, los: bool) -> Shadowing:
        """The log-normal loss that is added to it."""
        return Shadowing()

    def too_near(self, ground_m: Floats, distance_m: Floats) -> Bools:
        """Where the path loss is held at that of its least distance."""
        return np.zeros(ground_m.shape, bool)


@dataclass(frozen=True)
class ScatteringModel(ChannelModel):
    """A model with a direct path and scattered ones. A field that is None takes the model's own value."""

    carrier_ghz: float
    k_factor_db: float | None
    azimuth_spread_deg: float | None
    elevation_spread_deg: float | None
    shadowing_db: float | None
    shadowing_distance_m: float | None

    def _given_shadowing(self, usual: Shadowing) -> Shadowing:
        return Shadowing(given_or(self.shadowing_db, usual.deviation_db), self.shadowing_distance_m or usual.distance_m)


def given_or(given: float | None, default: float) -> float:
    return default if given is None else given


def direct_share(k_factor_db: float) -> float:
    """The direct path's part of the power: K / (K + 1)."""
    return float(1 / (1 + 10 ** (-k_factor_db / 10)))
