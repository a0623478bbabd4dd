import numpy as np
import pytest

from dfrc_sim.scenario.loader import scenario_from_table


class Scripted:
    """Equal weights on the antennas that ``subset(step)`` names. It counts no work, so it takes its whole budget."""

    def __init__(self, subset=lambda step: [0, 1], amplitude=2.0):
        self.subset, self.amplitude, self.seen = subset, amplitude, []

    def propose(self, problem, budget_s):
        weights = np.zeros((len(problem.array), problem.streams), complex)
        weights[self.subset(len(self.seen)), 0] = self.amplitude
        self.seen.append(problem)
        return weights


@pytest.fixture
def scripted():
    return Scripted


@pytest.fixture
def still():
    """One user at broadside with h = 1 and unit noise: two antennas at amplitude 2 give an SINR of 16, and one 4."""
    table = {
        "duration_s": 0.01,
        "array": {"antennas": 4, "rf_chains": 2},
        "station": {"height_m": 1.5},
        "channel": {"model": "steering"},
        "users": [{"name": "a", "azimuth_deg": 0.0}],
        "csi": {"perfect": True},
        "compute": {"budget_us": 400.0, "reserve": 0.0},
        "switch": {"dead_time_us": 0.0},
    }
    return lambda overrides=None, **tables: scenario_from_table(table | tables, overrides)
