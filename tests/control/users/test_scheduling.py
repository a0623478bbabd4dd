"""Who is served: the two counting rules, and shedding in overload."""

import numpy as np
import pytest

from dfrc_sim import AntennaArray, Demand, HardwareState, RadarSettings, SinrReport

ARRAY = AntennaArray.ula(16)
SPREAD = 30 * ARRAY.steering([-55, -35, -15, 15, 35, 55])


def served(command):
    return command.user_ids.tolist()


def reported(rig, channels, frames, **first):
    """Commands of a still channel, with exact reports."""
    commands, reports = [], ()
    for frame in range(frames):
        command = rig.step(frame, channels, reports=reports, **({} if frame else first))
        times_ns = np.full(len(command.user_ids), frame * 1_000_000)
        reports = (SinrReport(command.user_ids, rig.sinr_db(channels, command), times_ns),)
        commands.append(command)
    return commands


def success(rig, channels, commands, target_db):
    met = np.zeros((len(commands), len(channels)), bool)
    for frame, command in enumerate(commands):
        met[frame, command.user_ids] = rig.sinr_db(channels, command) >= target_db - 0.01
    return met


def test_first_come_keeps_its_users_until_one_leaves(bench):
    rig = bench(admission="first-come", max_users=2)
    assert served(rig.step(0, SPREAD[[4, 5]], [7, 9])) == [7, 9]
    command = rig.step(1, SPREAD[[0, 4, 5]] * [[9], [1], [1]], [3, 7, 9])
    assert served(command) == [7, 9]
    assert [(notice.kind, notice.user) for notice in command.info.notices] == [("refuse", 3)]
    assert served(rig.step(2, demand=Demand(np.array([3, 9]), np.array([10.0, 10.0])))) == [3, 9]


def test_the_strongest_must_lead_by_three_db(bench):
    rig = bench(admission="strongest", max_users=1)
    chosen = [served(rig.step(frame, SPREAD[:2] * [[1], [gain]])) for frame, gain in enumerate([0.9, 1.4, 1.42, 0.8])]
    assert chosen == [[0], [0], [1], [1]]


@pytest.mark.parametrize(("rule", "count"), [("first-come", 3), ("strongest", 3), ("shed", 6)])
def test_only_the_counting_rules_halve_the_room_beside_a_radar(bench, rule, count):
    radar = RadarSettings(floor_w=1.0, ceiling_w=100.0)
    rig = bench(admission=rule, rf_chains=6, radar=radar, sinr_target_db=0)
    assert len(served(reported(rig, SPREAD, 40)[-1])) == count


@pytest.mark.parametrize("rule", ["first-come", "strongest", "shed"])
def test_failed_chains_shrink_the_room_and_no_channel_is_refused(bench, rule):
    rig = bench(admission=rule)
    command = rig.step(0, SPREAD * (np.arange(6) != 1)[:, None])
    assert served(command) == [0, 2, 3, 4, 5]
    assert ("refuse", "no channel", 1) in command.info.notices
    command = rig.step(1, hardware=HardwareState(np.ones(16, bool), np.arange(10) < 2))
    assert len(served(command)) == 2 == np.count_nonzero(command.weights.any(axis=1))


def test_users_who_outnumber_the_room_take_equal_turns(bench):
    rig = bench(max_users=2, budget_s=60e-6)
    met = success(rig, SPREAD, reported(rig, SPREAD, 2000), 10)
    assert met.sum(axis=1).min() == 2
    assert met.mean(axis=0).min() > 0.25


def test_two_users_on_one_channel_take_turns_and_the_rest_are_served_well(bench):
    channels = SPREAD[[0, 0, 2, 4]]
    rig = bench(antenna_power_w=1.0, budget_s=100e-6)
    commands = reported(rig, channels, 1500)
    shares = success(rig, channels, commands, 10).mean(axis=0)
    assert shares[2:].min() > 0.95
    assert shares[:2].min() > 0.25 and shares[:2].sum() > 0.8
    assert {user for command in commands for user in command.info.shed_ids} == {0, 1}
    powers_w = [np.vdot(command.weights, command.weights).real for command in commands[50:]]
    assert max(powers_w) < 10 * np.median(powers_w)


def test_a_shed_user_returns_when_there_is_room(bench):
    rig = bench(antenna_power_w=1.0, budget_s=100e-6)
    clash = reported(rig, SPREAD[[0, 0, 2]], 60)
    assert any(command.info.shed_ids for command in clash)
    later = [rig.step(frame, SPREAD[[0, 4, 2]]) for frame in range(60, 200)]
    assert all(served(command) == [0, 1, 2] for command in later[-40:])


def test_nobody_is_shed_for_a_floor_that_is_out_of_reach(bench):
    radar = RadarSettings(floor_w=1e4, ceiling_w=1e4)
    rig = bench(antenna_power_w=1.0, radar=radar, budget_s=100e-6)
    assert served(reported(rig, SPREAD[:3], 150)[-1]) == [0, 1, 2]
