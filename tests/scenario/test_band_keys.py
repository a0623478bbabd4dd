import pytest

from dfrc_sim import run_scenario
from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.loader import load_scenario, scenario_from_table, with_overrides
from dfrc_sim.scenario.sizes import check_sizes


@pytest.mark.parametrize(
    ("band", "channel", "points"),
    [
        ({}, {}, 278),
        ({"subbands": 68}, {}, 272),
        ({"subbands": 68, "points": 68}, {}, 68),
        ({"subbands": 500}, {"bandwidth_mhz": 20}, 500),
        ({"subbands": 10}, {"carrier_ghz": 7.125}, 280),
        ({"subbands": 10}, {"carrier_ghz": 7.126}, 70),
        ({"subbands": 1000}, {"carrier_ghz": 7, "bandwidth_mhz": 3000}, 4000),
    ],
)
def test_points_default_to_about_one_a_resource_block(band, channel, points):
    scenario = scenario_from_table({"band": band, "channel": channel})
    assert scenario.carrier_band.points == points == with_overrides(scenario, {"seed": 3}).carrier_band.points


def test_an_override_adds_a_band_or_removes_it():
    assert load_scenario("street").carrier_band is None is load_scenario("carrier", ["band="]).carrier_band
    band = load_scenario("street", ["band.subbands=68"]).carrier_band
    assert (band.subbands, band.fractional_bandwidth) == (68, pytest.approx(1 / 35))


@pytest.mark.parametrize(
    ("change", "words"),
    [("band.points=100", "band: .*such as 68"), ("channel.bandwidth_mhz=3501", "at most the carrier")],
)
def test_a_band_that_cannot_be_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        load_scenario("carrier", [change])


@pytest.mark.parametrize("key", ["monitor.eesm_beta", "channel.delay_spread_ns"])
def test_a_bands_key_without_a_band_is_noted(key):
    assert load_scenario("street", {key: 5}).idle_settings() == [f"{key} has no effect without a [band] table."]
    assert load_scenario("carrier", {key: 5}).idle_settings() == []


@pytest.mark.parametrize(
    ("table", "present", "key", "fits", "too_much", "words"),
    [
        (
            {"array": {"antennas": 64}},
            30,
            "band.points",
            272,
            4096,
            "30 users .*array.antennas = 64, band.points = 4096",
        ),
        (
            {"array": {"antennas": 256}, "band": {"subbands": 1024}},
            1,
            "array.rf_chains",
            64,
            256,
            "band.subbands = 1024",
        ),
        ({}, 1, "array.antennas", 420, 422, "squints by up to 3.01 .*array.antennas.*bandwidth_mhz"),
    ],
)
def test_sizes_that_are_too_much_together_are_refused(table, present, key, fits, too_much, words):
    check_sizes(scenario_from_table({"band": {}} | table, {key: fits}), present)
    with pytest.raises(InputError, match=words):
        check_sizes(scenario_from_table({"band": {}} | table, {key: too_much}), present)


def test_a_bands_trace_counts_its_points():
    with pytest.raises(InputError, match=r"duration_s: the trace would hold 73 GiB .*band\.points"):
        run_scenario(load_scenario("carrier", ["duration_s=300"]), trace=True)
