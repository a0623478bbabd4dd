from itertools import groupby

import numpy as np
import pytest

from dfrc_sim.report.bins import MOST_STEPS, Distribution, Envelope, Spells, Steps


def pieces(rng, count):
    return np.split(np.arange(count), np.sort(rng.integers(0, count, 12)))


@pytest.mark.parametrize("frames", [0, 1, 799, 800, 801, 2000, 10**9 - 1])
def test_steps_cover_every_frame_once(frames):
    steps = Steps(frames, 1e-3)
    assert steps.count <= MOST_STEPS and steps.sizes.sum() == frames and (steps.sizes > 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_an_envelope_matches_a_plain_loop_wherever_batches_end(seed):
    rng = np.random.default_rng(seed)
    cells, values, envelope = rng.integers(0, 11, 300), rng.normal(size=300), Envelope(3, 4)
    values[rng.integers(0, 300, 20)], values[rng.integers(0, 300, 3)] = np.nan, -np.inf
    for rows in pieces(rng, 300):
        envelope.add(cells[rows], values[rows])
    own = [values[cells == cell] for cell in range(11)]
    expected = [[np.nanmin(part), np.nanmax(part), part[np.isfinite(part)].mean()] for part in own] + [[np.nan] * 3]
    np.testing.assert_allclose(np.dstack([envelope.low, envelope.high, envelope.mean]).reshape(12, 3), expected)


@pytest.mark.parametrize("seed", range(20))
def test_spells_match_groupby_wherever_batches_end(seed):
    rng = np.random.default_rng(seed)
    flags, spells = rng.random(200) < rng.uniform(0.1, 1), Spells()
    for rows in pieces(rng, 200):
        spells.add(rows, flags[rows])
    found = [list(group) for flag, group in groupby(range(200), flags.item) if flag]
    longest = max(found, key=len)
    assert (spells.frames, spells.count) == (flags.sum(), len(found))
    assert (spells.longest, spells.longest_from) == (len(longest), longest[0])


def test_a_distribution_has_numpys_quantiles_whatever_the_batches():
    levels = np.random.default_rng(4).normal(5, 20, 3001)
    spread = Distribution(2)
    for part in np.array_split(np.r_[levels, [-np.inf] * 3001, np.nan], 7):
        spread.add(part, 1)
    found, shares = spread.cdf(1)
    assert (shares[0], shares[-1]) == (0.5, 1) and not len(spread.cdf(0)[0])
    assert [found[0], spread.median(), found[-1]] == pytest.approx(np.quantile(levels, [0, 0.5, 1]), abs=0.01)
