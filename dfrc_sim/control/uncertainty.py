"""How much each user's constraint allows for error, and the outer loop that steers this by the user's reports.

With a forecast h of relative error power e, its drift d, and a caution c, the user's constraint gets

    error_power = c ERROR_WEIGHT e |h|^2 / N,    drift = d sqrt(DRIFT_WEIGHT sqrt(c)),    a margin that grows as sqrt(c e)

A report shows what share of that allowance the truth used up. The caution is ``factor`` times the running root mean
square of that use. ln(factor) rises by (1 - p) steps at an outage and falls by p steps otherwise, so it rests where the
share of outages is p.

An allowance takes up a share of the array's gain, the user's load: target x error_power / |h on K antennas|^2. Loads
that add up to 1 cannot be met at any power, so the caution is cut where they come near that, or where a frame fails.
"""

import math

from dfrc_sim.control.prediction import Predictor
from dfrc_sim.control.scheduling import Schedule, find_slot
from dfrc_sim.model.compiled.arrays import DoubleRows, Doubles, Indices
from dfrc_sim.model.compiled.linkage import inner, linked
from dfrc_sim.model.compiled.memory import allocate
from dfrc_sim.model.compiled.struct import Struct
from dfrc_sim.model.compiled.work import add_work
from dfrc_sim.model.measure import TOLERANCE_RATIO, inner_product
from dfrc_sim.solver.admm.data import ProblemData, Solution
from dfrc_sim.solver.admm.state import IndexRows

DESIGNS = 256  # kept until their reports are in
MAX_TARGET_DB = 100.0
(
    ERROR_WEIGHT,
    DRIFT_WEIGHT,
    LEAST_MARGIN_DB,
    MARGIN_DB,
    START_USE,
    START_FACTOR,
    RISE,
    FALL,
    LEAST_CAUTION,
    TOTAL_LOAD,
    RECOVERY,
    EASE,
    SHED_CAUTION,
    DEAR,
    FIRST_SHARE,
    FACTOR_STEP,
    WINDOWX,
    X1,
    X2,
    X3,
) = range(20)
TUNE = [4.0, 2.0, 0.3, 8.0, 0.35, 3.5, 0.25, 0.02, 0.4, 0.5, 1.03, 0.5, 0.2, 3.0, 0.7, 0.05, 0, 0.85, 3.0, 0.3]


class Uncertainty(Struct):
    """By slot (U), by served user (M), and for each of the last DESIGNS designs."""

    work: Doubles
    tune: Doubles
    enabled: bool
    target_outage: float
    max_margin_db: float
    report_step_db: float
    square_use: Doubles  # (U,) the running mean square of the allowance used, at a caution of 1
    factor: Doubles  # (U,)
    most_load: Doubles  # (U,) cut when a frame fails, and slowly restored
    error: Doubles  # (U,) the forecast's, and its fade and power
    fade: Doubles
    power: Doubles
    caution: Doubles  # (U,) in this frame
    drift_weight: Doubles  # (U,) that data.drift has been scaled by
    load: Doubles  # (U,)
    margin_db: Doubles  # (U,)
    strained: bool  # whether anyone has next to no caution left
    designs: int
    designed_ns: Indices  # (DESIGNS,)
    design_users: Indices
    design_user: IndexRows  # (DESIGNS, M)
    nominal: DoubleRows  # (DESIGNS, M) 1 / SINR on the forecast
    allowance: DoubleRows  # the rise in 1 / SINR that the design allowed for, over its caution
    target: DoubleRows  # as a ratio; 0 where the design was eased or fell short, so that an outage is no surprise


def size_uncertainty(record: Uncertainty, users: int, served: int) -> None:
    """Make room for so many connected and served users, keeping those known."""
    names = "square_use factor most_load error fade power caution drift_weight load margin_db"
    allocate(record, **dict.fromkeys(names.split(), (users,)), designed_ns=(DESIGNS,), design_users=(DESIGNS,))
    allocate(record, **dict.fromkeys(["design_user", "nominal", "allowance", "target"], (DESIGNS, served)))


