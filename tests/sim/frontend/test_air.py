"""When commands go on air, and what is silent, against figures worked out by hand.

A step takes 400 us of each 1000, and an antenna that radiates adds 4 W.
"""

import numpy as np
import pytest

from dfrc_sim import run_scenario
from dfrc_sim.control.io.messages import Command

US = 1000
SLEEPING = {"array.rf_chains": 4, "controller.objective": "consumed", "power.wake_us": 300.0}


def column(run, name):
    return run.frames[name].to_pylist()


def test_a_command_waits_for_its_instant_but_never_goes_on_air_before_it_is_computed(still, commanding):
    instants = [750 * US, 0, 3000 * US]
    station = commanding(lambda frame: commanding.on([0], frame + 1, on_air_ns=instants[min(frame, 2)]))
    run = run_scenario(still(), station=station)
    assert column(run, "mean_power_w")[:4] == pytest.approx([0.25, 0.4 + 0.6 * 4, 4, 0.4 * 9 + 0.6 * 16])
    assert (run.summary["deadline_miss"], run.summary["designs"]) == (0, 10)


@pytest.mark.parametrize(
    ("second_us", "on_air"), [(None, [-1, 1, 1, 1, 1]), (3500, [-1, -1, -1, 1, 1]), (4500, [-1, -1, -1, 0, 1])]
)
def test_a_later_command_that_goes_on_air_first_supersedes_a_waiting_one(still, commanding, second_us, on_air):
    instants = [3500 * US, second_us and second_us * US, 10**30]
    station = commanding(lambda frame: commanding.on([frame % 2], on_air_ns=instants[min(frame, 2)]))
    run = run_scenario(still(), station=station)
    assert column(run, "design_frame")[:5] == on_air
    assert run.summary["switches"] == (0 in on_air)


def test_chains_sleep_when_unused_and_take_time_to_wake(still, commanding):
    subsets = [[2], [2], [0, 2], [1, 2], [1]]
    station = commanding(lambda frame: commanding.on(subsets[min(frame, 4)]))
    run = run_scenario(still(SLEEPING), station=station)
    assert column(run, "mean_power_w")[:6] == pytest.approx([0.3 * 4, 4, 4 + 0.3 * 4, 8, 4 + 0.4 * 4, 4])
    assert column(run, "chains_on")[:6] == pytest.approx([0.6, 1, 1.6, 2, 1.4, 1])
    awake = run_scenario(still(SLEEPING | {"controller.objective": "radiated"}), station=station)
    assert column(awake, "mean_power_w")[:3] == pytest.approx([0.6 * 4, 4, 4 + 0.6 * 4])


def test_chains_wake_while_their_command_waits(still, commanding):
    station = commanding(lambda frame: commanding.on([0, 1], on_air_ns=(frame + 1) * 1000 * US))
    run = run_scenario(still(SLEEPING), station=station)
    assert column(run, "mean_power_w")[:2] == [0, 8]
    assert column(run, "chains_on")[:2] == pytest.approx([1.2, 2])


def test_a_chain_that_is_still_waking_is_no_quicker_on_another_antenna(still, commanding):
    station = commanding(lambda frame: commanding.on([min(frame, 1)]))
    run = run_scenario(still(SLEEPING | {"power.wake_us": 2100.0}), station=station)
    assert column(run, "mean_power_w")[:4] == pytest.approx([0, 0, 2, 4])


def test_a_failed_chain_takes_its_own_group_with_it_at_once(still, commanding):
    failure = {"kind": "chain_failure", "chains": [0], "at_s": 0.00275}
    scenario = still({"switch.network": "grouped"}, events=[failure])
    run = run_scenario(scenario, station=commanding(lambda _: commanding.on([1, 2])), trace=True)
    assert [row.nonzero()[0].tolist() for row in run.trace()["weights"][1:5]] == [[1, 2], [2], [2], [2]]
    assert column(run, "chains_on")[1:5] == pytest.approx([2, 1.75, 1, 1])


def test_only_a_newly_connected_antenna_is_silent_for_the_dead_time(still, commanding):
    station = commanding(lambda frame: commanding.on([0, 1 + (frame >= 2)]))
    run = run_scenario(still({"switch.dead_time_us": 100.0}), station=station)
    assert column(run, "mean_power_w")[:4] == pytest.approx([0.5 * 8, 8, 8 - 0.1 * 4, 8])


def test_a_subset_that_never_went_on_air_is_no_switch(still, commanding):
    station = commanding(lambda frame: commanding.on([1], on_air_ns=5000 * US) if frame == 1 else commanding.on([0]))
    assert run_scenario(still(), station=station).summary["switches"] == 0


def test_a_hybrid_array_s_chains_add_nothing_while_they_wake(still, commanding):
    """The first chain gives 4 W, and both give 20 W."""
    analog, baseband = np.array([[1.0, 1], [1, -1], [1, 1], [1, -1]]), np.array([[1.0], [2]])

    def answer(frame):
        chains = 1 + (frame >= 2)
        factors = {"analog": analog[:, :chains], "baseband": baseband[:chains]}
        return Command(factors["analog"] @ factors["baseband"], [0], **factors)

    run = run_scenario(still(SLEEPING | {"hybrid.enabled": True}), station=commanding(answer))
    assert column(run, "mean_power_w")[:4] == pytest.approx([0.3 * 4, 4, 0.7 * 4 + 0.3 * 20, 20])
