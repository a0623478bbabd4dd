import numpy as np
import pytest

from dfrc_sim.control.io.messages import Command, StepInfo
from dfrc_sim.scenario.loader import scenario_from_table


class Bench:
    """A made-up machine: both the stopwatch, and a station or a method whose steps take the time that a test scripts.

    ``step_us(antennas, budget_us, step)`` gives a step's time and whether its design is feasible.
    """

    def __init__(self, step_us=lambda antennas, budget_us, step: (100, True), wake_us=lambda step: 0):
        self.step_us, self.wake_us = step_us, wake_us
        self.time_ns, self.steps, self.budgets_us, self.releases_ns, self.resets = 0, 0, [], [], []
        self.counts, self.observations, self.antennas = [0, 0, 0], [], 4

    def now_ns(self):
        return self.time_ns

    def wait_until(self, time_ns):
        self.releases_ns.append(time_ns)
        self.time_ns = max(self.time_ns, time_ns + 1000 * self.wake_us(self.steps))

    def counters(self):
        return tuple(self.counts)

    def reset(self):
        if self.steps == 1:  # after the player's untimed step
            self.steps, self.budgets_us, self.observations = 0, [], []
        self.resets.append(self.steps)

    def station_for(self, scenario):
        self.antennas = scenario.array.antennas
        return self

    def spend(self, antennas, budget_s):
        taken_us, feasible = self.step_us(antennas, 1e6 * budget_s, self.steps)
        self.time_ns += round(1000 * taken_us)
        self.steps += 1
        self.budgets_us.append(round(1e6 * budget_s, 3))
        return feasible

    def step(self, observation):
        self.observations.append(observation)
        status = "feasible" if self.spend(self.antennas, observation.budget_s) else "degraded"
        info = StepInfo(status, 0.0, 0.0, 1, 0, 1, "", np.zeros(1), np.zeros(1, np.int64), (), (), None)
        return Command(np.ones((self.antennas, 1), complex), np.zeros(1, np.int64), info=info)

    def propose(self, problem, budget_s):
        weights = np.zeros((len(problem.array), problem.streams), complex)
        if self.spend(len(problem.array), budget_s) and len(problem.channels):  # zero forcing, with power to spare
            chains = problem.rf_chains
            weights[:chains] = 100 * np.linalg.pinv(problem.channels[:, :chains].conj())
        return weights


@pytest.fixture
def bench():
    return Bench


@pytest.fixture
def small():
    """One moving user and no radar; 50 frames of 1 ms, with a deadline of 500 us of which 400 are planned."""
    table = {
        "duration_s": 0.05,
        "array": {"antennas": 4, "rf_chains": 3},
        "channel": {"model": "steering"},
        "users": [{"name": "a", "azimuth_deg": 20.0, "velocity_mps": [5.0, 0.0]}],
        "csi": {"perfect": True},
        "controller": {"prediction": False, "margin": False},
        "compute": {"budget_us": 500.0, "reserve": 0.2},
    }
    return lambda overrides=None, **tables: scenario_from_table(table | tables, overrides)
