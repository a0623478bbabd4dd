import gc
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

from dfrc_sim.control.io.messages import Command
from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.sim.build import make_station
from dfrc_sim.studies.timing.hard import COLD_AT, IMPOSSIBLE, JUMPED, HardFrames
from dfrc_sim.studies.timing.player import Player
from dfrc_sim.studies.timing.recording import record_for_timing
from dfrc_sim.studies.timing.stopwatch import Stopwatch
from dfrc_sim.world.world import World


def play(scenario, machine, frames, paced=True, hard=False, pause_us=0, station=None, **options):
    recording = record_for_timing(scenario, frames)
    player = Player(recording, station or machine, frames, machine, paced=paced, hard=hard, **options)
    batches = []
    while player.done < frames:
        player.play_round()
        batches.append(player.samples())
        machine.time_ns += 1000 * pause_us
    return pa.Table.from_batches(batches).to_pydict()


def frames_with(samples, cause):
    return [frame for frame, causes in enumerate(samples["causes"]) if cause in causes]


def test_releases_are_absolute_however_late_each_wake_is(small, bench):
    machine = bench(wake_us=lambda step: 70)
    samples = play(small(), machine, 40)
    assert set(np.diff(machine.releases_ns)) == {1_000_000}
    assert (set(samples["wake_us"]), set(samples["compute_us"]), set(samples["response_us"])) == ({70}, {100}, {170})


def test_a_late_wake_shortens_the_budget_and_counts_against_the_deadline(small, bench):
    machine = bench(wake_us=[0, 60, 400, 401, 0].__getitem__)
    samples = play(small(), machine, 5)
    assert machine.budgets_us == [400, 340, 100, 100, 400]
    assert samples["deadline_miss"] == [False, False, False, True, False]
    assert frames_with(samples, "late wake") == [1, 2, 3]


@pytest.mark.parametrize("round_s", [1.0, 0.003, 0.001])
def test_frames_behind_an_overrun_are_missed_wherever_the_pauses_fall(small, bench, round_s):
    machine = bench(lambda antennas, budget, step: (3500 if step == 2 else 100, True))
    samples = play(small(), machine, 9, round_s=round_s, pause_us=77_777)
    assert samples["status"] == ["feasible"] * 3 + ["skipped"] * 3 + ["feasible"] * 3
    assert samples["deadline_miss"] == [False] * 2 + [True] * 4 + [False] * 3
    assert samples["compute_us"] == [100, 100, 3500, None, None, None, 100, 100, 100]
    assert set(samples["wake_us"]) == {0, None}
    sounded_ns = [sounding.time_ns for observation in machine.observations for sounding in observation.soundings]
    assert sounded_ns == list(range(0, 9_000_000, 1_000_000))  # the skipped frames' news came late, and only once


def test_a_frame_skipped_behind_a_timely_step_is_no_miss(small, bench):
    samples = play(small({"compute.budget_us": 2000.0}), bench(lambda *_: (1500, True)), 6)
    assert samples["status"] == ["feasible", "skipped"] * 3
    assert not any(samples["deadline_miss"])


def test_back_to_back_skips_nothing_and_never_waits(small, bench):
    machine = bench(lambda antennas, budget, step: (3500 if step == 2 else 500, True))
    samples = play(small(), machine, 8, paced=False, round_s=0.002)
    assert samples["frame"] == list(range(8))
    assert samples["deadline_miss"] == [False, False, True] + [False] * 5
    assert set(samples["wake_us"]) == {None} and not machine.releases_ns
    assert frames_with(samples, "after pause") == [3, 7]


def test_the_systems_counters_are_put_on_their_own_frames(small, bench):
    def step_us(antennas, budget, step):
        if step in (3, 4, 6):
            machine.counts[(3, 4, 6).index(step)] += 1
        return 100, True

    machine = bench(step_us)
    samples = play(small(events=[{"kind": "budget", "at_s": 0.04, "until_s": 0.042, "budget_us": 50.0}]), machine, 50)
    found = [frames_with(samples, cause) for cause in ("cold start", "preemption", "page fault", "garbage collection")]
    assert found == [[0], [3], [4], [6]]
    assert np.flatnonzero(samples["deadline_miss"]).tolist() == [40, 41]


def test_what_a_real_station_meets_is_put_on_its_own_frame(small, bench):
    users = [{"azimuth_deg": 20.0}, {"azimuth_deg": -30.0, "arrive_s": 0.01, "leave_s": 0.02}]
    radar = {"mode": "scan", "scan_deg": [0.0, 10.0], "dwell_ms": 35.0}
    array, events = {"antennas": 12, "rf_chains": 8}, [{"kind": "chain_failure", "at_s": 0.03}]
    scenario = small(users=users, events=events, radar=radar, array=array)
    samples = play(scenario, bench(), 50, station=make_station(scenario))
    found = [frames_with(samples, cause) for cause in ("arrival", "departure", "hardware change", "mask change")]
    assert found == [[10], [20], [30], [34]]  # the next sector is designed a frame ahead
    assert 30 in frames_with(samples, "switch") and frames_with(samples, "sounding") == list(range(1, 50))


