"""A station's command is checked, copied and held to the hardware's limits before anything else sees it."""

import math
from dataclasses import dataclass, field
from numbers import Integral
from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import types

from dfrc_sim.compiled.arrays import Doubles, Indices
from dfrc_sim.compiled.jit import kernel
from dfrc_sim.compiled.struct import Struct, numba_type
from dfrc_sim.control.io.messages import Command, Sector, StepInfo
from dfrc_sim.model.band import antennas_on
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.hardware import FrontEndLimits, within_hardware
from dfrc_sim.model.limits import MAX_SERVED_USERS
from dfrc_sim.model.measure import measure_power, meets_hardware
from dfrc_sim.model.problem import MAX_SINR_TARGET_DB
from dfrc_sim.model.shifters import realisable
from dfrc_sim.model.subsets import new_matching
from dfrc_sim.model.values import Complexes, Floats, Ints, finite_array
from dfrc_sim.scenario.base import NEVER_NS
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.frontend.sector_limits import SectorLimits

_IndexRows = Annotated[np.ndarray, types.int64[:, ::1]]
PRECODERS = types.complex128[:, :, ::1]  # the numba type of a held command's weights


@dataclass(slots=True, eq=False)
class HeldCommand:
    """A command as the front end holds it. It shares no array with the station.

    Attributes:
        frame, designed_ns: the frame that began it, and that frame's start; -1 for the silence before the first.
        weights, power_w: (B, N, streams) within the limits, and the mean of |W_b|^2. One frequency has B = 1.
        antennas: those with a weight. It is the same object from one command to the next while they are the same.
        chains: how many RF chains it needs.
        user_ids, openings: (M,) and (M, 3), with NaN where no opening is granted.
        margin_db, sounded_ns, shed_ids, refused_ids, switch_reason: the station's account, for the log alone.
        analog, baseband: a hybrid array's two factors of ``weights``: (N, chains) and (B, chains, streams).
        limited: the weights differ from those asked for.
        target_db: under adaptive rates, (M,) the SINR that each user's rate needs; else None.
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
    refused_ids: frozenset[int] = frozenset()
    on_air_ns: int = 0
    sector: Sector | None = None
    analog: Complexes | None = None
    baseband: Complexes | None = None
    limited: bool = False
    switch_reason: str = ""
    target_db: Floats | None = None


def silence(scenario: Scenario) -> HeldCommand:
    """What is in force before the first command."""
    weights = np.zeros((scenario.band.subbands if scenario.band else 1, scenario.array.antennas, 1), complex)
    nothing, target_db = np.zeros(0, np.int64), np.zeros(0) if scenario.controller.adaptive else None
    return HeldCommand(-1, -1, weights, 0.0, nothing, 0, nothing, target_db=target_db)


class _Survey(Struct):
    """The limits as ``meets_hardware`` takes them, and ``on`` (N,): the antennas of the weights last surveyed."""

    available: Indices
    reach: _IndexRows
    chains: int
    antenna_w: Doubles
    total_w: float
    matching: _IndexRows
    on: Indices


@kernel
def _side_by_side(precoders: Complexes) -> Complexes:
    """As ``model.band.side_by_side``."""
    subbands, antennas, streams = precoders.shape
    weights, scale = np.empty((antennas, subbands * streams), np.complex128), 1 / math.sqrt(subbands)
    for subband in range(subbands):
        for n in range(antennas):
            for stream in range(streams):
                weight = precoders[subband, n, stream]
                weights[n, subband * streams + stream] = complex(scale * weight.real, scale * weight.imag)
    return weights


@kernel
def _survey(survey: _Survey, precoders: Complexes) -> float:
    """Mark the antennas that are on, and return the mean of |W_b|^2, or NaN if a limit is broken."""
    weights = precoders[0] if len(precoders) == 1 else _side_by_side(precoders)
    for n in range(len(weights)):
        survey.on[n] = 0
        for weight in weights[n]:
            survey.on[n] |= weight != 0
    limits = survey.available, survey.reach, survey.chains, survey.antenna_w, survey.total_w
    return measure_power(weights) if meets_hardware(weights, *limits, survey.matching) else math.nan


class _Aim(NamedTuple):
    """The parts of a command that mostly stay the same from frame to frame, checked."""

    user_ids: Ints
    openings: Floats
    sector: Sector | None


_SECTOR_TYPES = Sector, type(None)


def _content(value: Any) -> Any:
    """Equal for two arrays that hold the same, or for None twice. Anything else equals nothing."""
    if type(value) is np.ndarray:
        return value.dtype, value.shape, value.tobytes()
    return None if value is None else object()


def _copy(name: str, value: Any, dtype: type, shape: tuple[int, ...], mend: str) -> np.ndarray:
    """Where ``shape`` is a band's (B, N, M), one (N, M) will do too."""
    try:
        array: np.ndarray = np.array(value, dtype, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers. Give {shape}: {mend}.") from None
    if array.shape != shape and (len(shape) < 3 or array.shape != shape[1:]):
        raise InputError(f"{name} has shape {array.shape}. Give {shape}: {mend}.")
    return array


class CommandCheck:
    """Turns any station's ``Command`` into a ``HeldCommand``. ``users`` is how many the scenario has."""

    def __init__(self, scenario: Scenario, users: int, limits: FrontEndLimits) -> None:
        self._antennas, self._users, self._hybrid = scenario.array.antennas, users, scenario.hybrid
        self._band_axis = (scenario.band.subbands,) if scenario.band else ()
        self._layout = "a precoder a subband, " * bool(scenario.band) + "a row an antenna, and a column a user"
        self._opens = scenario.radar.enabled and scenario.radar.open_around_users
        self._sectors, self._adaptive = SectorLimits(scenario), scenario.controller.adaptive
        self._subset, self._subset_key = np.zeros(0, np.int64), b""
        self._aimed: tuple[tuple[Any, ...], _Aim] | None = None  # what was last asked, and granted
        self._measure = _survey.compile((numba_type(_Survey), PRECODERS))
        self.set_limits(limits)

    def set_limits(self, limits: FrontEndLimits) -> None:
        """Hold later commands to what works now."""
        self._limits = limits
        self._survey = _Survey(
            available=limits.available.astype(np.int64),
            reach=limits.reach.copy(),
            chains=limits.rf_chains,
            antenna_w=np.zeros(0) if limits.antenna_power_w is None else limits.antenna_power_w.copy(),
            total_w=limits.total_power_w or math.inf,
            matching=new_matching(len(limits.reach)),
            on=np.zeros(self._antennas, np.int64),
        )

    def hold(self, command: Command, frame: int, time_ns: int, connected: frozenset[int]) -> HeldCommand:
        """The command of the frame that starts at ``time_ns``. Only ``connected`` users are granted an opening."""
        if not isinstance(command, Command):
            raise InputError(f"step returned {type(command).__name__}. Return a Command(weights, user_ids).")
        user_ids, openings, sector = self._aim(command, connected)
        users, analog, baseband = len(user_ids), None, None
        shape = self._antennas, max(users, 1)
        weights = self._by_subband(_copy("weights", command.weights, complex, self._band_axis + shape, self._layout))
        if self._hybrid.enabled:
            asked, (analog, baseband) = weights, self._factors(command, shape)
            weights = analog @ baseband
            power_w, limited = self._measure(self._survey, weights), not _alike(weights, asked)
        else:
            power_w, limited = self._measure(self._survey, weights), False
        if math.isnan(power_w):
            weights, limited = self._limited(weights, analog, baseband), True
            power_w = self._measure(self._survey, weights)
            if math.isnan(power_w):
                raise InputError("the weights' power overflows. |W|^2 is in watts.")
        if (key := self._survey.on.tobytes()) != self._subset_key:
            self._subset_key, self._subset = key, np.flatnonzero(self._survey.on).astype(np.int64)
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
        held.sector, held.analog, held.baseband, held.limited = sector, analog, baseband, limited
        if command.on_air_ns is not None:
            held.on_air_ns = _instant_ns(command.on_air_ns)
        if self._adaptive:
            held.target_db = chosen_targets_db(command.target_db, users)
        return held

    def _by_subband(self, matrix: Complexes) -> Complexes:
        """One matrix holds for every subband."""
        if matrix.ndim == 3:
            return matrix
        return matrix[None].repeat(self._band_axis[0], axis=0) if self._band_axis else matrix[None]

    def _aim(self, command: Command, connected: frozenset[int]) -> _Aim:
        """Checking these costs more than the rest of a command, and they seldom change."""
        sector = command.sector if type(command.sector) in _SECTOR_TYPES else object()
        asked = _content(command.user_ids), _content(command.openings), sector, connected
        if self._aimed is not None and asked == self._aimed[0]:
            return self._aimed[1]
        user_ids = _user_ids(command.user_ids, self._users)
        openings = _openings(command.openings, [self._opens and user in connected for user in user_ids.tolist()])
        aim = _Aim(user_ids, openings, None if command.sector is None else self._sectors.hold(command.sector))
        self._aimed = asked, aim
        return aim

    def _factors(self, command: Command, shape: tuple[int, int]) -> tuple[Complexes, Complexes]:
        """The shifters as they can be set, and the baseband part, for the strongest chains that there is room for."""
        if command.analog is None or command.baseband is None:
            raise InputError("a hybrid array needs analog and baseband. Give both, or set hybrid.enabled = false.")
        analog = finite_array("analog", command.analog, complex)
        baseband = finite_array("baseband", command.baseband, complex)
        fits = analog.ndim == 2 and len(analog) == shape[0] and baseband.shape[-2:] == (analog.shape[1], shape[1])
        if not fits or baseband.shape[:-2] not in ((), self._band_axis):
            subbands = "".join(f"{count}, " for count in self._band_axis)
            raise InputError(
                f"analog has shape {analog.shape} and baseband {baseband.shape}. "
                f"Give ({shape[0]}, chains) and ({subbands}chains, {shape[1]})."
            )
        baseband = self._by_subband(baseband)
        strength = np.abs(baseband).max(axis=(0, 2)) * analog.any(axis=0)
        kept = np.sort(np.argsort(-strength, kind="stable")[: min(np.count_nonzero(strength), self._limits.rf_chains)])
        return realisable(analog[:, kept], self._hybrid.phase_bits), baseband.take(kept, axis=1)

    def _limited(self, weights: Complexes, analog: Complexes | None, baseband: Complexes | None) -> Complexes:
        """Shifters cannot turn one antenna down, so a hybrid array's baseband part backs off as a whole, in place."""
        held = within_hardware(self._limits, weights)
        if analog is None or baseband is None:
            return held
        on = antennas_on(held)
        analog[~on] = 0
        baseband *= (np.abs(held[:, on]).max(axis=(0, 2)) / np.abs(weights[:, on]).max(axis=(0, 2))).min(initial=1.0)
        return analog @ baseband


def _alike(weights: Complexes, asked: Complexes) -> bool:
    return bool(np.abs(weights - asked).max() <= 1e-9 * np.abs(weights).max())


def _user_ids(given: Any, users: int) -> Ints:
    try:
        ids = np.asarray(given)
    except ValueError:
        ids = np.zeros(())
    if ids.ndim != 1 or (ids.dtype.kind not in "iu" and len(ids)):
        raise InputError("user_ids must be a row of integers: the user of each column of the weights.")
    listed = ids.tolist()
    if len(set(listed)) != len(listed):
        raise InputError(f"user_ids names a user twice: {listed}. Give each one column.")
    if len(listed) > MAX_SERVED_USERS:
        raise InputError(f"user_ids has {len(listed)} users and the limit is {MAX_SERVED_USERS}. Serve fewer.")
    if unknown := [user for user in listed if not 0 <= user < users]:
        raise InputError(f"user_ids has {unknown[0]}, which is no user. Use the ids of the observations.")
    return np.array(listed, np.int64)


def chosen_targets_db(given: Any, users: int) -> Floats:
    """A checked copy of a command's ``target_db``, for so many served users."""
    if given is None and users:
        raise InputError(
            "target_db is missing, and adaptive rates need it. Give each served user's SINR target in dB, "
            'or set controller.rate = "fixed".'
        )
    target_db = _copy("target_db", () if given is None else given, float, (users,), "one a served user")
    if wrong := [each for each in target_db.tolist() if not abs(each) <= MAX_SINR_TARGET_DB]:
        raise InputError(f"target_db has {wrong[0]:g}. Give decibels within +-{MAX_SINR_TARGET_DB:g}.")
    return target_db


def _openings(given: Any, allowed: list[bool]) -> Floats:
    """(M, 3), with NaN for each user who is not ``allowed`` one."""
    if given is None:
        return np.full((len(allowed), 3), np.nan)
    openings = _copy("openings", given, float, (len(allowed), 3), "at most one a served user")
    for user, centre in enumerate(openings.tolist()):
        length = math.hypot(*centre)
        if abs(length - 1) > 1e-3:
            raise InputError("openings has a row that is no unit vector. Give (x, y, z) in the array's axes.")
        if math.isnan(length) or not allowed[user]:
            openings[user] = np.nan
    return openings


def _instant_ns(value: Any) -> int:
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise InputError(f"on_air_ns is {value!r}. Give whole nanoseconds on the observations' clock, or None.")
    return min(int(value), NEVER_NS)
