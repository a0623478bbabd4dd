"""How much each served user's constraint allows for the error of its forecast.

With a forecast h of relative error power e, its drift d, and a caution c that ``feedback`` steers, the user gets

    error_power = c ERROR_WEIGHT e |h|^2 / N,    drift = d c^(1/4),    margin = c (LEAST_MARGIN_DB + MARGIN_DB sqrt(e))

Three things keep the allowances from making a frame impossible, which would cost more outage than they save:

- An allowance takes up a share of the array's gain, the user's load: target x error_power / |h on K antennas|^2. Loads
  that add up to more than 1 cannot be met at any power, so the largest are cut.
- The leak counts |W|^2 only up to POWER_CAP times the least power that could do, or NOISE_CAP times what the users'
  noise calls for. Beyond that, more power would chase its own leak.
- A user whose demand grows dear, or is not met, is eased for some frames.
"""

import math

from dfrc_sim.compiled.arrays import DoubleRows, Doubles, IndexRows, Indices
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.memory import allocate
from dfrc_sim.compiled.struct import Struct
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.users.prediction.history import Predictor
from dfrc_sim.control.users.scheduling import Schedule
from dfrc_sim.model.problem import MAX_SINR_TARGET_DB
from dfrc_sim.solver.admm.data import ProblemData

DESIGNS = 256  # kept until their reports are in
ERROR_WEIGHT = 4.0
LEAST_MARGIN_DB, MARGIN_DB, MARGIN_ERROR = 0.3, 8.0, 0.04  # an error beyond the last adds no margin
START_USE, LEAST_USE, MOST_CAUTION = 0.4, 0.2, 4.0
POWER_CAP, NOISE_CAP = 1.3, 3.0
LEAST_KEPT = 0.25  # of its caution, or of 1 if that is less, which easing leaves a user
RECOVERY = 1.1  # of an eased user's load, a frame


class Uncertainty(Struct):
    """By slot (U), and for each of the last DESIGNS designs by served user (M)."""

    work: Doubles
    enabled: bool
    target_outage: float
    max_margin_db: float
    report_step_db: float
    floor_w: float  # the radar's, or 0

    square_use: Doubles  # (U,) the running mean square of the caution that the truth has called for
    factor: Doubles  # (U,) the outer loop's
    failed: Doubles  # (U,) 1 if the newest report was below target
    outage: Doubles  # (U,) the running share of frames in which the user failed, though served
    others: Doubles  # (U,) the share of |W|^2 that leaks to the user: its own stream hardly does
    most_load: Doubles  # (U,) what easing has left

    error: Doubles  # (U,) this frame's forecast: as in Predictor, and its power
    fade: Doubles
    power: Doubles
    caution: Doubles  # (U,) this frame's, after easing
    drift_weight: Doubles  # (U,) by which data.drift has been scaled
    load: Doubles
    margin_db: Doubles
    strained: bool  # whether anyone's caution has been cut much
    least_w: float  # what the floor and each user would need alone, added up
    noise_driven_w: float  # the part of the last design's power that the users' noise caused
    last_w: float  # the last design's power

    designs: int
    designed_ns: Indices  # (DESIGNS,)
    design_users: Indices
    design_user: IndexRows  # (DESIGNS, M)
    nominal: DoubleRows  # (DESIGNS, M) 1 / SINR on the forecast
    allowance: DoubleRows  # the rise in 1 / SINR that the design allowed for, over its caution
    target: DoubleRows  # as a ratio
    whole: IndexRows  # 0 where the design was eased or fell short, so that an outage is no surprise


def size_uncertainty(record: Uncertainty, users: int, served: int) -> None:
    """Make room for so many connected and served users, keeping those known."""
    names = "square_use factor failed outage others most_load error fade power caution drift_weight load margin_db"
    allocate(record, **dict.fromkeys(names.split(), (users,)), designed_ns=(DESIGNS,), design_users=(DESIGNS,))
    allocate(record, **dict.fromkeys(["design_user", "nominal", "allowance", "target", "whole"], (DESIGNS, served)))


@inner
def start_user(u: Uncertainty, slot: int) -> None:
    """A newcomer starts cautiously, with twice the factor that would meet the target outage if use were Rayleigh's."""
    u.square_use[slot], u.factor[slot] = START_USE**2, 2 * math.sqrt(-math.log(u.target_outage))
    u.most_load[slot] = u.others[slot] = 1.0
    u.failed[slot] = u.outage[slot] = 0.0


