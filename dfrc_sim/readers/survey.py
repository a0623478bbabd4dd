"""What a series of channels is like: whom beams can tell apart, how fast it changes, and what array it suits."""

import numpy as np

from dfrc_sim.model.values import Complexes, Ints

LEAST_CORRELATION = 0.7  # between successive samples, for interpolation to be trusted
MOST_LOSS = 4.0  # in power, that a user may pay for the nulls toward the others
GAIN_RANGE_DB = 20.0  # under the median, past which a user is too faint to suggest
_MOST_STEPS, _MOST_USERS = 16, 512


def _spread(count: int, most: int) -> Ints:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int64))


def _unit(channels: Complexes) -> Complexes:
    """Each channel with a norm of 1; zero stays zero."""
    return np.asarray(channels / np.maximum(np.linalg.norm(channels, axis=-1, keepdims=True), 1e-300))


def separable_users(channels: Complexes, most: int) -> list[int]:
    """Up to ``most`` users of (T, M, N) channels, of ordinary strength, whom zero forcing serves cheaply.

    With unit channels H, user m pays the factor [(H H^H)^-1]_mm for the others' nulls. Users are added one by one, each
    time the one with the least sum of those factors, while no factor's mean over time passes ``MOST_LOSS``.
    """
    heard = np.asarray(channels.any(axis=2))
    usual = np.flatnonzero(heard.sum(axis=0) >= 0.9 * heard.sum(axis=0).max())
    usual = usual[_spread(len(usual), _MOST_USERS)]
    steps = np.flatnonzero(heard[:, usual].any(axis=1))
    taken = channels[steps[_spread(len(steps), _MOST_STEPS)][:, None], usual]
    gains = np.mean(np.abs(taken) ** 2, axis=(0, 2))
    faintness = np.maximum(np.median(gains) / np.maximum(gains, 1e-300), 1)
    units, chosen = _unit(taken), [int(np.abs(gains - np.median(gains)).argmin())]
    others = np.setdiff1d(np.flatnonzero(faintness <= 10 ** (GAIN_RANGE_DB / 10)), chosen)
    while len(chosen) < most and len(others):
        groups = np.column_stack([np.tile(chosen, (len(others), 1)), others])
        rows = units[:, groups]
        inverse = np.linalg.inv(rows @ rows.conj().swapaxes(-1, -2) + 1e-6 * np.eye(len(chosen) + 1))
        losses = (np.einsum("tgmm->tgm", inverse).real * rows.any(axis=-1)).mean(axis=0)
        costs = np.where(losses.max(axis=1) <= MOST_LOSS, (losses * faintness[groups]).sum(axis=1), np.inf)
        if np.isinf(costs.min()):
            break
        chosen.append(int(others[costs.argmin()]))
        others = np.delete(others, costs.argmin())
    return sorted(usual[chosen].tolist())


def _correlations(channels: Complexes, lag: int) -> Complexes:
    """h(t)^H h(t + lag) / (|h(t)| |h(t + lag)|) of (T, M, N) channels, at up to 256 times when a user is there."""
    first = _spread(len(channels) - lag, 256) if len(channels) > lag else np.zeros(0, np.int64)
    both = channels[first].any(axis=2) & channels[first + lag].any(axis=2)
    return np.asarray((_unit(channels[first]).conj() * _unit(channels[first + lag])).sum(axis=2)[both])


def correlation(channels: Complexes) -> float:
    """The median of Re(h^H h') / (|h| |h'|) over successive samples; 1 if there are none."""
    alike = _correlations(channels, 1).real
    return float(np.median(alike)) if alike.size else 1.0


def change(channels: Complexes, lag: int) -> float:
    """The share of a channel's power that is new after ``lag`` steps, in the worst tenth of cases."""
    alike = np.abs(_correlations(channels, lag)) ** 2
    return float(1 - np.quantile(alike, 0.1)) if alike.size else 0.0


def run_length(channels: Complexes) -> int | None:
    """If (T, M, N) channels look like a panel's and not a line's: how many successive antennas form a line."""
    steps, users, antennas = channels.shape
    units = _unit(channels[_spread(steps, 4)[:, None], _spread(users, 32)]).reshape(-1, antennas)

    units = units[units.any(axis=1)]

    def misfit(length: int) -> float:
        """The share of the power that the best plane wave leaves, on a panel made of lines of this length."""
        panels = units.reshape(len(units), antennas // length, length)
        beams = np.fft.fft2(panels, [4 * n for n in panels.shape[1:]])
        return float(1 - (np.abs(beams) ** 2).max(axis=(1, 2)).mean() / antennas)

    lengths = [length for length in range(2, antennas) if antennas % length == 0 and len(units)]
    best = min(lengths, key=misfit, default=None)
    return best if best and misfit(antennas) > 2 * misfit(best) + 0.1 else None
