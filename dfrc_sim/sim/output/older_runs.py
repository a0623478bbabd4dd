"""Figures that the verdict needs and an older folder's summary lacks, worked out from its frames."""

from collections.abc import Iterable

import pyarrow as pa

from dfrc_sim.sim.monitor.metrics.base import Figures
from dfrc_sim.sim.monitor.metrics.detection_range import under_range
from dfrc_sim.sim.output.columns import numbers
from dfrc_sim.sim.verdict import ScenarioTable, Summary, has_ceiling, required_range_m


def missing_figures(summary: Summary, scenario: ScenarioTable, frames: Iterable[pa.RecordBatch]) -> Figures:
    """The range outage, where a range is required; and a coverage of 0, where the frames show that it was."""
    required_m = required_range_m(scenario)
    lacks_range = required_m is not None and summary.get("range_outage") is None
    lacks_coverage = has_ceiling(scenario) and summary.get("sidelobe_coverage") is None
    if not summary["frames"] or not (lacks_range or lacks_coverage):
        return {}
    short_frames, radiated, sidelobe_judged = 0, False, False
    for batch in frames:
        short_frames += int(under_range(numbers(batch, "detection_range_m"), required_m or 0.0).sum())
        radiated |= bool((numbers(batch, "mean_power_w") > 0).any())
        sidelobe_judged |= bool((numbers(batch, "peak_sidelobe_w") > 0).any())
    figures: Figures = {}
    if lacks_range:
        figures["range_outage"] = short_frames / summary["frames"]
    if lacks_coverage and radiated and not sidelobe_judged:
        figures["sidelobe_coverage"] = 0.0
    return figures
