"""The radar's receiver: echoes of what was on air, integrated over each interval and tested against the threshold."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.control.io.messages import Detection
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.sim.monitor.band_pattern import path_turns, spectrum_w
from dfrc_sim.sim.monitor.spans import Spans
from dfrc_sim.world.draws import generator
from dfrc_sim.world.targets import TargetBlock
from dfrc_sim.world.world import World

MAX_FALSE_ALARMS = 64  # an interval, on average: beyond that only the strongest crossings reach the tracker
_MAX_PARTS = 64  # of an interval, each with its own direction to a target
_STRETCH_INTERVALS, _STRETCH_STEERING = 512, 2**19


class IntervalBlock(NamedTuple):
    """I successive intervals and the U targets present in them. The last six fill in as the intervals pass.

    Attributes:
        first: the first interval's number.
        middle: the targets at each interval's middle. One that is absent then gives no echo.
        last_directions: (I, U, 3) to them at each interval's end.
        steering: (I x parts, U, N).
        turns: likewise, p_n . u: their phases at the carrier, from which a band's follow.
        snr_per_w: (I, U) at the mean RCS, over thermal noise.
        amplitude: (I, U) the drawn RCS over its mean, as an amplitude.
        noise: (I, U) complex, of unit power.
        errors: (I, U, 3) standard normal, for range, u and v.
        listened: (I,) whether any of it is downlink time. The receiver tests no other interval.
        radiated_w: (I,) the mean power on air.
        illumination_w: (I, U) the mean of |a^H W|^2, over a band too.
        moments_w: (I, U, 2) the means of that times x and x^2, at a share x of the band from its middle. One point
            leaves them 0.
        snr: (I, U) at the mean RCS.
        statistic: (I, U) |echo + noise|^2 over the noise's power, which the threshold is applied to. It is 0 beyond
            the swath, where no cell is tested.
    """

    first: int
    middle: TargetBlock
    last_directions: Floats
    steering: Complexes
    turns: Floats
    snr_per_w: Floats
    amplitude: Floats
    noise: Complexes
    errors: Floats
    listened: Bools
    radiated_w: Floats
    illumination_w: Floats
    moments_w: Floats
    snr: Floats
    statistic: Floats

    def bandwidth_share(self, rows: ArrayLike, targets: ArrayLike) -> Floats:
        """The RMS bandwidth of what was sent toward some targets, each in one interval, over a flat spectrum's."""
        at = np.asarray(rows), np.asarray(targets)
        first_w, second_w = self.moments_w[at].T
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = second_w / self.illumination_w[at] - (first_w / self.illumination_w[at]) ** 2
            return np.where(second_w > 0, np.sqrt(12 * variance), 1.0)


@kernel
def _add_spectrum(each_w: Floats, share: float, moments_w: Floats) -> float:
    """Add a ``share`` of a spectrum's (P,) two moments, and return that share of its mean."""
    points, mean_w = len(each_w), 0.0
    for point in range(points):
        offset, part_w = (point + 0.5) / points - 0.5, share * each_w[point] / points
        mean_w += part_w
        moments_w[0] += part_w * offset
        moments_w[1] += part_w * (offset**2 + 1 / (12 * points**2))  # a point stands for its part of the band
    return mean_w


@kernel
def _integrate(
    begins_ns: Ints,
    ends_ns: Ints,
    emissions: Ints,
    downlink: Bools,
    weights: Complexes,
    start_ns: int,
    interval_ns: int,
    points: int,
    fractional_bandwidth: float,
    steering: Complexes,
    turns: Floats,
    listened: Bools,
    radiated_w: Floats,
    illumination_w: Floats,
    moments_w: Floats,
) -> None:
    """Add spans to the means of the intervals from ``start_ns`` on, as far as they overlap."""
    parts, each_w = len(steering) // len(radiated_w), np.empty(points)
    for span in range(len(begins_ns)):
        on_air, power_w = weights[emissions[span]], 0.0
        for weight in on_air.ravel():
            power_w += weight.real**2 + weight.imag**2
        at_ns, end_ns = max(begins_ns[span] - start_ns, 0), min(ends_ns[span] - start_ns, len(radiated_w) * interval_ns)
        while at_ns < end_ns:
            part = at_ns * parts // interval_ns
            row, until_ns = part // parts, min(end_ns, -(-(part + 1) * interval_ns // parts))
            share = (until_ns - at_ns) / interval_ns
            listened[row] |= downlink[span]
            radiated_w[row] += share * power_w / len(on_air)
            for target in range(steering.shape[1]):
                if points > 1:
                    spectrum_w(turns[part, target], fractional_bandwidth, on_air, each_w)
                    gain = abs(steering[part, target, 0]) ** 2
                    illumination_w[row, target] += _add_spectrum(each_w, share * gain, moments_w[row, target])
                    continue
                for stream in range(on_air.shape[2]):
                    field = 0j
                    for n in range(on_air.shape[1]):
                        field += steering[part, target, n].conjugate() * on_air[0, n, stream]
                    illumination_w[row, target] += share * (field.real**2 + field.imag**2)
            at_ns = until_ns


