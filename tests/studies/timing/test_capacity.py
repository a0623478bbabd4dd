import json

import pytest

from dfrc_sim.report.stress.words import capacity_findings
from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.studies.timing.capacity import CapacitySearch, last_passing, spaced_counts
from dfrc_sim.studies.timing.recording import record_for_timing
from dfrc_sim.studies.timing.sizes import with_antennas, with_period, with_users
from dfrc_sim.studies.timing.tally import Limits


def search(scenario, machine):
    searcher = CapacitySearch(machine.station_for, machine, Limits(0.01, 0.99), 10, lambda _: None)
    searcher.run(scenario, 1)
    result = json.loads(json.dumps(searcher.result, allow_nan=False))
    assert len(capacity_findings({"capacity": result})) == 3
    return {
        key: (found["held"] and found["held"][key], found["failed"] and found["failed"][key], found["limited_by"])
        for key, found in result["searches"].items()
    }


def test_the_edge_is_found_from_any_start():
    for points in (1, 2, 23):
        for start in range(points):
            for edge in range(-1, points):
                assert last_passing(points, start, lambda point, edge=edge: point <= edge) == edge


def test_the_counts_pass_through_their_start_and_ends():
    points = spaced_counts(37, 100)
    assert (points[0], points[-1]) == (1, 100) and 37 in points and points == sorted(set(points))


def test_a_method_that_overruns_is_limited_by_the_deadline(small, bench):
    machine = bench(lambda antennas, budget, step: (40 * antennas, True))  # 12 antennas take 480 us
    assert search(small(), machine) == {
        "frame_us": (354, 315, "deadline"),
        "antennas": (12, 13, "deadline"),
        "users": (3, 4, "deadline"),
    }


def test_an_anytime_method_never_misses_and_is_limited_by_feasibility(small, bench):
    machine = bench(lambda antennas, budget, step: (budget, budget >= 40 * antennas))  # 400 us are planned
    assert search(small(), machine) == {
        "frame_us": (445, 397, "feasibility"),
        "antennas": (10, 11, "feasibility"),
        "users": (2, 3, "feasibility"),
    }


def test_a_problem_that_no_time_solves_is_not_blamed_on_the_machine(small, bench):
    found = search(small(), bench(lambda antennas, budget, step: (1, antennas <= 8)))
    assert (found["frame_us"][1:], found["antennas"]) == ((None, "range"), (8, 9, "problem"))


def test_one_stall_does_not_decide(small, bench):
    stalls = [9000]
    machine = bench(lambda antennas, *rest: (stalls.pop() if rest[1] == 5 and stalls else 40 * antennas, True))
    assert search(small(), machine)["frame_us"][0] == 354 and not stalls


def test_an_array_of_given_positions_is_searched_for_its_period_alone(small, bench):
    found = search(small(array={"positions_wl": [0.0, 0.5, 1.3], "rf_chains": 2}), bench(lambda *_: (9000, True)))
    assert found == {"frame_us": (None, 8000, "deadline")} | dict.fromkeys(
        ["antennas", "users"], (None, None, "scenario")
    )


@pytest.mark.parametrize("name", ["crowd", "failure", "paper", "planar", "scan"])
def test_every_kind_of_scenario_can_be_resized(name):
    scenario = load_scenario(name)
    antennas, rf_chains = 2 * scenario.array.antennas, 2 * scenario.array.rf_chains
    resized = with_period(with_antennas(with_users(scenario, 5), antennas), 2 * scenario.frame_us)
    last = record_for_timing(resized, 3)
    heard = next(frame.observation.soundings[0] for frame in last.frames if frame.observation.soundings)
    assert (heard.channels.shape, resized.array.rf_chains) == ((5, antennas), rf_chains)
    assert last.frames[-1].deadline_ns == 2000 * scenario.compute.budget_us
