"""Each cause of outage is named, and the mend that is offered works."""

import pytest

from dfrc_sim.report.run.advice import advice
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.run.page import run_page

CARS = {
    "users": [
        {"name": "walker", "position_m": [-40.0, 50.0], "velocity_mps": [1.0, 0.0]},
        {"name": "car", "position_m": [30.0, 50.0], "velocity_mps": [0.0, 30.0]},
    ],
    "channel": {"k_factor_db": 0.0},
    "csi": {"delay_ms": 0.0},
    "radar": None,
}
SCAN = {"radar.mode": "scan", "radar.scan_deg": [-12.0, 12.0], "radar.dwell_ms": 5.0}
COARSE = {"radar.samples_per_beam": 1.0, "radar.ceiling_w": 0.2, "controller.ceiling_guard_db": 0.0}
BLIND = {"users.0.azimuth_deg": 0.0, "users.1.azimuth_deg": 1.0, "array.antenna_power_w": 1.0}
CASES = {
    "fast": (
        {},
        CARS,
        "user car moves at 30 m/s, and an update every 5 ms can follow 8.57 m/s. Shorten csi.period_ms,",
    ),
    "long frames": ({"frame_us": 4000.0, "csi.period_ms": 1.0}, CARS, "4 ms can follow 10.7 m/s. Shorten frame_us,"),
    "no margin": ({"controller.margin": False}, CARS, "Set controller.margin = true"),
    "noisy": ({"csi.perfect": False, "csi.error_db": 0.0}, {"radar": None}, "too old or too noisy"),
    "refused": ({"controller.max_users": 1}, {}, "refused admission"),
    "late": ({"compute.slowdown": 3.0}, {}, "Designs came late"),
    "cut budget": ({}, {"events": [{"kind": "budget", "at_s": 0.1, "budget_us": 1.0}]}, "scenario's budget events"),
    "dropped": ({"compute.slowdown": 300.0, "compute.late": "drop"}, {}, "Designs came late"),
    "scan": (SCAN, {}, "Raise radar.dwell_ms"),
    "coarse": (COARSE, {"users": None}, "between the solver's"),
    "one beam": (BLIND, {}, "another user: left, right. In the radar's beam (see radar.azimuth_deg): left, right."),
    "no problems kept": (BLIND | {"monitor.keep_problems": False}, {}, "longest from 0 s. `dfrc-sim solve"),
    "no users": ({"array.antenna_power_w": 0.01}, {"users": None}, "more array.antenna_power_w"),
}


@pytest.mark.parametrize(("changes", "tables", "words"), CASES.values(), ids=CASES)
def test_the_cause_is_named(simulate, changes, tables, words):
    assert words in run_page(simulate(changes, **tables)).verdict.detail


def test_the_mend_for_a_fast_user_works(simulate):
    slow, quick = (simulate({"csi.period_ms": ms, "frame_us": 250.0}, **CARS).summary for ms in (5.0, 0.25))
    assert quick["sinr_outage"] < 0.02 < 0.05 < slow["sinr_outage"]


@pytest.mark.parametrize("duration_s", [0.2, 0.003])
def test_a_run_that_holds_but_for_start_up_gets_none(simulate, duration_s):
    assert advice(Digest(simulate({"duration_s": duration_s, "switch.dead_time_us": 0.0})), 0.01) == []
