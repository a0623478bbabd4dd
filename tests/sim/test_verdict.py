"""The one verdict, on each side of each of its thresholds."""

import numpy as np
import pytest

from dfrc_sim.control.io.messages import Command
from dfrc_sim.sim.monitor.metrics.detection_range import under_range
from dfrc_sim.sim.verdict import Doubt, judge
from dfrc_sim.studies.run import run_scenario

RADAR = {"enabled": True, "pointing": "tracker", "target": {"name": "t"}, "requirement": {"range_m": 200.0}}
AT_THE_LIMITS = {"complete": True, "frames": 100, "sidelobe_coverage": 0.1, "track_held": 0.9}
AT_THE_LIMITS |= dict.fromkeys(("sinr_outage", "radar_outage", "deadline_miss", "range_outage"), 0.01)


def judged(radar=None, **figures):
    return judge(AT_THE_LIMITS | figures, {"radar": RADAR | (radar or {})})


def test_a_run_at_every_limit_holds():
    assert judged().holds and len(judged().judged) == 5


@pytest.mark.parametrize(
    ("name", "value"),
    [(name, 0.010001) for name in ("sinr_outage", "radar_outage", "deadline_miss", "range_outage")]
    + [("track_held", 0.89999), ("track_held", 0.0), ("sinr_outage", float("nan"))],
)
def test_one_figure_beyond_its_limit_falls_short_and_is_named(name, value):
    found = judged(**{name: value})
    assert ([each.figure for each in found.shortfalls], found.doubts, found.holds) == ([name], (), False)


@pytest.mark.parametrize(
    ("figures", "doubt"),
    [
        ({"frames": 99}, Doubt.TOO_SHORT),
        ({"complete": False}, Doubt.INCOMPLETE),
        ({"sidelobe_coverage": 0.0999}, Doubt.HARDLY_JUDGED),
        ({"sidelobe_coverage": 0.0}, Doubt.HARDLY_JUDGED),
        ({"range_outage": None}, Doubt.UNMEASURED),
        ({"track_held": None}, Doubt.UNMEASURED),
    ],
)
def test_figures_in_doubt_do_not_hold(figures, doubt):
    found = judged(**figures)
    assert (found.shortfalls, found.doubts, found.holds) == ((), (doubt,), False)


@pytest.mark.parametrize(
    ("radar", "figures"),
    [
        ({"requirement": None}, {"range_outage": None}),
        ({"pointing": "cue", "mode": "scan"}, {"track_held": 0.0}),
        ({"target": None}, {"track_held": None}),
        ({"sidelobe_sectors_deg": []}, {"sidelobe_coverage": 0.0}),
        ({"sidelobe_deg": []}, {"sidelobe_coverage": 0.0}),
        ({"enabled": False}, {"range_outage": None, "track_held": None, "sidelobe_coverage": 0.0}),
    ],
)
def test_what_was_not_asked_for_is_not_judged(radar, figures):
    assert judged(radar, **figures).holds


def test_a_cued_track_is_judged_as_the_trackers_is():
    cued = {"pointing": "cue", "mode": "track"}
    assert judged(cued, track_held=0.9).holds and not judged(cued, track_held=0.89999).holds


def test_a_list_of_targets_asks_for_a_track_too():
    assert not judged({"target": None, "targets": [{"name": "t"}]}, track_held=0.5).holds


def test_a_row_of_a_study_counts_as_complete_and_a_coverage_that_was_not_logged_is_no_doubt():
    row = {name: value for name, value in AT_THE_LIMITS.items() if name not in ("complete", "sidelobe_coverage")}
    assert judge(row, {"radar": RADAR}).holds


def test_the_range_has_the_floors_tolerance():
    short_db = np.array([-1.0, 0.009, 0.011, np.nan])
    assert under_range(200 * 10 ** (-short_db / 40), 200.0).tolist() == [False, False, True, True]


@pytest.mark.parametrize(("weak_frames", "holds"), [(2, True), (3, False)])
def test_a_run_stores_the_share_of_frames_under_its_required_range(still, commanding, weak_frames, holds):
    """The first frame is short too, as it is silent for 5 us."""
    radar = {"requirement": {"range_m": 200.0}, "sidelobe_sectors_deg": [], "width_deg": 0.0}
    scenario = still({"duration_s": 0.35, "compute.budget_us": 5.0}, radar=radar, users=[])

    def answer(frame):
        power = 0.5 if 50 <= frame < 50 + weak_frames else 1.001
        return Command(np.sqrt(power * scenario.floor_w) * np.eye(4, 1), [])

    summary = run_scenario(scenario, station=commanding(answer)).summary
    assert summary["radar_outage"] < 0.01
    assert (summary["range_outage"], summary["holds"]) == (pytest.approx((1 + weak_frames) / 350), holds)
