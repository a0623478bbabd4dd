"""The radar's targets: any path that a user can have, and a cross-section."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from dfrc_sim.model.detection import RCS_CLASSES, CrossSection
from dfrc_sim.scenario.base import Section
from dfrc_sim.scenario.users import GaussMarkov, Group, RandomWaypoint, RouteUser, TracedUsers, mobility_of

MAX_TARGETS = 256  # present at one instant


class Reflector(Section):
    """A radar cross-section."""

    rcs_class: Literal["small_uav", "human", "vehicle"] | None = Field(
        default=None, description="From TR 38.901. Default: 'small_uav', unless rcs_dbsm is given."
    )
    rcs_dbsm: float | None = Field(default=None, ge=-200, le=100, description="The mean RCS. Default: the class's.")
    fluctuation: Literal["none", "swerling1", "lognormal"] | None = Field(
        default=None, description="Default: 'lognormal' for a class, else 'none'."
    )
    deviation_db: float | None = Field(
        default=None, ge=0.1, le=15, description="Of 'lognormal'. Default: the class's, or the small UAV's."
    )

    @property
    def cross_section(self) -> CrossSection:
        """The class's values, with those that are given in their place."""
        usual = RCS_CLASSES[self.rcs_class or "small_uav"]
        steady = self.rcs_class is None and self.rcs_dbsm is not None and self.deviation_db is None
        return CrossSection(
            usual.mean_dbsm if self.rcs_dbsm is None else self.rcs_dbsm,
            self.fluctuation or ("none" if steady else usual.fluctuation),
            self.deviation_db or usual.deviation_db,
        )


class TargetGroup(Reflector, Group):
    """What every kind of target has."""

    @model_validator(mode="after")
    def _is_no_user(self) -> Self:
        if self.sinr_target_db is not None:
            raise ValueError("a radar target is not served. Remove sinr_target_db.")
        return self


class RouteTarget(TargetGroup, RouteUser):
    """One target on a path that you write out."""


class RandomWaypointTargets(TargetGroup, RandomWaypoint):
    """Targets that each go straight from one drawn point to the next."""


class GaussMarkovTargets(TargetGroup, GaussMarkov):
    """Targets whose speed and heading drift."""


class TracedTargets(TargetGroup, TracedUsers):
    """Targets from a trajectory file."""


TargetTable = RouteTarget | RandomWaypointTargets | GaussMarkovTargets | TracedTargets
Target = Annotated[
    Annotated[RouteTarget, Tag("route")]
    | Annotated[RandomWaypointTargets, Tag("random_waypoint")]
    | Annotated[GaussMarkovTargets, Tag("gauss_markov")]
    | Annotated[TracedTargets, Tag("trace")],
    Discriminator(mobility_of),
]
