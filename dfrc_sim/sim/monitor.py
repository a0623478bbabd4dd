"""Measures what was really on air against the true channel, and logs it. It takes no design's word for anything."""

import math
from typing import Any

import numpy as np

from dfrc_sim.model.audit import TOLERANCE_RATIO, measure_response
from dfrc_sim.model.values import Complexes
from dfrc_sim.sim.air import Emission
from dfrc_sim.sim.log import Log, packed
from dfrc_sim.sim.meters import EMPTY_TALLY, illumination, tally_users
from dfrc_sim.sim.planner import Report
from dfrc_sim.sim.sounding import block_instants
from dfrc_sim.world.radar import Masks
from dfrc_sim.world.world import World

_NAN = math.nan
_NOBODY = np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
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
        self._world, self._rows, scenario = world, log.rows, world.scenario
        self._frames, self._frame_ns = scenario.frames, scenario.frame_ns
        self._slots = scenario.monitor.samples_per_frame
        self._edges_ns = np.arange(self._slots + 1) * self._frame_ns // self._slots
        snapshots = scenario.monitor.pattern_snapshots
        self._pattern_stride = -(-self._frames // snapshots) if snapshots else 0
        self._cut: tuple[float, Complexes] | None = None
        self._lit: tuple[Any, Any, tuple[float, float, float]] = None, None, (0.0, 0.0, 0.0)
        self._target_w = np.zeros(1)
        self._fetch(0)
        # Load the kernels now, so that the first frame does not.
        dark = Emission(0, None, np.zeros((len(world.array), 1), complex), False)
        self._tally(0, [(dark, 0, 0)])
        illumination(dark.weights.T.copy(), 1, dark.weights)
        measure_response(dark.weights.T.copy(), dark.weights, self._target_w)

    def measure(self, frame: int, emissions: list[Emission]) -> tuple[tuple[Any, ...], list[Report]]:
        """Log a frame that has ended. Returns its columns from users_present on, and what its users report."""
        if frame >= self._first + len(self._channels):
            self._fetch(frame)
        start_ns, frame_ns, last = frame * self._frame_ns, self._frame_ns, emissions[-1]
        begins_ns = [max(emission.since_ns - start_ns, 0) for emission in emissions]
        spans = list(zip(emissions, begins_ns, [*begins_ns[1:], frame_ns], strict=True))
        tally, power_w, mean_power_w = self._tally(frame, spans)
        users, reports, shares = self._users(frame, tally, emissions)
        radar = self._radar(frame, spans) if self._world.radar else _NO_RADAR
        if self._pattern_stride and frame % self._pattern_stride == self._pattern_stride - 1:
            self._log_pattern(frame, last.weights)
        if "trace" in self._rows:
            there = self._present[frame - self._first, -1]
            streams = (last.design.plan.users or [-1]) if last.design else []
            channels = packed(self._channels[frame - self._first, -1, there])
            weights = packed(last.weights[:, : len(streams)])
            self._rows["trace"].append((frame, self._ids[there].tolist(), channels, streams, weights))
        return (*users, power_w, mean_power_w, *shares, *radar), reports

    def _fetch(self, frame: int) -> None:
        """Sample the world for the next block of frames."""
        world = self._world
        count = min(max(block_instants(world) // self._slots, 1), self._frames - frame)
        times_ns = (frame + np.arange(count))[:, None] * self._frame_ns + self._edges_ns[1:] - 1
        block = world.sample(times_ns.ravel())
        shape = count, self._slots, len(block.ids)
        self._first, self._ids, self._id_list = frame, block.ids, block.ids.tolist()
        self._channels, self._present = block.channels.reshape(*shape, len(world.array)), block.present.reshape(shape)
        self._places = np.dstack([block.positions_m[..., :2], block.azimuth_deg]).reshape(*shape, 3)
        self._empty = np.tile(EMPTY_TALLY, (len(block.ids), 1))
        if world.radar:
            self._target = np.ascontiguousarray(world.radar.target_steering(times_ns[:, -1]))

    def _tally(self, frame: int, spans: list[tuple[Emission, int, int]]) -> tuple[np.ndarray, float, float]:
        """The users' tally, the last emission's power, and the mean power."""
        truth = self._channels[frame - self._first], self._present[frame - self._first], self._ids
        tally, power_w, energy = self._empty.copy(), 0.0, 0.0
        for emission, begin_ns, end_ns in spans:
            self._target_db = self._world.timeline.at(frame * self._frame_ns + begin_ns).sinr_target_db
            design = emission.design
            posed = (
                (design.plan.problem.user_ids, design.plan.problem.noise_power_w, design.promised)
                if design
                else _NOBODY
            )
            span_ns = begin_ns, end_ns
            power_w = tally_users(
                *truth, self._target_db, self._edges_ns, span_ns, posed, emission.weights, emission.whole, tally
            )
            energy += power_w * (end_ns - begin_ns)
        return tally, power_w, energy / self._frame_ns

    def _users(
        self, frame: int, tally: np.ndarray, emissions: list[Emission]
    ) -> tuple[tuple[int, int, float], list[Report], tuple[float, float, float]]:
        """Log each user. Returns (present, served, least SINR), the reports, and (mean users, outage, unserved)."""
        end_ns, rows, reports = (frame + 1) * self._frame_ns, self._rows["users"], []
        places, last_slot = self._places[frame - self._first], self._slots - 1
        present = served = 0
        least_db, total_ns, short_ns, waiting_ns = math.inf, 0.0, 0.0, 0.0
        for column, row in enumerate(tally.tolist()):
            present_ns, outage_ns, unserved_ns, last, worst, reported, promised, stream, power_w, slot = row
            if not present_ns:
                continue
            user, sinr_db, margin_db, age_ms = self._id_list[column], _db(last), _NAN, _NAN
            target_db = self._target_db.item(user)
            present += 1
            total_ns, short_ns, waiting_ns = total_ns + present_ns, short_ns + outage_ns, waiting_ns + unserved_ns
            emission, seen_ns = emissions[-1], end_ns
            if slot == last_slot:
                least_db, served = min(least_db, sinr_db), served + (stream >= 0)
            else:  # the user left during the frame
                seen_ns = end_ns - self._frame_ns + int(self._edges_ns[int(slot) + 1])
                emission = [earlier for earlier in emissions if earlier.since_ns < seen_ns][-1]
            if stream >= 0 and emission.design:
                plan = emission.design.plan
                margin_db, age_ms = plan.margin_db[int(stream)], (seen_ns - plan.sounded_ns[int(stream)]) / 1e6
            if reported < math.inf:
                reports.append((user, target_db, _db(promised), _db(reported)))
            place, outage = places[int(slot), column].tolist(), outage_ns / present_ns
            link = stream >= 0, sinr_db, _db(worst), target_db, outage, margin_db, age_ms, power_w
            rows.append((frame, end_ns / 1e9, user, *place, *link))
        shares = (short_ns / total_ns, waiting_ns / total_ns) if total_ns else (_NAN, _NAN)
        return (
            (present, served, least_db if least_db < math.inf else _NAN),
            reports,
            (total_ns / self._frame_ns, *shares),
        )

    def _radar(self, frame: int, spans: list[tuple[Emission, int, int]]) -> tuple[float, ...]:
        """The columns from radar_outage on. The sector is the one in force at the frame's start."""
        radar, settings, start_ns = self._world.radar, self._world.scenario.radar, frame * self._frame_ns
        assert radar is not None
        centre = radar.centre_deg(start_ns)
        least_w, peak_w, ratio, outage_ns = math.inf, 0.0, _NAN, 0
        for emission, begin_ns, end_ns in spans:
            plan = emission.design.plan if emission.design else None
            masks = plan.masks if plan else None
            if masks is None or masks.centre_deg != centre:
                masks = radar.masks(start_ns, plan.directions if plan else ())
            low_w, high_w, ratio = self._illumination(emission, masks)
            least_w, peak_w = min(least_w, low_w), max(peak_w, high_w)
            if not (low_w >= TOLERANCE_RATIO * settings.floor_w and high_w * TOLERANCE_RATIO <= settings.ceiling_w):
                outage_ns += end_ns - begin_ns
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
        self._rows["patterns"].append(
            (frame, (frame + 1) * self._frame_ns / 1e9, elevation_deg, response_w.astype(np.float32))
        )
