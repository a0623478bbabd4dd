"""How far the users' channels may be from their estimates."""

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.frozen import Frozen, read_only
from dfrc_sim.model.values import Complexes, Floats, finite_array


class ChannelUncertainty(Frozen):
    """What each user will hear of all streams through the error of its channel. It counts as interference:

        leak_m = error_power_m |W|^2 + |drift_m^H W|^2

    Both terms are in the channels' units and include any safety factor. With a band, each has the subbands as its first
    axis, and one ``error_power`` (M,) may stand for all of them.

    Args:
        error_power: (M,) the power an antenna of an error that has no preferred direction.
        drift: (M, N) an error of known direction, such as the channel's change while a design is on air; or None.
    """

    __slots__ = _arguments = ("error_power", "drift")
    error_power: Floats
    drift: Complexes | None

    def __init__(self, error_power: ArrayLike, drift: ArrayLike | None = None) -> None:
        powers = finite_array("error_power", error_power)
        if powers.ndim not in (1, 2):
            raise InputError(f"error_power has shape {powers.shape}. Give (M,): one value a user, or (B, M).")
        users = powers.shape[-1]
        if min(powers.ravel().tolist(), default=0) < 0:
            raise InputError(f"error_power must be zero or more, not {powers.min():g}. It is a power, not in dB.")
        rows: np.ndarray | None = None
        if drift is not None:
            rows = read_only(finite_array("drift", drift, complex))
            if rows.ndim not in (2, 3) or rows.shape[-2] != users:
                raise InputError(f"drift has shape {rows.shape}. Give ({users}, antennas): a row a user.")
        self._set(error_power=read_only(powers), drift=rows)

    def __repr__(self) -> str:
        return f"ChannelUncertainty({self.error_power.shape[-1]} users, {'no' if self.drift is None else 'with'} drift)"
