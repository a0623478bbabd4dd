"""The monitor and the verdict where the station chooses the targets."""

import numpy as np
import pytest

from dfrc_sim import InputError, World, load_run, run_scenario
from dfrc_sim.control.io.messages import Command
from dfrc_sim.studies.timing.feedback import Feedback, true_channels

ADAPTIVE = {"controller.rate": "adaptive", "array.total_power_w": 100.0}
WHOLE_FRAMES = {"compute.budget_us": 0.001}  # a command holds for all of its frame but a nanosecond
SINR_DB = 10 * np.log10(16)
TWO = [{"name": "a", "azimuth_deg": 0.0}, {"name": "b", "azimuth_deg": 0.0}]


def mbps(target_db):
    return 100 * 0.6 * np.log2(1 + 10 ** (target_db / 10))


def serve(user, target_db=10.0):
    """An SINR of 16 for one user, or silence for None."""
    weights = np.zeros((4, 1), complex)
    if user is None:
        return Command(weights, np.zeros(0, int))
    weights[:2] = 2
    return Command(weights, np.array([user]), target_db=[target_db])


@pytest.mark.parametrize("band", [{}, {"band.subbands": 2, "band.points": 4, "channel.carrier_ghz": 100.0}])
@pytest.mark.parametrize(("over_db", "met"), [(0.009, True), (0.011, False)])
def test_data_counts_only_while_the_chosen_target_is_met(still, commanding, band, over_db, met):
    scenario = still(ADAPTIVE | band | {"sinr_target_db": 30.0 if met else 0.0})
    run = run_scenario(scenario, station=commanding(lambda frame: serve(0, SINR_DB + over_db)))
    assert run.summary["sinr_outage"] == (not met)
    assert run.summary["goodput_mbps"] == pytest.approx(0.96 * met * mbps(SINR_DB + over_db))
    assert run.users["target_db"].to_pylist() == [SINR_DB + over_db] * 10


def test_fixed_targets_ignore_what_a_station_claims(still, commanding):
    run = run_scenario(still({"sinr_target_db": 13.0}), station=commanding(lambda frame: serve(0, 0.0)))
    assert run.summary["sinr_outage"] == 1 and set(run.users["target_db"].to_pylist()) == {13.0}


def test_waiting_is_not_outage(still, commanding):
    turns = [serve(0, 10.0), serve(0, 13.0), serve(1, 5.0), serve(None), serve(0, 3.0)]
    run = run_scenario(still(ADAPTIVE, users=TWO), station=commanding(lambda frame: turns[frame % 5]))
    first = {name: run.users[name].to_numpy()[:10:2] for name in ("target_db", "outage", "goodput_mbps", "wait_ms")}
    assert first["target_db"] == pytest.approx([10, 13, np.nan, np.nan, 3], nan_ok=True)
    assert first["outage"] == pytest.approx([0, 0.6, 1, 0, 0])
    assert first["goodput_mbps"] == pytest.approx([0.6 * mbps(10), 0.4 * mbps(10), 0, 0, 0.6 * mbps(3)])
    assert first["wait_ms"] == pytest.approx([0.4, 0, 0.6, 1.6, 2])
    assert run.summary["sinr_outage"] == pytest.approx(2 / 7.6)
    assert run.summary["unserved"] == pytest.approx(1 - 7.6 / 20)
    assert run.summary["user_longest_wait_ms"] == pytest.approx([2, 4])


@pytest.mark.parametrize("keys", [{}, ADAPTIVE])
def test_a_wait_spans_blocks_and_begins_on_arrival(still, commanding, keys, tmp_path):
    users = [TWO[0], TWO[1] | {"arrive_s": 0.1}, {"name": "never", "azimuth_deg": 0.0, "arrive_s": 9.0}]
    scenario = still(keys | {"duration_s": 1.2}, users=users)
    run_scenario(scenario, tmp_path / "run", station=commanding(lambda frame: serve(int(frame >= 1150))), report=False)
    summary = load_run(tmp_path / "run").summary
    assert summary["user_longest_wait_ms"] == [pytest.approx(49.6), pytest.approx(1050.4), None]
    assert summary["longest_wait_ms"] == pytest.approx(1050.4)


