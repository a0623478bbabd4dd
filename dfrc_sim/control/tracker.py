"""The radar's tracker: it searches, confirms, follows one target and points the sector ahead of it.

A track is three Kalman filters of constant rate: in range, and in the direction cosines u = sin(az) cos(el) and
v = sin(el), in which an array's errors are independent. The kernels allocate nothing.

Noise crosses an SNR of s with probability exp(-s) in each cell. So a detection's evidence for a track is
s - ln(the cells that it might have come from): minus the log of how often noise alone would have done as well.
"""

import math
from typing import NamedTuple

import numpy as np

from dfrc_sim.model.compiled.arrays import DoubleRows, Doubles, Indices
from dfrc_sim.model.compiled.linkage import inner, lean
from dfrc_sim.model.compiled.struct import Struct
from dfrc_sim.model.compiled.work import add_work
from dfrc_sim.model.profile import WORK_KINDS
from dfrc_sim.model.values import Floats

SEARCHING, CONFIRMING, TRACKING = range(3)
RANGE, U, V = range(3)  # a track's axes
AZIMUTH, ELEVATION = range(2)  # the sector's

MAX_TRACKS = 32
GATE_SIGMAS = 4.0
EVIDENCE_COST = 3.0  # taken from each detection's evidence, so that a track of false alarms loses score
ALERT_SCORE, CONFIRM_SCORE = 4.0, 10.0  # to turn the sector to a tentative track, and to confirm it
LEAST_ERROR_CELLS = 0.002  # no measurement is trusted further, however strong
WIDENING = 1.5  # the ratio between the sector's successive sizes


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


def new_tracker(settings: TrackerSettings) -> Tracker:
    """A tracker that is about to begin its search."""
    copied = "dwell_ns interval_ns cells confirm_hits tentative_ns coast_ns speed_mps acceleration_mps2"
    filters = "value rate value_variance covariance rate_variance"
    tracker = Tracker(
        **{name: getattr(settings, name) for name in copied.split()},
        **{name: np.zeros((MAX_TRACKS, 3)) for name in filters.split()},
        search_deg=np.array(settings.search_deg, float, order="C"),
        least_size_deg=np.array([settings.width_deg, settings.height_deg], float),
        most_size_deg=np.array([settings.max_width_deg, settings.max_height_deg], float),
        beam_deg=np.array(settings.beam_deg, float),
        work=np.zeros(len(WORK_KINDS)),
        size_deg=np.zeros(2),
        centre_deg=np.zeros(2),
        resolution=np.array(settings.resolution, float),
        unit_error=np.array(settings.unit_error, float),
        axes=3 if math.isfinite(settings.unit_error[V]) else 2,
        measured=np.zeros(3),
        measured_variance=np.zeros(3),
        hits=np.zeros(MAX_TRACKS, np.int64),
        updated_ns=np.zeros(MAX_TRACKS, np.int64),
        score=np.zeros(MAX_TRACKS),
    )
    reset_tracker(tracker)
    return tracker


@lean
def reset_tracker(tracker: Tracker) -> None:
    """Forget every track, and go back to the search's first centre."""
    for track in range(MAX_TRACKS):
        tracker.hits[track] = 0
    tracker.followed, tracker.search_index, tracker.search_until_ns = -1, 0, -1
    _search(tracker)
    _publish(tracker, SEARCHING)


@lean
def take_detection(
    tracker: Tracker, time_ns: int, range_m: float, azimuth_deg: float, elevation_deg: float, snr_db: float
) -> None:
    """Update the track that a detection belongs to, or start one. Give detections in order of time."""
    if not math.isfinite(range_m + azimuth_deg + elevation_deg + snr_db):
        return
    snr = math.exp(math.log(10) / 10 * min(max(snr_db, 0.0), 200.0))
    tracker.measured[RANGE], tracker.measured[V] = range_m, math.sin(math.radians(elevation_deg))
    tracker.measured[U] = math.sin(math.radians(azimuth_deg)) * math.cos(math.radians(elevation_deg))
    for axis in range(tracker.axes):
        least = LEAST_ERROR_CELLS * tracker.resolution[axis]
        tracker.measured_variance[axis] = tracker.unit_error[axis] ** 2 / snr + least * least
    add_work(tracker.work, 0, 0, 0, 150)
    best, best_evidence = -1, 0.0
    for track in range(MAX_TRACKS):
        if tracker.hits[track] and tracker.updated_ns[track] < time_ns:
            add_work(tracker.work, 0, 0, 0, 20)
            evidence = snr - _log_cells_in_gate(tracker, track, time_ns) - EVIDENCE_COST
            if evidence > 0 and track == tracker.followed:
                best, best_evidence = track, evidence
                break
            if evidence > 0 and (best < 0 or tracker.score[track] > tracker.score[best]):
                best, best_evidence = track, evidence
    if best >= 0:
        _update(tracker, best, time_ns)
        tracker.score[best] += best_evidence
    else:
        _start(tracker, time_ns, snr - math.log(tracker.cells * 1e9 / tracker.interval_ns))


