import numpy as np
import pytest

from dfrc_sim.control.io.messages import Command
from dfrc_sim.model.profile import REFERENCE_PROFILE, HardwareProfile
from dfrc_sim.readers.profile import write_profile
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


class Commanding:
    """A station whose command in a frame is ``answer(frame)``. It gives no account, so it takes its whole budget."""

    def __init__(self, answer=None):
        self.answer, self.seen = answer or (lambda frame: self.on([0, 1])), []

    @staticmethod
    def on(antennas, amplitude=2.0, size=4, **rest):
        """Equal weights on some antennas, for user 0."""
        weights = np.zeros((size, 1), complex)
        weights[antennas, 0] = amplitude
        return Command(weights, np.array([0]), **rest)

    def step(self, observation):
        self.seen.append(observation)
        return self.answer(observation.time_ns // 1_000_000)


@pytest.fixture
def commanding():
    return Commanding


@pytest.fixture
def scripted():
    return Scripted


@pytest.fixture(scope="session")
def steady_profile(tmp_path_factory):
    """The reference profile without its jitter."""
    path = tmp_path_factory.mktemp("profile") / "steady.toml"
    write_profile(HardwareProfile("steady", REFERENCE_PROFILE.cost_ns), path)
    return str(path)


@pytest.fixture
def still(steady_profile):
    """One user at broadside with h = 1 and unit noise: two antennas at amplitude 2 give an SINR of 16, and one 4."""
    table = {
        "duration_s": 0.01,
        "array": {"antennas": 4, "rf_chains": 2},
        "station": {"height_m": 1.5},
        "channel": {"model": "steering"},
        "users": [{"name": "a", "azimuth_deg": 0.0}],
        "csi": {"perfect": True},
        "compute": {"budget_us": 400.0, "reserve": 0.0, "profile": steady_profile},
        "switch": {"dead_time_us": 0.0},
    }
    return lambda overrides=None, **tables: scenario_from_table(table | tables, overrides)
