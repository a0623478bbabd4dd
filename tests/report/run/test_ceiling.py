"""The ceiling is drawn where the monitor judged it, and nowhere else."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from dfrc_sim.model.array import direction
from dfrc_sim.report.run.ceiling import JudgedCeiling
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.run.planar import PlanarPatterns
from dfrc_sim.sim.output.results import Run, load_run


def test_a_lines_spans_follow_the_sector_and_add_up_to_the_coverage(simulate):
    changes = {"radar.mode": "scan", "radar.scan_deg": [-10.0, 10.0], "radar.opening_beams": 0.5, "duration_s": 0.06}
    run, chosen = simulate(changes), [10, 30, 50]
    unopened = JudgedCeiling(Digest(simulate(changes | {"radar.open_around_users": False}))).spans_deg(chosen)
    for frame, spans, whole in zip(chosen, JudgedCeiling(Digest(run)).spans_deg(chosen), unopened, strict=True):
        row = run.frames.slice(frame, 1).to_pylist()[0]
        for angle in -45, row["radar_azimuth_deg"], 45:
            assert not ((spans[:, 0] <= angle) & (angle <= spans[:, 1])).any()
        samples = [(np.diff(np.sin(np.radians(one))) * 64 + 1).sum() for one in (spans, whole)]  # 16 to a beam of 1/4
        assert samples[0] / samples[1] == pytest.approx(row["sidelobe_coverage"]) and samples[0] > 20


@pytest.mark.parametrize("change", [{"radar.opening_beams": 50.0}, {"radar.sidelobe_sectors_deg": []}])
def test_none_is_drawn_where_none_was_judged(simulate, change):
    (spans,) = JudgedCeiling(Digest(simulate({"duration_s": 0.01} | change))).spans_deg([9])
    assert not len(spans)


def test_the_scenarios_own_samples_keep_their_gaps(simulate):
    changes = {"radar.sidelobe_deg": [-30.0, -28.0, -26.0, 20.0, 22.0, 70.0], "radar.open_around_users": False}
    (spans,) = JudgedCeiling(Digest(simulate({"duration_s": 0.01} | changes))).spans_deg([9])
    assert spans == pytest.approx(np.array([[-30, -26], [20, 22], [70, 70]]))


def test_a_planar_arrays_judged_area_is_the_coverage(simulate):
    array = {"antennas": 36, "rows": 6, "rf_chains": 24}
    run, unopened = (simulate({"duration_s": 0.01, "radar.opening_beams": beams}, array=array) for beams in (0.8, 0.0))
    patterns = PlanarPatterns(Digest(run))
    (judged,), (whole,) = patterns.judged(np.array([9])), PlanarPatterns(Digest(unopened)).judged(np.array([9]))
    azimuths, elevations = np.meshgrid(patterns.angles_deg, patterns.angles_deg)
    area = direction(azimuths, elevations)[..., 1] * np.cos(np.radians(elevations))  # du dv
    assert area[judged].sum() / area[whole].sum() == pytest.approx(run.frames["sidelobe_coverage"][9].as_py(), abs=0.03)
    assert not judged[45, [22, 45, 68]].any() and judged[75, 45]


def test_a_released_folder_has_it_from_its_masks():
    run = load_run(Path(__file__).parents[2] / "released" / "b02e922" / "run")
    assert run.summary["sidelobe_coverage"] == 0 and not len(next(JudgedCeiling(Digest(run)).spans_deg([1])))
    (masks,) = run.batches("masks")
    samples = np.degrees(np.arcsin(np.array([-12, -11, -10, 5, 6, 7, 8]) / 12)).tolist()
    masks = pa.RecordBatch.from_pylist([masks.to_pylist()[0] | {"sidelobe_deg": samples}], masks.schema)
    other = Run(run.summary, run.info, None, lambda name, _: iter([masks]) if name == "masks" else run.batches(name))
    (spans,) = JudgedCeiling(Digest(other)).spans_deg([1])
    assert spans.ravel() == pytest.approx([samples[end] for end in (0, 2, 3, 6)])
