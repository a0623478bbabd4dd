"""The note on a floor that the array cannot reach, against beams formed by hand."""

import numpy as np
import pytest

from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.sim.floor_reach import floor_notes
from dfrc_sim.studies.run import run_scenario
from dfrc_sim.world.world import World

ARRAY = {"antennas": 8, "rf_chains": 4, "antenna_power_w": 0.5}


def scenario_of(radar, changes=None):
    return scenario_from_table({"duration_s": 0.002, "array": ARRAY, "radar": radar}, changes or {})


def notes_of(radar, changes=None):
    return floor_notes(World(scenario_of(radar, changes)))


@pytest.mark.parametrize(
    ("changes", "powers_w"),
    [
        ({}, [0.5] * 4),
        ({"array.total_power_w": 1.0}, [0.25] * 4),
        ({"array.antenna_power_w": [0.1, 1.0] * 3 + [0.1, 0.4]}, [1.0, 1.0, 1.0, 0.4]),
        ({"switch.loss_db": 10.0}, [0.05] * 4),
        ({"array.element": "3gpp"}, [0.5] * 4),
    ],
)
@pytest.mark.parametrize(
    "sector",
    [
        {"azimuth_deg": 47.0},
        {"mode": "scan", "scan_deg": [0.0, -47.0]},
        {"mode": "track", "target": {"azimuth_deg": 47.0, "distance_m": 1e5}},
    ],
)
def test_a_floor_is_noted_just_above_the_best_beam_toward_the_sectors_far_edge(changes, powers_w, sector):
    steering = scenario_of(sector, changes).array.build().steering(50.0)[:4]
    most_w = float(abs(steering.conj() @ (np.sqrt(powers_w) * steering / abs(steering))) ** 2)
    assert notes_of(sector | {"floor_w": 0.999 * most_w}, changes) == []
    (note,) = notes_of(sector | {"floor_w": 1.001 * most_w}, changes)
    assert f"is {1.001 * most_w:.4g} W" in note and f"at most {most_w:.4g} W" in note and "radar.floor_w" in note


def test_the_range_that_a_note_names_is_where_the_note_ends():
    (note,) = notes_of({"requirement": {"range_m": 1e4}, "receiver": {"swath_m": 1e4}})
    reach_m = float(note.split()[-1].rstrip("."))
    assert not notes_of({"requirement": {"range_m": reach_m - 1}})
    assert notes_of({"requirement": {"range_m": reach_m + 1}})


def test_a_run_carries_the_note():
    assert any("at most 8 W" in note for note in run_scenario(scenario_of({"floor_w": 9.0})).info["notes"])
