"""What a calibration times: stations of many sizes on a street or a whole carrier, each at several budgets."""

from dataclasses import replace
from itertools import islice

import numpy as np

from dfrc_sim.control.station import Station
from dfrc_sim.model.profile import DEFAULT_BAND_FACTOR, PRODUCT, REFERENCE_PROFILE
from dfrc_sim.scenario.examples import example_path
from dfrc_sim.scenario.loader import load_scenario, with_overrides
from dfrc_sim.sim.build import make_station, observations
from dfrc_sim.studies.timing.measurement import ProductSplit, Size
from dfrc_sim.studies.timing.recording import RecordedFrame, Recording, band_points
from dfrc_sim.studies.timing.sizes import with_antennas, with_users

# The first is also the yardstick of the machine's speed. The second, which fills any budget, also gives the jitter.
FITTED = (
    Size(16, 12, 2),
    Size(32, 16, 4),
    Size(8, 6, 1),
    Size(10, 8, 2),
    Size(16, 8, 4, radar=False),
    Size(20, 12, 4),
    Size(32, 24, 2),
    Size(48, 16, 8, radar=False),
    Size(64, 32, 8),
    Size(80, 48, 3),
    Size(128, 64, 12),
    Size(8, 6, 2, subbands=17),
    Size(16, 12, 2, subbands=34),
    Size(16, 8, 4, radar=False, subbands=68),
    Size(32, 16, 4, subbands=68),
)
LEFT_OUT = (
    Size(12, 8, 2),
    Size(16, 10, 3),
    Size(24, 12, 6, radar=False),
    Size(40, 24, 6),
    Size(96, 48, 8),
    Size(16, 10, 3, subbands=68),
    Size(24, 16, 4, subbands=34),
)
# Budgets are on the modelled clock, so that the work is fixed: a step that ran until a wall deadline would take that
# long on any machine, and so predict itself.
BUDGETS_US = (50.0, 150.0, 500.0, 2000.0)
_FRAMES = 120
_BAND_FRAMES_SHARE = 1 / 3  # a band's soundings are large, and an export carries them
_POINTS_PER_SUBBAND = 4
_NUDGE = 1e-9  # too small to change what a station decides, and far above rounding


def workload_recordings(with_band: bool = True) -> dict[Size, Recording]:
    """The observations of each size, ``FITTED`` first."""
    return {size: _record(size) for size in (*FITTED, *LEFT_OUT) if with_band or not size.subbands}


def _record(size: Size) -> Recording:
    example = load_scenario(example_path("carrier" if size.subbands else "street"))
    count = round(_FRAMES * _BAND_FRAMES_SHARE) if size.subbands else _FRAMES
    changes = {"radar.enabled": size.radar, "duration_s": 2e-6 * count * example.frame_us}
    if size.subbands:
        changes["band.subbands"] = size.subbands
        changes["band.points"] = _POINTS_PER_SUBBAND * size.subbands
        changes["channel.bandwidth_mhz"] = example.channel.bandwidth_mhz * changes["band.points"] / band_points(example)
    scenario = with_overrides(with_antennas(with_users(example, size.users), size.antennas, size.rf_chains), changes)
    frames = [RecordedFrame(observation, 0, "unknown") for observation in islice(observations(scenario), count)]
    return Recording(scenario, frames, size.users)


def product_split(recording: Recording, budget_us: float) -> ProductSplit:
    """How a workload's counted products divide.

    A station adds its wide operations to its products, at ``band_factor`` each. So they are the derivative of that
    count by the factor, which two stations with nearly the same factor give.
    """
    if recording.scenario.band is None:
        return ProductSplit()
    factor, counts = REFERENCE_PROFILE.band_factor or DEFAULT_BAND_FACTOR, []
    for nudged in factor, factor + _NUDGE:
        profile = replace(REFERENCE_PROFILE, band_factor=nudged)
        station, products = make_station(recording.scenario, clock="modelled", profile=profile), []
        for frame in recording.frames:
            station.step(frame.observation._replace(budget_s=1e-6 * budget_us))
            products.append(station.work[PRODUCT])
        counts.append(np.array(products))
    each = np.clip((counts[1] - counts[0]) / _NUDGE, 0, counts[0] / factor)
    wide = round(float(each.sum() / counts[0].sum()), 4)
    return ProductSplit(1 - factor * wide, wide)


def workload_station(recording: Recording, clock: str = "modelled") -> Station:
    """A station that will not allocate on this recording."""
    station = make_station(recording.scenario, clock=clock)
    station.reserve(recording.capacity())
    return station
