"""How much each served user's constraint allows for the error of its forecast.

With a forecast h (N,) of relative error power e, its drift d (N,), and an inflation c that ``feedback`` steers:

    error_power = c ERROR_WEIGHT e |h|^2 / N
    drift       = d c^(1/4)
    margin_db   = c (BASE_MARGIN_DB + MARGIN_SLOPE_DB sqrt(e))

Three things keep the allowances from making a frame infeasible, which would cost more outage than they save:

- An allowance takes up a share of the array's gain, the user's load: target x error_power / |h on K antennas|^2. Loads
  that add up to more than 1 cannot be met at any power, so the largest are cut.
- The leak, error_power x |W|^2, counts |W|^2 only up to POWER_CAP times the least power that could do, or NOISE_CAP
  times what the users' noise calls for.
- A user whose constraint grows costly, or is not met, is relaxed: its load is limited for some frames.
"""

import math

from dfrc_sim.compiled.arrays import DoubleRows, Doubles, IndexRows, Indices
from dfrc_sim.compiled.linkage import inner, linked
from dfrc_sim.compiled.memory import allocate
from dfrc_sim.compiled.struct import Struct
from dfrc_sim.compiled.work import add_work
from dfrc_sim.control.tuning import (
    BASE_MARGIN_DB,
    DEEP_CUT_SHARE,
    KEPT_DESIGNS,
    LOAD_RECOVERY,
    MARGIN_SLOPE_DB,
    MAX_INFLATION,
    MAX_MARGIN_ERROR,
    MIN_KEPT_SHARE,
    MIN_LOAD_ERROR,
    MIN_NEEDED,
    MIN_RELAX_RATIO,
    NOISE_CAP,
    POWER_CAP,
    START_NEEDED,
)
from dfrc_sim.control.users.prediction.history import Predictor
from dfrc_sim.control.users.scheduling import Schedule
from dfrc_sim.model.problem import MAX_SINR_TARGET_DB
from dfrc_sim.solver.admm.data import ProblemData


class Uncertainty(Struct):
    """By slot (U), and for each of the last KEPT_DESIGNS designs by served user (M)."""

    work: Doubles
    enabled: bool
    adaptive: bool  # rates follow the design, and reports steer a back-off instead of the inflation
    error_weight: float  # ERROR_WEIGHT, or its like for a band
    target_outage: float
    max_margin_db: float
    report_step_db: float
    floor_w: float  # the radar's in the present sector, or 0

    mean_square_needed: Doubles  # (U,) the running mean square of the inflation that the reports show was needed
    safety_factor: Doubles  # (U,) the outer loop's
    failed: Doubles  # (U,) 1 if the newest report was below target
    lost: Doubles  # (U,) the share of its frame that this report suggests was lost
    outage: Doubles  # (U,) the running share of time in which the user failed, though served
    leak_share: Doubles  # (U,) the share of |W|^2 that leaks to the user: its own stream hardly does
    backoff_db: Doubles  # (U,) under adaptive rates, how far a target lies under the design's SINR
    surplus_db: Doubles  # (U,) and how much further, at the top rate; negative at the least
    load_limit: Doubles  # (U,) lowered when the user is relaxed

    error: Doubles  # (U,) this frame's forecast: as in Predictor, and its power
    fade: Doubles
    power: Doubles
    inflation: Doubles  # (U,) this frame's, after relaxing
    drift_weight: Doubles  # (U,) by which data.drift has been scaled
    load: Doubles
    margin_db: Doubles
    deeply_cut: bool  # whether anyone's inflation has been cut much
    least_w: float  # what the floor and each user would need alone, added up
    noise_driven_w: float  # the part of the last design's power that the users' noise caused
    last_w: float  # the last design's power

    designs: int
    designed_ns: Indices  # (KEPT_DESIGNS,)
    design_users: Indices
    design_user: IndexRows  # (KEPT_DESIGNS, M)
    nominal: DoubleRows  # (KEPT_DESIGNS, M) 1 / SINR on the forecast
    allowance: DoubleRows  # the rise in 1 / SINR that the design allowed for, over its inflation
    target: DoubleRows  # as a ratio
    design_surplus_db: DoubleRows
    protected: IndexRows  # 0 where the design was relaxed or fell short, so that an outage is no surprise


def size_uncertainty(uncertainty: Uncertainty, users: int, served: int) -> None:
    """Make room for so many connected and served users, keeping those known."""
    learned = "mean_square_needed safety_factor failed lost outage leak_share backoff_db surplus_db load_limit"
    this_frame = "error fade power inflation drift_weight load margin_db"
    allocate(uncertainty, **dict.fromkeys(learned.split() + this_frame.split(), (users,)))
    allocate(uncertainty, designed_ns=(KEPT_DESIGNS,), design_users=(KEPT_DESIGNS,))
    by_design = "design_user nominal allowance target design_surplus_db protected"
    allocate(uncertainty, **dict.fromkeys(by_design.split(), (KEPT_DESIGNS, served)))


@inner
def start_user(uncertainty: Uncertainty, slot: int) -> None:
    """A newcomer gets twice the safety factor that would meet the target outage if the need were Rayleigh."""
    uncertainty.mean_square_needed[slot] = START_NEEDED**2
    uncertainty.safety_factor[slot] = 2 * math.sqrt(-math.log(uncertainty.target_outage))
    uncertainty.load_limit[slot] = uncertainty.leak_share[slot] = 1.0
    uncertainty.failed[slot] = uncertainty.lost[slot] = uncertainty.outage[slot] = uncertainty.error[slot] = 0.0


