"""What users get and what it costs, against a plain loop over time."""

import numpy as np
import pytest

from dfrc_sim import World, load_run, load_scenario, run_scenario
from dfrc_sim.control.io.messages import Command, Notice, StepInfo
from dfrc_sim.sim.monitor.metrics.throughput import rate_bps_per_hz

US = 1000


def test_the_rate_has_its_reference_values():
    sinr = 10 ** (np.array([-np.inf, -10.01, -9.99, 10, 30]) / 10)
    assert rate_bps_per_hz(sinr) == pytest.approx([0, 0, 0.0827, 2.0757, 4.4], abs=1e-4)


def test_users_figures_on_moving_channels_with_changing_streams(commanding, steady_profile):
    keys = {"duration_s": 0.02, "csi.perfect": True, "switch.dead_time_us": 0, "sinr_target_db": -3.0}
    keys |= {"compute.profile": steady_profile, "users.1.arrive_s": 0.00425, "users.2.leave_s": 0.0125}
    scenario, rng = load_scenario("street", keys), np.random.default_rng(3)
    world, commands = World(scenario), []
    for frame in range(20):
        ids = rng.permutation(3)[: rng.integers(4)]
        weights = np.zeros((16, max(len(ids), 1)), complex)
        weights[:10] = 0.1 * np.exp(
            1j * np.angle(world.sample([frame * 1000 * US], ids if len(ids) else [0]).channels[0].T[:10])
        )
        commands.append(Command(weights, ids))
    run = run_scenario(scenario, station=commanding(commands.__getitem__))

    ticks = np.arange(400) * 50 * US  # steps take 450 us, and slots 250
    truth = world.sample(ticks // (250 * US) * 250 * US + 250 * US - 1)
    sinr = np.zeros((400, 3))
    for tick in range(9, 400):
        command = commands[(tick - 9) // 20]
        heard = abs(truth.channels[tick].conj() @ command.weights) ** 2
        for stream, user in enumerate(command.user_ids):
            sinr[tick, user] = heard[user, stream] / (heard[user].sum() - heard[user, stream] + world.noise_power_w)
    sinr, present = sinr.reshape(20, 20, 3), truth.present.reshape(20, 20, 3)
    rows, short = present.any(1), present & (sinr < 10**-0.301)
    mbps = 100 * (present * np.where(sinr < 0.1, 0, np.minimum(0.6 * np.log2(1 + sinr), 4.4))).mean(1)
    assert 0.3 < run.summary["sinr_outage"] == pytest.approx(short.sum() / present.sum())
    assert run.users["outage"].to_numpy() == pytest.approx(short.sum(1)[rows] / present.sum(1)[rows])
    assert 10 ** (run.users["worst_sinr_db"].to_numpy() / 10) == pytest.approx(
        np.where(present, sinr, np.inf).min(1)[rows]
    )
    assert run.users["throughput_mbps"].to_numpy() == pytest.approx(mbps[rows])
    assert 50 < run.summary["throughput_mbps"] == pytest.approx(mbps.sum() / 20)
    each = mbps.sum(0) / rows.sum(0)
    assert run.summary["user_throughput_mbps"] == pytest.approx(each)
    good = 100 * 0.6 * np.log2(1 + 10**-0.3) * (present & ~short).mean(1)
    assert run.users["goodput_mbps"].to_numpy() == pytest.approx(good[rows])
    assert run.frames["goodput_mbps"].to_numpy() == pytest.approx(good.sum(1))
    assert 0 < run.summary["goodput_mbps"] == pytest.approx(good.sum() / 20)
    each = good.sum(0) / rows.sum(0)
    assert run.summary["user_goodput_mbps"] == pytest.approx(each)
    assert run.summary["min_user_mbps"] == pytest.approx(each.min())
    assert run.summary["fairness"] == pytest.approx(each.sum() ** 2 / (3 * each @ each))


@pytest.mark.parametrize(("over_db", "met"), [(-3.0, True), (0.009, True), (0.011, False)])
def test_goodput_is_the_rate_of_the_target_while_it_is_met(still, commanding, over_db, met):
    target = 16 * 10 ** (over_db / 10)
    summary = run_scenario(still({"sinr_target_db": 10 * np.log10(target)}), station=commanding()).summary
    assert summary["goodput_mbps"] == pytest.approx(met * 0.96 * 100 * 0.6 * np.log2(1 + target))
    assert summary["sinr_outage"] == pytest.approx(0.04 if met else 1.0)
    assert summary["throughput_mbps"] == pytest.approx(0.96 * 100 * 0.6 * np.log2(17))


def test_goodput_follows_a_timed_change_of_target(still, commanding):
    events = [{"kind": "sinr_target", "at_s": 0.005, "sinr_target_db": 0.0}]
    run = run_scenario(still(events=events), station=commanding())
    assert run.frames["goodput_mbps"].to_pylist()[4:6] == pytest.approx([60 * np.log2(11), 60])


def test_consumed_power_and_bits_a_joule(still, commanding):
    keys = {"power.static_w": 5.0, "power.chain_w": 1.5, "power.amplifier_efficiency": 0.25, "switch.loss_db": 3.0}
    summary = run_scenario(still(keys), station=commanding()).summary
    consumed_w, mbps = (
        5 + 0.96 * (2 * 1.5 + 8 * 10**0.3 / 0.25),
        0.96 * 0.6 * np.log2(11) * still().channel.bandwidth_mhz,
    )
    figures = [summary[name] for name in ("consumed_power_w", "mean_chains", "goodput_mbps", "bits_per_joule")]
    assert figures == pytest.approx([consumed_w, 1.92, mbps, 1e6 * mbps / consumed_w])
    assert summary["mean_sinr_db"] == pytest.approx(10 * np.log10(16))


def test_shed_users_are_told_from_refused_ones_and_both_are_in_outage(still, commanding):
    def answer(frame):
        notices = (Notice("refuse", "no room", 2),) * (frame == 0) + (Notice("admit", "room", 2),) * (frame == 5)
        info = StepInfo("feasible", 0.0, 0.0, 0, 0, 0, "", np.zeros(1), np.zeros(1), (0, 1), notices, None)
        return commanding.on([0, 1], info=info)

    run = run_scenario(still(users=[{"azimuth_deg": 0.0}] * 3), station=commanding(answer))
    assert run.users["shed"].to_pylist() == [False, True, False] * 10
    assert run.users["refused"].to_pylist() == [False, False, True] * 5 + [False] * 15
    figures = [run.summary[name] for name in ("sinr_outage", "unserved", "shed", "refused", "fairness")]
    assert figures == pytest.approx([2 / 3, 2 / 3, 1 / 3, 1 / 6, 1 / 3])


def test_nobody_present_gives_no_figures_on_users(still, commanding):
    summary = run_scenario(still(users=[]), station=commanding(lambda _: Command(np.eye(4, 1), []))).summary
    figures = [summary[name] for name in ("goodput_mbps", "fairness", "mean_sinr_db", "user_goodput_mbps")]
    assert figures == [0, None, None, []]


def test_nothing_depends_on_where_blocks_end_or_on_the_run_being_finished(commanding, monkeypatch, tmp_path):
    scenario = load_scenario("scan", {"duration_s": 0.05})

    def answer(frame):
        users = frame % 3
        return Command(np.random.default_rng(frame).normal(size=(scenario.array.antennas, max(users, 1))), range(users))

    whole = run_scenario(scenario, station=commanding(answer))
    monkeypatch.setattr("dfrc_sim.sim.engine._WRITE_EVERY_S", 0)
    monkeypatch.setattr("dfrc_sim.sim.run._close", lambda job, folder: None)
    run_scenario(scenario, tmp_path, station=commanding(answer), report=False)
    piecemeal = load_run(tmp_path)
    assert piecemeal.summary == whole.summary | {"complete": False, "holds": False}
    for table in ("frames", "users", "events", "patterns"):
        assert repr(getattr(piecemeal, table).to_pydict()) == repr(getattr(whole, table).to_pydict())


@pytest.mark.parametrize(("over_db", "outage"), [(0.0, 0), (-0.005, 0), (-0.02, 1)])
def test_an_sinr_target_tolerates_a_hundredth_of_a_decibel(still, commanding, over_db, outage):
    station = commanding(lambda _: commanding.on([0], 10 ** ((7 + over_db) / 20)))
    last = run_scenario(still({"sinr_target_db": 7.0}), station=station).frames.to_pylist()[-1]
    assert (last["sinr_outage"], last["min_sinr_db"]) == (outage, pytest.approx(7 + over_db))


def test_a_waiting_user_has_one_reason_and_none_of_another_s_figures(still, commanding):
    notices = (Notice("refuse", "no room", 1),)
    info = StepInfo("feasible", 0.0, 0.0, 0, 0, 0, "", np.array([1.5]), np.array([2000 * US]), (1,), notices, None)
    station = commanding(lambda _: commanding.on([0], info=info))
    users = run_scenario(still(users=[{"azimuth_deg": 0.0}] * 2), station=station).users
    names = ["shed", "refused", "margin_db", "csi_age_ms", "power_w"]
    served, waiting = (list(row.values()) for row in users.select(names).to_pylist()[-2:])
    np.testing.assert_equal([served, waiting], [[False, False, 1.5, 8, 4], [True, False, np.nan, np.nan, 0]])


def test_users_are_counted_and_placed_only_while_they_are_present(still, commanding):
    users = [{"position_m": [3.0, 40.0], "arrive_s": 0.002, "leave_s": 0.006}, {"azimuth_deg": 0.0, "arrive_s": 0.004}]
    run = run_scenario(still(users=users), station=commanding())
    assert run.frames["users_present"].to_pylist() == [0, 0, 1, 1, 2, 2, 1, 1, 1, 1]
    assert run.frames["users_served"].to_pylist() == [0, 0, 1, 1, 1, 1, 0, 0, 0, 0]
    assert run.summary["sinr_outage"] == pytest.approx(6 / 10)
    assert run.users.select(["x_m", "y_m"]).to_pylist()[0] == {"x_m": 3, "y_m": 40}
