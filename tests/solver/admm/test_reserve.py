import math

import numpy as np

from dfrc_sim.solver.admm.wall_reserve import Reserve


def test_the_reserve_grows_to_cover_a_machines_stalls_and_is_given_back():
    reserve, rng, budget_ns = Reserve(), np.random.default_rng(0), 1e6
    at_first_ns, late = reserve.usable_ns(budget_ns, 0), []
    for stall_ns in rng.exponential(2e5, 20_000) * (rng.random(20_000) < 0.02):
        took_ns = reserve.usable_ns(budget_ns, 0) + stall_ns
        reserve.learn(budget_ns, took_ns)
        late.append(took_ns > budget_ns)
        assert reserve.usable_ns(budget_ns, 0) >= budget_ns / 2
    assert np.mean(late) < 0.007  # with the first reserve it would be 0.02 exp(-33 / 200) = 0.017
    for _ in range(5000):
        reserve.learn(budget_ns, 0)
    assert reserve.usable_ns(budget_ns, 0) >= at_first_ns > 0.9 * budget_ns
    assert reserve.usable_ns(math.inf, 0) == math.inf


def test_stalls_that_no_reserve_could_cover_do_not_raise_it():
    reserve = Reserve()
    at_first_ns = reserve.usable_ns(1e5, 0)
    for _ in range(100):
        reserve.learn(1e5, 4_000_000)
    assert reserve.usable_ns(1e5, 0) == at_first_ns


def test_a_step_ends_before_a_timer_tick_that_would_make_it_late():
    def late_share(reserve, budget_ns=80_000, stall_ns=60_000):
        late = []
        for began_ns in np.random.default_rng(0).integers(10**10, size=20_000).tolist():
            ends_ns, to_tick_ns = reserve.usable_ns(budget_ns, began_ns) + 2000, -began_ns % 4_000_000
            took_ns = max(ends_ns, to_tick_ns + stall_ns) if to_tick_ns < ends_ns else ends_ns
            reserve.learn(budget_ns, took_ns)
            late.append(took_ns > budget_ns)
        return np.mean(late)

    assert late_share(Reserve(4_000_000)) == 0
    assert late_share(Reserve()) > 0.005