def test_users_report_on_the_timed_stations_own_designs(small, bench):
    scenario, machine = small({"csi.feedback_delay_ms": 1.5, "csi.report_step_db": 0.001}), bench()
    play(scenario, machine, 10)
    world, reports = World(scenario), [observation.reports for observation in machine.observations]
    heard_w = np.abs(world.sample(400_000 + 1_000_000 * np.arange(7)).channels[:, 0].sum(axis=1)) ** 2  # weights of 1
    expected_db = 10 * np.log10(np.minimum(heard_w[:-1], heard_w[1:]) / world.noise_power_w)
    assert reports[:4] == [()] * 4 and [r.designed_ns[0] for (r,) in reports[4:]] == list(range(0, 6 * 10**6, 10**6))
    assert [r.sinr_db[0] for (r,) in reports[4:]] == pytest.approx(expected_db - 0.0005, abs=0.00052)


SMALL_BAND = {"band.subbands": 4, "band.points": 8, "duration_s": 0.04, "csi.report_step_db": 0.0}


def test_users_of_a_band_report_their_effective_sinr(bench):
    scenario, machine, seen = load_scenario("carrier", SMALL_BAND | {"monitor.eesm_beta": 3.0}), bench(), []
    weights = np.random.default_rng(0).normal(size=(4, 16, 4)).view(complex)

    def step(observation):
        seen.append(observation)
        return Command(weights, np.array([2, 0]))

    samples = play(scenario, machine, 12, paced=False, station=SimpleNamespace(step=step))
    world, (report,) = World(scenario), seen[8].reports
    ready_ns = round(1e3 * scenario.compute.budget_us * (1 - scenario.compute.reserve))
    channels = world.sample(report.designed_ns[0] + ready_ns + np.array([0, 10**6])).channels[:, :, [2, 0]]
    heard_w = np.abs(channels.conj() @ weights.repeat(2, axis=0)) ** 2
    own_w = np.einsum("tpuu->tpu", heard_w)
    sinr = own_w / (heard_w.sum(axis=3) - own_w + world.noise_power_w)
    effective = -3 * np.log(np.exp(-sinr / 3).mean(axis=1))
    assert report.sinr_db == pytest.approx(10 * np.log10(effective.min(axis=0)), abs=1e-4)
    assert samples["power_w"] == pytest.approx([np.sum(np.abs(weights) ** 2) / 4] * 12)
    with pytest.raises(InputError, match="each of 4 subbands"):
        play(scenario, machine, 3)


def test_a_band_meets_hard_frames_and_recovers(bench):
    scenario = load_scenario("carrier", SMALL_BAND | {"channel.bandwidth_mhz": 2.0})
    status = play(scenario, bench(), 38, paced=False, hard=True, station=make_station(scenario))["status"]
    assert "feasible" not in status[IMPOSSIBLE.start : IMPOSSIBLE.stop] and "feasible" in status[COLD_AT:]


def test_a_long_test_starts_the_scenario_again_from_a_reset(small, bench):
    machine = bench()
    samples = play(small({"duration_s": 0.004}), machine, 11)
    assert samples["scenario_frame"] == [0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2]
    assert frames_with(samples, "cold start") == machine.resets == [0, 4, 8]
    assert "skipped" not in samples["status"]


def test_time_runs_on_for_a_station_that_cannot_be_reset(small, bench):
    machine = bench()
    samples = play(small({"duration_s": 0.004}), machine, 11, station=SimpleNamespace(step=machine.step))
    assert [observation.time_ns for observation in machine.observations] == list(range(0, 11_000_000, 1_000_000))
    assert [observation.soundings[0].time_ns for observation in machine.observations][-1] == 10_000_000
    assert not frames_with(samples, "cold start")


def test_hard_frames_come_on_their_cycle(small, bench):
    machine = bench()
    samples = play(small({"duration_s": 0.13}), machine, 130, paced=False, hard=True)
    assert frames_with(samples, "cold start") == machine.resets == [0, 20, 120]
    assert frames_with(samples, "channel jump") == [*range(5, 15), *range(105, 115)]
    assert frames_with(samples, "impossible") == [*range(15, 20), *range(115, 120)]


def test_a_station_fails_the_impossible_frames_and_is_told_enough_to_recover(bench):
    scenario = load_scenario("street")
    samples = play(scenario, bench(), 40, paced=False, hard=True, station=make_station(scenario))
    users, status = samples["users"], samples["status"]
    assert all(status[frame] != "feasible" or users[frame] < 3 for frame in IMPOSSIBLE)
    assert users[COLD_AT] == 3 and status[COLD_AT:].count("feasible") >= 15


def test_a_jump_keeps_the_power_and_half_the_channel():
    observation = next(
        f.observation for f in record_for_timing(load_scenario("street"), 3).frames if f.observation.soundings
    )
    old = observation.soundings[0].channels[0]
    jumped = [HardFrames(1).harden(observation, 100 * cycle + JUMPED[0])[0] for cycle in range(300)]
    new = np.array([observation.soundings[0].channels[0] for observation in jumped])
    assert np.mean(np.abs(new) ** 2) == pytest.approx(np.mean(np.abs(old) ** 2), rel=0.05)
    assert np.mean(new @ old.conj()).real / np.vdot(old, old).real == pytest.approx(0.5**0.5, abs=0.03)


@pytest.mark.parametrize("busy_wait", [False, True])
def test_the_real_stopwatch_never_wakes_early_and_counts_collections(busy_wait):
    watch = Stopwatch(busy_wait)
    due_ns, before = watch.now_ns() + 2_000_000, watch.counters()
    watch.wait_until(due_ns)
    assert watch.now_ns() >= due_ns
    gc.collect(0)
    assert watch.counters()[2] > before[2]
