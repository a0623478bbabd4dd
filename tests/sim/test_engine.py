"""The loop's timing, against figures worked out by hand."""

import time

import numpy as np
import pytest

from dfrc_sim import Command, HardwareProfile
from dfrc_sim.model.profile import REFERENCE_PROFILE
from dfrc_sim.readers.profile import write_profile
from dfrc_sim.studies.run import run_scenario

RADAR = {"floor_w": 10.0, "sidelobe_sectors_deg": [], "width_deg": 2.0}


def events(run, *kinds):
    return [(round(row["time_s"] * 1e6), row["kind"]) for row in run.events.to_pylist() if row["kind"] in kinds]


def column(table, name):
    return table[name].to_pylist()


def test_nothing_radiates_until_the_first_design_is_done(still, commanding):
    run = run_scenario(still(radar=RADAR), station=commanding())
    assert column(run.frames, "sinr_outage") == column(run.frames, "radar_outage") == [0.4] + [0.0] * 9
    assert column(run.frames, "mean_power_w") == pytest.approx([4.8] + [8.0] * 9)
    assert column(run.frames, "min_sinr_db") == pytest.approx([10 * np.log10(16)] * 10)
    assert column(run.frames, "target_w") == pytest.approx([16.0] * 10)
    figures = [run.summary[name] for name in ("sinr_outage", "unserved", "radar_outage", "deadline_miss", "switches")]
    assert figures == pytest.approx([0.04, 0.04, 0.04, 0, 0])


def test_a_switch_silences_only_the_new_antenna_and_only_for_the_dead_time(still, commanding):
    station = commanding(lambda frame: commanding.on([0, 1] if frame < 3 else [0, 3]))
    run = run_scenario(still({"switch.dead_time_us": 7}), station=station)
    (switch,) = [row for row in run.events.to_pylist() if row["kind"] == "switch"]
    assert (switch["time_s"], switch["antennas_on"], switch["antennas_off"]) == (0.0034, [3], [1])
    assert column(run.frames, "sinr_outage")[:5] == pytest.approx([0.407, 0, 0, 0.007, 0])
    assert column(run.users, "worst_sinr_db")[3] == pytest.approx(10 * np.log10(4))
    assert column(run.frames, "antennas")[2:4] == [[0, 1], [0, 3]]
    assert run.summary["switches"] == 1


def test_a_slow_processor_skips_frames_and_applies_its_designs_late(still, commanding):
    run = run_scenario(still({"compute.slowdown": 6}), station=commanding())
    assert [status != "skipped" for status in column(run.frames, "status")] == [True, False, False] * 3 + [True]
    assert column(run.frames, "design_frame") == [-1, -1, 0, 0, 0, 3, 3, 3, 6, 6]
    assert events(run, "start", "deadline_miss")[:3] == [
        (400, "deadline_miss"),
        (2400, "start"),
        (3400, "deadline_miss"),
    ]
    assert (run.summary["deadline_miss"], run.summary["max_compute_us"]) == (1.0, 2400.0)


def test_late_designs_can_be_dropped(still, commanding):
    run = run_scenario(still({"compute.slowdown": 1.01, "compute.late": "drop"}), station=commanding())
    assert (run.summary["sinr_outage"], run.summary["mean_power_w"], run.summary["designs"]) == (1.0, 0.0, 10)


def test_a_design_that_ends_with_its_frame_is_on_time_and_frees_the_processor(still, commanding):
    run = run_scenario(still({"compute.budget_us": 1000}), station=commanding())
    assert column(run.frames, "design_frame") == list(range(-1, 9))
    assert (run.summary["deadline_miss"], run.summary["designs"]) == (0.0, 10)


def test_a_budget_longer_than_a_frame_skips_without_missing(still, commanding):
    summary = run_scenario(still({"compute.budget_us": 1500}), station=commanding()).summary
    assert (summary["deadline_miss"], summary["designs"]) == (0.0, 5)


def test_the_station_plans_for_the_budget_less_the_reserve_and_knows_no_slowdown(still, commanding):
    change, station = {"kind": "budget", "at_s": 0.002, "until_s": 0.003, "budget_us": 100.0}, commanding()
    run = run_scenario(still({"compute.reserve": 0.25, "compute.slowdown": 1.2}, events=[change]), station=station)
    assert [told.budget_s for told in station.seen[:4]] == pytest.approx([300e-6, 300e-6, 75e-6, 300e-6])
    assert column(run.frames, "compute_us")[:4] == [360, 360, 90, 360]


def test_compute_time_covers_more_than_the_solver(still):
    frames = run_scenario(still(radar=RADAR)).frames
    assert (frames["compute_us"].to_numpy() > frames["solver_us"].to_numpy()).all()
    assert min(frames["solver_us"].to_pylist()) > 0


def test_the_wall_clock_measures_the_method(still, scripted):
    method = scripted(lambda step: time.sleep(0.002) or [0, 1])
    run = run_scenario(still({"compute.clock": "wall"}), method=method)
    assert run.summary["mean_compute_us"] >= 2000
    assert run.summary["deadline_miss"] == 1


def test_the_wall_clock_still_starts_cold(still):
    run = run_scenario(still({"compute.clock": "wall", "compute.budget_us": 5e4, "controller.max_iterations": 20}))
    modelled = run_scenario(still({"compute.budget_us": 5e4, "controller.max_iterations": 20}))
    for name in ("iterations", "feasible_at", "design_power_w"):
        assert column(run.frames, name)[0] == column(modelled.frames, name)[0]


