"""The front end and the monitor over a band, against plain sums over its points."""

import numpy as np
import pytest

from dfrc_sim import InputError, Problem, World, load_run, load_scenario, run_scenario
from dfrc_sim.control.io.messages import Command, Sector, StepInfo
from dfrc_sim.model.array import AntennaArray, direction
from dfrc_sim.model.band import Band, frequency_ratios
from dfrc_sim.model.uncertainty import ChannelUncertainty
from dfrc_sim.sim.monitor.band_pattern import NODE_ERROR, SquintedPattern, spectra_w
from dfrc_sim.sim.monitor.effective_sinr import eesm_beta, effective_sinr
from dfrc_sim.sim.monitor.point_sinr import point_sinrs
from dfrc_sim.sim.monitor.radar_grid import JudgeGrid

BAND = {"subbands": 2, "points": 4}


def drawn(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


def plain_w(array, band, directions, weights):
    """(P, L) for weights (B, N, S)."""
    ratios, each = frequency_ratios(band.points, band.fractional_bandwidth), band.points_per_subband
    steering = np.exp(2j * np.pi * ratios[:, None, None] * (directions @ array.positions_wl.T))
    return (abs(steering.conj() @ weights.repeat(each, axis=0)) ** 2).sum(2) * array.element_gain(directions)


def plain_sinr(channels, weights, noise_w):
    """(P, M) for channels (P, M, N)."""
    heard = abs(channels.conj() @ weights.repeat(len(channels) // len(weights), axis=0)) ** 2
    own = np.einsum("pmm->pm", heard)
    return own / (heard.sum(2) - own + noise_w)


def by_subband(*amplitudes):
    """Antennas 0 and 1 for user 0, who then has an SINR of 4 amplitude^2 in each subband, as has the radar in watts."""
    weights = np.zeros((len(amplitudes), 4, 1), complex)
    weights[:, :2, 0] = np.array(amplitudes)[:, None]
    return Command(weights, np.array([0]))


@pytest.mark.parametrize(
    ("sinr", "beta", "expected"),
    [([1, 10], 3.97, 3.36036), ([3, 10, 30, 100], 6.5, 10.02975), ([0.01, 20, 20, 20], 6.5, 8.17770)],
)
def test_effective_sinr_is_sionnas(sinr, beta, expected):
    assert effective_sinr(np.array(sinr, float), beta) == pytest.approx(expected, abs=2e-5)


def test_effective_sinr_does_not_underflow():
    assert effective_sinr(np.array([1e6, 1e9]), 1.6) == pytest.approx(1e6 + 1.6 * np.log(2), rel=1e-14)


def test_beta_follows_the_target_unless_it_is_given():
    assert eesm_beta(None, np.array([-10.0, 10.0])) == pytest.approx([1.6, 11**0.8])
    assert eesm_beta(3.0, np.array([-10.0, 10.0])).tolist() == [3.0, 3.0]


@pytest.mark.parametrize(
    ("array", "band"),
    [
        (AntennaArray.ula(16), Band(68, 272, 0.0286)),
        (AntennaArray.ula(64), Band(3, 300, 0.19)),
        (AntennaArray.ula(32), Band(1, 1024, 0.3)),
        (AntennaArray.planar(4, 3, element="3gpp"), Band(5, 35, 0.2)),
        (AntennaArray.ula(8), Band(3, 3, 0.5)),
        (AntennaArray.ula(8), Band(2, 8, 0.0)),
        (AntennaArray.ula(8), Band(1, 1, 0.1)),
    ],
)
def test_responses_keep_their_error_bound(array, band):
    directions = direction(np.linspace(-90, 90, 141), np.linspace(-20, 30, 141))
    weights = drawn(1, 3, band.subbands, len(array), 2)
    weights[0, :, 1], weights[1] = 0, array.steering(80.0)[:, None]
    pattern = SquintedPattern(array, band, directions)
    over_band_w, by_subband_w = pattern.over_band_w(weights), pattern.by_subband_w(weights)
    for emission, each in enumerate(weights):
        plain = plain_w(array, band, directions, each)
        bound_w = NODE_ERROR * len(array) * (abs(each) ** 2).sum((1, 2))[:, None] * array.element_gain(directions)
        assert (abs(over_band_w[emission] - plain.mean(0)) <= bound_w.mean(0)).all()
        assert (abs(by_subband_w[emission] - plain.reshape(band.subbands, -1, 141).mean(1)) <= bound_w).all()
        toward = spectra_w(array, band, directions[[100]], weights, np.array([emission]))
        assert toward[0] == pytest.approx(plain[:, 100], rel=1e-8)
    assert pattern.over_band_w(weights[:1]).tobytes() == over_band_w[:1].tobytes()


def test_the_log_agrees_with_the_weights_at_every_point(commanding, tmp_path):
    scenario = load_scenario("carrier", {"duration_s": 0.01, "csi.report_step_db": 0, "monitor.samples_per_frame": 1})
    world, weights = World(scenario), 0.1 * drawn(2, 68, 16, 3)
    weights[:, 10:] = 0
    station = commanding(lambda frame: Command(weights, np.arange(3)))
    run = run_scenario(scenario, tmp_path / "run", station=station, trace=True, report=False)
    last, trace = run.frames.to_pylist()[-1], run.trace()
    channels = world.sample([scenario.end_ns - 1]).channels[0]
    assert np.array_equal(trace["weights"][-1], weights)
    assert np.array_equal(trace["channels"][-1], channels)
    assert trace["weights"].shape == (10, 68, 16, 3)

    sinr, beta = plain_sinr(channels, weights, world.noise_power_w), 11**0.8
    effective_db = 10 * np.log10(-beta * np.log(np.exp(-sinr / beta).mean(0)))
    assert run.users["sinr_db"].to_pylist()[-3:] == pytest.approx(effective_db)
    assert last["min_sinr_db"] == pytest.approx(effective_db.min())
    reported_db = [report for each in station.seen for report in each.reports][-1].sinr_db
    assert any(reported_db == pytest.approx(row) for row in np.reshape(run.users["worst_sinr_db"], (-1, 3))[2:])

    grid, sector = JudgeGrid(scenario), Sector(0.0, 0.0, 6.0, 0.0)
    main_w, side_w, target_w, cut_w = (
        plain_w(world.array, world.band, directions, weights)
        for directions in (
            direction(*grid.mainlobe_deg(sector).T),
            direction(*grid.sidelobe_deg[grid.judged(sector)].T),
            direction([0.0]),
            direction(run.info["pattern_azimuth_deg"]),
        )
    )
    assert last["min_mainlobe_w"] == pytest.approx(main_w.reshape(68, 4, -1).mean(1).min(), rel=1e-5)
    assert last["peak_sidelobe_w"] == pytest.approx(side_w.mean(0).max(), rel=1e-5)
    assert last["msrr_db"] == pytest.approx(10 * np.log10(main_w.mean() / side_w.mean()), abs=1e-4)
    assert last["target_w"] == pytest.approx(target_w.mean())
    assert [last["tx_power_w"], last["design_power_w"]] == pytest.approx([(abs(weights) ** 2).sum() / 68] * 2)
    pattern = run.patterns.to_pylist()[-1]
    assert pattern["response_w"] == pytest.approx(cut_w.mean(0), rel=1e-5)
    factor = np.array(pattern["weights"]).view(complex).reshape(16, -1)
    assert factor @ factor.conj().T == pytest.approx((weights @ weights.conj().swapaxes(1, 2)).mean(0), abs=1e-7)
    assert run.summary["subbands"] == 68

    spectrum = run.spectra.to_pylist()[-1]
    assert run.spectra["frame"] == run.patterns["frame"]
    assert spectrum["users"] == [0, 1, 2]
    assert np.reshape(spectrum["sinr_db"], (3, 272)) == pytest.approx(10 * np.log10(sinr.T), abs=1e-4)
    assert spectrum["target_w"] == pytest.approx(target_w.reshape(68, 4).mean(1))


@pytest.mark.parametrize(("short_db", "outage"), [(0.009, 0), (0.011, 1)])
@pytest.mark.parametrize("given", [None, 2.0])
def test_outage_is_of_the_effective_sinr(still, commanding, short_db, outage, given):
    beta, effective = given or 11**0.8, 10 * 10 ** (-short_db / 10)
    weak = -beta * np.log(2 * np.exp(-effective / beta) - np.exp(-40 / beta))
    scenario = still(band=BAND, sinr_target_db=10.0, monitor={"eesm_beta": given} if given else {})
    last = run_scenario(scenario, station=commanding(lambda _: by_subband(weak**0.5 / 2, 10**0.5))).frames.to_pylist()[
        -1
    ]
    assert last["min_sinr_db"] == pytest.approx(10 - short_db)
    assert (last["sinr_outage"], last["goodput_mbps"] == 0) == (outage, outage)


@pytest.mark.parametrize(("short_db", "outage"), [(0.009, 0), (0.011, 1)])
def test_floors_count_in_each_subband_and_ceilings_over_the_band(still, commanding, short_db, outage):
    def last(floor_w, ceiling_w):
        scenario = still(band=BAND, radar={"width_deg": 0.0, "floor_w": floor_w, "ceiling_w": ceiling_w})
        return run_scenario(scenario, station=commanding(lambda _: by_subband(1.0, 3.0))).frames.to_pylist()[-1]

    ratio, peak_w = 10 ** (short_db / 10), last(1.0, 100.0)["peak_sidelobe_w"]
    assert peak_w < 20  # the mean of 4 and 36 W at broadside
    assert last(4.0 * ratio, 100.0)["radar_outage"] == outage
    assert last(1.0, peak_w / ratio)["radar_outage"] == outage


@pytest.mark.parametrize(("limit_w", "limited"), [(5.001, False), (4.999, True)])
@pytest.mark.parametrize(("key", "antennas"), [("antenna_power_w", 1), ("total_power_w", 2)])
def test_power_limits_count_the_bands_mean(still, commanding, limit_w, limited, key, antennas):
    scenario = still({f"array.{key}": limit_w * antennas}, band=BAND)
    run = run_scenario(scenario, station=commanding(lambda _: by_subband(1.0, 3.0)))
    assert ("limited" in run.events["kind"].to_pylist()) == limited
    assert run.frames["tx_power_w"][-1].as_py() == pytest.approx(2 * min(limit_w, 5))


def test_the_band_has_one_subset(still, commanding):
    command = by_subband(1.0, 0.0)
    command.weights[1, 2:] = 2.0
    run = run_scenario(still(band=BAND), station=commanding(lambda _: command))
    assert run.frames["antennas"][-1].as_py() == [2, 3]


def test_one_matrix_is_every_subbands_precoder_with_dead_time_and_failures(still, commanding):
    changes = {"switch.dead_time_us": 100.0, "events": [{"kind": "antenna_failure", "at_s": 0.007, "antennas": [0]}]}
    narrow, wide = (
        run_scenario(still(changes, **band), station=commanding(lambda frame: commanding.on([0, 1 + frame % 2]))).frames
        for band in ({}, {"band": BAND})
    )
    assert narrow["min_sinr_db"][-1].as_py() == pytest.approx(10 * np.log10(4))
    for name in ("min_sinr_db", "sinr_outage", "mean_power_w", "throughput_mbps", "chains_on"):
        assert wide[name].to_pylist() == pytest.approx(narrow[name].to_pylist())


@pytest.mark.parametrize("shape", [(3, 4, 1), (1, 4, 1), (2, 1, 4), (4,)])
def test_other_shapes_are_refused(still, commanding, shape):
    with pytest.raises(InputError, match=r"Give \(2, 4, 1\): a precoder a subband"):
        run_scenario(still(band=BAND), station=commanding(lambda _: Command(np.ones(shape), np.array([0]))))


def test_a_hybrid_array_has_one_analog_matrix_and_backs_off_as_a_whole(still, commanding):
    scenario = still({"array.antenna_power_w": 1.25}, band=BAND, hybrid={"enabled": True})
    analog, baseband = np.array([[1], [1j], [0], [0]]), np.array([1.0, 3.0]).reshape(2, 1, 1)

    def run(baseband):
        command = Command(analog @ np.ones((2, 1, 1)), np.array([0]), analog=analog, baseband=baseband)
        return run_scenario(scenario, station=commanding(lambda _: command), trace=True)

    assert run(baseband).trace()["weights"][-1] == pytest.approx(analog @ baseband / 2)
    assert run(np.ones((1, 1))).trace()["weights"][-1] == pytest.approx(np.array([analog, analog]))
    with pytest.raises(InputError, match=r"\(2, chains, 1\)"):
        run(np.ones((3, 1, 1)))


@pytest.mark.parametrize("streams", [1, 3, 4, 5, 9])
def test_each_points_sinr_is_the_plain_one(streams):
    channels, weights, out = drawn(3, 6, streams + 1, 7), drawn(4, 3, 7, streams), np.empty((streams + 1, 6))
    weights[:, 2] = weights[0, 4] = 0
    point_sinrs(channels, weights, np.r_[np.arange(streams)[::-1], -1], 0.3, out)
    assert out[:-1] == pytest.approx(plain_sinr(channels[:, :-1], weights[..., ::-1], 0.3).T, rel=1e-12)
    assert not out[-1].any()


@pytest.mark.parametrize(("short_db", "share"), [(0.009, 0), (0.011, 0.5)])
def test_points_under_the_target_are_counted_while_the_effective_sinr_holds(still, commanding, short_db, share):
    station = commanding(lambda _: by_subband((10 ** (1 - short_db / 10)) ** 0.5 / 2, 5.0))
    run = run_scenario(still(band=BAND, sinr_target_db=10.0), station=station)
    assert (run.frames["point_outage"][-1].as_py(), run.frames["sinr_outage"][-1].as_py()) == (share, 0)
    assert run.summary["point_outage"] == pytest.approx(0.04 + 0.96 * share)


def test_one_frequency_has_no_figures_of_a_band(still, commanding):
    run = run_scenario(still(), station=commanding())
    assert (run.summary["subbands"], run.summary["point_outage"], len(run.spectra)) == (None, None, 0)


def test_beta_follows_a_change_of_target_in_the_log_and_the_reports(still, commanding):
    event = {"kind": "sinr_target", "at_s": 0.004, "sinr_target_db": 20.0}
    changes = {"events": [event], "csi.report_step_db": 0, "csi.feedback_delay_ms": 0}
    station = commanding(lambda _: by_subband(1.0, 3.0))
    run = run_scenario(still(changes, band=BAND, sinr_target_db=10.0), station=station)
    for frame, beta in ((2, 11**0.8), (8, 101**0.8)):
        expected_db = 10 * np.log10(-beta * np.log(np.exp(-np.array([4, 36]) / beta).mean()))
        assert run.users["sinr_db"][frame].as_py() == pytest.approx(expected_db)
        assert station.seen[frame + 1].reports[-1].sinr_db == pytest.approx([expected_db])


@pytest.mark.parametrize(("points", "values"), [(288, 288), (290, 145)])
def test_a_spectrum_of_many_points_is_thinned(still, commanding, points, values):
    scenario = still(band={"subbands": 2, "points": points})
    run = run_scenario(scenario, station=commanding(lambda _: by_subband(1.0, 3.0)))
    offsets_mhz, half_mhz = np.array(run.info["spectrum_offset_mhz"]), scenario.channel.bandwidth_mhz / 2
    assert offsets_mhz == pytest.approx(half_mhz * ((2 * np.arange(values) + 1) / values - 1))
    expected_db = 10 * np.log10(np.where(offsets_mhz > 1e-9, 36, 4))
    assert run.spectra["sinr_db"][-1].as_py() == pytest.approx(expected_db, abs=1e-3)


@pytest.mark.parametrize(("powers", "share"), [((1, 1, 1, 1), 1.0), ((2, 2, 0, 0), 0.5), ((2, 0, 0, 2), 1.75**0.5)])
def test_the_range_bound_follows_the_spectrum_sent(still, commanding, powers, share):
    radar = {"target": {"position_m": [0, 200], "height_m": 1.5}}
    narrow = run_scenario(still(radar=radar), station=commanding(lambda _: commanding.on([0, 1], 1.0)))
    station = commanding(lambda _: by_subband(*np.sqrt(powers)))
    wide = run_scenario(still(radar=radar, band={"subbands": 4, "points": 12}), station=station)
    flat, shaped = (run.detections.to_pylist()[-1] for run in (narrow, wide))
    assert shaped["echo_snr_db"] == pytest.approx(flat["echo_snr_db"])
    assert shaped["range_bound_m"] == pytest.approx(flat["range_bound_m"] / share)
    ranges_m = [run.frames["detection_range_m"].to_pylist() for run in (narrow, wide)]
    assert ranges_m[1] == pytest.approx(ranges_m[0], rel=1e-4)


def test_a_tracker_gets_range_errors_of_that_bound(still, commanding):
    def errors_m(*amplitudes):
        radar = {"mode": "track", "pointing": "tracker", "target": {"position_m": [0, 50], "height_m": 1.5}}
        station = commanding(lambda _: by_subband(*amplitudes))
        run_scenario(still(radar=radar, band=BAND), station=station)
        return np.array([each.detections[0].range_m - 50 for each in station.seen if each.detections])

    flat_m = errors_m(1.0, 1.0)
    assert len(flat_m) > 3
    assert errors_m(2**0.5, 0.0) == pytest.approx(2 * flat_m)


def test_the_echo_has_the_squint(still, commanding):
    changes = {"array.antennas": 16, "array.rf_chains": 16, "array.element": "3gpp", "channel.bandwidth_mhz": 400.0}
    scenario = still(changes, band=BAND, radar={"target": {"position_m": [160, 120], "height_m": 1.5}})
    array, toward = scenario.array.build(), np.array([[0.8, 0.6, 0.0]])
    weights = array.steering_towards(toward).T * np.array([0.1, 0.2])[:, None, None]
    run = run_scenario(scenario, station=commanding(lambda _: Command(weights, np.array([0]))))
    expected_w = plain_w(array, scenario.carrier_band, toward, weights).mean()
    assert run.detections["illumination_w"][-1].as_py() == pytest.approx(expected_w)
    assert expected_w < 0.95 * plain_w(array, Band(2, 4), toward, weights).mean()


def accounted(command, problem):
    info = StepInfo("feasible", 1e-4, 0.0, 0, -1, 0, "", np.zeros(1), np.zeros(1), (), (), lambda: problem)
    return command._replace(info=info)


@pytest.mark.parametrize(("monitor", "kept"), [({}, range(0, 60, 3)), ({"max_problems": 60}, range(60))])
def test_a_bands_problems_are_thinned_and_come_back_to_the_bit(still, commanding, tmp_path, monitor, kept):
    scenario = still(band=BAND, duration_s=0.06, monitor=monitor)
    doubt = ChannelUncertainty([[1e-3], [2e-3]], drawn(5, 2, 1, 4))
    fixed = {"array": scenario.array.build(), "rf_chains": 2, "sinr_target_db": 0.0, "noise_power_w": 1.0}
    problems = [
        Problem(channels=drawn(k, 2, 1, 4), uncertainty=doubt, fractional_bandwidth=0.1, **fixed) for k in range(60)
    ]
    station = commanding(lambda frame: accounted(by_subband(1.0, 3.0), problems[frame]))
    run_scenario(scenario, tmp_path / "run", station=station, report=False)
    run = load_run(tmp_path / "run")
    assert [frame for frame, _ in run.problems()] == list(kept)
    again = run.problem(33)
    assert np.array_equal(again.channels, problems[33].channels)
    assert np.array_equal(again.uncertainty.drift, doubt.drift)
    assert (again.uncertainty.error_power.tolist(), again.fractional_bandwidth) == ([[1e-3], [2e-3]], 0.1)
    if 34 not in kept:
        with pytest.raises(InputError, match=r"one in 3 frames.*monitor.max_problems = 60"):
            run.problem(34)


def test_a_problem_at_one_frequency_can_stand_only_for_one_precoder(still, commanding):
    scenario = still(band=BAND)
    problem = Problem(
        array=scenario.array.build(), rf_chains=2, channels=np.ones((1, 4)), sinr_target_db=10.0, noise_power_w=1.0
    )
    run = run_scenario(scenario, station=commanding(lambda _: accounted(commanding.on([0, 1]), problem)))
    assert (run.summary["feasible"], run.problem(3).channels.shape) == (1, (1, 4))
    with pytest.raises(InputError, match="lacks the weights' 2 subbands"):
        run_scenario(scenario, station=commanding(lambda _: accounted(by_subband(1.0, 3.0), problem)))


def test_only_a_run_without_a_band_is_said_to_be_at_one_frequency(still, commanding, tmp_path):
    for name, band in (("narrow", {}), ("wide", {"band": BAND})):
        run_scenario(still(**band), tmp_path / name, station=commanding())
        assert ("at one frequency" in (tmp_path / name / "report.html").read_text(encoding="utf-8")) == (not band)
