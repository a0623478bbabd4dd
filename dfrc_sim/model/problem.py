"""One frame's design problem."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.band import antennas_on, checked_fraction, mean_power_w
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.frozen import Frozen, one_or_each, read_only, watts
from dfrc_sim.model.hardware import FrontEndLimits
from dfrc_sim.model.limits import MAX_SERVED_USERS, MAX_SUBBANDS
from dfrc_sim.model.mask import RadarMask
from dfrc_sim.model.network import SwitchNetwork
from dfrc_sim.model.uncertainty import ChannelUncertainty
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints, finite_array

MAX_SINR_TARGET_DB = 100.0


class Problem(Frozen):
    """Choose W (N, streams) under the radar mask, the users' SINR targets and the hardware limits.

        minimise  |W|^2 + chain_cost_w x (antennas on)
        SINR_m = |h_m^H w_m|^2 / (sum over j != m of |h_m^H w_j|^2 + leak_m + noise_m)

    There is a stream a user; with no users, one stream lights the radar. Arguments are copied and stored at their full
    shapes. A problem is immutable and its arrays are read-only: ``replace`` makes a changed one.

    Channels (B, M, N) pose a band of B equal subbands. They share one subset of the antennas, and each has its own W,
    in the watts that it would take over the whole band. Each subband meets the SINR targets and the floors by itself.
    Power, ceilings and antenna limits count the mean over the subbands.

    Args:
        array: the N antennas.
        rf_chains: K, the most rows of W that may be non-zero.
        channels: (M, N) or (B, M, N); user m hears ``channels[m].conj() @ w``. M may be 0.
        sinr_target_db: one value, or (M,).
        noise_power_w: one value, or (M,).
        antenna_power_w: the limit on each row's power: one value, (N,), or None for no limit.
        radar: the mask, or None.
        user_ids: (M,) distinct integers, by which a warm start follows users who come and go. Default 0..M-1.
        available: (N,) booleans, False for an antenna that must stay off. Default all True.
        uncertainty: the channels' errors, which give leak_m; None for exact channels.
        total_power_w: the limit on |W|^2, or None for no limit.
        chain_cost_w: what each antenna that is on adds to the objective. Above 0, fewer than K may be best.
        network: which antennas each chain reaches, or None if every chain reaches every antenna.
        fractional_bandwidth: with a band, its width over the carrier frequency. Each subband then steers at its own
            centre frequency. With 0 all steer at the carrier.

    Attributes:
        limits: the hardware's part of the arguments, as one record.
    """

    _arguments = (
        *FrontEndLimits._arguments,
        *("channels", "sinr_target_db", "noise_power_w", "radar", "user_ids", "uncertainty", "chain_cost_w"),
        "fractional_bandwidth",
    )
    __slots__ = (*_arguments, "limits")
    array: AntennaArray
    rf_chains: int
    network: SwitchNetwork | None
    antenna_power_w: Floats | None
    total_power_w: float | None
    available: Bools
    channels: Complexes
    sinr_target_db: Floats
    noise_power_w: Floats
    radar: RadarMask | None
    user_ids: Ints
    uncertainty: ChannelUncertainty | None
    chain_cost_w: float
    fractional_bandwidth: float
    limits: FrontEndLimits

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
        uncertainty: ChannelUncertainty | None = None,
        total_power_w: float | None = None,
        chain_cost_w: float = 0.0,
        network: SwitchNetwork | None = None,
        fractional_bandwidth: float = 0.0,
    ) -> None:
        limits = FrontEndLimits(array, rf_chains, network, antenna_power_w, total_power_w, available)
        if radar is not None and not isinstance(radar, RadarMask):
            raise InputError("radar must be a RadarMask, or None for no radar.")
        channels = read_only(_channels(channels, len(array)))
        m = channels.shape[-2]
        sinr_target_db = one_or_each("sinr_target_db", sinr_target_db, m, "a user")
        if m and max(map(abs, sinr_target_db.tolist())) > MAX_SINR_TARGET_DB:
            raise InputError(f"sinr_target_db must lie within +-{MAX_SINR_TARGET_DB:g}. It is in dB, not a ratio.")
        if uncertainty is not None:
            _check_uncertainty(uncertainty, channels.shape)
        self._set(
            array=array,
            rf_chains=limits.rf_chains,
            network=network,
            antenna_power_w=limits.antenna_power_w,
            total_power_w=limits.total_power_w,
            available=limits.available,
            channels=channels,
            sinr_target_db=sinr_target_db,
            noise_power_w=one_or_each("noise_power_w", noise_power_w, m, "a user", positive=True),
            radar=radar,
            user_ids=read_only(np.arange(m, dtype=np.int64)) if user_ids is None else _user_ids(user_ids, m),
            uncertainty=uncertainty,
            chain_cost_w=watts("chain_cost_w", chain_cost_w, positive=False),
            fractional_bandwidth=checked_fraction(fractional_bandwidth) if fractional_bandwidth != 0 else 0.0,
            limits=limits,
        )

    @property
    def subbands(self) -> int | None:
        """B, or None without a band."""
        return len(self.channels) if self.channels.ndim == 3 else None

    @property
    def weights_shape(self) -> tuple[int, ...]:
        """(N, streams), or with a band (B, N, streams)."""
        return (*self.channels.shape[:-2], len(self.array), self.streams)

    @property
    def streams(self) -> int:
        """The number of columns of W."""
        return max(len(self.user_ids), 1)

    def objective_w(self, weights: Complexes) -> float:
        """|W|^2 + chain_cost_w x (antennas on), for ``weights`` of ``weights_shape``."""
        return float(mean_power_w(weights) + self.chain_cost_w * np.count_nonzero(antennas_on(weights)))

    def replace(self, **changes: Any) -> Problem:
        """A copy with some arguments changed."""
        return Problem(**self._as_arguments() | changes)

    def __repr__(self) -> str:
        band = f", B={self.subbands}" if self.subbands else ""
        return f"Problem(N={len(self.array)}, K={self.rf_chains}, M={len(self.user_ids)}{band}, radar={self.radar})"


def _channels(value: ArrayLike, antennas: int) -> Complexes:
    channels = finite_array("channels", value, complex)
    if channels.shape == (0,):
        return channels.reshape(0, antennas)
    if channels.ndim not in (2, 3) or channels.shape[-1] != antennas:
        raise InputError(
            f"channels has shape {channels.shape}. Give (users, {antennas}): a row a user. "
            f"For a band, give (subbands, users, {antennas})."
        )
    if channels.shape[-2] > MAX_SERVED_USERS:
        raise InputError(f"channels has {channels.shape[-2]} users and the limit is {MAX_SERVED_USERS}. Serve fewer.")
    if channels.ndim == 3 and not 1 <= len(channels) <= MAX_SUBBANDS:
        raise InputError(f"channels has {len(channels)} subbands. Give 1 to {MAX_SUBBANDS}.")
    return channels


def _user_ids(value: ArrayLike, users: int) -> Ints:
    ids = np.asarray(value)
    if ids.shape != (users,) or (users and ids.dtype.kind not in "iu") or len(set(ids.tolist())) != users:
        raise InputError(f"user_ids must be {users} distinct integers, one a row of channels.")
    return read_only(ids.astype(np.int64))


def _check_uncertainty(uncertainty: ChannelUncertainty, shape: tuple[int, ...]) -> None:
    if not isinstance(uncertainty, ChannelUncertainty):
        raise InputError("uncertainty must be a ChannelUncertainty, or None for exact channels.")
    given = uncertainty.error_power.shape
    if given[-1] != shape[-2]:
        raise InputError(f"uncertainty is for {given[-1]} users. Give {shape[-2]}, as channels has.")
    if len(given) > 1 and given != shape[:-1]:
        raise InputError(f"error_power has shape {given}. Give {shape[:-1]}, as channels has.")
    if uncertainty.drift is not None and uncertainty.drift.shape != shape:
        raise InputError(f"drift has shape {uncertainty.drift.shape}. Give {shape}, as channels has.")