@inner
def wanted_inflation(uncertainty: Uncertainty, slot: int) -> float:
    """A user's inflation before it is relaxed."""
    needed = max(math.sqrt(uncertainty.mean_square_needed[slot]), MIN_NEEDED)
    return min(uncertainty.safety_factor[slot] * needed, MAX_INFLATION)


@inner
def take_forecast(uncertainty: Uncertainty, predictor: Predictor, data: ProblemData, slot: int, place: int) -> None:
    """Put the predictor's last forecast in the problem, as user ``place``. A band's channels are there already."""
    for n in range(0 if data.band.subbands else data.antennas):
        data.channels[place, n] = predictor.channel[0, n]
        data.drift[place, n] = predictor.channel[1, n]
    uncertainty.error[slot] = predictor.error
    uncertainty.fade[slot] = predictor.fade
    uncertainty.power[slot] = predictor.power
    uncertainty.drift_weight[slot] = 1.0
    uncertainty.load_limit[slot] = min(uncertainty.load_limit[slot] * LOAD_RECOVERY, 1.0)


@inner
def _set_targets(uncertainty: Uncertainty, schedule: Schedule, data: ProblemData) -> None:
    """Each user's margin and target, and its load at the inflation that it wants."""
    chains = max(data.rf_chains, 1)
    uncertainty.least_w = uncertainty.floor_w / chains
    for place in range(schedule.users):
        slot = schedule.slots[place]
        inflation = wanted_inflation(uncertainty, slot) if uncertainty.enabled else 0.0
        error = uncertainty.error[slot]
        margin_db = inflation * (BASE_MARGIN_DB + MARGIN_SLOPE_DB * math.sqrt(min(error, MAX_MARGIN_ERROR)))
        margin_db -= 10 * math.log10(uncertainty.fade[slot])
        uncertainty.margin_db[slot] = min(margin_db, uncertainty.max_margin_db) if uncertainty.enabled else 0.0
        data.sinr_target_db[place] = min(schedule.target_db[slot] + uncertainty.margin_db[slot], MAX_SINR_TARGET_DB)
        gain = uncertainty.power[slot] * chains / data.antennas
        uncertainty.least_w += 10 ** (schedule.target_db[slot] / 10) * data.noise_power_w[place] / gain
        uncertainty.inflation[slot] = inflation
        target = 10 ** (data.sinr_target_db[place] / 10)
        uncertainty.load[slot] = inflation * target * uncertainty.error_weight * max(error, MIN_LOAD_ERROR) / chains


@inner
def _load_cap(uncertainty: Uncertainty, schedule: Schedule) -> float:
    """The level at which to cut the largest loads, so that all add up to 1."""
    cap = 1 / max(schedule.users, 1)
    for _ in range(3):
        left = 1.0
        cut = 0
        for place in range(schedule.users):
            load = min(uncertainty.load[schedule.slots[place]], uncertainty.load_limit[schedule.slots[place]])
            left = left - load * (load <= cap)
            cut = cut + (load > cap)
        cap = left / cut if cut else math.inf
    return cap


@linked
def set_allowances(uncertainty: Uncertainty, schedule: Schedule, data: ProblemData) -> None:
    """Write each served user's target, error power and drift into the problem."""
    data.robust = uncertainty.enabled and schedule.users > 0
    uncertainty.deeply_cut = False
    _set_targets(uncertainty, schedule, data)
    cap = _load_cap(uncertainty, schedule)
    most_w = max(POWER_CAP * uncertainty.least_w, NOISE_CAP * uncertainty.noise_driven_w)
    for place in range(schedule.users if uncertainty.enabled else 0):
        slot = schedule.slots[place]
        min_kept = MIN_KEPT_SHARE / max(uncertainty.inflation[slot], 1.0)
        relaxed = max(uncertainty.load_limit[slot] / uncertainty.load[slot], min_kept)
        kept = min(1.0, cap / uncertainty.load[slot], relaxed)
        inflation = uncertainty.inflation[slot] = uncertainty.inflation[slot] * kept
        uncertainty.load[slot] *= kept
        uncertainty.deeply_cut |= kept < DEEP_CUT_SHARE
        error_power = (
            inflation * uncertainty.error_weight * uncertainty.error[slot] * uncertainty.power[slot] / data.antennas
        )
        data.error_power[place] = error_power * uncertainty.leak_share[slot]
        data.error_cap_w[place] = error_power * most_w
        weight = math.sqrt(min(math.sqrt(inflation), 2 * inflation))
        for n in range(data.antennas):
            data.drift[place, n] *= weight / uncertainty.drift_weight[slot]
        uncertainty.drift_weight[slot] = weight
    add_work(uncertainty.work, 1.0, 0.0, 0.0, schedule.users * (90.0 + 2 * data.antennas))


@inner
def relax(uncertainty: Uncertainty, slot: int, ratio: float) -> None:
    """Cut a user's load by ``ratio``, for some frames."""
    least = MIN_KEPT_SHARE * min(wanted_inflation(uncertainty, slot), 1.0)
    if uncertainty.inflation[slot] > MIN_RELAX_RATIO * least:
        uncertainty.load_limit[slot] = uncertainty.load[slot] * max(ratio, least / uncertainty.inflation[slot])


@inner
def apply_caps(data: ProblemData, power_w: float) -> None:
    """Fold each cap into the error power that it leaves at this |W|^2, so that ``data`` is an ordinary ``Problem``.

    With a band that differs between subbands, and is left to ``ProblemView``.
    """
    for place in range(data.users if power_w > 0 and not data.band.subbands else 0):
        data.error_power[place] = min(data.error_power[place], data.error_cap_w[place] / power_w)
