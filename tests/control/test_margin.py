import numpy as np
import pytest

from dfrc_sim import InputError
from dfrc_sim.control.margin import AdaptiveMargin


def closed_loop(margin, losses_db, delay=5):
    """The margins used, where each frame's SINR is the promised one less a loss, and is reported late."""
    used = []
    for frame in range(len(losses_db)):
        if frame >= delay:
            promised = 10 + used[frame - delay]
            margin.report(0, 10.0, promised, promised - losses_db[frame - delay])
        used.append(margin.margin_db(0))
    return np.array(used)


@pytest.mark.parametrize("target", [0.005, 0.05, 0.2])
def test_outage_settles_at_its_target(target):
    losses = np.random.default_rng(1).normal(0, 0.5, 40_000)
    used = closed_loop(AdaptiveMargin(target), losses)
    assert (losses > used + 0.01)[10_000:].mean() == pytest.approx(target, rel=0.25)


def test_the_margin_follows_the_size_of_the_losses():
    losses = np.random.default_rng(2).normal(0, 1, 3000) * np.repeat([0.1, 1.0, 0.1], 1000)
    calm, rough, calm_again = closed_loop(AdaptiveMargin(), losses).reshape(3, -1)[:, 500:].mean(axis=1)
    assert max(calm, calm_again) < 0.5
    assert rough > 2


def test_a_spell_at_the_limit_is_soon_forgotten():
    used = closed_loop(AdaptiveMargin(max_db=4), np.r_[np.full(2000, np.inf), np.zeros(500)])
    assert used.max() == 4
    assert used[-1] < 0.1


def test_a_design_that_fell_short_teaches_nothing_and_users_are_kept_apart():
    margin = AdaptiveMargin()
    start = margin.margin_db(0)
    margin.report(0, 10.0, 7.0, 3.0)
    margin.report(1, 10.0, 12.0, 9.0)
    assert margin.margin_db(0) == start < margin.margin_db(1)
    margin.keep([0])
    assert margin.margin_db(1) == start


@pytest.mark.parametrize("arguments", [{"target_outage": 0}, {"target_outage": 5}, {"max_db": -1}, {"max_db": np.nan}])
def test_bad_settings_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        AdaptiveMargin(**arguments)