def test_jitter_follows_the_profile_and_the_seed(still, scripted, tmp_path):
    jitter = ((0.0, 0.5), (0.8, 1.0), (1.0, 2.0))
    write_profile(HardwareProfile("box", REFERENCE_PROFILE.cost_ns, jitter), tmp_path / "box.toml")
    keys = {"compute.profile": str(tmp_path / "box.toml"), "duration_s": 1.0}
    first, again, other = (run_scenario(still(keys | {"seed": seed}), method=scripted()) for seed in (1, 1, 2))
    assert (
        column(first.frames, "compute_us") == column(again.frames, "compute_us") != column(other.frames, "compute_us")
    )
    steady_us = run_scenario(still(), method=scripted()).frames["compute_us"][-1].as_py()
    assert first.summary["deadline_miss"] == pytest.approx(0.2 * (2 - 400 / steady_us), abs=0.04)
    assert first.summary["mean_compute_us"] == pytest.approx(steady_us * (0.8 * 0.75 + 0.2 * 1.5), rel=0.04)


def test_csi_ages_between_soundings_and_through_a_dropout(still, scripted):
    dropout = {"kind": "csi_dropout", "at_s": 0.005, "until_s": 0.007}
    scenario = still({"duration_s": 0.013}, csi={"period_ms": 3.0, "delay_ms": 1.0}, events=[dropout])
    ages = column(run_scenario(scenario, method=scripted()).users, "csi_age_ms")
    assert np.isnan(ages[0])
    assert ages[1:] == [2, 3, 4, 2, 3, 4, 5, 6, 7, 2, 3, 4]


@pytest.mark.parametrize("failure", [{"kind": "antenna_failure", "antennas": [1]}, {"kind": "chain_failure"}])
def test_a_failure_silences_the_air_before_the_controller_knows(still, commanding, failure):
    run = run_scenario(still(events=[failure | {"at_s": 0.00275, "until_s": 0.005}]), station=commanding())
    assert column(run.frames, "mean_power_w")[1:7] == pytest.approx([8, 7, 4, 4, 0.4 * 4 + 0.6 * 8, 8])
    assert events(run, failure["kind"], "switch") == [(2750, failure["kind"]), (3400, "switch"), (5400, "switch")]


def test_a_new_target_is_judged_from_its_instant(still, scripted):
    change = {"kind": "sinr_target", "at_s": 0.0029, "sinr_target_db": 13.0}
    run = run_scenario(still({"controller.margin": False}, events=[change]), method=scripted())
    assert column(run.frames, "sinr_outage")[1:4] == pytest.approx([0, 0.1, 1])
    details = [row["detail"] for row in run.events.to_pylist() if row["kind"] == "status"]
    assert details == ["feasible", "degraded: missed user a by 0.96 dB"]


def test_a_user_without_room_counts_as_outage_until_admitted(still, scripted):
    users = [{"azimuth_deg": 0.0, "leave_s": 0.005}, {"azimuth_deg": 0.0, "arrive_s": 0.002}]
    keys = {"controller.max_users": 1, "controller.admission": "first-come"}
    run = run_scenario(still(keys, users=users), method=scripted())
    log = [(0, "admit"), (2000, "refuse"), (5000, "leave"), (5000, "admit")]
    assert events(run, "admit", "refuse", "leave") == log
    waits_ms = 0.36 + 3.36  # a method gets nine tenths of the 400 us budget
    assert run.summary["sinr_outage"] == run.summary["unserved"] == pytest.approx(waits_ms / 13, rel=0.01)
    assert (run.summary["refused"], run.summary["shed"]) == pytest.approx((3 / 13, 0), rel=0.01)
    assert column(run.frames, "min_sinr_db")[3] == -np.inf


def test_the_radar_stays_lit_with_no_users(still):
    run = run_scenario(still(users=[{"azimuth_deg": 40.0, "arrive_s": 0.003, "leave_s": 0.006}], radar=RADAR))
    assert column(run.frames, "users_present") == [0] * 3 + [1] * 3 + [0] * 4
    assert column(run.frames, "radar_outage")[1:] == [0] * 9
    assert min(column(run.frames, "min_mainlobe_w")[1:]) >= 10


def test_a_sector_that_moves_is_unlit_until_its_design_is_on_air(still, commanding):
    radar, array = RADAR | {"mode": "scan", "scan_deg": [-30.0, 30.0], "dwell_ms": 4.5}, still().array.build()
    station = commanding(lambda frame: Command(array.steering([-30.0 if frame < 5 else 30.0]).T, []))
    frames = run_scenario(still({"array.rf_chains": 4}, users=[], radar=radar), station=station).frames
    assert column(frames, "radar_outage")[4:7] == [0, 0.4, 0]
    assert column(frames, "radar_azimuth_deg")[4:6] == [-30, 30]


def test_a_method_s_own_error_comes_out_as_it_was_raised(still, scripted):
    class Odd(Exception):
        def __init__(self, *, code):
            self.code = code

    def fail(step):
        raise Odd(code=7)

    with pytest.raises(Odd) as caught:
        run_scenario(still(), method=scripted(fail))
    assert caught.value.code == 7


def test_a_station_that_gives_no_account_keeps_to_its_plan_whatever_the_jitter(still, commanding):
    keys = {"duration_s": 0.5, "compute.profile": None, "compute.reserve": 0.1}
    summary = run_scenario(still(keys), station=commanding()).summary
    assert (summary["deadline_miss"], summary["max_compute_us"]) == (0, 360)
