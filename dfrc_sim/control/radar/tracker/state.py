"""The tracker's settings, and everything that its kernels read and write."""

from typing import NamedTuple

from dfrc_sim.compiled.arrays import DoubleRows, Doubles, Indices
from dfrc_sim.compiled.struct import Struct
from dfrc_sim.model.values import Floats

SEARCHING, CONFIRMING, TRACKING = range(3)
RANGE, U, V = range(3)  # a track's axes


class TrackerSettings(NamedTuple):
    """What a station knows of its own radar. Angles are in the array's frame.

    Attributes:
        search_deg: (S, 2) the azimuths and elevations that the search visits in turn.
        dwell_ns: the time at each.
        width_deg, height_deg: the sector's least size.
        max_width_deg, max_height_deg: the most that it widens to.
        beam_deg: (2,) the transmit beam's width and height at broadside; infinite where the array has no extent.
        interval_ns: the receiver's integration time.
        cells: how many cells the receiver tests in an interval.
        resolution: (3,) one cell in range (m), u and v.
        unit_error: (3,) the standard deviation of each at an SNR of 1; infinite for v if it is not measured.
        confirm_hits: the fewest detections that confirm a track.
        tentative_ns, coast_ns: the age of its newest detection at which a tentative or a confirmed track is dropped.
        speed_mps: the standard deviation of a new track's speed along each axis.
        acceleration_mps2: the standard deviation of the change in that speed over one second.
    """

    search_deg: Floats
    dwell_ns: int
    width_deg: float
    height_deg: float
    max_width_deg: float
    max_height_deg: float
    beam_deg: Floats
    interval_ns: int
    cells: float
    resolution: Floats
    unit_error: Floats
    confirm_hits: int
    tentative_ns: int
    coast_ns: int
    speed_mps: float
    acceleration_mps2: float


class Tracker(Struct):
    """The settings, the tracks, and the sector that ``point`` leaves."""

    azimuth_deg: float
    elevation_deg: float
    width_deg: float
    height_deg: float
    state: int  # SEARCHING, CONFIRMING or TRACKING
    work: Doubles  # counted for the modelled clock

    search_deg: DoubleRows
    dwell_ns: int
    least_size_deg: Doubles  # (2,) width and height, as are the next three
    most_size_deg: Doubles
    beam_deg: Doubles
    size_deg: Doubles
    centre_deg: Doubles  # (2,)
    interval_ns: int
    cells: float
    resolution: Doubles
    unit_error: Doubles
    axes: int  # 2 where v is not measured
    confirm_hits: int
    tentative_ns: int
    coast_ns: int
    speed_mps: float
    acceleration_mps2: float

    search_index: int
    search_until_ns: int  # -1 before the first dwell
    followed: int  # the track that the sector is on, or -1
    measured: Doubles  # (3,) the detection in hand
    measured_variance: Doubles
    hits: Indices  # (T,) 0 for a free place
    updated_ns: Indices
    score: Doubles
    value: DoubleRows  # (T, 3) at updated_ns, as are the next four
    rate: DoubleRows  # a second
    value_variance: DoubleRows
    covariance: DoubleRows
    rate_variance: DoubleRows
