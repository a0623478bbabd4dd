"""The hard-frames mode: jumps in the channel, impossible demands and cold starts, on a fixed cycle."""

import numpy as np

from dfrc_sim.control.io.messages import Demand, Observation, Sounding
from dfrc_sim.studies.timing.recording import merged
from dfrc_sim.studies.timing.samples import Cause
from dfrc_sim.world.draws import generator

CYCLE = 100
# Places in the cycle. The cold start comes last, so that the station's memory of the others does not spoil the rest.
JUMPED, IMPOSSIBLE, COLD_AT = range(5, 15), range(15, 20), 20
_IMPOSSIBLE_DB = 60.0


class HardFrames:
    """Takes one pass of a recording's observations, in order."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._known = Observation(0)  # what a station that has just been reset must be told again

    def harden(self, observation: Observation, frame: int) -> tuple[Observation, Cause]:
        """What the test's ``frame`` gets in place of ``observation``, and the name of the change."""
        known = merged(self._known, observation)
        self._known = known = known._replace(soundings=known.soundings[-1:], cues=known.cues[-2:], detections=())
        cycle, place = divmod(frame, CYCLE)
        if place == COLD_AT:
            return known, Cause.COLD_START
        if not known.soundings or not len(known.soundings[0].user_ids):
            return observation, Cause.NONE
        newest = known.soundings[0]
        if place not in JUMPED and place not in IMPOSSIBLE:
            return observation, Cause.NONE
        channels = _jumped(newest, generator(self._seed, "jump", cycle))
        if place in IMPOSSIBLE:  # two users on one channel cannot both be above 0 dB
            channels[..., 1:, :] = channels[..., :1, :]
        if observation.soundings or place in (JUMPED.start, IMPOSSIBLE.start):
            channels.flags.writeable = False
            observation = observation._replace(soundings=(Sounding(observation.time_ns, newest.user_ids, channels),))
        if place in JUMPED:
            return observation, Cause.CHANNEL_JUMP
        demand = Demand(newest.user_ids, np.full(len(newest.user_ids), _IMPOSSIBLE_DB))
        return observation._replace(demand=demand), Cause.IMPOSSIBLE


def _jumped(sounding: Sounding, draws: np.random.Generator) -> np.ndarray:
    """Half of each channel's power is replaced by new Rayleigh scatter, which is the same all over a band."""
    channels = sounding.channels
    scatter = draws.normal(scale=0.5**0.5, size=(len(sounding.user_ids), 2 * channels.shape[-1])).view(complex)
    level = np.sqrt(np.mean(np.abs(channels) ** 2, axis=(0, 2) if channels.ndim == 3 else 1))[:, None]
    return 0.5**0.5 * (channels + level * scatter)