@kernel
def _detect(
    begin: int,
    end: int,
    noise_rise_per_w: float,
    radiated_w: Floats,
    illumination_w: Floats,
    snr_per_w: Floats,
    amplitude: Floats,
    noise: Complexes,
    snr: Floats,
    statistic: Floats,
) -> None:
    """The square-law detector, for a stretch's intervals ``begin`` to ``end``."""
    for row in range(begin, end):
        rise = 1 + noise_rise_per_w * radiated_w[row]
        for target in range(snr.shape[1]):
            snr[row, target] = illumination_w[row, target] * snr_per_w[row, target] / rise
            heard = math.sqrt(snr[row, target]) * amplitude[row, target] + noise[row, target]
            statistic[row, target] = heard.real**2 + heard.imag**2


class Heard(NamedTuple):
    """The ``rows`` of a stretch whose intervals have ended."""

    stretch: IntervalBlock
    rows: slice


class Receiver:
    """Listens to a run's spans, in order. A target's draws come from the seed and its name.

    Attributes:
        threshold: -ln(the false-alarm probability).
    """

    def __init__(self, world: World) -> None:
        assert world.radar is not None
        self._scenario, self._array, self._targets = world.scenario, world.array, world.radar.targets
        self.budget = budget = world.scenario.echo_budget()
        self.interval_ns, self.threshold = nanoseconds(budget.integration_s), -math.log(budget.false_alarm)
        self._noise_rise_per_w = budget.noise_rise_per_w
        self._band = (world.band.points, float(world.band.fractional_bandwidth)) if world.band else (1, 0.0)
        self._parts = min(-(-self.interval_ns // world.scenario.frame_ns), _MAX_PARTS)
        size = self._parts * max(self._targets.max_present, 1) * len(world.array)
        self._length = min(max(_STRETCH_STEERING // size, 1), _STRETCH_INTERVALS)
        self._draws: dict[int, np.random.Generator] = {}
        self._stretch, self._ended, self._begun = self._prepare(0), 0, False
        nothing = np.zeros(0, np.int64)
        self._add(
            nothing, nothing, nothing, nothing > 0, np.zeros((1, 1, len(world.array), 1), complex)
        )  # loads the kernels
        self._close(0)

    def listen(self, spans: Spans) -> list[Heard]:
        """Take in the next spans, and return the intervals that end in them."""
        heard, ended = [], int(spans.end_ns[-1]) // self.interval_ns
        if not self._begun and (first := -(-int(spans.begin_ns[0]) // self.interval_ns)):  # a run may begin late
            self._stretch, self._ended = self._prepare(first), first
        self._begun = True
        while True:
            self._add(spans.begin_ns, spans.end_ns, spans.emission, spans.downlink, spans.weights)
            following = self._stretch.first + len(self._stretch.snr)
            if min(ended, following) > self._ended:
                heard.append(self._close(min(ended, following)))
            if ended < following:
                return heard
            self._stretch = self._prepare(following)

    def _add(self, begins_ns: Ints, ends_ns: Ints, emissions: Ints, downlink: Bools, weights: Complexes) -> None:
        s = self._stretch
        timing = s.first * self.interval_ns, self.interval_ns
        means = s.listened, s.radiated_w, s.illumination_w, s.moments_w
        _integrate(begins_ns, ends_ns, emissions, downlink, weights, *timing, *self._band, s.steering, s.turns, *means)

    def _close(self, ended: int) -> Heard:
        s = self._stretch
        rows, self._ended = slice(self._ended - s.first, ended - s.first), ended
        echoes = s.radiated_w, s.illumination_w, s.snr_per_w, s.amplitude, s.noise
        _detect(rows.start, rows.stop, self._noise_rise_per_w, *echoes, s.snr, s.statistic)
        return Heard(s, rows)

    def _prepare(self, first: int) -> IntervalBlock:
        count, parts = min(self._length, max(self._scenario.end_ns // self.interval_ns - first, 0) + 1), self._parts
        shares = np.r_[0.5, (np.arange(parts) + 0.5) / parts, 1]
        offsets_ns = np.minimum((shares * self.interval_ns).astype(np.int64), self.interval_ns - 1)
        times_ns = (first + np.arange(count, dtype=np.int64))[:, None] * self.interval_ns + offsets_ns
        block = self._targets.sample(times_ns.ravel())
        at = slice(None, None, parts + 2)
        middle = TargetBlock(
            block.ids, block.present[at], block.positions_m[at], block.directions[at], block.range_m[at]
        )
        shape, sections = middle.present.shape, [self._targets.cross_sections[id_] for id_ in block.ids]
        directions = block.directions.reshape(count, parts + 2, shape[1], 3)
        lit = directions[:, 1:-1].reshape(count * parts, shape[1], 3)
        normals, factors = np.zeros((*shape, 7)), np.zeros(shape)
        seed, names = self._scenario.seed, self._targets.names
        for column, (id_, there) in enumerate(zip(block.ids.tolist(), middle.present.T, strict=True)):
            if id_ not in self._draws:
                self._draws[id_] = generator(seed, "echoes", names[id_])
            normals[there, column] = self._draws[id_].standard_normal((there.sum(), 7))
            factors[:, column] = sections[column].factors(normals[:, column, :2])
        rcs_m2 = [section.mean_m2 for section in sections]
        tested = middle.range_m <= self.budget.swath_m
        return IntervalBlock(
            first=first,
            middle=middle,
            last_directions=directions[:, -1],
            steering=self._array.steering_towards(np.nan_to_num(lit)) * ~np.isnan(lit[..., :1]),
            turns=path_turns(self._array, np.nan_to_num(lit if self._band[0] > 1 else lit[:0])),
            snr_per_w=np.ascontiguousarray(self.budget.snr_per_w(rcs_m2, middle.range_m, middle.directions)),
            amplitude=np.sqrt(factors) * tested,
            noise=np.asarray(normals[..., 2] + 1j * normals[..., 3], complex) / math.sqrt(2) * tested,
            errors=normals[..., 4:],
            listened=np.zeros(count, bool),
            radiated_w=np.zeros(count),
            illumination_w=np.zeros(shape),
            moments_w=np.zeros((*shape, 2)),
            snr=np.zeros(shape),
            statistic=np.zeros(shape),
        )


class DetectionFeed:
    """What reaches the tracker: threshold crossings with errors at the bound, false alarms among them, and late."""

    def __init__(self, world: World, receiver: Receiver) -> None:
        self._budget = budget = receiver.budget
        self._seed, self._interval_ns = world.scenario.seed, receiver.interval_ns
        self._delay_ns = nanoseconds(world.scenario.radar.receiver.delay_ms / 1e3)
        self._unit_error = np.where(np.isfinite(budget.unit_error), budget.unit_error, 0).tolist()
        expected = budget.cells * budget.false_alarm
        self._false_alarms = min(expected, MAX_FALSE_ALARMS)
        self._threshold = receiver.threshold + math.log(expected / self._false_alarms)
        self._draws = generator(self._seed, "false alarms")
        self._next_false = self._draws.exponential() / self._false_alarms  # in intervals: a Poisson stream
        self._waiting: deque[tuple[int, list[Detection]]] = deque()

    def arrivals(self, heard: list[Heard], now_ns: int) -> list[Detection]:
        """Queue what was heard, and return what has arrived by ``now_ns``: by interval, the strongest first."""
        for stretch, rows in heard:
            for row in range(rows.start, rows.stop):
                if (found := self._crossings(stretch, row)) and stretch.listened[row]:
                    self._waiting.append(((stretch.first + row + 1) * self._interval_ns + self._delay_ns, found))
        arrived = []
        while self._waiting and self._waiting[0][0] <= now_ns:
            arrived += self._waiting.popleft()[1]
        return arrived

    def _crossings(self, stretch: IntervalBlock, row: int) -> list[Detection]:
        interval, found = stretch.first + row, []
        if self._next_false < interval:  # the run began late
            self._next_false += interval
        time_ns = interval * self._interval_ns + self._interval_ns // 2
        for target, statistic in enumerate(stretch.statistic[row].tolist()):
            if statistic > self._threshold:
                u, _, v = stretch.middle.directions[row, target].tolist()
                truth, normals = (stretch.middle.range_m.item(row, target), u, v), stretch.errors[row, target].tolist()
                echo = max(stretch.snr.item(row, target) * stretch.amplitude.item(row, target) ** 2, 1.0)
                if stretch.moments_w.item(row, target, 1):
                    normals[0] /= float(stretch.bandwidth_share(row, target))
                errors = zip(truth, normals, self._unit_error, strict=True)
                found.append(self._detection(time_ns, statistic, *(x + n * e / echo**0.5 for x, n, e in errors)))
        while self._next_false < interval + 1:
            place, radius, turn = self._draws.random(3).tolist()
            u, v = 2 * radius - 1, 0.0
            if self._unit_error[2]:
                u, v = radius**0.5 * math.cos(math.tau * turn), radius**0.5 * math.sin(math.tau * turn)
            statistic = self._threshold + self._draws.exponential()
            found.append(self._detection(time_ns, statistic, place * self._budget.swath_m, u, v))
            self._next_false += self._draws.exponential() / self._false_alarms
        return sorted(found, key=lambda detection: -detection.snr_db) if len(found) > 1 else found

    def _detection(self, time_ns: int, statistic: float, range_m: float, u: float, v: float) -> Detection:
        """A receiver without height reports the angle from broadside as the azimuth, at zero elevation."""
        elevation = math.asin(min(max(v, -1.0), 1.0)) if self._unit_error[2] else 0.0
        azimuth = math.asin(min(max(u / math.cos(elevation), -1.0), 1.0))
        angles_deg = math.degrees(azimuth), math.degrees(elevation)
        return Detection(time_ns, max(range_m, 0.0), *angles_deg, 10 * math.log10(statistic))
