"""An SINR margin that adapts to what users report."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from dfrc_sim.model.audit import TOLERANCE_DB
from dfrc_sim.model.errors import InputError

_START_LOSS_DB = 1.0
_START_FACTOR = 2.0
_FACTOR_RANGE = (0.25, 8.0)
_FACTOR_STEP = 0.03  # in ln(factor), for one report of an outage
_RISE, _FALL = 0.25, 0.02  # the share of the gap to a report's loss that the running loss closes


@dataclass(slots=True)
class _Link:
    square_loss: float = _START_LOSS_DB**2
    factor: float = _START_FACTOR


class AdaptiveMargin:
    """Each user's margin is ``factor`` x ``loss``, at most ``max_db``.

    ``loss`` is a running root mean square of the dB by which the reported SINR fell below the one that the design
    promised. It rises in a few reports and falls in some fifty, so it follows fades. ``factor`` is an outer loop:
    ln(factor) rises by (1 - p) steps at an outage and falls by p steps otherwise, so it rests where the share of
    outages is p = ``target_outage``.
    """

    def __init__(self, target_outage: float = 0.005, max_db: float = 6.0) -> None:
        if not 0 < target_outage < 1:
            raise InputError(f"target_outage must be a share between 0 and 1, not {target_outage!r}.")
        if not 0 <= max_db < math.inf:
            raise InputError(f"max_db must be a finite number of dB, zero or more, not {max_db!r}.")
        self._max_db = float(max_db)
        self._up, self._down = math.exp(_FACTOR_STEP * (1 - target_outage)), math.exp(-_FACTOR_STEP * target_outage)
        self._links: dict[int, _Link] = {}

    def margin_db(self, user: int) -> float:
        """What to add to this user's SINR target now."""
        link = self._links.get(user) or _Link()
        return min(link.factor * math.sqrt(link.square_loss), self._max_db)

    def report(self, user: int, target_db: float, promised_db: float, received_db: float) -> None:
        """Learn from one frame.

        Args:
            user: the user's id.
            target_db: the user's own target, without the margin.
            promised_db: the design's SINR on the channel estimate. Below the target the report is ignored: the design
                itself fell short, which no margin mends.
            received_db: the worst SINR that the user measured under that design.
        """
        if not promised_db >= target_db - TOLERANCE_DB or math.isnan(received_db):
            return
        link = self._links.get(user) or self._links.setdefault(user, _Link())
        # SINR beyond the largest margin is surplus: losing it says nothing about the margin needed.
        loss_db = min(max(min(promised_db, target_db + self._max_db) - received_db, 0.0), self._max_db)
        gap = loss_db**2 - link.square_loss
        link.square_loss += gap * (_RISE if gap > 0 else _FALL)
        if received_db >= target_db - TOLERANCE_DB:
            link.factor = max(link.factor * self._down, _FACTOR_RANGE[0])
        elif self.margin_db(user) < self._max_db:  # no winding up against the limit
            link.factor = min(link.factor * self._up, _FACTOR_RANGE[1])

    def keep(self, users: Collection[int]) -> None:
        """Forget everyone else."""
        self._links = {user: link for user, link in self._links.items() if user in users}
