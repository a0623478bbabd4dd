"""The tracker in the closed loop, with the real station."""

import numpy as np
import pytest

from dfrc_sim.scenario.loader import load_scenario, scenario_from_table
from dfrc_sim.sim.build_tracker import tracker_settings
from dfrc_sim.sim.run import run_summary


def highway(rcs_dbsm):
    changes = {"duration_s": 0.4, "radar.pointing": "tracker", "radar.target.rcs_dbsm": rcs_dbsm}
    return run_summary(load_scenario("highway", changes))


def test_a_vehicle_is_held_and_a_target_too_faint_to_see_is_not():
    assert highway(11.25)["track_held"] >= 0.95 and highway(-90)["track_held"] == 0


def test_a_slow_processor_finds_the_drone_later_and_detects_less():
    quick, slow = (run_summary(load_scenario("drone", {"duration_s": 0.4, "compute.slowdown": by})) for by in (1, 20))
    assert 0.03 < quick["acquire_s"] < 0.15 and quick["track_losses"] == 0
    assert slow["detection_probability"] < quick["detection_probability"] - 0.1


@pytest.mark.parametrize("seed", range(4))
def test_a_drawn_target_is_held_with_default_settings(seed):
    rng = np.random.default_rng(seed)
    target = {"azimuth_deg": rng.uniform(-50, 50), "distance_m": rng.uniform(40, 300), "height_m": rng.uniform(2, 40)}
    target |= {"velocity_mps": rng.uniform(-25, 25, 2), "fluctuation": ["swerling1", "lognormal"][seed % 2]}
    array = {"antennas": 16, "rows": [1, 4][seed // 2], "rf_chains": 12}
    table = {"seed": seed, "duration_s": 0.5, "array": array, "radar": {"pointing": "tracker", "target": target}}
    summary = run_summary(scenario_from_table(table))
    assert summary["acquire_s"] < 0.3 and summary["track_held"] > 0.99 - summary["acquire_s"] / 0.5


@pytest.mark.parametrize(("antennas", "width_deg"), [(8, 0), (16, 6), (64, 6), (16, 50)])
def test_the_search_leaves_no_gap_wider_than_a_beam(antennas, width_deg):
    radar = {"pointing": "tracker", "width_deg": width_deg, "azimuth_deg": 33}
    centres = tracker_settings(scenario_from_table({"array": {"antennas": antennas}, "radar": radar})).search_deg[:, 0]
    probes = np.linspace(-60, 60, 500)[:, None]
    in_beam = np.abs(np.sin(np.radians(probes)) - np.sin(np.radians(centres))) <= 1 / antennas
    assert (in_beam | (np.abs(probes - centres) <= width_deg / 2 + 1e-9)).any(axis=1).all()
    assert np.abs(centres - 33).argmin() == 0
