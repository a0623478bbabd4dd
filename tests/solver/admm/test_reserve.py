import math

import numpy as np

from dfrc_sim.solver.admm.reserve import Reserve


def test_the_reserve_grows_to_cover_a_machines_stalls_and_is_given_back():
    reserve, rng, budget_ns = Reserve(), np.random.default_rng(0), 1e6
    at_first_ns, late = reserve.usable_ns(budget_ns), []
    for stall_ns in rng.exponential(2e5, 20_000) * (rng.random(20_000) < 0.02):
        took_ns = reserve.usable_ns(budget_ns) + stall_ns
        reserve.learn(budget_ns, took_ns)
        late.append(took_ns > budget_ns)
        assert reserve.usable_ns(budget_ns) >= budget_ns / 2
    assert np.mean(late) < 0.006  # with the first reserve it would be 0.02 exp(-33 / 200) = 0.017
    for _ in range(5000):
        reserve.learn(budget_ns, 0)
    assert reserve.usable_ns(budget_ns) >= at_first_ns > 0.9 * budget_ns
    assert reserve.usable_ns(math.inf) == math.inf


def test_stalls_that_no_reserve_could_cover_do_not_raise_it():
    reserve = Reserve()
    at_first_ns = reserve.usable_ns(1e5)
    for _ in range(100):
        reserve.learn(1e5, 4_000_000)
    assert reserve.usable_ns(1e5) == at_first_ns
