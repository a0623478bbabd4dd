"""A user's own station: whatever it commands or claims, the front end and the audit decide."""

import time

import numpy as np
import pytest

from dfrc_sim import AntennaArray, InputError, Problem, run_scenario
from dfrc_sim.control.io.messages import Command, Notice, Sector, StepInfo

ONE = np.ones((4, 1))


def account(problem=None, **changes):
    info = StepInfo("feasible", 1e-4, 4e-5, 7, 3, 1, "", np.zeros(1), np.zeros(1, np.int64), (), (), lambda: problem)
    return info._replace(**changes)


def asking(sinr_target_db, antennas=4):
    array, channels = AntennaArray.ula(antennas), np.ones((1, antennas))
    return Problem(array=array, rf_chains=2, channels=channels, sinr_target_db=sinr_target_db, noise_power_w=1)


def details(run, kind):
    return [row["detail"] for row in run.events.to_pylist() if row["kind"] == kind]


@pytest.mark.parametrize("network", ["full", "grouped", [[0, 1, 2], [2, 3], [5, 6, 7]]])
def test_no_command_radiates_beyond_the_hardware(still, commanding, network):
    rng = np.random.default_rng(1)
    keys = {"array.antennas": 9, "array.rf_chains": 3, "array.antenna_power_w": 2.0, "array.total_power_w": 4.0}
    keys |= {"switch.network": network, "switch.loss_db": 1.0, "duration_s": 0.06}
    events = [
        {"kind": "antenna_failure", "antennas": [3, 6], "at_s": 0.0207},
        {"kind": "chain_failure", "chains": [0], "at_s": 0.0407},
    ]
    station = commanding(lambda _: Command(rng.normal(size=(9, 2)).view(complex) * rng.uniform(0, 3), [0]))
    run = run_scenario(still(keys, events=events), station=station, trace=True)
    row_w = (abs(run.trace()["weights"]) ** 2).sum(2) * 10**0.1
    assert (row_w.max(), row_w.sum(1).max()) == pytest.approx((2, 4))
    assert not row_w[20:, [3, 6]].any()
    reach = {"full": [range(9)] * 3, "grouped": np.arange(9).reshape(3, 3)}.get(str(network), network)
    for frame, on in enumerate(row_w > 0):
        matched = [set()]
        for reached in reach[frame >= 40 :]:
            matched += [taken | {n} for taken in matched for n in reached]
        assert on.any() and set(np.flatnonzero(on)) in matched
    assert len(details(run, "limited")) == 1


def test_the_front_end_keeps_its_own_copy(still, commanding):
    command = commanding.on([0, 1])

    def answer(frame):
        command.weights[:2] = 2.0 + frame
        return command

    run = run_scenario(still(), station=commanding(answer))
    assert run.frames["mean_power_w"].to_pylist()[1] == pytest.approx(0.4 * 8 + 0.6 * 18)
    assert details(run, "limited") == []


def test_a_command_that_is_changed_in_place_is_read_afresh(still, commanding):
    command = commanding.on([0])

    def answer(frame):
        command.user_ids[0] = frame % 2
        return command

    run = run_scenario(still(users=[{"azimuth_deg": 0.0}] * 2), station=commanding(answer))
    assert run.users["served"].to_pylist() == [True, False, False, True] * 5


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (None, "step returned NoneType"),
        (Command(np.ones(4), [0]), r"weights has shape \(4,\). Give \(4, 1\)"),
        (Command("loud", [0]), "weights is not an array"),
        (Command(np.nan * ONE, [0]), "NaN"),
        (Command(1e200 * ONE, [0]), "overflows"),
        (Command(ONE, [0.5]), "row of integers"),
        (Command(ONE, None), "row of integers"),
        (Command(ONE, [1]), "has 1, which is no user"),
        (Command(np.ones((4, 2)), [0, 0]), "twice"),
        (Command(ONE, [0], on_air_ns=0.001), "on_air_ns"),
        (Command(ONE, [0], openings=np.eye(3)), "at most one a served user"),
        (Command(ONE, [0], openings=[[30, 0, 0]]), "no unit vector"),
        (Command(ONE, [0], sector=Sector(np.nan, 0, 6, 0)), "sector is"),
        (Command(ONE, [0], sector=12), "sector is"),
        (Command(ONE, [0], info="fine"), "Give a StepInfo"),
        (Command(ONE, [0], info=account(compute_s=-1)), "info.compute_s"),
        (Command(ONE, [0], info=account(iterations=None)), "info.iterations"),
        (Command(ONE, [0], info=account(margin_db=[])), "info.margin_db"),
        (Command(ONE, [0], info=account(shed_ids=("a",))), "info.shed_ids"),
        (Command(ONE, [0], info=account(notices=(Notice("admit", "", 5),))), "info.notices"),
        (Command(ONE, [0], info=account(notices=(Notice("admit", 7, 0),))), "info.notices"),
        (Command(ONE, [0], info=account("easy")), "Return a Problem"),
        (Command(ONE, [0], info=account(asking(0, antennas=2))), "2 antennas"),
    ],
)
def test_a_malformed_command_is_refused_by_frame_and_field(still, commanding, command, words):
    station = commanding(lambda frame: command if frame == 2 else commanding.on([0]))
    with pytest.raises(InputError, match=f"command in frame 2: .*{words}"):
        run_scenario(still(), station=station)


