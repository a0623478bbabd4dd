import numpy as np
import pytest

from dfrc_sim import AntennaArray, Problem, solve
from dfrc_sim.model.array import direction
from dfrc_sim.report.beampattern import design_figure


def one_beam(array, azimuth_deg, elevation_deg):
    channels = array.steering([azimuth_deg], elevation_deg)
    problem = Problem(array=array, rf_chains=len(array), channels=channels, sinr_target_db=10, noise_power_w=1)
    return design_figure(solve(problem, 0.01), ["one"], direction([azimuth_deg], elevation_deg), "title").axes[0]


def test_a_lines_beam_peaks_at_its_users_mark():
    curve, mark = one_beam(AntennaArray.ula(8), 40, 30).lines
    azimuths, level_dbw = curve.get_data()
    cone_deg = np.degrees(np.arcsin(np.sin(np.radians(40)) * np.cos(np.radians(30))))
    assert [azimuths[level_dbw.argmax()], mark.get_xdata()[0]] == pytest.approx([cone_deg] * 2, abs=0.1)
    assert level_dbw.max() == pytest.approx(10, abs=0.05)


def test_a_panels_beam_peaks_at_its_users_mark():
    axes = one_beam(AntennaArray.planar(4, 4), -30, 15)
    image = axes.images[0].get_array()
    row, column = np.unravel_index(image.argmax(), image.shape)
    assert 180 * np.array([column, row]) / (np.array(image.shape[::-1]) - 1) - 90 == pytest.approx([-30, 15], abs=0.8)
    assert np.ravel(axes.lines[0].get_data()) == pytest.approx([-30, 15])
