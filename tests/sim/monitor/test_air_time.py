"""Uplink frames and soundings: nothing is radiated in them, and they are no outage."""

import numpy as np
import pytest

from dfrc_sim import InputError, run_scenario
from dfrc_sim.model.air_time import Duplex

MBPS = 100 * 0.6 * np.log2(11)
AIR = {"air.pattern": "DDDDU", "air.sounding_us": 100.0}
RADAR = {"azimuth_deg": 0.0, "width_deg": 0.0, "floor_w": 10.0, "ceiling_w": 100.0}
TARGET = {"target": {"azimuth_deg": 0.0, "distance_m": 300.0}}


@pytest.mark.parametrize(
    "air", [Duplex("DDDDU", 10, 50, 3), Duplex("UD", 10, 7, 2), Duplex("DUD", 10, 40, 25), Duplex("DU", 10, 20, 0)]
)
def test_the_schedule_agrees_with_a_plain_count(air):
    ticks = np.arange(25200 * len(air.pattern))
    plain = np.array(
        [air.pattern[t // 10 % len(air.pattern)] == "D" and t % air.period_ns >= air.sounding_ns for t in ticks]
    )
    assert (air.is_downlink(ticks) == plain).all()
    edges = 30 + np.flatnonzero(np.diff(plain[30:500], prepend=True))
    assert list(air.changes(range(3, 50))) == [(edge, plain[edge]) for edge in edges]
    assert air.downlink_share() == pytest.approx(plain.mean())
    for interval_ns in (5, 10, 30):
        each = plain.reshape(-1, interval_ns).mean(axis=1)
        assert air.lit_share(interval_ns) == pytest.approx(each[each > 0].mean())


@pytest.mark.parametrize("band", [{}, {"band.subbands": 2, "band.points": 2, "channel.bandwidth_mhz": 100.0}])
def test_pauses_carry_nothing_and_are_no_outage(still, commanding, band):
    station = commanding()
    run = run_scenario(still(AIR | band | {"csi.feedback_delay_ms": 0}, radar=RADAR), station=station, trace=True)
    summary, downlink = run.summary, np.array([0.9, 0.9, 0.9, 0.9, 0] * 2)
    lit = downlink - 0.3 * (np.arange(10) == 0)  # the first command comes after 400 us
    assert run.frames["downlink"].to_numpy() == pytest.approx(downlink) and summary["downlink"] == pytest.approx(0.72)
    assert run.frames["mean_power_w"].to_numpy() == pytest.approx(8 * lit)
    assert run.users["goodput_mbps"].to_numpy() == pytest.approx(MBPS * lit)
    assert summary["goodput_mbps"] == pytest.approx(MBPS * 0.69)
    for name in ("sinr_outage", "unserved", "radar_outage"):
        assert summary[name] == pytest.approx(0.3 / 7.2)
    assert run.users["outage"].to_numpy() == pytest.approx([1 / 3] + [0] * 9)
    assert np.isnan(run.users["sinr_db"].to_numpy()).tolist() == (downlink == 0).tolist()
    assert run.frames["min_mainlobe_w"].to_numpy()[3:6] == pytest.approx([16, np.nan, 16], nan_ok=True)
    assert summary["longest_wait_ms"] == pytest.approx(1.1)
    assert [len(seen.reports) for seen in station.seen] == [0, 1, 1, 1, 1, 0, 1, 1, 1, 1]
    assert run.trace()["weights"].reshape(10, -1).any(axis=1).tolist() == (downlink > 0).tolist()


def test_pauses_do_not_dilute_outage(still, commanding):
    keys = {"air.pattern": "DUUU", "sinr_target_db": 20.0}
    summary = run_scenario(still(keys, radar=RADAR | {"floor_w": 20.0}), station=commanding()).summary
    assert summary["sinr_outage"] == summary["radar_outage"] == 1


def test_a_turn_in_an_uplink_frame_serves_nobody(still, commanding):
    keys = {"air.pattern": "DU", "controller.rate": "adaptive", "array.total_power_w": 100.0, "duration_s": 0.1}
    keys |= {"compute.on_air": "next-frame"}
    users = [{"name": name, "azimuth_deg": 0.0} for name in "ab"]

    def answer(frame):
        return commanding.on([0, 1], target_db=[10.0], on_air_ns=(frame + 1) * 10**6)._replace(user_ids=[frame % 2])

    summary = run_scenario(still(keys, users=users), station=commanding(answer)).summary
    assert summary["user_goodput_mbps"] == pytest.approx([0, 0.49 * MBPS])
    assert summary["sinr_outage"] == 0 and summary["longest_wait_ms"] == 100 and not summary["holds"]


def test_snapshots_keep_to_the_downlink(still, commanding):
    run = run_scenario(still({"air.pattern": "DDDUU", "monitor.pattern_snapshots": 2}), station=commanding())
    assert run.patterns["frame"].to_pylist() == [2, 7]


@pytest.mark.parametrize(("interval_ms", "rows", "lit"), [(1.0, 16, 0.9), (5.0, 4, 0.72)])
def test_echoes_and_range_have_the_energy_of_the_downlink(still, commanding, interval_ms, rows, lit):
    radar = RADAR | TARGET | {"receiver": {"integration_ms": interval_ms, "swath_m": 1e5}}
    always, paused = (
        run_scenario(still(keys | {"duration_s": 0.02}, radar=radar), station=commanding()) for keys in ({}, AIR)
    )
    assert len(paused.detections) == rows
    assert paused.detections["illumination_w"].to_numpy()[1:] == pytest.approx(16 * lit)
    range_m = always.frames["detection_range_m"][3].as_py() * lit**0.25
    assert paused.frames["detection_range_m"].to_numpy()[3:6] == pytest.approx([range_m, np.nan, range_m], nan_ok=True)


@pytest.mark.parametrize(("factor", "short"), [(0.999, False), (1.002, True)])
def test_range_outage_is_of_the_downlink(still, commanding, factor, short):
    radar = {name: value for name, value in RADAR.items() if name != "floor_w"} | {"receiver": {"swath_m": 1e5}}
    range_m = run_scenario(still(AIR, radar=radar), station=commanding()).frames["detection_range_m"][3].as_py()
    radar["requirement"] = {"range_m": factor * range_m}
    scenario = still(AIR, radar=radar)
    assert scenario.floor_w == pytest.approx(16 * factor**4)
    assert run_scenario(scenario, station=commanding()).summary["range_outage"] == pytest.approx(1 if short else 1 / 8)


def test_no_false_alarm_comes_from_an_uplink_frame(still, commanding):
    radar = RADAR | {"pointing": "tracker", "receiver": {"false_alarm": 0.01, "delay_ms": 0.0}}
    station = commanding()
    run_scenario(still({"air.pattern": "DU"}, radar=radar), station=station)
    assert {found.time_ns // 10**6 for seen in station.seen for found in seen.detections} == {0, 2, 4, 6, 8}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"air.pattern": "UU"}, "air.pattern.*no downlink frame"),
        ({"air.pattern": "DDSU"}, "air.pattern.*'S' is no kind of frame"),
        ({"air.sounding_us": 1000.0}, "air.sounding_us.*fills its period of 1000 us.*frame_us"),
        ({"air.sounding_us": 5001.0, "csi.perfect": False}, "fills its period of 5000 us.*csi.period_ms"),
        ({"air.sounding_us": 1000.0, "csi.perfect": False, "air.pattern": "DUUUU"}, "fill every downlink frame"),
    ],
)
def test_air_without_a_downlink_is_refused(still, keys, words):
    with pytest.raises(InputError, match=words):
        still(keys)


def test_a_sounding_may_be_just_short_of_its_period(still):
    assert still({"air.sounding_us": 999.0}).air_time.downlink_share() == pytest.approx(0.001)