@inner
def start_user(u: Uncertainty, slot: int) -> None:
    """A newcomer starts cautiously."""
    u.square_use[slot], u.factor[slot], u.most_load[slot] = u.tune[START_USE] ** 2, u.tune[START_FACTOR], 1.0


@inner
def _wanted(u: Uncertainty, slot: int) -> float:
    return max(u.factor[slot] * math.sqrt(u.square_use[slot]), u.tune[LEAST_CAUTION])


@inner
def _learn(u: Uncertainty, slot: int, design: int, place: int, sinr_db: float) -> None:
    least = 10 ** (sinr_db / 10)
    most = least * 10 ** (u.report_step_db / 10)  # the truth lies between the two
    lost = 1 / most - u.nominal[design, place] if u.report_step_db else 1 / least - u.nominal[design, place]
    use = min(max(lost / u.allowance[design, place], 0.0), 4 * _wanted(u, slot), 10.0)
    gap = use * use - u.square_use[slot]
    if (
        gap > 0
        or not u.report_step_db
        or (1 / least - u.nominal[design, place]) ** 2 < u.square_use[slot] * u.allowance[design, place] ** 2
    ):
        u.square_use[slot] += gap * (u.tune[RISE] if gap > 0 else u.tune[FALL])
    if u.target[design, place]:
        failed = most < u.target[design, place] * TOLERANCE_RATIO
        u.factor[slot] = min(
            max(u.factor[slot] * math.exp(u.tune[FACTOR_STEP] * (failed - u.target_outage)), 0.5), 10.0
        )


@linked
def take_report(u: Uncertainty, schedule: Schedule, user_id: int, sinr_db: float, designed_ns: int) -> None:
    """Learn from one user's worst SINR of a frame, under the design begun at ``designed_ns``."""
    slot, design = find_slot(schedule, user_id), -1
    for back in range(1, min(u.designs, DESIGNS) + 1):
        if u.designed_ns[(u.designs - back) % DESIGNS] == designed_ns:
            design = (u.designs - back) % DESIGNS
            break
    for place in range(u.design_users[design] if slot >= 0 and design >= 0 else 0):
        if u.design_user[design, place] == user_id and 0 < u.allowance[design, place] < math.inf:
            _learn(u, slot, design, place, min(max(sinr_db, -200.0), 200.0))
    add_work(u.work, 0.0, 0.0, 0.0, 60.0)


@inner
def take_forecast(u: Uncertainty, predictor: Predictor, data: ProblemData, slot: int, place: int) -> None:
    """Put the predictor's last forecast in the problem, as user ``place``."""
    power = 0.0
    for n in range(data.antennas):
        h = data.channels[place, n] = predictor.channel[0, n]
        data.drift[place, n] = predictor.channel[1, n]
        power += h.real**2 + h.imag**2
    u.error[slot], u.fade[slot], u.power[slot], u.drift_weight[slot] = predictor.error, predictor.fade, power, 1.0
    u.most_load[slot] = min(u.most_load[slot] * u.tune[RECOVERY], 1.0)


@inner
def _margin_db(u: Uncertainty, slot: int, caution: float) -> float:
    margin_db = u.tune[LEAST_MARGIN_DB] + u.tune[MARGIN_DB] * math.sqrt(min(u.error[slot], 0.04))
    return min(math.sqrt(caution) * margin_db - 10 * math.log10(u.fade[slot]), u.max_margin_db)


