import numpy as np
import pytest

from dfrc_sim.report.run import radar
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.style import png_bytes
from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.sim.run import simulate

CROWD = {"mobility": "random_waypoint", "area_m": [[-50, 100], [50, 300]], "count": 7}


def panels(name, overrides):
    digest = Digest(simulate(load_scenario(name, {"duration_s": 0.04} | overrides)))
    sections = {section.title: section for section in radar.sections(digest)}
    blocks = {block.name: block for section in sections.values() for block in section.blocks}
    return digest, sections, blocks


def line(figure, label):
    return next(line for axes in figure.axes for line in axes.lines if line.get_label().startswith(label))


def test_the_floor_chosen_and_the_range_reached_are_stated_and_drawn():
    requirement = {"rcs_dbsm": -10, "fluctuation": "swerling1", "range_m": 250, "probability": 0.8}
    digest, sections, blocks = panels("highway", {"radar.requirement": requirement, "radar.target.name": "$<b>^"})
    reach_m = digest.run.summary["detection_range_m"]
    assert f"The floor chosen is {1e3 * digest.scenario.floor_w:.0f} mW" in sections["Detection"].text
    assert f"the range reached is {reach_m:.0f} m" in sections["Detection"].text
    assert [figure.label for figure in radar.headlines(digest)] == ["Detection range", "Detection", "Track held"]
    assert np.interp(250, *line(blocks["detection-range"].draw(), "-10 dBsm").get_data()) == pytest.approx(
        0.8, abs=1e-3
    )
    assert 250 <= np.hypot(*line(blocks["coverage"].draw(), "probability 0.8").get_data()).max() < 290
    (row,) = blocks["targets"].rows
    assert row[0] == "$<b>^" and row[5] == pytest.approx(digest.run.summary["detection_probability"])
    truth_deg = line(blocks["track"].draw(), "$<b>^").get_ydata()
    assert truth_deg[0] == pytest.approx(np.degrees(np.arcsin(-10 / np.linalg.norm([10, 64, 7.5]))), abs=0.02)


@pytest.mark.parametrize(
    ("overrides", "names"),
    [
        ({"radar.enabled": False}, ""),
        (
            {"radar.target": None, "radar.pointing": "tracker", "monitor.pattern_snapshots": 0},
            "detection detection-range",
        ),
        ({"duration_s": 0.001, "radar.target.rcs_dbsm": -200}, "detection detection-range coverage targets track"),
        (
            {"radar.targets": [CROWD], "radar.receiver.integration_ms": 7},
            "detection detection-range coverage targets track",
        ),
    ],
)
def test_awkward_runs_draw_what_they_have(overrides, names):
    _, _, blocks = panels("highway", overrides)
    assert list(blocks) == names.split()
    assert all(
        png_bytes(block.draw(), 30).startswith(b"\x89PNG") for block in blocks.values() if hasattr(block, "draw")
    )
