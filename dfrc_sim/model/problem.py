"""One frame's design problem."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.limits import MAX_SERVED_USERS
from dfrc_sim.model.mask import RadarMask
from dfrc_sim.model.values import Bools, Complexes, Floats, Frozen, Ints, finite_array, one_or_each, whole_number

MAX_SINR_TARGET_DB = 100.0


class Problem(Frozen):
    """Minimise |W|^2 over W (N, streams) under the radar mask, the users' SINR targets and the hardware limits.

        SINR_m = |h_m^H w_m|^2 / (sum over j != m of |h_m^H w_j|^2 + noise_m)

    There is a stream a user; with no users, one stream lights the radar. Arguments are copied and stored at their full
    shapes. A problem is immutable: ``replace`` makes a changed one.

    Args:
        array: the N antennas.
        rf_chains: K, the most rows of W that may be non-zero.
        channels: (M, N); user m hears ``channels[m].conj() @ w``. M may be 0.
        sinr_target_db: one value, or (M,).
        noise_power_w: one value, or (M,).
        antenna_power_w: the limit on each row's power: one value, (N,), or None for no limit.
        radar: the mask, or None.
        user_ids: (M,) distinct integers, by which a warm start follows users who come and go. Default 0..M-1.
        available: (N,) booleans, False for an antenna that must stay off. Default all True.
    """

    __slots__ = (
        "antenna_power_w",
        "array",
        "available",
        "channels",
        "noise_power_w",
        "radar",
        "rf_chains",
        "sinr_target_db",
        "user_ids",
    )

    def __init__(
        self,
        *,
        array: AntennaArray,
        rf_chains: int,
        channels: ArrayLike,
        sinr_target_db: ArrayLike,
        noise_power_w: ArrayLike,
        antenna_power_w: ArrayLike | None = None,
        radar: RadarMask | None = None,
        user_ids: ArrayLike | None = None,
        available: ArrayLike | None = None,
    ) -> None:
        if not isinstance(array, AntennaArray):
            raise InputError("array must be an AntennaArray, such as AntennaArray.ula(10).")
        if radar is not None and not isinstance(radar, RadarMask):
            raise InputError("radar must be a RadarMask, or None for no radar.")
        n = len(array)
        self.array, self.radar = array, radar
        self.rf_chains = whole_number("rf_chains", rf_chains, 0, n)
        self.channels = _channels(channels, n)
        m = len(self.channels)
        self.sinr_target_db = one_or_each("sinr_target_db", sinr_target_db, m, "a user")
        if m and np.abs(self.sinr_target_db).max() > MAX_SINR_TARGET_DB:
            raise InputError(f"sinr_target_db must lie within +-{MAX_SINR_TARGET_DB:g}. It is in dB, not a ratio.")
        self.noise_power_w = one_or_each("noise_power_w", noise_power_w, m, "a user", positive=True)
        if antenna_power_w is not None:
            antenna_power_w = one_or_each("antenna_power_w", antenna_power_w, n, "an antenna", positive=True)
        self.antenna_power_w: Floats | None = antenna_power_w
        self.user_ids: Ints = np.arange(m, dtype=np.int64) if user_ids is None else _user_ids(user_ids, m)
        self.available: Bools = np.ones(n, bool) if available is None else _available(available, n)

    @property
    def streams(self) -> int:
        """The number of columns of W."""
        return max(len(self.channels), 1)

    def replace(self, **changes: Any) -> Problem:
        """A copy with some arguments changed."""
        return Problem(**{name: getattr(self, name) for name in self.__slots__} | changes)

    def __repr__(self) -> str:
        return f"Problem(N={len(self.array)}, K={self.rf_chains}, M={len(self.channels)}, radar={self.radar})"


def _channels(value: ArrayLike, antennas: int) -> Complexes:
    channels = finite_array("channels", value, complex)
    if channels.shape == (0,):
        return channels.reshape(0, antennas)
    if channels.ndim != 2 or channels.shape[1] != antennas:
        raise InputError(f"channels has shape {channels.shape}. Give (users, {antennas}): a row a user.")
    if len(channels) > MAX_SERVED_USERS:
        raise InputError(f"channels has {len(channels)} users and the limit is {MAX_SERVED_USERS}. Serve fewer.")
    return channels


def _user_ids(value: ArrayLike, users: int) -> Ints:
    ids = np.asarray(value)
    if ids.shape != (users,) or (users and ids.dtype.kind not in "iu") or len(set(ids.tolist())) != users:
        raise InputError(f"user_ids must be {users} distinct integers, one a row of channels.")
    return ids.astype(np.int64)


def _available(value: ArrayLike, antennas: int) -> Bools:
    flags = np.array(value)
    if flags.shape != (antennas,) or flags.dtype != bool:
        raise InputError(f"available must be {antennas} booleans, one an antenna.")
    return flags
