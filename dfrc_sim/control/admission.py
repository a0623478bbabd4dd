"""Who is served when more users are heard than the chains can carry."""

from collections.abc import Mapping
from typing import Literal

from dfrc_sim.model.errors import InputError, did_you_mean

RULES = ("first-come", "strongest")
_TAKEOVER_RATIO = 2.0  # 3 dB, so that two similar users do not trade places at every sounding


class Admission:
    """Chooses the users to serve, and remembers its last choice.

    "first-come" serves in the order that users were first heard, and ends a service only when the room shrinks.
    "strongest" serves the best channels; a waiting user must be 3 dB stronger than a served one to take its place.
    Under both, a user whose channel is exactly zero cannot be served, and ties go to the lower id.
    """

    def __init__(self, rule: Literal["first-come", "strongest"] = "first-come") -> None:
        if rule not in RULES:
            raise InputError(f"rule cannot be {rule!r}. {did_you_mean(str(rule), RULES)}")
        self._rule = rule
        self._queue: list[int] = []
        self._served: set[int] = set()

    def select(self, strength: Mapping[int, float], room: int) -> list[int]:
        """At most ``room`` ids, rising. ``strength`` holds |h|^2 / noise for every user now heard, by id."""
        heard = {user for user, value in strength.items() if value > 0}
        self._queue = [user for user in self._queue if user in heard] + sorted(heard.difference(self._queue))
        ranked = self._queue
        if self._rule == "strongest":
            ranked = sorted(heard, key=lambda u: (-strength[u] * (_TAKEOVER_RATIO if u in self._served else 1), u))
        self._served = set(ranked[: max(room, 0)])
        return sorted(self._served)