@lean
def point(tracker: Tracker, time_ns: int) -> None:
    """Leave in the tracker its state, and the sector that is to be on air from ``time_ns``. Call it once a frame."""
    chosen = _choose(tracker, time_ns)
    add_work(tracker.work, 0, 0, 0, MAX_TRACKS + 60 * tracker.axes * (chosen >= 0))
    if chosen >= 0:
        _follow(tracker, chosen, time_ns, chosen != tracker.followed)
    else:
        if tracker.followed >= 0:
            tracker.search_index, tracker.search_until_ns = _nearest_search_centre(tracker), -1
        if time_ns >= tracker.search_until_ns:
            if tracker.search_until_ns >= 0:
                tracker.search_index = (tracker.search_index + 1) % len(tracker.search_deg)
            tracker.search_until_ns = time_ns + tracker.dwell_ns
            _search(tracker)
    tracker.followed = chosen
    _publish(tracker, SEARCHING if chosen < 0 else TRACKING if _confirmed(tracker, chosen) else CONFIRMING)


@inner
def _publish(tracker: Tracker, state: int) -> None:
    tracker.azimuth_deg, tracker.elevation_deg = tracker.centre_deg[AZIMUTH], tracker.centre_deg[ELEVATION]
    tracker.width_deg, tracker.height_deg = tracker.size_deg[AZIMUTH], tracker.size_deg[ELEVATION]
    tracker.state = state


@inner
def _search(tracker: Tracker) -> None:
    for side in range(2):
        tracker.centre_deg[side] = tracker.search_deg[tracker.search_index, side]
        tracker.size_deg[side] = tracker.least_size_deg[side]


@inner
def _nearest_search_centre(tracker: Tracker) -> int:
    nearest, least = 0, math.inf
    for index in range(len(tracker.search_deg)):
        across = tracker.search_deg[index, AZIMUTH] - tracker.centre_deg[AZIMUTH]
        up = tracker.search_deg[index, ELEVATION] - tracker.centre_deg[ELEVATION]
        if across * across + up * up < least:
            nearest, least = index, across * across + up * up
    return nearest


@inner
def _confirmed(tracker: Tracker, track: int) -> bool:
    return bool(tracker.hits[track] >= tracker.confirm_hits and tracker.score[track] >= CONFIRM_SCORE)


@inner
def _choose(tracker: Tracker, time_ns: int) -> int:
    """Drop stale tracks, and return the one to light, or -1. A confirmed track is followed until it is lost."""
    best, best_rank = -1, 0
    for track in range(MAX_TRACKS):
        confirmed = _confirmed(tracker, track)
        if time_ns - tracker.updated_ns[track] > (tracker.coast_ns if confirmed else tracker.tentative_ns):
            tracker.hits[track] = 0
        if tracker.hits[track] and tracker.score[track] >= ALERT_SCORE:
            rank = 1 + 2 * confirmed + (track == tracker.followed)
            if rank > best_rank or (rank == best_rank and tracker.score[track] > tracker.score[best]):
                best, best_rank = track, rank
    return best


@inner
def _per_metre(tracker: Tracker, track: int, axis: int) -> float:
    """How far a metre of motion moves the target along an axis."""
    return 1.0 if axis == RANGE else float(1 / max(tracker.value[track, RANGE], 1.0))


@inner
def _process_noise(tracker: Tracker, track: int, axis: int) -> float:
    """The density of white acceleration. Even a straight path bends in these axes, by about speed^2 / range."""
    range_m = max(tracker.value[track, RANGE], 1.0)
    across_mps = range_m * math.sqrt(tracker.rate[track, U] ** 2 + tracker.rate[track, V] ** 2)
    speed_squared = min(tracker.rate[track, RANGE] ** 2 + across_mps**2, (3 * tracker.speed_mps) ** 2)
    squared = tracker.acceleration_mps2**2 + (speed_squared / range_m) ** 2
    return float(squared * _per_metre(tracker, track, axis) ** 2)


@inner
def _predicted(tracker: Tracker, track: int, axis: int, ahead_s: float) -> float:
    return float(tracker.value[track, axis] + ahead_s * tracker.rate[track, axis])


@inner
def _predicted_variance(tracker: Tracker, track: int, axis: int, ahead_s: float) -> float:
    of_rate = tracker.rate_variance[track, axis] + ahead_s * _process_noise(tracker, track, axis) / 3
    return float(
        tracker.value_variance[track, axis] + ahead_s * (2 * tracker.covariance[track, axis] + ahead_s * of_rate)
    )


@inner
def _log_cells_in_gate(tracker: Tracker, track: int, time_ns: int) -> float:
    """Of all the intervals since the track's last detection; infinite if the detection in hand is outside the gate.

    Half a cell is added each way, which keeps a strong target in the gate through a sharp turn.
    """
    ahead_s = (time_ns - tracker.updated_ns[track]) / 1e9
    cells = max(1e9 * ahead_s / tracker.interval_ns, 1.0)
    for axis in range(tracker.axes):
        variance = _predicted_variance(tracker, track, axis, ahead_s) + tracker.measured_variance[axis]
        half_gate = GATE_SIGMAS * math.sqrt(variance) + tracker.resolution[axis] / 2
        if abs(tracker.measured[axis] - _predicted(tracker, track, axis, ahead_s)) > half_gate:
            return math.inf
        cells *= 2 * half_gate / tracker.resolution[axis]
    return math.log(cells)