@inner
def _load_cap(u: Uncertainty, schedule: Schedule) -> float:
    """The level at which to cut the largest loads, so that all add up to TOTAL_LOAD."""
    cap = u.tune[TOTAL_LOAD] / max(schedule.users, 1)
    for _ in range(3):
        left, cut = u.tune[TOTAL_LOAD], 0
        for place in range(schedule.users):
            load = min(u.load[schedule.slots[place]], u.most_load[schedule.slots[place]])
            left, cut = left - load * (load <= cap), cut + (load > cap)
        cap = left / cut if cut else math.inf
    return cap


@linked
def allow(u: Uncertainty, schedule: Schedule, data: ProblemData) -> None:
    """Write each served user's target, error power and drift into the problem."""
    data.robust, u.strained, chains = u.enabled and schedule.users > 0, False, max(data.rf_chains, 1)
    for place in range(schedule.users):
        slot = schedule.slots[place]
        data.sinr_target_db[place], u.margin_db[slot], u.caution[slot] = schedule.target_db[slot], 0.0, 0.0
        target = 10 ** (schedule.target_db[slot] / 10)
        u.load[slot] = _wanted(u, slot) * target * u.tune[ERROR_WEIGHT] * max(u.error[slot], 1e-4) / chains
    cap = _load_cap(u, schedule)
    for place in range(schedule.users if u.enabled else 0):
        slot = schedule.slots[place]
        kept = min(1.0, min(cap, u.most_load[slot]) / u.load[slot])
        caution = u.caution[slot] = _wanted(u, slot) * kept
        u.load[slot] *= kept
        u.strained |= caution < u.tune[X3]
        u.margin_db[slot] = _margin_db(u, slot, caution)
        data.sinr_target_db[place] = min(schedule.target_db[slot] + u.margin_db[slot], MAX_TARGET_DB)
        data.error_power[place] = caution * u.tune[ERROR_WEIGHT] * u.error[slot] * u.power[slot] / data.antennas
        weight = math.sqrt(u.tune[DRIFT_WEIGHT] * min(math.sqrt(caution), 2 * caution))
        for n in range(data.antennas):
            data.drift[place, n] *= weight / u.drift_weight[slot]
        u.drift_weight[slot] = weight
    add_work(u.work, 1.0, 0.0, 0.0, schedule.users * (70.0 + 2 * data.antennas))


@inner
def ease(u: Uncertainty, slot: int, ratio: float) -> None:
    """Cut a user's allowance by ``ratio``; it comes back over some tens of frames."""
    u.most_load[slot] = max(u.load[slot] * ratio, 1e-9)


@inner
def nominal_sinr(data: ProblemData, solution: Solution, place: int) -> float:
    """A user's SINR on its forecast, with no uncertainty counted."""
    own, rest_w = 0.0, data.noise_power_w[place]
    for stream in range(data.users):
        heard = inner_product(data.channels[place], solution.weights[stream])
        if stream == place:
            own = heard.real**2 + heard.imag**2
        else:
            rest_w += heard.real**2 + heard.imag**2
    return own / rest_w


@linked
def remember(u: Uncertainty, schedule: Schedule, data: ProblemData, solution: Solution, time_ns: int) -> None:
    """Note what a design promised, to hold its reports against."""
    design = u.designs % DESIGNS
    u.designs += 1
    u.designed_ns[design], u.design_users[design] = time_ns, data.users if u.enabled else 0
    for place in range(u.design_users[design]):
        slot, robust = schedule.slots[place], solution.sinr[place]
        target, nominal = 10 ** (schedule.target_db[slot] / 10), 1 / nominal_sinr(data, solution, place)
        margin = 10 ** (u.margin_db[slot] / 10)
        u.design_user[design, place], u.nominal[design, place] = data.user_ids[place], nominal
        u.allowance[design, place] = (margin / robust - nominal) / u.caution[slot]
        whole = robust >= target * margin * TOLERANCE_RATIO and u.caution[slot] >= _wanted(u, slot)
        u.target[design, place] = target if whole else 0.0
    add_work(u.work, 1.0, 0.0, 0.0, data.users * (50.0 + data.users * data.antennas))
