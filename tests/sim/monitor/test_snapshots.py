"""What the monitor keeps of single instants: beampatterns, and the trace."""

import numpy as np
import pytest

from dfrc_sim import run_scenario
from dfrc_sim.control.io.messages import Command


@pytest.mark.parametrize(("snapshots", "frames"), [(0, []), (1, [9]), (3, [3, 7]), (50, list(range(10)))])
def test_no_more_beampatterns_are_kept_than_were_asked_for(still, commanding, snapshots, frames):
    run = run_scenario(still({"monitor.pattern_snapshots": snapshots}), station=commanding())
    assert run.patterns["frame"].to_pylist() == frames


def test_the_trace_puts_each_stream_in_its_user_s_column(still, commanding):
    weights = np.array([[1.0, 0], [0, 2], [0, 0], [0, 0]])
    station = commanding(lambda _: Command(weights, [1, 0]))
    run = run_scenario(still(users=[{"azimuth_deg": 0.0}] * 2), station=station, trace=True)
    np.testing.assert_array_equal(run.trace()["weights"][-1], weights[:, ::-1])
