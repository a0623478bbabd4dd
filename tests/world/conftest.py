import pytest

from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.world.world import World


@pytest.fixture
def make():
    """A world from a scenario's top-level keys."""
    return lambda **table: World(scenario_from_table(table))
