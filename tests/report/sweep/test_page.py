"""A sweep's report, from a journal written by hand."""

import json
from itertools import product

import numpy as np
import pytest

from dfrc_sim.studies.pages import load_page, write_report
from dfrc_sim.studies.sweep.result import FIGURES

SCENARIO = {"radar": {"enabled": True}, "channel": {"bandwidth_mhz": 100.0}}


def stored(folder, vary, seeds=(0, 1), lost=(), more=lambda n: {}):
    """SINR outage is a thousandth of the point's number, and the power is that number plus the seed."""
    count = len(list(product(*vary.values())))
    plan = {"format_version": 1, "name": "n", "complete": False, "runs": count * len(seeds), "vary": vary}
    plan |= {"seeds": list(seeds), "points": [str(n) for n in range(count)], "scenario": SCENARIO}
    (folder / "sweep.json").write_text(json.dumps(plan | {"data": {}, "code": "", "notes": []}))
    with (folder / "runs.jsonl").open("w") as file:
        for n, seed in product(range(count), seeds):
            figures = dict.fromkeys(FIGURES, 0) | {"sinr_outage": n / 1000, "mean_power_w": n + seed}
            figures |= {
                "detection_range_m": None,
                "block_errors": None,
                "sidelobe_coverage": 0.5,
                "frames": 100,
            } | more(n)
            if (n, seed) not in lost:
                print(json.dumps({"point": str(n), "seed": seed, "figures": figures}), file=file)
    return load_page(folder)


def panel(plot, title):
    return next(axes for axes in plot.draw().axes if axes.get_title("left") == title)


def test_lines_put_numbers_in_order(tmp_path):
    (plot,) = stored(tmp_path, {"a": [500, 20, 100], "alone": [1]}).plots()
    line = panel(plot, "Mean power (W)").lines[0]
    assert (line.get_xdata().tolist(), line.get_ydata().tolist()) == ([20, 100, 500], [1.5, 2.5, 0.5])


def test_a_heat_map_has_each_points_mean_and_a_gap_for_none(tmp_path):
    page = stored(tmp_path, {"a": [True, "$\\bad$"], "b": [1, 2, 3]}, lost=[(4, 0), (4, 1), (5, 0)])
    image = panel(page.plots()[0], "Mean power (W)").images[0].get_array()
    np.testing.assert_array_equal(image.filled(np.nan), [[0.5, 1.5, 2.5], [3.5, np.nan, 6]])
    assert page.incomplete.startswith("9 of 12 runs") and page.verdict.level == "warn"
    assert "$\\bad$" in write_report(tmp_path).read_text()


def test_a_keys_own_effect_counts_only_whole_seeds(tmp_path):
    page = stored(tmp_path, {"a": [1, 2], "b": [1, 2], "c": ["x", "y", "z"]}, lost=[(0, 0)])
    plots = {plot.name: plot for plot in page.plots()}
    assert panel(plots["effect-1-a"], "Mean power (W)").lines[0].get_ydata().tolist() == [3.5, 9]
    maps = [axes.images[0].get_array().tolist() for axes in plots["heat-mean_power_w"].draw().axes[:2]]
    assert maps == [[[1, 1.5, 2.5], [6.5, 7.5, 8.5]], [[3.5, 4.5, 5.5], [9.5, 10.5, 11.5]]]
    assert page.verdict.text.startswith("Holds at 10 of 12 points") and "a=2, b=2, c=z" in page.verdict.detail


def test_a_keys_own_effect_leaves_out_combinations_that_lack_one_of_its_values(tmp_path):
    page = stored(tmp_path, {"a": [1, 2], "b": [1, 2], "c": [1, 2]}, lost=[(0, 0), (0, 1)])
    plot = next(plot for plot in page.plots() if plot.name == "effect-1-a")
    assert panel(plot, "Mean power (W)").lines[0].get_ydata().tolist() == [2.5, 6.5]


@pytest.mark.parametrize(("lost", "plots"), [([], 1), ([(0, 0)], 0)])
def test_no_key_and_one_seed_or_none(tmp_path, lost, plots):
    page = stored(tmp_path, {}, seeds=[0], lost=lost)
    assert sum(bool(plot.draw().axes) for plot in page.plots()) == plots
    assert page.verdict.level == ("good" if plots else "neutral")


def test_a_heat_map_never_rounds_up_to_a_hundred(tmp_path):
    stored(tmp_path, {"a": [1, 2], "b": [1, 2]})
    journal = tmp_path / "runs.jsonl"
    journal.write_text(journal.read_text().replace('"feasible": 0', '"feasible": 0.9997'))
    assert {text.get_text() for text in panel(load_page(tmp_path).plots()[0], "Feasible designs (%)").texts} == {
        ">99.9"
    }


