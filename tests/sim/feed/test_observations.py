"""What a station is told, and when."""

import numpy as np
import pytest

from dfrc_sim import World, load_scenario, run_scenario
from dfrc_sim.control.io.messages import Command, Detection
from dfrc_sim.sim.feed.observations import open_loop
from dfrc_sim.sim.monitor.metrics.base import Metric
from dfrc_sim.sim.monitor.metrics.registry import METRICS
from dfrc_sim.sim.run import simulate, simulate_frames

MS = 1_000_000
TRACK = {"mode": "track", "dwell_ms": 2.5, "target": {"position_m": [0, 10], "velocity_mps": [100, 0], "height_m": 1.5}}


def arrays(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from arrays(part)


def test_every_array_is_read_only_and_owns_nothing_but_its_own_bytes(still, commanding):
    station, failure = commanding(), {"kind": "chain_failure", "at_s": 0.002}
    run_scenario(still(events=[failure]), station=station)
    for name in ("soundings", "reports", "demand", "hardware"):
        given = [array for observation in station.seen for array in arrays(getattr(observation, name))]
        assert given
        for array in given:
            assert isinstance(array.base, bytes)
            with pytest.raises(ValueError, match="WRITEABLE"):
                array.flags.writeable = True


def test_demand_hardware_and_budget_are_told_at_the_next_frame_s_start(still):
    events = [
        {"kind": "sinr_target", "at_s": 0.0012, "until_s": 0.003, "sinr_target_db": 3.0, "users": ["b"]},
        {"kind": "chain_failure", "chains": [0], "at_s": 0.004, "until_s": 0.0051},
        {"kind": "budget", "at_s": 0.007, "budget_us": 100.0},
    ]
    users = [{"name": "a", "azimuth_deg": 0.0, "leave_s": 0.008}, {"name": "b", "azimuth_deg": 30.0}]
    seen = list(open_loop(World(still(events=events, users=users))))
    demands = {frame: dict(zip(*told.demand, strict=True)) for frame, told in enumerate(seen) if told.demand}
    assert demands == {0: {0: 10, 1: 10}, 2: {0: 10, 1: 3}, 3: {0: 10, 1: 10}, 8: {1: 10}}
    chains = {frame: told.hardware.chains.tolist() for frame, told in enumerate(seen) if told.hardware}
    assert chains == {4: [False, True], 6: [True, True]}
    assert [told.budget_s for told in seen[6:8]] == pytest.approx([400e-6, 100e-6])


@pytest.mark.parametrize(("step_db", "weak_db", "strong_db"), [(0, 6.0206, 12.0412), (5, 5, 10)])
def test_a_report_is_the_frame_s_worst_sinr_rounded_down_and_delayed(still, commanding, step_db, weak_db, strong_db):
    keys = {"csi.feedback_delay_ms": 2, "csi.report_step_db": step_db, "controller.margin": False}
    station = commanding(lambda frame: commanding.on([0, 1], 1.0 if frame == 2 else 2.0))
    run_scenario(still(keys), station=station)
    assert [len(told.reports) for told in station.seen] == [0] * 3 + [1] * 7
    reports = [told.reports[0] for told in station.seen[3:8]]
    worst_db = [strong_db, strong_db, weak_db, weak_db, strong_db]
    assert [report.sinr_db[0] for report in reports] == pytest.approx(worst_db, abs=1e-4)
    assert [report.designed_ns[0] for report in reports[2:4]] == [2 * MS, 2 * MS]


def test_dead_time_is_left_out_of_reports(still, commanding):
    station = commanding(lambda frame: commanding.on([0, 1 + frame % 2]))
    run = run_scenario(still({"switch.dead_time_us": 50}), station=station)
    assert max(run.users["worst_sinr_db"].to_pylist()) < 7
    assert [report.sinr_db[0] for told in station.seen for report in told.reports] == pytest.approx([12.0412] * 5, 1e-5)


def test_nothing_that_arrives_while_the_station_is_busy_is_lost(still, commanding):
    station = commanding()
    run_scenario(still({"compute.slowdown": 6}), station=station)
    assert [told.time_ns // MS for told in station.seen] == [0, 3, 6, 9]
    assert [sounding.time_ns // MS for told in station.seen for sounding in told.soundings] == list(range(10))


def test_a_cue_comes_a_frame_before_it_takes_effect(still, commanding):
    station = commanding()
    run = run_scenario(still(radar=TRACK), station=station)
    cues = [(told.time_ns // MS, cue) for told in station.seen for cue in told.cues]
    assert [(frame, cue.time_ns / MS) for frame, cue in cues] == [(0, 0), (2, 3), (4, 5), (7, 8), (9, 10)]
    azimuths = [cue.azimuth_deg for _, cue in cues]
    assert azimuths == pytest.approx(np.degrees(np.arctan(np.arange(5) * 0.025)))
    assert run.frames["radar_azimuth_deg"].to_pylist() == np.repeat(azimuths[:4], [3, 2, 3, 2]).tolist()


@pytest.mark.parametrize("radar", [TRACK | {"pointing": "tracker"}, {"mode": "scan", "scan_deg": [0.0, 9.0]}])
def test_neither_a_tracker_nor_a_schedule_is_cued(still, radar):
    assert not any(told.cues for told in open_loop(World(still(radar=radar))))


def test_a_metric_s_detections_reach_the_next_step(still, commanding, monkeypatch):
    class Listening(Metric):
        columns, senses = {}, True

        def measure(self, block):
            return {}

        def sense(self, spans):
            energy = (abs(spans.weights[spans.emission]) ** 2).sum((1, 2, 3)) @ (spans.end_ns - spans.begin_ns) / MS
            return [Detection(int(spans.begin_ns[0]), energy, 0.0, 0.0, 0.0)]

    monkeypatch.setattr("dfrc_sim.sim.run.METRICS", (*METRICS, Listening))
    station = commanding()
    run_scenario(still(), station=station)
    heard = [[detection[:2] for detection in told.detections] for told in station.seen[:3]]
    assert heard == [[], [(0, pytest.approx(4.8))], [(MS, 8)]]


def test_the_closed_loop_tells_what_the_open_loop_does_and_reports_besides(commanding):
    scenario, seen = load_scenario("failure", {"duration_s": 0.05}), []
    station = commanding(lambda _: Command(np.eye(scenario.array.antennas, 2), [0, 1]))
    assert len(simulate_frames(scenario, 40, station=station, observe=seen.append)) == 40
    assert seen == station.seen and any(told.reports for told in seen)
    for closed, opened in zip(seen, open_loop(World(scenario)), strict=False):
        np.testing.assert_equal(closed._replace(reports=()), opened)


def test_a_run_can_begin_late_in_the_same_world(commanding):
    scenario = load_scenario("street", {"duration_s": 0.04, "events": [{"kind": "chain_failure", "at_s": 0.01}]})
    stations = [commanding(lambda _: commanding.on(range(10), 0.5, size=16)) for _ in range(2)]
    whole, late = simulate(scenario, station=stations[0]), simulate(scenario, station=stations[1], first_frame=18)
    assert late.complete and late.frames["frame"].to_pylist() == list(range(18, 40))
    assert stations[1].seen[0].time_ns == 21 * MS and stations[1].seen[0].hardware.chains.sum() == 9
    np.testing.assert_equal(stations[1].seen[0].soundings, stations[0].seen[20].soundings)
    for name in ("compute_us", "mean_power_w", "target_w"):
        assert late.frames[name].to_pylist()[4:] == whole.frames[name].to_pylist()[22:]


def test_times_beyond_32_bits_stay_whole(still, commanding):
    station = commanding()
    run = run_scenario(still({"frame_us": 1e6, "duration_s": 10, "csi.feedback_delay_ms": 0}), station=station)
    assert station.seen[-1].soundings[0].time_ns == 9 * 10**9
    assert station.seen[-1].reports[0].designed_ns.tolist() == [8 * 10**9]
    assert run.users["time_s"].to_pylist() == list(range(1, 11))
