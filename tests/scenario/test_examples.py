import tomllib

import pytest

from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.examples import example_path, examples
from dfrc_sim.scenario.loader import dump_scenario, load_scenario, scenario_from_table
from dfrc_sim.studies.run import run_scenario
from dfrc_sim.world.world import World


def test_the_examples_are_found_by_name():
    assert {"paper", "street", "highway", "crowd", "scan", "failure", "planar"} <= set(examples())
    assert load_scenario("scan") == load_scenario(example_path("scan"))
    with pytest.raises(InputError, match="Did you mean 'crowd'"):
        example_path("crowds")


@pytest.mark.parametrize("name", examples())
def test_an_example_is_whole_and_needs_no_note(name):
    scenario = load_scenario(name)
    assert scenario_from_table(tomllib.loads(dump_scenario(scenario))) == scenario
    world = World(scenario)
    world.sample(list(range(0, scenario.end_ns, scenario.end_ns // 50)))
    assert world.notes == []


@pytest.mark.parametrize("name", examples())
def test_an_example_runs_and_is_mostly_feasible(name):
    summary = run_scenario(load_scenario(name, {"duration_s": 0.15})).summary
    assert summary["complete"] and summary["mean_power_w"] > 0
    assert summary["feasible"] > 0.8 and summary["sinr_outage"] < 0.3


def test_the_failure_example_takes_away_antennas_that_were_on():
    scenario = load_scenario("failure", {"duration_s": 0.35})
    antennas, failed = run_scenario(scenario).frames["antennas"].to_pylist(), set(scenario.events[0].antennas)
    assert failed & set(antennas[295]) and not failed & set(antennas[-1])


def test_the_crowd_example_has_arrivals_departures_and_a_queue():
    scenario = load_scenario("crowd")
    world = World(scenario)
    assert (world.visits[:, 1] > 0).any() and (world.visits[:, 2] < scenario.end_ns).any()
    assert world.max_present > scenario.controller.max_users
