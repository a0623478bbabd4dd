import gc

import numpy as np
import pyarrow as pa
import pytest
from dfrc_sim.studies.timing.tape import Tape

from dfrc_sim.control.controller import Controller
from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.sim.inputs import frame_problems
from dfrc_sim.solver.certify.certificate import subset_bound
from dfrc_sim.studies.timing import tape as tapes
from dfrc_sim.studies.timing.hard import IMPOSSIBLE, JUMPED, harden
from dfrc_sim.studies.timing.player import Player
from dfrc_sim.studies.timing.stopwatch import Stopwatch


def play(scenario, machine, frames, paced=True, hard=False, pause_us=0, **options):
    player = Player(Tape(scenario, frames, hard), Controller(method=machine), frames, paced, machine, **options)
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
    machine = bench(lambda problem, budget, step: (3500 if step == 2 else 100, True))
    samples = play(small(), machine, 9, round_s=round_s, pause_us=77_777)
    assert samples["status"] == ["feasible"] * 3 + ["skipped"] * 3 + ["feasible"] * 3
    assert samples["deadline_miss"] == [False] * 2 + [True] * 4 + [False] * 3
    assert samples["compute_us"] == [100, 100, 3500, None, None, None, 100, 100, 100]
    assert set(samples["wake_us"]) == {0, None}


def test_a_frame_skipped_behind_a_timely_step_is_no_miss(small, bench):
    samples = play(small({"compute.budget_us": 2000.0}), bench(lambda *_: (1500, True)), 6)
    assert samples["status"] == ["feasible", "skipped"] * 3
    assert not any(samples["deadline_miss"])


def test_back_to_back_skips_nothing_and_never_waits(small, bench):
    machine = bench(lambda problem, budget, step: (3500 if step == 2 else 500, True))
    samples = play(small(), machine, 8, paced=False, round_s=0.002)
    assert samples["frame"] == list(range(8))
    assert samples["deadline_miss"] == [False, False, True] + [False] * 5
    assert set(samples["wake_us"]) == {None} and not machine.releases_ns
    assert frames_with(samples, "after pause") == [3, 7]


def test_each_cause_is_put_on_its_own_frame(small, bench):
    def step_us(problem, budget, step):
        if step in (3, 4, 6):
            machine.counts[(3, 4, 6).index(step)] += 1
        return 100, True

    users = [{"azimuth_deg": 20.0}, {"azimuth_deg": -30.0, "arrive_s": 0.01, "leave_s": 0.02}]
    events = [
        {"kind": "chain_failure", "at_s": 0.03},
        {"kind": "budget", "at_s": 0.04, "until_s": 0.042, "budget_us": 50.0},
    ]
    radar = {"mode": "scan", "scan_deg": [0.0, 10.0], "dwell_ms": 35.0, "open_around_users": False}
    machine = bench(step_us)
    samples = play(small(users=users, events=events, radar=radar), machine, 50)
    found = {frame: causes for frame, causes in enumerate(samples["causes"]) if causes}
    assert found == {
        0: "cold start",
        3: "preemption",
        4: "page fault",
        6: "garbage collection",
        10: "arrival",
        20: "departure",
        30: "switch, hardware change",
        35: "mask change",
    }
    assert np.flatnonzero(samples["deadline_miss"]).tolist() == [40, 41]


def test_a_long_test_plays_the_scenario_forward_and_backward(small):
    tape = Tape(small({"duration_s": 0.004}), 100)
    assert [cue.scenario_frame for cue in tape.cues(0, 11)] == [0, 1, 2, 3, 2, 1, 0, 1, 2, 3, 2]
    assert [cue.scenario_frame for cue in Tape(small({"duration_s": 0.001}), 3).cues(0, 3)] == [0, 0, 0]


def test_the_tape_stops_at_its_memory_limit_and_says_so(small, monkeypatch):
    monkeypatch.setattr(tapes, "MAX_TAPE_BYTES", 20_000)
    tape = Tape(small({"duration_s": 1000.0}), 10**6)
    assert 10 < len(tape) < 30 and f"first {len(tape)} problems" in tape.notes[-1]
    assert not Tape(small(), 5).notes


def test_a_scenario_without_a_problem_is_refused(small):
    with pytest.raises(InputError, match="duration_s"):
        Tape(small(csi={"delay_ms": 100.0}), 10)


def test_hard_frames_come_on_their_cycle(small, bench):
    machine = bench()
    samples = play(small(), machine, 130, paced=False, hard=True)
    assert frames_with(samples, "cold start") == [0, 20, 120] and machine.resets[-3:] == [0, 20, 120]
    assert frames_with(samples, "channel jump") == list(range(45, 56))
    assert frames_with(samples, "impossible") == list(range(75, 80))


@pytest.mark.parametrize(
    "changes", [{}, {"users": []}, {"users": [{"azimuth_deg": 40.0}], "radar.enabled": False}], ids=["3", "0", "1"]
)
def test_impossible_frames_are_proved_impossible(changes):
    _, problem = next(frame_problems(load_scenario("street", changes)))
    assert subset_bound(problem) < np.inf
    assert subset_bound(harden(problem, IMPOSSIBLE[0], 0)[0]) == np.inf


def test_a_jump_keeps_the_power_and_half_the_channel():
    _, problem = next(frame_problems(load_scenario("street")))
    old = problem.channels[0]
    new = np.array([harden(problem, 100 * cycle + JUMPED[0], 1)[0].channels[0] for cycle in range(300)])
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
