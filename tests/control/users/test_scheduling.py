"""Who is served: the two counting rules, and shedding in overload."""

import numba
import numpy as np
import pytest

from dfrc_sim import AntennaArray, Demand, HardwareState, RadarSettings, SinrReport
from dfrc_sim.control.users.overload import relieve_overload

ARRAY = AntennaArray.ula(16)
SPREAD = 30 * ARRAY.steering([-55, -35, -15, 15, 35, 55])
RELIEVE = numba.njit(lambda state: relieve_overload(state))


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


@pytest.mark.parametrize(("held_frames", "users"), [(0, 2), (2, 2), (3, 1)])
def test_users_make_way_for_a_broken_mask_and_not_for_its_guard(bench, held_frames, users):
    rig = bench(radar=RadarSettings(floor_w=10.0, ceiling_w=1.0))
    assert served(reported(rig, SPREAD[[0, 5]], 30)[-1]) == [0, 1]
    state = rig.station.state
    state.radar_failing_frames, state.held_frames = 5, held_frames
    RELIEVE(state)
    assert state.schedule.users == users


def test_everyone_in_a_crowd_is_served_but_for_those_out_of_reach(bench):
    channels = 30 * ARRAY.steering(np.linspace(-60, 60, 30))
    channels[[20, 25]] *= 1e-3
    rig = bench(antenna_power_w=1.0, max_users=6, budget_s=100e-6)
    commands = reported(rig, channels, 1000)
    shares = success(rig, channels, commands, 10).mean(axis=0)
    assert np.delete(shares, [20, 25]).min() > 0.05
    assert not {20, 25} & {user for command in commands for user in served(command)}


@pytest.mark.parametrize(("snr_db", "gets_turns"), [(9, False), (16, True)])
def test_a_turn_needs_a_channel_that_can_meet_the_target_at_full_power(bench, snr_db, gets_turns):
    channels = SPREAD[[0, 5]].copy()
    channels[1] *= 10 ** (snr_db / 20) / np.linalg.norm(channels[1])
    rig = bench(total_power_w=1.0, max_users=1, budget_s=60e-6)
    assert any(served(command) == [1] for command in reported(rig, channels, 300)) == gets_turns


def with_losses(rig, channels, frames, loss_db):
    """Commands whose reports lie ``loss_db(served ids)`` under the target of 10 dB."""
    commands, reports = [], ()
    for frame in range(frames):
        commands.append(command := rig.step(frame, channels, reports=reports))
        ids = command.user_ids
        reports = (SinrReport(ids, 10.0 - loss_db(ids), np.full(len(ids), frame * 1_000_000)),)
    return commands


@pytest.mark.parametrize(("loss_db", "probed"), [(20.0, True), (-1.0, False)])
def test_a_user_whose_turns_fail_gets_ever_rarer_probes(bench, loss_db, probed):
    rig = bench(max_users=2, budget_s=60e-6)
    commands = with_losses(rig, SPREAD[:4], 2500, lambda ids: np.where(ids == 3, loss_db, -1.0))
    share = np.mean([3 in served(command) for command in commands[1000:]])
    assert 0 < share < 0.08 if probed else share > 0.35


@pytest.mark.parametrize(("cured", "least", "most"), [(True, 3.0, 3.5), (False, 3.8, 4.0)])
def test_shedding_lasts_only_where_it_cures_the_others(bench, cured, least, most):
    rig = bench(budget_s=60e-6)
    rig.station.state.uncertainty.error_weight = 1e4  # so that allowances are cut, as in a real overload
    commands = with_losses(
        rig, SPREAD[:4], 1000, lambda ids: np.full(len(ids), -1.0 if cured and len(ids) < 4 else 4.0)
    )
    assert least <= np.mean([len(served(command)) for command in commands]) <= most


def test_chains_grow_cheap_while_users_fail_and_dear_again_afterwards(bench):
    rig = bench(chain_cost_w=0.2, budget_s=100e-6, admission="first-come")
    losses_db = iter([-1.0] * 200 + [1.0] * 20 + [-1.0] * 700)
    costs_w = []

    def loss_db(ids):
        costs_w.append(rig.station.problem_record().hardware.chain_cost_w)
        return np.full(len(ids), next(losses_db))

    commands = with_losses(rig, SPREAD[:2] / 10, 920, loss_db)
    chains = [np.count_nonzero(command.weights.any(axis=1)) for command in commands]
    assert costs_w[199] == costs_w[-1] == 0.2
    assert costs_w[221] < 0.01
    assert chains[260] > max(chains[199], chains[-1])
