"""Measures what was really on air against the true channel, and logs it. It takes no design's word for anything."""

import math
from typing import Any

import numpy as np

from dfrc_sim.model.audit import TOLERANCE_RATIO, measure_response
from dfrc_sim.model.values import Complexes
from dfrc_sim.sim.air import Emission
from dfrc_sim.sim.log import Log, packed
from dfrc_sim.sim.meters import TALLY_WIDTH, close_tally, illumination, tally_users
from dfrc_sim.sim.planner import Report
from dfrc_sim.sim.sounding import block_instants
from dfrc_sim.world.radar import Masks
from dfrc_sim.world.world import World

_NAN = math.nan
_NOBODY = np.zeros(0, np.int64), np.zeros(0), np.zeros((3, 0))
_NO_RADAR = (0.0, *[_NAN] * 7)


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf if ratio == 0 else _NAN


def pattern_azimuths_deg(world: World) -> np.ndarray:
    """Where beampatterns are logged: every degree, or finer for a long array."""
    return np.linspace(-90, 90, 180 * min(1 + int(np.ptp(world.array.positions_wl[:, 0]) / 12), 8) + 1)


class Monitor:
    """A frame is cut into equal slots, each with the true channel of its last nanosecond. Every emission is measured
    in each slot that it touches, and weighs as much as the time it spends there: so no dead time is too short to count.
    """

    def __init__(self, world: World, log: Log) -> None:
        self._world, self._log, scenario = world, log, world.scenario
        self._frames, self._frame_ns = scenario.frames, scenario.frame_ns
        self._slots = scenario.monitor.samples_per_frame  # a frame has at least as many ns
        self._edges_ns = np.arange(self._slots + 1) * self._frame_ns // self._slots
        snapshots = scenario.monitor.pattern_snapshots
        self._pattern_stride = -(-self._frames // snapshots) if snapshots else 0
        self._cut: tuple[float, Complexes] | None = None
        self._lit: tuple[Any, Any, tuple[float, float, float]] = None, None, (0.0, 0.0, 0.0)
        self._target_w = np.zeros(1)
        self._fetch(0)
        # Load the kernels now, so that the first frame does not.
        dark, targets_db = np.zeros((len(world.array), 1), complex), world.timeline.at(0).sinr_target_db
        tally_users(self._truth, self._edges_ns, (0, 0, 0, 0), targets_db, _NOBODY, dark, False, self._tallies)
        close_tally(self._tallies[0], 0, self._frame_ns, self._slots, self._reports)
        illumination(dark.T.copy(), 1, dark)
        measure_response(dark.T.copy(), dark, self._target_w)

    def measure(self, frame: int, emissions: list[Emission]) -> tuple[tuple[Any, ...], list[Report]]:
        """Log a frame that has ended. Returns its columns from users_present on, and what its users report."""
        if frame >= self._first + len(self._tallies):
            self._fetch(frame)
        at, start_ns, frame_ns = frame - self._first, frame * self._frame_ns, self._frame_ns
        spans, begin_ns, power_w, energy = [], 0, 0.0, 0.0
        for following, emission in enumerate(emissions, 1):
            end_ns = emissions[following].since_ns - start_ns if following < len(emissions) else frame_ns
            if end_ns == begin_ns:
                continue
            when, streams = (at, start_ns, begin_ns, end_ns), emission.design.streams if emission.design else _NOBODY
            targets_db, weights = emission.conditions.sinr_target_db, emission.weights
            power_w = tally_users(
                self._truth, self._edges_ns, when, targets_db, streams, weights, emission.whole, self._tallies
            )
            energy += power_w * (end_ns - begin_ns)
            spans.append((emission, end_ns - begin_ns))
            begin_ns = end_ns
        tally = self._tallies[at]
        reported, users, shares = close_tally(tally, frame, frame_ns, self._slots, self._reports)
        self._log.blocks["users"].append(tally[: users[0]])
        radar = self._radar(frame, spans) if self._world.radar else _NO_RADAR
        if self._pattern_stride and frame % self._pattern_stride == self._pattern_stride - 1:
            self._log_pattern(frame, emissions[-1].weights)
        if "trace" in self._log.rows:
            self._log_trace(frame, emissions[-1])
        return (*users, power_w, energy / frame_ns, *shares, *radar), self._reports[:reported].tolist()

    def _fetch(self, frame: int) -> None:
        """Sample the world for the next block of frames."""
        world = self._world
        count = min(max(block_instants(world) // self._slots, 1), self._frames - frame)
        times_ns = (frame + np.arange(count))[:, None] * self._frame_ns + self._edges_ns[1:] - 1
        block = world.sample(times_ns.ravel())
        users = len(block.ids)
        shape, places = (count, self._slots, users), np.dstack([block.positions_m[..., :2], block.azimuth_deg])
        channels, places = block.channels.reshape(*shape, len(world.array)), np.ascontiguousarray(places)
        self._first = frame
        self._truth = channels, block.present.reshape(shape), block.ids, places.reshape(*shape, 3)
        self._tallies, self._reports = np.zeros((count, users, TALLY_WIDTH)), np.zeros((users, 4))
        if world.radar:
            self._target = np.ascontiguousarray(world.radar.target_steering(times_ns[:, -1]))

    def _radar(self, frame: int, spans: list[tuple[Emission, int]]) -> tuple[float, ...]:
        """The columns from radar_outage on. The sector is the one in force at the frame's start."""
        radar, settings, start_ns = self._world.radar, self._world.scenario.radar, frame * self._frame_ns
        assert radar is not None
        centre = radar.centre_deg(start_ns)
        least_w, peak_w, ratio, outage_ns = math.inf, 0.0, _NAN, 0
        for emission, lasts_ns in spans:
            plan = emission.design.plan if emission.design else None
            masks = plan.masks if plan else None
            if masks is None or masks.centre_deg != centre:
                masks = radar.masks(start_ns, plan.directions if plan else ())
            low_w, high_w, ratio = self._illumination(emission, masks)
            least_w, peak_w = min(least_w, low_w), max(peak_w, high_w)
            if not (low_w >= TOLERANCE_RATIO * settings.floor_w and high_w * TOLERANCE_RATIO <= settings.ceiling_w):
                outage_ns += lasts_ns
        at = frame - self._first
        measure_response(self._target[at : at + 1], spans[-1][0].weights, self._target_w)
        margins_db = _db(least_w / settings.floor_w), -_db(peak_w / settings.ceiling_w)
        return outage_ns / self._frame_ns, least_w, peak_w, *margins_db, _db(ratio), centre[0], self._target_w.item()

    def _illumination(self, emission: Emission, masks: Masks) -> tuple[float, float, float]:
        """An emission outlasts its frame, so the last answer is kept."""
        if self._lit[0] is not emission or self._lit[1] is not masks:
            figures = illumination(masks.monitor_steering, len(masks.monitor.floor_w), emission.weights)
            self._lit = emission, masks, figures
        return self._lit[2]

    def _log_pattern(self, frame: int, weights: Complexes) -> None:
        world = self._world
        elevation_deg = world.radar.centre_deg(frame * self._frame_ns)[1] if world.radar else 0.0
        if self._cut is None or self._cut[0] != elevation_deg:
            self._cut = elevation_deg, world.array.steering(pattern_azimuths_deg(world), elevation_deg)
        response_w = np.empty(len(self._cut[1]))
        measure_response(self._cut[1], weights, response_w)
        self._log.rows["patterns"].append(
            (frame, (frame + 1) * self._frame_ns / 1e9, elevation_deg, response_w.astype(np.float32))
        )

    def _log_trace(self, frame: int, last: Emission) -> None:
        channels, present, ids, _ = self._truth
        there, streams = present[frame - self._first, -1], (last.design.plan.users or [-1]) if last.design else []
        truth, weights = channels[frame - self._first, -1][there], last.weights[:, : len(streams)]
        self._log.rows["trace"].append((frame, ids[there].tolist(), packed(truth), streams, packed(weights)))
