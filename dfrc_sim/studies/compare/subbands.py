"""Variants that differ in their subbands. All are sounded and judged at the same points."""

import math
from collections.abc import Iterable
from typing import Any

from dfrc_sim.model.limits import MAX_BAND_POINTS
from dfrc_sim.report.subbands import KEY
from dfrc_sim.scenario.band import nearest_count
from dfrc_sim.scenario.schema import Scenario

_POINTS_A_SUBBAND = 64, 16, 8, 4  # of the built-in variants; NR's own precoding groups are 2 or 4 resource blocks


def shared_points(scenario: Scenario, counts: Iterable[Any]) -> int:
    """``band.points``. The default depends on the subbands, so it becomes the nearest that all ``counts`` divide."""
    band = scenario.carrier_band
    assert band is not None and scenario.band is not None
    if scenario.band.points is not None:
        return band.points
    step = math.lcm(band.subbands, *(count for count in counts if type(count) is int and count > 0))
    if (roomier := math.lcm(step, 16)) <= band.points:  # which leaves the built-in variants counts to choose from
        step = roomier
    points = step * max(round(band.points / step), 1)
    return points if points <= MAX_BAND_POINTS else band.points


def subband_variants(subbands: int, points: int) -> dict[str, dict[str, Any]]:
    """Counts other than ``subbands`` that divide ``points``, from wide subbands to narrow ones."""
    counts = {nearest_count(points, points / each) for each in _POINTS_A_SUBBAND} - {subbands}
    return {f"{count}-subband{'s' * (count > 1)}": {KEY: count} for count in sorted(counts)}