def test_heat_maps_are_darker_where_worse_keep_noise_pale_and_mark_what_holds(tmp_path):
    def more(n):
        return {"sinr_outage": [0.001, 0.002, 0.5, 0.001][n], "feasible": 1 - n / 4, "mean_power_w": 2 + n / 100}

    figure = stored(tmp_path, {"a": [1, 2], "b": [1, 2]}, more=more).plots()[0].draw()
    maps = {axes.get_title("left"): axes for axes in figure.axes if axes.images}
    light = {title: axes.images[0].to_rgba(axes.images[0].get_array()).sum(axis=2) for title, axes in maps.items()}
    assert light["SINR outage (%)"][0, 1] < light["SINR outage (%)"][0, 0] - 1
    assert light["Feasible designs (%)"][1, 1] < light["Feasible designs (%)"][0, 0] - 1
    assert np.ptp(light["Mean power (W)"]) < 0.1 and np.ptp(light["SINR outage (%)"][1]) < 0.1
    assert maps["Switches"].collections[0].get_offsets().round().tolist() == [[0, 0], [0, 1], [1, 1]]


def test_a_ceiling_that_was_hardly_judged_does_not_hold(tmp_path):
    page = stored(tmp_path, {"a": [1, 2]}, more=lambda n: {"sidelobe_coverage": n / 2})
    assert page.verdict.text == "Holds at 1 of 2 points." and "hardly judged" in page.verdict.detail


def test_a_point_holds_only_if_every_seed_does(tmp_path):
    stored(tmp_path, {"a": [1, 2]}, more=lambda n: {"radar_outage": 0.0})
    journal = tmp_path / "runs.jsonl"
    journal.write_text(journal.read_text().replace('"radar_outage": 0.0', '"radar_outage": 0.011', 1))
    page = load_page(tmp_path)
    assert page.verdict.text == "Holds at 1 of 2 points." and "radar outage 1.10%" in page.verdict.detail
    assert [row[2] for row in page.tables()[0].rows] == ["no (1 seed does)", "yes"]


def test_each_point_is_judged_by_what_it_asks_for(tmp_path):
    vary = {"radar.pointing": ["cue", "tracker"], "radar.target.rcs_dbsm": [0], "radar.requirement": [None, {"a": 1}]}
    page = stored(tmp_path, vary, more=lambda n: {"track_held": 0.5, "range_outage": 0.5})
    assert [row[4] for row in page.tables()[0].rows] == ["yes", "no", "no", "no"]


def test_one_sweep_draws_detection_range_against_sinr(tmp_path):
    page = stored(tmp_path, {"a": [1, 2, 4]}, more=lambda n: {"detection_range_m": 100 + n, "mean_sinr_db": 1 - n})
    line = panel(next(plot for plot in page.plots() if plot.name == "trade"), "Mean SINR (dB)").lines[0]
    assert line.get_xydata().tolist() == [[100, 1], [101, 0], [102, -1]]


def test_goodput_against_detection_range_has_a_line_for_each_value_of_the_other_key(tmp_path):
    vary = {"chains": [8, 12], "range": [100, 200]}
    page = stored(tmp_path, vary, more=lambda n: {"detection_range_m": 100 * (1 + n % 2), "goodput_mbps": 50 - n})
    lines = panel(next(plot for plot in page.plots() if plot.name == "trade"), "Goodput (Mbit/s)").lines
    assert [line.get_xydata().tolist() for line in lines] == [[[100, 50], [200, 49]], [[100, 48], [200, 47]]]


@pytest.mark.parametrize(
    ("outages", "words"),
    [
        ([0.0, 0.011, 0.01], "of those tried: 17, 5.88 MHz wide. It does not hold with 4.\nWith 17 subbands"),
        ([0.0, 0.01, 0.0], "of those tried: 4, 25 MHz wide. Fewer may do.\nWith 4 subbands"),
        ([0.02, 0.02, 0.0], "It does not hold with 4. More are not always safe: it fails with 68."),
        ([0.02, 0.02, 0.02], "No count of subbands holds, of 4, 17 and 68."),
    ],
)
def test_the_fewest_subbands_that_hold_are_named(tmp_path, outages, words):
    def more(n):
        return {"sinr_outage": outages[n], "feasible_after_us": [80, 40, 50][n]}

    page = stored(tmp_path, {"band.subbands": [68, 4, 17]}, more=more)
    assert words in page.verdict.detail
    assert panel(page.plots()[0], "Feasible after (us)").lines[0].get_ydata().tolist() == [40, 50, 80]


def test_subbands_are_answered_for_each_other_setting_and_need_every_seed(tmp_path):
    vary = {"channel.bandwidth_mhz": [20, 40], "band.subbands": [2, 4]}
    first, second, *_ = stored(tmp_path, vary, lost=[(2, 1)]).verdict.detail.splitlines()
    assert first.startswith("With channel.bandwidth_mhz=20: ") and "tried: 2, 10 MHz wide" in first
    assert second.startswith("With channel.bandwidth_mhz=40: ") and "tried: 4, 10 MHz wide" in second
