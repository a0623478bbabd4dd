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


def test_a_beampattern_is_logged_at_every_degree(still, commanding):
    response_w = run_scenario(still(), station=commanding()).patterns["response_w"][-1].as_py()
    sines = np.sin(np.radians(np.arange(-90, 91)))
    assert response_w == pytest.approx(16 * np.cos(np.pi / 2 * sines) ** 2, abs=1e-5)
