"""How a user fares in a frame, and how each state looks in every plot."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dfrc_sim.model.measure import TOLERANCE_RATIO
from dfrc_sim.model.values import Ints
from dfrc_sim.report.bins import column
from dfrc_sim.report.style import BLUE, GREY, INK, ORANGE, PINK, RED
from dfrc_sim.sim.output.columns import numbers

TOLERATED_DB = 10 * np.log10(TOLERANCE_RATIO)  # negative: the monitor lets a level be this short
SLIGHT_DB = 1.0
_PALE = "#c9c2b4"  # waiting is no fault


class UserState(IntEnum):
    """Where one mark stands for several frames or users, it shows the greatest."""

    ON_TARGET, WAITING, SLIGHTLY_SHORT, NO_STREAM, SHORT, SHED, REFUSED = range(7)


class StateLook(NamedTuple):
    """A state's name and colour, and its marker in matplotlib and in Bokeh."""

    name: str
    colour: str
    marker: str
    bokeh_marker: str


LOOKS = {
    UserState.ON_TARGET: StateLook("on target", BLUE, "o", "circle"),
    UserState.WAITING: StateLook("waiting", _PALE, "d", "diamond"),
    UserState.SLIGHTLY_SHORT: StateLook(f"under {SLIGHT_DB:g} dB short", ORANGE, "v", "inverted_triangle"),
    UserState.NO_STREAM: StateLook("no stream", GREY, "h", "hex"),
    UserState.SHORT: StateLook("short", RED, "X", "star"),
    UserState.SHED: StateLook("shed", PINK, "s", "square"),
    UserState.REFUSED: StateLook("refused", INK, "P", "plus"),
}


def user_states(users: pa.RecordBatch, sinr: str, adaptive: bool) -> Ints:
    """The ``UserState`` of each row of the users table, judged by its column ``sinr``.

    Outside downlink time a user waits. So does one without a stream under ``adaptive`` rates, unless it was refused.
    """
    levels_db, unserved = column(users, sinr), ~column(users, "served")
    over_db, paused = levels_db - column(users, "target_db"), np.isnan(column(users, "sinr_db"))
    if sinr == "worst_sinr_db":  # of the whole frame, whose end may have another target, or be a pause
        failed = column(users, "outage") > 0
        if adaptive:
            over_db = np.where(failed, np.minimum(over_db, 2 * TOLERATED_DB), 0.0)
        unserved &= ~((paused | adaptive) & ~np.isnan(levels_db))
    cases = {
        UserState.WAITING: unserved & (paused | adaptive) & ~(numbers(users, "refused") > 0),
        UserState.SHED: unserved & (numbers(users, "shed") > 0),
        UserState.REFUSED: unserved & (numbers(users, "refused") > 0),
        UserState.NO_STREAM: unserved,
        UserState.ON_TARGET: over_db >= TOLERATED_DB,
        UserState.SLIGHTLY_SHORT: over_db >= -SLIGHT_DB,
    }
    return np.select(list(cases.values()), list(cases), UserState.SHORT)
