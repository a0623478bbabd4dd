"""Rays over a band: against a plain sum, the flat world, and TR 38.901's table."""

import numpy as np
import pytest

from dfrc_sim.model.channels.base import Link
from dfrc_sim.model.channels.rays import AMPLITUDE, COS_AZ, COS_EL, DELAY, EAST, NORTH, PHASE, SIN_AZ, SIN_EL
from dfrc_sim.model.squint import SQUINT_ERROR, squint_series
from dfrc_sim.scenario.channel import Channel
from dfrc_sim.world.draws import generator

MS = 10**6
MOVER = {"name": "a", "position_m": [-40, 50], "velocity_mps": [3, 1]}
SCATTERED = np.random.default_rng(3).uniform(-4, 4, (19, 3)).tolist()


def plain_sum(world, time_ns):
    """(P, N) the first user's channel without its path loss, ray by ray, for an array that faces north."""
    scenario, band, link = world.scenario, world.band, Link(world.scenario.channel.line_of_sight != "never", 10.0, 1.5)
    rays = scenario.channel.build().rays(generator(scenario.seed, "rays", "a", link.los), link, np.array([-40.0, 50]))
    place = world.sample([time_ns]).positions_m[0, 0] - [0, 0, 10]
    bearing = np.arctan2(*place[:2]) + np.arctan2(rays[SIN_AZ], rays[COS_AZ])
    rise = np.arcsin(place[2] / np.linalg.norm(place)) + np.arctan2(rays[SIN_EL], rays[COS_EL])
    leaving = np.column_stack([np.sin(bearing) * np.cos(rise), np.cos(bearing) * np.cos(rise), np.sin(rise)])
    turns = rays[PHASE] + (rays[EAST] * place[0] + rays[NORTH] * place[1]) / scenario.channel.wavelength_m
    turns[0] = -np.linalg.norm(place) / scenario.channel.wavelength_m
    offsets_hz = 1e6 * scenario.channel.bandwidth_mhz * ((np.arange(band.points) + 0.5) / band.points - 0.5)
    return np.array(
        [
            (rays[AMPLITUDE] * np.exp(2j * np.pi * (turns + offset * rays[DELAY])))
            @ world.array.steering_towards(leaving, 1 + offset / (1e9 * scenario.channel.carrier_ghz))
            for offset in offsets_hz
        ]
    )


@pytest.mark.parametrize(
    ("channel", "array", "points"),
    [
        ({"model": "umi"}, {}, 272),
        ({"model": "uma", "line_of_sight": "never"}, {"antennas": 40, "rows": 4, "element": "3gpp"}, 51),
        ({"delay_spread_ns": 80, "paths": 70}, {"positions_wl": SCATTERED}, 12),
        ({"delay_spread_ns": 30, "bandwidth_mhz": 600}, {"antennas": 64, "steering_sign": -1}, 7),
        ({"model": "umi"}, {"antennas": 1, "rf_chains": 1}, 2),
    ],
)
def test_a_band_is_the_sum_of_its_rays(make, channel, array, points):
    world = make(channel=channel, array=array, band={"points": points}, users=[MOVER])
    for time_ns in (0, 700 * MS):
        found, expected = world.sample([time_ns]).channels[0, :, 0], plain_sum(world, time_ns)
        gain = np.linalg.norm(found) / np.linalg.norm(expected)
        assert np.linalg.norm(found - gain * expected) < SQUINT_ERROR * np.linalg.norm(found)


@pytest.mark.parametrize("turns", [0, 1e-4, 0.01, 0.107, 0.5, 3])
def test_the_squint_series_keeps_its_bound_and_is_short(turns):
    series, s = squint_series(np.linspace(-turns, turns, 9)), np.linspace(-1, 1, 401)
    exact = np.exp(2j * np.pi * np.outer(np.linspace(-turns, turns, 9), s))
    assert np.abs(np.polynomial.chebyshev.chebval(s, series.T) - exact).max() <= SQUINT_ERROR
    assert series.shape[1] <= 4 + 10 * turns


