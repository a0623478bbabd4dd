"""The radar's sampled beampattern mask."""

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.array import direction
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.frozen import Frozen, one_or_each, read_only
from dfrc_sim.model.limits import MAX_MASK_SAMPLES
from dfrc_sim.model.values import Floats, finite_array


def _samples(name: str, angles_deg: ArrayLike) -> tuple[Floats, Floats]:
    """The angles as given, and their unit vectors (L, 3)."""
    angles = np.atleast_1d(finite_array(name, angles_deg))
    if angles.ndim > 1 and angles.shape[1:] != (2,):
        raise InputError(f"{name} has shape {angles.shape}. Give (L,) azimuths, or (L, 2) azimuths and elevations.")
    if len(angles) > MAX_MASK_SAMPLES:
        raise InputError(f"{name} has {len(angles)} samples and the limit is {MAX_MASK_SAMPLES}. Use a coarser grid.")
    return read_only(angles), direction(angles) if angles.ndim == 1 else direction(angles[:, 0], angles[:, 1])


class RadarMask(Frozen):
    """|a^H W|^2 >= ``floor_w`` at each mainlobe sample, and <= ``ceiling_w`` at each sidelobe sample.

    Args:
        mainlobe_deg, sidelobe_deg: samples in degrees from broadside: (L,) azimuths, or (L, 2) with elevations.
        floor_w, ceiling_w: one level, or one a sample.

    Attributes:
        directions: (L, 3) unit vectors, the mainlobe's first.
        levels_w: (L,) the floors, then the ceilings.
    """

    _arguments = ("mainlobe_deg", "floor_w", "sidelobe_deg", "ceiling_w")
    __slots__ = (*_arguments, "directions", "levels_w")
    mainlobe_deg: Floats
    floor_w: Floats
    sidelobe_deg: Floats
    ceiling_w: Floats
    directions: Floats
    levels_w: Floats

    def __init__(
        self,
        mainlobe_deg: ArrayLike,
        floor_w: ArrayLike,
        sidelobe_deg: ArrayLike = (),
        ceiling_w: ArrayLike | None = None,
    ) -> None:
        mainlobe_deg, main = _samples("mainlobe_deg", mainlobe_deg)
        sidelobe_deg, side = _samples("sidelobe_deg", sidelobe_deg)
        if ceiling_w is None and len(side):
            raise InputError("sidelobe_deg has samples but ceiling_w is missing. Give the ceiling in watts.")
        floor_w = one_or_each("floor_w", floor_w, len(main), "a mainlobe sample", positive=True)
        ceiling = () if ceiling_w is None else ceiling_w
        ceiling_w = one_or_each("ceiling_w", ceiling, len(side), "a sidelobe sample", positive=True)
        self._set(
            mainlobe_deg=mainlobe_deg,
            floor_w=floor_w,
            sidelobe_deg=sidelobe_deg,
            ceiling_w=ceiling_w,
            directions=read_only(np.concatenate([main, side])),
            levels_w=read_only(np.concatenate([floor_w, ceiling_w])),
        )

    def __repr__(self) -> str:
        return f"RadarMask({len(self.floor_w)} mainlobe and {len(self.ceiling_w)} sidelobe samples)"


NO_MASK = RadarMask((), ())
