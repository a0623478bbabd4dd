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


class UserState(IntEnum):
    """Where one mark stands for several frames or users, it shows the greatest."""

    ON_TARGET, SLIGHTLY_SHORT, NO_STREAM, SHORT, SHED, REFUSED = range(6)


class StateLook(NamedTuple):
    """A state's name and colour, and its marker in matplotlib and in Bokeh."""

    name: str
    colour: str
    marker: str
    bokeh_marker: str


LOOKS = {
    UserState.ON_TARGET: StateLook("on target", BLUE, "o", "circle"),
    UserState.SLIGHTLY_SHORT: StateLook(f"under {SLIGHT_DB:g} dB short", ORANGE, "v", "inverted_triangle"),
    UserState.NO_STREAM: StateLook("no stream", GREY, "h", "hex"),
    UserState.SHORT: StateLook("short", RED, "X", "star"),
    UserState.SHED: StateLook("shed", PINK, "s", "square"),
    UserState.REFUSED: StateLook("refused", INK, "P", "plus"),
}


def user_states(users: pa.RecordBatch, sinr: str) -> Ints:
    """The ``UserState`` of each row of the users table, judged by its column ``sinr``."""
    over_db, unserved = column(users, sinr) - column(users, "target_db"), ~column(users, "served")
    cases = {
        UserState.SHED: unserved & (numbers(users, "shed") > 0),
        UserState.REFUSED: unserved & (numbers(users, "refused") > 0),
        UserState.NO_STREAM: unserved,
        UserState.ON_TARGET: over_db >= TOLERATED_DB,
        UserState.SLIGHTLY_SHORT: over_db >= -SLIGHT_DB,
    }
    return np.select(list(cases.values()), list(cases), UserState.SHORT)
