"""Default settings on drawn cells, as the monitor judges them."""

import pytest

from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.sim.run import run_summary
from tools.bench.deployments import draw

MODEST = [table for index in range(40) if (table := draw(7, index))["sinr_target_db"] == 5][:6]


@pytest.mark.parametrize("table", MODEST, ids=lambda table: table["name"])
def test_a_modest_cell_holds(table):
    summary = run_summary(scenario_from_table(table | {"duration_s": 0.8}))
    assert summary["sinr_outage"] < 0.025  # start-up weighs much in so short a run
    assert summary["radar_outage"] < 0.01 and summary["deadline_miss"] < 0.01


def test_hopeless_cells_keep_their_radar_and_spend_no_great_power():
    hopeless = {"duration_s": 0.4, "sinr_target_db": 40.0, "array": {"antennas": 16, "rf_chains": 10}}
    summaries = [run_summary(scenario_from_table(draw(7, index) | hopeless)) for index in range(6)]
    assert all(summary["sinr_outage"] > 0.5 and summary["radar_outage"] < 0.02 for summary in summaries)
    mean_w = sum(summary["mean_power_w"] for summary in summaries) / len(summaries)
    assert mean_w < 8  # the floor alone needs 1 W; single cells range from 3 to 13 W