@inner
def _update(tracker: Tracker, track: int, time_ns: int) -> None:
    """One Kalman step on each axis. A residual too large for the model is a manoeuvre, and inflates the covariance."""
    ahead_s = (time_ns - tracker.updated_ns[track]) / 1e9
    for axis in range(tracker.axes):
        density, noise = _process_noise(tracker, track, axis), tracker.measured_variance[axis]
        value, variance = _predicted(tracker, track, axis, ahead_s), _predicted_variance(tracker, track, axis, ahead_s)
        rate_variance = tracker.rate_variance[track, axis] + ahead_s * density
        covariance = tracker.covariance[track, axis] + ahead_s * (rate_variance - ahead_s * density / 2)
        residual = tracker.measured[axis] - value
        inflation = max(residual * residual / (GATE_SIGMAS**2 * (variance + noise)), 1.0)
        variance, covariance, rate_variance = inflation * variance, inflation * covariance, inflation * rate_variance
        total = variance + noise
        tracker.value[track, axis] = value + variance / total * residual
        tracker.rate[track, axis] += covariance / total * residual
        tracker.value_variance[track, axis] = variance * noise / total
        tracker.covariance[track, axis] = covariance * noise / total
        tracker.rate_variance[track, axis] = rate_variance - covariance * covariance / total
    tracker.hits[track] += 1
    tracker.updated_ns[track] = time_ns


@inner
def _start(tracker: Tracker, time_ns: int, score: float) -> None:
    """Begin a track in a free place, or in that of the track with the least score if that is less."""
    place, least = -1, score
    for track in range(MAX_TRACKS):
        worth = tracker.score[track] if tracker.hits[track] else -math.inf
        if worth < least and track != tracker.followed:
            place, least = track, worth
    if place < 0:
        return
    tracker.hits[place], tracker.updated_ns[place], tracker.score[place] = 1, time_ns, score
    for axis in range(3):
        tracker.value[place, axis] = tracker.measured[axis]
        tracker.value_variance[place, axis] = tracker.measured_variance[axis]
        tracker.rate[place, axis], tracker.covariance[place, axis] = 0.0, 0.0
        tracker.rate_variance[place, axis] = (tracker.speed_mps * _per_metre(tracker, place, axis)) ** 2


@inner
def _arcsin_deg(sine: float) -> float:
    return math.degrees(math.asin(min(max(sine, -1.0), 1.0)))


@inner
def _follow(tracker: Tracker, track: int, time_ns: int, afresh: bool) -> None:
    if tracker.axes > V:
        _steer(tracker, track, time_ns, afresh, ELEVATION, 1.0)
    cos_elevation = max(math.cos(math.radians(tracker.centre_deg[ELEVATION])), 1e-6)
    _steer(tracker, track, time_ns, afresh, AZIMUTH, cos_elevation)


@inner
def _steer(tracker: Tracker, track: int, time_ns: int, afresh: bool, side: int, scale: float) -> None:
    """Set the sector's centre and size on one side, whose angle is arcsin(the track's cosine / ``scale``).

    Each change costs the solver, so the size moves in steps and the centre stays until the target nears the edge.
    """
    axis, ahead_s = U + side, max(time_ns - tracker.updated_ns[track], 0) / 1e9
    sine = _predicted(tracker, track, axis, ahead_s) / scale
    deviation = math.sqrt(_predicted_variance(tracker, track, axis, ahead_s)) / scale
    angle_deg = _arcsin_deg(sine)
    spread_deg = _arcsin_deg(sine + 2 * deviation) - _arcsin_deg(sine - 2 * deviation)

    # However narrow the sector, half a beam is lit.
    least_deg = max(tracker.least_size_deg[side], tracker.beam_deg[side] / 2)
    lit_deg = max(tracker.size_deg[side], least_deg)
    if afresh or not 0.25 * lit_deg <= spread_deg <= 0.6 * lit_deg:
        lit_deg, tracker.size_deg[side] = least_deg, tracker.least_size_deg[side]
        while spread_deg > 0.6 * lit_deg and lit_deg < tracker.most_size_deg[side]:
            lit_deg = min(WIDENING * lit_deg, tracker.most_size_deg[side])
            tracker.size_deg[side] = lit_deg
    slack_deg = 0.2 * lit_deg
    if abs(angle_deg - tracker.centre_deg[side]) > slack_deg:
        rate = tracker.rate[track, axis]
        rate *= rate * rate / (rate * rate + tracker.rate_variance[track, axis] + 1e-300)  # less, where it is unsure
        lead_deg = _arcsin_deg(sine + rate * tracker.dwell_ns / 1e9 / scale) - angle_deg
        tracker.centre_deg[side] = angle_deg + min(max(lead_deg, -0.75 * slack_deg), 0.75 * slack_deg)
