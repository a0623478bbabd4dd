"""The hard-frames mode: cold starts, jumps in the channel and impossible frames, on a fixed cycle."""

import numpy as np

from dfrc_sim.model.problem import Problem
from dfrc_sim.studies.timing.samples import Cause
from dfrc_sim.world.draws import generator

CYCLE = 100
COLD_AT, JUMPED, IMPOSSIBLE = 20, range(45, 55), range(75, 80)  # places in the cycle


def harden(problem: Problem, frame: int, seed: int) -> tuple[Problem, Cause]:
    """What the test's ``frame`` gets in place of ``problem``, and the name of the change."""
    cycle, place = divmod(frame, CYCLE)
    users = len(problem.channels)
    if place == COLD_AT:
        return problem, Cause.COLD_START
    if users and place in JUMPED:
        return _jumped(problem, generator(seed, "jump", cycle)), Cause.CHANNEL_JUMP
    if users and place == JUMPED.stop:  # the jump back
        return problem, Cause.CHANNEL_JUMP
    if place in IMPOSSIBLE and (users or problem.radar is not None):
        return _impossible(problem), Cause.IMPOSSIBLE
    return problem, Cause.NONE


def _jumped(problem: Problem, draws: np.random.Generator) -> Problem:
    """Half of each channel's power is replaced by new Rayleigh scatter."""
    channels = problem.channels
    scatter = draws.normal(scale=0.5**0.5, size=(len(channels), 2 * channels.shape[1])).view(complex)
    level = np.sqrt(np.mean(np.abs(channels) ** 2, axis=1, keepdims=True))
    return problem.replace(channels=0.5**0.5 * (channels + level * scatter))


def _impossible(problem: Problem) -> Problem:
    """A problem that provably has no solution."""
    channels, targets_db = problem.channels.copy(), problem.sinr_target_db.copy()
    if len(channels) > 1:  # two users on one channel cannot both be above 0 dB
        channels[1], targets_db[:2] = channels[0], np.maximum(targets_db[:2], 3.0)
        return problem.replace(channels=channels, sinr_target_db=targets_db)
    # With P an antenna no response |v^H W|^2 passes P (sum of |v_n|)^2, so P is set to give half of what is needed.
    if problem.radar is not None:
        needed_w, reach = problem.radar.floor_w.max(initial=1.0), float(len(problem.array))
    else:
        needed_w, reach = problem.noise_power_w[0] * 10 ** (targets_db[0] / 10), float(np.abs(channels).sum())
    return problem.replace(antenna_power_w=0.5 * needed_w / (reach or 1.0) ** 2)
