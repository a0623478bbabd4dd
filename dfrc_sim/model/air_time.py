"""When the station may radiate: in downlink frames, except while users are sounded."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dfrc_sim.model.values import Bools, Ints

_SAMPLED_FRAMES = 2520  # for mean shares: every sounding period of up to 10 frames divides it


class Duplex(NamedTuple):
    """Both the pattern and the soundings begin at time 0. A sounding in an uplink frame takes no downlink time.

    Attributes:
        pattern: "D" or "U" for each frame, repeated.
        period_ns, sounding_ns: a sounding takes the first ``sounding_ns`` of each period.
    """

    pattern: str
    frame_ns: int
    period_ns: int
    sounding_ns: int

    @property
    def pauses(self) -> bool:
        """Whether any time is not downlink."""
        return "U" in self.pattern or self.sounding_ns > 0

    def is_downlink(self, times_ns: Ints) -> Bools:
        """At each instant."""
        return self._in_downlink_frame(times_ns) & (times_ns % self.period_ns >= self.sounding_ns)

    def changes(self, frames: range) -> Iterator[tuple[int, bool]]:
        """Each instant of these frames at which the downlink stops or starts, and which. It is on before the first."""
        downlink = True
        for frame in frames:
            now_ns, end_ns = frame * self.frame_ns, (frame + 1) * self.frame_ns
            uplink = self.pattern[frame % len(self.pattern)] == "U"
            while now_ns < end_ns:
                sounded_ns = now_ns % self.period_ns
                sounding = sounded_ns < self.sounding_ns
                if downlink == (uplink or sounding):
                    yield now_ns, (downlink := not downlink)
                if uplink or not self.sounding_ns:
                    break
                now_ns += (self.sounding_ns if sounding else self.period_ns) - sounded_ns

    def downlink_share(self) -> float:
        """Of all time, in the long run."""
        return self.lit_share(self._sampled_ns)

    def lit_share(self, interval_ns: int) -> float:
        """The mean share of a radar's interval that is downlink, over the intervals that have any."""
        return _lit_share(self, min(interval_ns, self._sampled_ns)) if self.pauses else 1.0

    @property
    def _sampled_ns(self) -> int:
        return _SAMPLED_FRAMES * len(self.pattern) * self.frame_ns

    def _in_downlink_frame(self, times_ns: Ints) -> Bools:
        letters = np.array([letter == "D" for letter in self.pattern])
        return np.asarray(letters[times_ns // self.frame_ns % len(letters)])


@lru_cache(16)
def _lit_share(air: Duplex, interval_ns: int) -> float:
    intervals_ns = np.arange(air._sampled_ns // max(interval_ns, air.frame_ns) + 1, dtype=np.int64) * interval_ns
    edges_ns = np.union1d(intervals_ns, np.arange(0, intervals_ns[-1], air.frame_ns, dtype=np.int64))
    periods, into_ns = np.divmod(edges_ns, air.period_ns)
    unsounded_ns = np.diff(edges_ns - periods * air.sounding_ns - np.minimum(into_ns, air.sounding_ns))
    downlink_ns = unsounded_ns * air._in_downlink_frame(edges_ns[:-1])
    lit_ns = np.add.reduceat(downlink_ns, edges_ns.searchsorted(intervals_ns[:-1]))
    return float(lit_ns.sum() / max(np.count_nonzero(lit_ns), 1) / interval_ns)