def test_what_is_no_station_is_refused(still, commanding, scripted):
    for station in (commanding, scripted(), "admm"):
        with pytest.raises(InputError, match=r"step\(observation\)"):
            run_scenario(still(), station=station)
    with pytest.raises(InputError, match="not both"):
        run_scenario(still(), station=commanding(), method=scripted())


def test_a_status_is_audited_on_the_weights_that_the_front_end_holds(still, commanding):
    infos = [None, account(), account(asking(12), status="infeasible"), account(asking(15))]
    infos += [account(asking(0).replace(user_ids=[4]))]
    station = commanding(lambda frame: commanding.on([0, 1, 2, 3], info=infos[min(frame, 4)]))
    run = run_scenario(still(), station=station)
    assert run.frames["status"].to_pylist()[:5] == ["unaudited", "unaudited", "feasible", "degraded", "degraded"]
    assert details(run, "status") == ["unaudited", "feasible", "degraded: missed user a by 2.96 dB"]
    assert run.problem(3).sinr_target_db.tolist() == [15]
    with pytest.raises(InputError, match="unaudited"):
        run.problem(1)


def test_the_modelled_clock_takes_a_station_s_account_and_the_wall_clock_does_not(still, commanding):
    station = commanding(lambda frame: time.sleep(0.001) or commanding.on([0], info=account()))
    run = run_scenario(still({"compute.slowdown": 2}), station=station)
    assert run.frames.select(["compute_us", "solver_us", "iterations"]).to_pylist()[0] == {
        "compute_us": 200,
        "solver_us": 80,
        "iterations": 7,
    }
    assert "cannot time a station of your own" in run.info["notes"][-1]
    summary = run_scenario(still({"compute.clock": "wall"}), station=station).summary
    assert summary["mean_compute_us"] >= 1000 and summary["deadline_miss"] == 1


def test_a_hybrid_array_radiates_the_product_of_shifters_that_can_be_set(still, commanding):
    analog = np.array([[3 * np.exp(0.2j), 1j, 1], [-0.5, np.exp(1.2j), 1], [0, 0, 0], [0, 0, 0]])
    command = Command(100 * ONE, [0], analog=analog, baseband=[[1.0], [0.5], [0.01]])
    keys = {"hybrid.enabled": True, "hybrid.phase_bits": 2}
    run = run_scenario(still(keys), station=commanding(lambda _: command), trace=True)
    assert run.trace()["weights"][-1, :, 0] == pytest.approx([1 + 0.5j, -1 + 0.5j, 0, 0])
    assert run.frames["consumed_power_w"][-1].as_py() == pytest.approx(10 + 2 * 0.4 + 4 * 0.03 + 2.5 / 0.5)
    keys["array.antenna_power_w"] = [1.25 / 4, 9.0, 9.0, 9.0]
    run = run_scenario(still(keys), station=commanding(lambda _: command), trace=True)
    assert run.trace()["weights"][-1, :, 0] == pytest.approx([0.5 + 0.25j, -0.5 + 0.25j, 0, 0])
    with pytest.raises(InputError, match=r"Give \(4, chains\) and \(chains, 1\)"):
        run_scenario(still(keys), station=commanding(lambda _: command._replace(baseband=[[1.0]])))


def test_shifters_in_a_single_row_are_refused(still, commanding):
    station = commanding(lambda _: Command(ONE, [0], analog=np.ones(4), baseband=[[1.0]]))
    with pytest.raises(InputError, match=r"analog has shape \(4,\)"):
        run_scenario(still({"hybrid.enabled": True}), station=station)


def test_an_account_that_names_no_problem_is_unaudited(still, commanding):
    station = commanding(lambda _: commanding.on([0], info=account()._replace(problem=None)))
    assert set(run_scenario(still(), station=station).frames["status"].to_pylist()) == {"unaudited"}


@pytest.mark.parametrize(
    ("opens", "arrive_s", "granted"), [(True, 0.0, [0, 1, 0]), (False, 0.0, []), (True, 0.008, [])]
)
def test_an_opening_is_granted_only_if_allowed_and_to_a_connected_user(still, commanding, opens, arrive_s, granted):
    scenario = still(radar={"open_around_users": opens}, users=[{"azimuth_deg": 0.0, "arrive_s": arrive_s}])
    run = run_scenario(scenario, station=commanding(lambda _: commanding.on([0], openings=[[0, 1, 0]])))
    assert run.patterns["openings"][5].as_py() == granted
