import numpy as np
import pytest

from dfrc_sim import run_scenario
from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.sim.build import make_station
from dfrc_sim.studies.timing import recording
from dfrc_sim.studies.timing.recording import record_for_timing, record_run


def test_a_recording_repeats_the_run_in_a_new_station_that_never_grows():
    scenario = load_scenario("crowd", {"duration_s": 0.06, "compute.slowdown": 4.0})
    kept, frames = record_run(scenario, 1000), run_scenario(scenario).frames
    station = make_station(scenario)
    station.reserve(kept.capacity())
    capacity, stepped = station.capacity, [frame for frame in kept.frames if frame.status != "skipped"]
    commands = [station.step(frame.observation) for frame in stepped]
    ran = np.array(frames["status"]) != "skipped"
    assert 0 < len(stepped) == ran.sum() < 55 and any(frame.observation.reports for frame in stepped)
    assert [np.linalg.norm(c.weights) ** 2 for c in commands] == pytest.approx(np.array(frames["design_power_w"])[ran])
    times_us = [1e6 * c.info.compute_s * frame.time_factor for c, frame in zip(commands, stepped, strict=True)]
    assert times_us == pytest.approx(np.array(frames["compute_us"])[ran], abs=1e-3)
    assert station.capacity == capacity


def test_a_recording_stops_at_its_memory_limit_and_says_so(small, monkeypatch):
    monkeypatch.setattr(recording, "MAX_RECORDING_BYTES", 40_000)
    kept = record_run(small({"duration_s": 1000.0}), 10**6)
    assert 10 < len(kept.frames) < 40 and f"first {len(kept.frames)} frames" in kept.notes[-1]
    assert not record_run(small(), 5).notes


def test_a_bands_recording_stays_near_its_limit_with_the_true_channels_counted(small, monkeypatch):
    monkeypatch.setattr(recording, "MAX_RECORDING_BYTES", 500_000)
    scenario = small({"duration_s": 1000.0}, band={"subbands": 4, "points": 256})
    for record, limit in (record_run, 500_000), (record_for_timing, 2_000_000):
        kept = record(scenario, 10**6)
        soundings = [sounding for frame in kept.frames for sounding in frame.observation.soundings]
        assert 0.8 * limit < sum(item.channels.nbytes for item in (*soundings, *kept.truth)) < 1.1 * limit


def test_a_recording_waits_for_the_first_sounding_or_is_refused(small):
    assert record_run(small(csi={"delay_ms": 20.0}), 1).frames[20].observation.soundings
    with pytest.raises(InputError, match="duration_s"):
        record_run(small(csi={"delay_ms": 100.0}), 10)
