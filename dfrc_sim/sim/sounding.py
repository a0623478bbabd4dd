"""What the station learns of the channels: the only path from the truth to the controller, besides SINR reports."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dfrc_sim.model.values import Complexes, Floats
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.world.draws import generator
from dfrc_sim.world.world import World

_BLOCK_INSTANTS = 2048
_BLOCK_VALUES = 1 << 17
_ERROR_CHUNK = 16  # soundings that share a random stream; changing it changes every run's errors


def block_instants(world: World) -> int:
    """How many instants to ask of the world at once: many, within a bounded memory."""
    return min(max(_BLOCK_VALUES // (max(world.max_present, 1) * len(world.array)), 1), _BLOCK_INSTANTS)


@dataclass(frozen=True, slots=True)
class Sounding:
    """One sounding, taken at ``time_ns`` and in the controller's hands at ``arrives_ns``.

    Attributes:
        present: who is connected. That is known even of users whose estimates were lost.
        heard: the users with an estimate.
        channels, directions: their estimates (heard, N), and their directions (heard, 3).
    """

    time_ns: int
    arrives_ns: int
    present: list[int]
    heard: list[int]
    channels: Complexes
    directions: Floats


class _Errors:
    """Unit complex Gaussians (N,) that depend on the seed, the user's name and the sounding's number alone."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._chunk = -1
        self._drawn: dict[int, Complexes] = {}

    def draw(self, user: int, number: int) -> Complexes:
        chunk, row = divmod(number, _ERROR_CHUNK)
        if chunk != self._chunk:
            self._chunk, self._drawn = chunk, {}
        if user not in self._drawn:
            stream = generator(self._world.scenario.seed, "sounding", self._world.user_names[user], chunk)
            parts = stream.normal(scale=0.5**0.5, size=(_ERROR_CHUNK, 2 * len(self._world.array)))
            self._drawn[user] = parts.view(complex)
        return self._drawn[user][row]


def soundings(world: World) -> Iterator[Sounding]:
    """Every sounding of the run: estimate = h + e, with e white and E|e|^2 = |h|^2 10^(csi.error_db / 10)."""
    scenario, csi, errors = world.scenario, world.scenario.csi, _Errors(world)
    period_ns = scenario.frame_ns if csi.perfect else nanoseconds(csi.period_ms / 1e3)
    delay_ns = 0 if csi.perfect else nanoseconds(csi.delay_ms / 1e3)
    count, size = -(-scenario.end_ns // period_ns), block_instants(world)
    for first in range(0, count, size):
        numbers = range(first, min(first + size, count))
        block = world.sample(np.array(numbers) * period_ns)
        estimates = block.channels.copy()
        if not csi.perfect:
            noise = np.zeros_like(estimates)
            for row, column in np.argwhere(block.present).tolist():
                noise[row, column] = errors.draw(int(block.ids[column]), first + row)
            gain = (estimates.real**2 + estimates.imag**2).mean(axis=2, keepdims=True)
            estimates += noise * np.sqrt(gain * 10 ** (csi.error_db / 10))
        for row, number in enumerate(numbers):
            time_ns, present = number * period_ns, block.present[row]
            heard = present if csi.perfect else present & ~world.timeline.at(time_ns).csi_lost[block.ids]
            yield Sounding(
                time_ns,
                time_ns + delay_ns,
                block.ids[present].tolist(),
                block.ids[heard].tolist(),
                estimates[row, heard],
                block.directions[row, heard],
            )
