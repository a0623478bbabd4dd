"""What a calibration times: stations of many sizes on a street, each at several budgets."""

from itertools import islice

from dfrc_sim.control.station import Station
from dfrc_sim.scenario.examples import example_path
from dfrc_sim.scenario.loader import load_scenario, with_overrides
from dfrc_sim.sim.build import make_station, observations
from dfrc_sim.studies.timing.measurement import Size
from dfrc_sim.studies.timing.recording import RecordedFrame, Recording
from dfrc_sim.studies.timing.sizes import with_antennas, with_users

# The first is also the yardstick of the machine's speed. The second, which fills any budget, also gives the jitter.
FITTED = (
    Size(16, 12, 2),
    Size(32, 16, 4),
    Size(8, 6, 1),
    Size(10, 8, 2),
    Size(16, 8, 4, radar=False),
    Size(20, 12, 4),
    Size(32, 24, 2),
    Size(48, 16, 8, radar=False),
    Size(64, 32, 8),
    Size(80, 48, 3),
    Size(128, 64, 12),
)
LEFT_OUT = (Size(12, 8, 2), Size(16, 10, 3), Size(24, 12, 6, radar=False), Size(40, 24, 6), Size(96, 48, 8))
# Budgets are on the modelled clock, so that the work is fixed: a step that ran until a wall deadline would take that
# long on any machine, and so predict itself.
BUDGETS_US = (50.0, 150.0, 500.0, 2000.0)
_FRAMES = 120


def workload_recordings() -> dict[Size, Recording]:
    """The observations of each size, ``FITTED`` first."""
    street, found = load_scenario(example_path("street")), {}
    for size in (*FITTED, *LEFT_OUT):
        scenario = with_antennas(with_users(street, size.users), size.antennas, size.rf_chains)
        scenario = with_overrides(
            scenario, {"radar.enabled": size.radar, "duration_s": 2e-6 * _FRAMES * street.frame_us}
        )
        frames = [RecordedFrame(observation, 0, "unknown") for observation in islice(observations(scenario), _FRAMES)]
        found[size] = Recording(scenario, frames, size.users)
    return found


def workload_station(recording: Recording, clock: str = "modelled") -> Station:
    """A station that will not allocate on this recording."""
    station = make_station(recording.scenario, clock=clock)
    station.reserve(recording.capacity())
    return station
