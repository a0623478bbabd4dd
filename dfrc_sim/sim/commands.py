"""A station's command is checked, copied and held to the hardware's limits before anything else sees it."""

import math
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from dfrc_sim.control.messages import Command, Sector, StepInfo
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.hardware import FrontEndLimits, within_hardware
from dfrc_sim.model.jit import kernel
from dfrc_sim.model.limits import MAX_SERVED_USERS
from dfrc_sim.model.measure import measure_power, meets_hardware
from dfrc_sim.model.shifters import realisable
from dfrc_sim.model.subsets import new_matching
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints, finite_array
from dfrc_sim.scenario.base import NEVER_NS
from dfrc_sim.scenario.schema import Scenario


@dataclass(slots=True, eq=False)
class HeldCommand:
    """A command as the front end holds it. It shares no array with the station.

    Attributes:
        frame, designed_ns: the frame that began it, and that frame's start; -1 for the silence before the first.
        weights, power_w: (N, streams) within the limits, and |W|^2.
        antennas: those with a weight. It is the same object from one command to the next while they are the same.
        chains: how many RF chains it needs.
        user_ids, openings: (M,) and (M, 3), with NaN where no opening is granted.
        margin_db, sounded_ns, shed_ids, refused_ids, switch_reason: the station's account, for the log alone.
        analog, baseband: a hybrid array's two factors of ``weights``.
        limited: the weights differ from those asked for.
    """

    frame: int
    designed_ns: int
    weights: Complexes
    power_w: float
    antennas: Ints
    chains: int
    user_ids: Ints
    openings: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    margin_db: Floats = field(default_factory=lambda: np.zeros(0))
    sounded_ns: Floats = field(default_factory=lambda: np.zeros(0))
    shed_ids: tuple[int, ...] = ()
    refused_ids: tuple[int, ...] = ()
    on_air_ns: int = 0
    sector: Sector | None = None
    analog: Complexes | None = None
    baseband: Complexes | None = None
    limited: bool = False
    switch_reason: str = ""


def silence(antennas: int) -> HeldCommand:
    """What is in force before the first command."""
    return HeldCommand(-1, -1, np.zeros((antennas, 1), complex), 0.0, np.zeros(0, np.int64), 0, np.zeros(0, np.int64))


@kernel
def _survey(
    weights: Complexes,
    available: Bools,
    reach: Ints,
    chains: int,
    antenna_w: Floats,
    total_w: float,
    matching: Ints,
    on: Bools,
) -> float:
    """Mark the antennas that are ``on``, and return |W|^2, or NaN if a limit is broken."""
    for n in range(len(weights)):
        on[n] = False
        for weight in weights[n]:
            on[n] |= weight != 0
    held = meets_hardware(weights, available, reach, chains, antenna_w, total_w, matching)
    return measure_power(weights) if held else math.nan


@kernel
def _grant(openings: Floats, allowed: Bools) -> bool:
    """Put NaN in the rows that are not ``allowed``. Returns whether each row was a unit vector or NaN."""
    sound = True
    for row in range(len(openings)):
        square = openings[row, 0] ** 2 + openings[row, 1] ** 2 + openings[row, 2] ** 2
        sound &= not abs(square - 1) > 1e-3
        if math.isnan(square) or not allowed[row]:
            openings[row] = math.nan
    return sound


def _copy(name: str, value: Any, dtype: type, shape: tuple[int, ...], mend: str) -> np.ndarray:
    try:
        array: np.ndarray = np.array(value, dtype, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers. Give {shape}: {mend}.") from None
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}. Give {shape}: {mend}.")
    return array


