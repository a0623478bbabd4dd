import numpy as np
import pytest

from dfrc_sim.model.channels.delay_spread import median_delay_spread_s, null_width_hz


@pytest.mark.parametrize(
    ("macro", "los", "ns"), [(False, True, 50), (False, False, 103), (True, True, 93), (True, False, 364)]
)
def test_the_medians_at_3_5_ghz(macro, los, ns):
    assert 1e9 * median_delay_spread_s(macro, los, 3.5) == pytest.approx(ns, abs=0.6)


@pytest.mark.parametrize("depth_db", [10.0, 20.0])
def test_that_far_from_its_frequency_a_null_leaks_its_depth(depth_db):
    """Paths with an exponential profile, less their mean delay, whose gains after the precoder sum to nothing."""
    rng, spread_s = np.random.default_rng(0), 100e-9
    delays_s = rng.exponential(spread_s, (2000, 100)) - spread_s
    gains = rng.normal(size=(2000, 100, 2)) @ [1, 1j] / np.sqrt(200)
    gains -= gains.mean(axis=1, keepdims=True)
    leak = (gains * np.exp(2j * np.pi * null_width_hz(spread_s, depth_db) * delays_s)).sum(axis=1)
    assert -10 * np.log10(np.mean(abs(leak) ** 2)) == pytest.approx(depth_db, abs=1.0)
    assert null_width_hz(spread_s, -depth_db) == null_width_hz(spread_s, 0.0)