@pytest.mark.parametrize(
    ("target_db", "words"),
    [(None, "is missing"), ([1, 2], r"has shape \(2,\)"), ([np.nan], "has nan"), ([1e3], "has 1000"), ("a", "is not")],
)
def test_bad_targets_are_refused(still, commanding, target_db, words):
    with pytest.raises(InputError, match=f"frame 0: target_db {words}"):
        run_scenario(still(ADAPTIVE), station=commanding(lambda frame: serve(0)._replace(target_db=target_db)))


def test_targets_are_copied(still, commanding):
    target_db = np.zeros(1)

    def answer(frame):
        target_db[0] = frame
        return serve(0)._replace(target_db=target_db)

    assert run_scenario(still(ADAPTIVE), station=commanding(answer)).users["target_db"].to_pylist() == [*range(10)]


def test_beta_follows_the_chosen_target_in_the_log_and_in_reports(still, commanding):
    band = {"band.subbands": 2, "band.points": 2, "channel.bandwidth_mhz": 0.001}  # so narrow that the channel is flat
    scenario = still(ADAPTIVE | WHOLE_FRAMES | band | {"csi.feedback_delay_ms": 0})
    weights = np.zeros((2, 4, 1), complex)
    weights[:, :2, 0] = [[1], [3]]
    commands = [Command(weights, np.array([0]), target_db=[2.0 * frame]) for frame in range(10)]
    beta = (1 + 10 ** (np.arange(10) / 5)) ** 0.8
    expected_db = 10 * np.log10(-beta * np.log((np.exp(-4 / beta) + np.exp(-36 / beta)) / 2))
    station = commanding(commands.__getitem__)
    assert run_scenario(scenario, station=station).users["sinr_db"].to_numpy() == pytest.approx(expected_db)
    reported_db = [seen.reports[0].sinr_db[0] for seen in station.seen[2:]]
    assert reported_db == pytest.approx(expected_db[:8])  # the worst of a frame is under the command before
    truth, feedback = next(true_channels(World(scenario), 1)), Feedback(scenario, 1.0)
    for command in commands:
        feedback.measure(0, command, truth, truth)
    assert [report.sinr_db[0] for report in feedback.arrived(10**9)] == pytest.approx(expected_db)


@pytest.mark.parametrize(
    ("aim", "errors", "holds"), [(None, 29, True), (None, 31, False), (0.02, 5, True), (0.02, 7, False)]
)
def test_block_errors_may_be_half_again_the_aim(still, commanding, aim, errors, holds):
    scenario = still(ADAPTIVE | {"duration_s": 0.2} | ({"controller.target_outage": aim} if aim else {}))
    station = commanding(lambda frame: serve(0, 13.0 if frame < errors else 10.0))
    assert run_scenario(scenario, station=station).summary["holds"] is holds


@pytest.mark.parametrize(
    ("answer", "arrive_s", "holds"),
    [
        (lambda frame: serve(frame % 2), 0.0, True),
        (lambda frame: serve(None), 0.0, False),
        (lambda frame: serve(0), 0.0, False),
        (lambda frame: serve(frame % 2, -11.0 * (frame % 2)), 0.0, False),  # a target that carries nothing
        (lambda frame: serve(0), 0.02, False),
        (lambda frame: serve(0), 0.021, True),  # present for 99 frames
    ],
)
def test_nobody_may_starve(still, commanding, answer, arrive_s, holds):
    scenario = still(ADAPTIVE | {"duration_s": 0.12}, users=[TWO[0], TWO[1] | {"arrive_s": arrive_s}])
    summary = run_scenario(scenario, station=commanding(answer)).summary
    assert summary["sinr_outage"] == 0 and summary["holds"] is holds


def test_a_cell_without_users_starves_nobody(still, commanding):
    scenario = still(ADAPTIVE | {"duration_s": 0.1, "min_goodput_mbps": 1.0}, users=[])
    assert run_scenario(scenario, station=commanding(lambda frame: serve(None))).summary["holds"]


@pytest.mark.parametrize("keys", [{}, ADAPTIVE])
@pytest.mark.parametrize(("factor", "holds"), [(0.999, True), (1.001, False)])
def test_the_least_goodput_is_judged_if_asked_for(still, commanding, keys, factor, holds):
    scenario = still(keys | {"duration_s": 0.1, "min_goodput_mbps": factor * 0.996 * mbps(10)})
    assert run_scenario(scenario, station=commanding(lambda frame: serve(0))).summary["holds"] is holds
