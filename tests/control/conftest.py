import numpy as np
import pytest

from dfrc_sim import AntennaArray, Observation, Sounding, Station, StationSettings

MS = 1_000_000


class Bench:
    """A station on the modelled clock, fed by hand."""

    def __init__(self, array=None, **settings):
        self.array = array or AntennaArray.ula(16)
        controller = {"clock": "modelled"} | settings.pop("controller", {})
        defaults = {"rf_chains": 10, "noise_power_w": 1.0, "controller": controller}
        self.station = Station(StationSettings(array=self.array, **defaults | settings))

    def observation(self, frame, channels=None, ids=None, **rest):
        if channels is None:
            return Observation(frame * MS, **rest)
        ids = np.arange(len(channels)) if ids is None else np.array(ids)
        return Observation(frame * MS, (Sounding(frame * MS, ids, np.array(channels, complex)),), **rest)

    def step(self, frame, channels=None, ids=None, **rest):
        return self.station.step(self.observation(frame, channels, ids, **rest))

    def pose(self, frame, channels=None, ids=None, **rest):
        return self.station.pose(self.observation(frame, channels, ids, **rest))

    @staticmethod
    def sinr_db(channels, command, noise_w=1.0):
        heard = np.abs(np.asarray(channels)[command.user_ids].conj() @ command.weights) ** 2
        return 10 * np.log10(heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + noise_w) + 1e-30)


@pytest.fixture
def bench():
    return Bench