@pytest.mark.parametrize("model", ["steering", "ricean", "umi", "uma"])
@pytest.mark.parametrize("array", [{"element": "3gpp"}, {"positions_wl": (5000 + np.arange(9) / 2).tolist()}])
def test_at_the_carrier_a_band_is_the_flat_channel(make, model, array):
    channel = {"model": model, "line_of_sight": "random", "delay_spread_ns": 90, "blockage": {"rate_per_s": 5}}
    users = [MOVER, {"position_m": [60, 30], "velocity_mps": [-30, 9], "arrive_s": 0.5}]
    table = {"channel": channel, "array": array, "users": users, "station": {"heading_deg": 20, "downtilt_deg": 7}}
    times = np.arange(30) * 33 * MS
    flat, wide = make(**table).sample(times).channels, make(**table, band={"points": 5}).sample(times).channels
    assert wide.shape == (30, 5, *flat.shape[1:]) and not wide[0, :, 1].any()
    assert (np.linalg.norm(wide[:, 2] - flat, axis=2) <= 1e-4 * np.linalg.norm(flat, axis=2)).all()


def test_an_instant_does_not_depend_on_what_is_asked_with_it(make):
    table = {"channel": {"model": "umi"}, "band": {"subbands": 4, "points": 12}, "users": [MOVER, {"azimuth_deg": 30}]}
    times = np.arange(21) * 7 * MS
    together = make(**table).sample(times).channels
    world = make(**table)
    for row in (20, 3, 11):
        assert np.array_equal(world.sample(times[row : row + 1], [1]).channels[0, :, 0], together[row, :, 1])


def tables(count, los=True, **keys):
    model = Channel(**keys).build()
    return [model.rays(generator(0, n), Link(los, 10.0, 1.5), np.array([0.0, 80.0])) for n in range(count)]


def spread_ns(rays):
    return 1e9 * np.sqrt(np.cov(rays[DELAY], aweights=rays[AMPLITUDE] ** 2, ddof=0))


@pytest.mark.parametrize(
    ("model", "los", "median_ns", "deviation"),
    [("umi", True, 50, 0.38), ("umi", False, 103, 0.385), ("uma", True, 93, 0.66), ("uma", False, 364, 0.39)],
)
def test_delay_spreads_follow_the_table(model, los, median_ns, deviation):
    spreads = np.log10([spread_ns(rays) for rays in tables(500, los, model=model)])
    assert np.median(spreads) == pytest.approx(np.log10(median_ns), abs=0.1)
    assert spreads.std() == pytest.approx(deviation, abs=0.07)


@pytest.mark.parametrize(("model", "los", "cluster_ns"), [("umi", True, 5), ("umi", False, 11), ("uma", False, 3.91)])
def test_the_two_strongest_clusters_split_into_sub_clusters(model, los, cluster_ns):
    (rays,) = tables(1, los, model=model)
    clusters = rays[:, 1 : 1 + np.count_nonzero(rays[AMPLITUDE, 1:])].reshape(len(rays), -1, 20)
    within_ns = 1e9 * (clusters[DELAY] - clusters[DELAY, :, :1])[np.argsort(-clusters[AMPLITUDE, :, 0])]
    np.testing.assert_allclose(within_ns[:2], [cluster_ns * np.repeat([0, 1.28, 2.56], [10, 6, 4])] * 2, rtol=1e-3)
    assert not within_ns[2:].any() and rays[DELAY, 0] == rays[DELAY, 1] == 0


@pytest.mark.parametrize(("paths", "k_factor_db"), [(1, 0.0), (16, 10.0), (200, -100.0)])
def test_ricean_has_the_delay_spread_asked_for(paths, k_factor_db):
    for rays in tables(3, paths=paths, k_factor_db=k_factor_db, delay_spread_ns=70.0):
        assert spread_ns(rays) == pytest.approx(70) and len(set(rays[DELAY])) <= 32


def test_an_urban_delay_spread_can_be_given():
    spreads = [spread_ns(rays) for rays in tables(100, False, model="umi", delay_spread_ns=300.0)]
    assert np.median(spreads) == pytest.approx(300, rel=0.15)
    assert not tables(1, model="umi", delay_spread_ns=0.0)[0][DELAY].any()


@pytest.mark.parametrize(
    ("channel", "noted"),
    [({}, True), ({"model": "steering"}, True), ({"delay_spread_ns": 20}, False), ({"model": "umi"}, False)],
)
def test_a_band_without_delays_is_noted(make, channel, noted):
    notes = make(channel=channel | {"bandwidth_mhz": 20}, band={}, users=[MOVER]).notes
    assert ["no delays" in note for note in notes] == [True] * noted