@inner
def wanted_caution(u: Uncertainty, slot: int) -> float:
    """A user's caution before any easing."""
    return min(u.factor[slot] * max(math.sqrt(u.square_use[slot]), LEAST_USE), MOST_CAUTION)


@inner
def take_forecast(u: Uncertainty, predictor: Predictor, data: ProblemData, slot: int, place: int) -> None:
    """Put the predictor's last forecast in the problem, as user ``place``."""
    power = 0.0
    for n in range(data.antennas):
        h = data.channels[place, n] = predictor.channel[0, n]
        data.drift[place, n] = predictor.channel[1, n]
        power += h.real**2 + h.imag**2
    u.error[slot], u.fade[slot], u.power[slot], u.drift_weight[slot] = predictor.error, predictor.fade, power, 1.0
    u.most_load[slot] = min(u.most_load[slot] * RECOVERY, 1.0)


@inner
def _want(u: Uncertainty, schedule: Schedule, data: ProblemData) -> None:
    """Each user's margin and target, and its load at the caution that it wants."""
    chains = max(data.rf_chains, 1)
    u.least_w = u.floor_w / chains
    for place in range(schedule.users):
        slot = schedule.slots[place]
        caution = wanted_caution(u, slot) if u.enabled else 0.0
        margin_db = caution * (LEAST_MARGIN_DB + MARGIN_DB * math.sqrt(min(u.error[slot], MARGIN_ERROR)))
        u.margin_db[slot] = min(margin_db - 10 * math.log10(u.fade[slot]), u.max_margin_db) if u.enabled else 0.0
        data.sinr_target_db[place] = min(schedule.target_db[slot] + u.margin_db[slot], MAX_SINR_TARGET_DB)
        gain = u.power[slot] * chains / data.antennas
        u.least_w += 10 ** (schedule.target_db[slot] / 10) * data.noise_power_w[place] / gain
        u.caution[slot] = caution
        u.load[slot] = (
            caution * 10 ** (data.sinr_target_db[place] / 10) * ERROR_WEIGHT * max(u.error[slot], 1e-4) / chains
        )


@inner
def _load_cap(u: Uncertainty, schedule: Schedule) -> float:
    """The level at which to cut the largest loads, so that all add up to 1."""
    cap = 1 / max(schedule.users, 1)
    for _ in range(3):
        left, cut = 1.0, 0
        for place in range(schedule.users):
            load = min(u.load[schedule.slots[place]], u.most_load[schedule.slots[place]])
            left, cut = left - load * (load <= cap), cut + (load > cap)
        cap = left / cut if cut else math.inf
    return cap


@linked
def allow(u: Uncertainty, schedule: Schedule, data: ProblemData) -> None:
    """Write each served user's target, error power and drift into the problem."""
    data.robust, u.strained = u.enabled and schedule.users > 0, False
    _want(u, schedule, data)
    cap, most_w = _load_cap(u, schedule), max(POWER_CAP * u.least_w, NOISE_CAP * u.noise_driven_w)
    for place in range(schedule.users if u.enabled else 0):
        slot = schedule.slots[place]
        eased = max(u.most_load[slot] / u.load[slot], LEAST_KEPT / max(u.caution[slot], 1.0))
        kept = min(1.0, cap / u.load[slot], eased)
        caution = u.caution[slot] = u.caution[slot] * kept
        u.load[slot] *= kept
        u.strained |= kept < 0.8
        error_power = caution * ERROR_WEIGHT * u.error[slot] * u.power[slot] / data.antennas
        data.error_power[place], data.error_cap_w[place] = (
            error_power * u.others[slot],
            error_power * most_w,
        )
        weight = math.sqrt(min(math.sqrt(caution), 2 * caution))
        for n in range(data.antennas):
            data.drift[place, n] *= weight / u.drift_weight[slot]
        u.drift_weight[slot] = weight
    add_work(u.work, 1.0, 0.0, 0.0, schedule.users * (90.0 + 2 * data.antennas))


@inner
def ease(u: Uncertainty, slot: int, ratio: float) -> None:
    """Cut a user's load by ``ratio``, for some frames."""
    least = LEAST_KEPT * min(wanted_caution(u, slot), 1.0)
    if u.caution[slot] > 1.2 * least:
        u.most_load[slot] = u.load[slot] * max(ratio, least / u.caution[slot])


@inner
def apply_caps(data: ProblemData, power_w: float) -> None:
    """Fold each cap into the error power that it leaves at this |W|^2, so that ``data`` is an ordinary ``Problem``."""
    for place in range(data.users if power_w > 0 else 0):
        data.error_power[place] = min(data.error_power[place], data.error_cap_w[place] / power_w)
