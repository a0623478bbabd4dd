"""A floor that follows the sector, as the reports show it."""

from pathlib import Path

import numpy as np
import pytest

from dfrc_sim import load_run
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.run.floor import floor_words
from dfrc_sim.report.run.plots import radar_figure
from dfrc_sim.report.run.scene import scene_figure
from dfrc_sim.report.words import with_unit

RADAR = {
    "mode": "scan",
    "scan_deg": [50.0, 0.0],
    "dwell_ms": 10,
    "sidelobe_sectors_deg": [],
    "requirement": {"range_m": 300},
}


@pytest.fixture(scope="module")
def scanning(simulate):
    return simulate({"duration_s": 0.02, "array.element": "3gpp"}, radar=RADAR)


def drawn_dbw(figure):
    return next(line for axes in figure.axes for line in axes.lines if line.get_label() == "floor").get_ydata()


def test_each_frame_s_own_floor_is_stated_and_drawn(scanning):
    aside_w, ahead_w = scanning.frames["floor_w"].to_numpy()[[0, -1]]
    assert 10 * np.log10(aside_w / ahead_w) == pytest.approx(12 * (53**2 - 3**2) / 65**2)
    assert floor_words(scanning) == " to ".join(with_unit(float(f"{w:.3g}"), "W") for w in (ahead_w, aside_w))
    digest = Digest(scanning)
    assert drawn_dbw(radar_figure(digest))[[0, -1]] == pytest.approx(10 * np.log10([aside_w, ahead_w]))
    assert drawn_dbw(scene_figure(digest)) == pytest.approx(10 * np.log10([ahead_w, ahead_w]))


def test_a_folder_without_the_column_shows_its_scenario_s_floor():
    run = load_run(Path(__file__).parents[2] / "released" / "604a08c" / "run")
    assert "floor_w" not in run.frames.column_names
    assert floor_words(run) == with_unit(run.scenario.floor_w, "W")
    assert drawn_dbw(radar_figure(Digest(run))) == pytest.approx(10 * np.log10(run.scenario.floor_w))
