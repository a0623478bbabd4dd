"""Switch networks and hard limits, against brute force and SciPy's matching."""

from itertools import combinations

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from dfrc_sim import AntennaArray, InputError, SwitchNetwork
from dfrc_sim.model.hardware import FrontEndLimits, PowerModel, within_hardware
from dfrc_sim.model.subsets import ANTENNA_OF, connect, match, may_add, new_matching, swap_partners


def legal(reach, chains, subset):
    matched = maximum_bipartite_matching(csr_array(reach[:, list(subset)]))
    return len(subset) <= chains and (matched >= 0).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_rule_agrees_with_scipy_through_adds_swaps_and_drops(seed):
    rng = np.random.default_rng(seed)
    reach, chains = (rng.random((5, 9)) < rng.uniform(0.15, 0.5)).astype(np.int64), int(rng.integers(4, 6))
    matching, on = new_matching(5), []
    for n in rng.integers(0, 9, 25).tolist():
        if n in on:
            on.remove(n)
            assert match(reach, chains, np.array(on, np.int64), matching) == len(on)
            continue
        swap_partners(reach, n, matching, partners := np.full(9, -1, np.int64))
        for leaving in on:
            assert partners[leaving] == legal(reach, chains, {*on, n} - {leaving})
        fits = legal(reach, chains, [*on, n])
        assert may_add(reach, chains, n, matching) == fits == connect(reach, chains, n, matching)
        on += [n] * int(fits)
        held = {k: antenna for k, antenna in enumerate(matching[ANTENNA_OF]) if antenna >= 0}
        assert sorted(held.values()) == sorted(on) and all(reach[k, antenna] for k, antenna in held.items())


def test_a_full_network_only_counts():
    full, matching = np.zeros((0, 6), np.int64), new_matching(0)
    assert match(full, 3, np.arange(5, dtype=np.int64), matching) == 3
    swap_partners(full, 5, matching, partners := np.zeros(6, np.int64))
    assert not may_add(full, 3, 5, matching) and partners[:3].all()


def test_groups_are_runs_and_fail_with_their_chain():
    assert SwitchNetwork.grouped(8, 4).reach.argmax(axis=0).tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    uneven = SwitchNetwork.grouped(16, 10).reach
    assert (uneven.sum(axis=0) == 1).all() and set(uneven.sum(axis=1)) == {1, 2}
    limits = FrontEndLimits(AntennaArray.ula(8), 4, SwitchNetwork.grouped(8, 4))
    left = limits.working(np.arange(8) != 0, [True, False, True, True])
    assert left.rf_chains == 3 and left.legal_part(range(8)).tolist() == [1, 4, 6]
    assert not limits.working(np.ones(8, bool), np.zeros(4, bool)).allows([0])


@pytest.mark.parametrize("seed", range(6))
def test_the_strongest_legal_rows_are_kept_and_held_to_both_limits(seed):
    rng = np.random.default_rng(seed)
    reach, weights = rng.random((3, 7)) < 0.4, rng.normal(size=(7, 2)) + 1j * rng.normal(size=(7, 2))
    limits = FrontEndLimits(AntennaArray.ula(7), 3, SwitchNetwork(reach), 2.0, 3.0, np.arange(7) != seed)
    held, row_w = within_hardware(limits, weights), (abs(weights) ** 2).sum(axis=1)
    subsets = [s for size in (1, 2, 3) for s in combinations(set(range(7)) - {seed}, size) if legal(reach, 3, s)]
    best = sorted(max(subsets, key=lambda subset: row_w[list(subset)].sum()))
    capped_w = np.minimum(row_w[best], 2.0)
    assert np.flatnonzero(held.any(axis=1)).tolist() == best
    np.testing.assert_allclose((abs(held[best]) ** 2).sum(axis=1), capped_w * min(1, 3.0 / capped_w.sum()))
    assert limits.holds(held) and not limits.holds(weights)
    np.testing.assert_array_equal(within_hardware(limits, held), held)


def test_a_network_must_fit_the_array():
    with pytest.raises(InputError, match=r"shape \(3, 8\)"):
        FrontEndLimits(AntennaArray.ula(8), 3, SwitchNetwork.grouped(8, 2))
    with pytest.raises(InputError, match="booleans"):
        SwitchNetwork([[0, 1], [2]])


def test_a_chain_costs_as_much_as_its_worth_in_radiated_power():
    model = PowerModel(static_w=10, chain_w=0.4, amplifier_efficiency=0.5, loss_db=10 * np.log10(2), shifter_w=0.03)
    assert model.consumed_w(2.0, 10, 100) == pytest.approx(10 + 4 + 3 + 8)
    assert model.consumed_w(2.0 + model.chain_cost_w, 9) == pytest.approx(model.consumed_w(2.0, 10))