class CommandCheck:
    """Turns any station's ``Command`` into a ``HeldCommand``. ``users`` is how many the scenario has."""

    def __init__(self, scenario: Scenario, users: int, limits: FrontEndLimits) -> None:
        self._antennas, self._users, self._hybrid = scenario.array.antennas, users, scenario.hybrid
        self._opens = scenario.radar.enabled and scenario.radar.open_around_users
        self._on, self._subset, self._subset_key = np.zeros(self._antennas, bool), np.zeros(0, np.int64), b""
        self._ids, self._ids_key = np.zeros(0, np.int64), b""
        self._connected: frozenset[int] = frozenset()
        self._allowed = np.zeros(0, bool)
        self.set_limits(limits)
        _survey(silence(self._antennas).weights, *self._limit_arguments)  # loads the kernels
        _grant(np.zeros((0, 3)), self._allowed)

    def set_limits(self, limits: FrontEndLimits) -> None:
        """Hold later commands to what works now."""
        self._limits = limits
        self._limit_arguments = (
            limits.available.copy(),
            limits.reach.copy(),
            limits.rf_chains,
            np.zeros(0) if limits.antenna_power_w is None else limits.antenna_power_w.copy(),
            limits.total_power_w or math.inf,
            new_matching(len(limits.reach)),
            self._on,
        )

    def hold(self, command: Command, frame: int, time_ns: int, connected: frozenset[int]) -> HeldCommand:
        """The command of the frame that starts at ``time_ns``. Only ``connected`` users are granted an opening."""
        if not isinstance(command, Command):
            raise InputError(f"step returned {type(command).__name__}. Return a Command(weights, user_ids).")
        user_ids = self._user_ids(command.user_ids, connected)
        users, analog, baseband = len(user_ids), None, None
        shape = self._antennas, max(users, 1)
        weights = _copy("weights", command.weights, complex, shape, "a row an antenna, and a column a user")
        if self._hybrid.enabled:
            asked, (analog, baseband) = weights, self._factors(command, shape)
            weights = analog @ baseband
            power_w, limited = _survey(weights, *self._limit_arguments), not _alike(weights, asked)
        else:
            power_w, limited = _survey(weights, *self._limit_arguments), False
        if math.isnan(power_w):
            weights, limited = self._limited(weights, analog, baseband), True
            power_w = _survey(weights, *self._limit_arguments)
            if math.isnan(power_w):
                raise InputError("the weights' power overflows. |W|^2 is in watts.")
        if (key := self._on.tobytes()) != self._subset_key:
            self._subset_key, self._subset = key, np.flatnonzero(self._on).astype(np.int64)
        if command.openings is None:
            openings = np.full((users, 3), np.nan)
        else:
            openings = _copy("openings", command.openings, float, (users, 3), "at most one a served user")
            if not _grant(openings, self._allowed):
                raise InputError("openings has a row that is no unit vector. Give (x, y, z) in the array's axes.")
        if (info := command.info) is None:
            margin_db = sounded_ns = np.full(users, np.nan)
        elif isinstance(info, StepInfo):
            margin_db = _copy("info.margin_db", info.margin_db, float, (users,), "one a served user")
            sounded_ns = _copy("info.sounded_ns", info.sounded_ns, float, (users,), "one a served user")
        else:
            raise InputError(f"info is a {type(info).__name__}. Give a StepInfo, or None.")
        chains = len(self._subset) if analog is None else analog.shape[1]
        held = HeldCommand(
            frame, time_ns, weights, power_w, self._subset, chains, user_ids, openings, margin_db, sounded_ns
        )
        held.analog, held.baseband, held.limited = analog, baseband, limited
        if command.on_air_ns is not None:
            held.on_air_ns = _instant_ns(command.on_air_ns)
        if command.sector is not None:
            held.sector = _sector(command.sector)
        return held

    def _user_ids(self, given: Any, connected: frozenset[int]) -> Ints:
        """Checked once for as long as they stay the same."""
        try:
            ids = np.asarray(given)
        except ValueError:
            ids = np.zeros(())
        if ids.ndim != 1 or (ids.dtype.kind not in "iu" and len(ids)):
            raise InputError("user_ids must be a row of integers: the user of each column of the weights.")
        key = ids.astype(np.int64, copy=False).tobytes()
        if key != self._ids_key or connected is not self._connected:
            listed = ids.tolist()
            if len(set(listed)) != len(listed):
                raise InputError(f"user_ids names a user twice: {listed}. Give each one column.")
            if len(listed) > MAX_SERVED_USERS:
                raise InputError(f"user_ids has {len(listed)} users and the limit is {MAX_SERVED_USERS}. Serve fewer.")
            if unknown := [user for user in listed if not 0 <= user < self._users]:
                raise InputError(f"user_ids has {unknown[0]}, which is no user. Use the ids of the observations.")
            self._ids_key, self._connected, self._ids = key, connected, np.array(listed, np.int64)
            self._allowed = np.array([self._opens and user in connected for user in listed], bool)
        return self._ids

    def _factors(self, command: Command, shape: tuple[int, int]) -> tuple[Complexes, Complexes]:
        """The shifters as they can be set, and the baseband part, for the strongest chains that there is room for."""
        if command.analog is None or command.baseband is None:
            raise InputError("a hybrid array needs analog and baseband. Give both, or set hybrid.enabled = false.")
        analog = finite_array("analog", command.analog, complex)
        baseband = finite_array("baseband", command.baseband, complex)
        if analog.ndim != 2 or len(analog) != shape[0] or baseband.shape != (analog.shape[1], shape[1]):
            raise InputError(
                f"analog has shape {analog.shape} and baseband {baseband.shape}. "
                f"Give ({shape[0]}, chains) and (chains, {shape[1]})."
            )
        strength = np.abs(baseband).max(axis=1) * analog.any(axis=0)
        kept = np.sort(np.argsort(-strength, kind="stable")[: min(np.count_nonzero(strength), self._limits.rf_chains)])
        return realisable(analog[:, kept], self._hybrid.phase_bits), baseband[kept]

    def _limited(self, weights: Complexes, analog: Complexes | None, baseband: Complexes | None) -> Complexes:
        """Shifters cannot turn one antenna down, so a hybrid array's baseband part backs off as a whole, in place."""
        held = within_hardware(self._limits, weights)
        if analog is None or baseband is None:
            return held
        on = held.any(axis=1)
        analog[~on] = 0
        baseband *= (np.abs(held[on]).max(axis=1) / np.abs(weights[on]).max(axis=1)).min(initial=1.0)
        return analog @ baseband


def _alike(weights: Complexes, asked: Complexes) -> bool:
    return bool(np.abs(weights - asked).max() <= 1e-9 * np.abs(weights).max())


def _instant_ns(value: Any) -> int:
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise InputError(f"on_air_ns is {value!r}. Give whole nanoseconds on the observations' clock, or None.")
    return min(int(value), NEVER_NS)


def _sector(sector: Any) -> Sector:
    try:
        azimuth, elevation, width, height, tracking = Sector(*sector)
        if abs(azimuth) <= 90 and abs(elevation) <= 90 and 0 <= width <= 180 and 0 <= height <= 180:
            return Sector(float(azimuth), float(elevation), float(width), float(height), bool(tracking))
    except (TypeError, ValueError):
        pass
    raise InputError(f"sector is {sector!r}. Give azimuth and elevation within 90 degrees, then sizes of 0 to 180.")
