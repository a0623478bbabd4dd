import numpy as np
import pytest
from scipy.stats import ncx2

from dfrc_sim.model.detection import RCS_CLASSES, CrossSection, detection_probability, required_snr
from dfrc_sim.scenario.loader import scenario_from_table

STEADY, SWERLING = CrossSection(0), CrossSection(0, "swerling1")
BROADSIDE = np.array([0.0, 1.0, 0.0])


def budget(**receiver):
    return scenario_from_table({"radar": {"receiver": receiver}}).echo_budget()


@pytest.mark.parametrize(
    ("rcs", "at_10_db", "at_13_db", "needed_db"),
    [(STEADY, 0.248049, 0.874441, 13.1835), (SWERLING, 0.284804, 0.517178, 21.1436)],
)
def test_the_detectors_reference_values(rcs, at_10_db, at_13_db, needed_db):
    assert detection_probability([10, 10**1.3], rcs, 1e-6) == pytest.approx([at_10_db, at_13_db], abs=1e-6)
    assert 10 * np.log10(required_snr(0.9, rcs, 1e-6)) == pytest.approx(needed_db, abs=1e-4)


@pytest.mark.parametrize("false_alarm", [1e-15, 1e-6, 0.1])
@pytest.mark.parametrize("rcs", [STEADY, SWERLING, RCS_CLASSES["human"], CrossSection(0, "lognormal", 15)])
def test_the_probability_rises_from_the_false_alarms_to_one_and_has_an_inverse(rcs, false_alarm):
    curve = detection_probability(np.r_[0, np.geomspace(1e-3, 1e20, 300)], rcs, false_alarm)
    assert curve[[0, -1]] == pytest.approx([false_alarm, 1], abs=1e-6) and np.diff(curve).min() > -1e-12
    for wanted in (0.2, 0.9, 0.9999):
        snr = required_snr(wanted, rcs, false_alarm)
        assert detection_probability(snr, rcs, false_alarm) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "mean_dbsm", "deviation_db"),
    [("small_uav", -12.81, 3.74), ("human", -1.37, 3.94), ("vehicle", 11.25, 3.41)],
)
def test_a_class_has_a_linear_mean_of_one_and_its_probability_is_the_mean_over_its_draws(name, mean_dbsm, deviation_db):
    rcs = RCS_CLASSES[name]
    factors = rcs.factors(np.random.default_rng(0).normal(size=(100_000, 2)))
    assert rcs.mean_dbsm == mean_dbsm and factors.mean() == pytest.approx(1, abs=0.015)
    assert np.std(10 * np.log10(factors)) == pytest.approx(deviation_db, rel=0.01)
    expected = ncx2.sf(2 * 13.81551, 2, 2 * 20 * factors[:20_000]).mean()
    assert detection_probability(20, rcs, 1e-6) == pytest.approx(expected, abs=0.008)


def test_the_radar_equations_reference_values():
    snr = 10 * budget(antennas=8, noise_figure_db=3, loss_db=2).snr_per_w(10**-1.281, [200, 400], BROADSIDE)
    assert 10 * np.log10(snr) == pytest.approx([28.8336, 16.7924], abs=1e-4)


@pytest.mark.parametrize(("antennas", "bound_deg"), [(8, 0.629264), (16, 0.221166)])
def test_the_angle_bounds_reference_values(antennas, bound_deg):
    _, u, v = budget(antennas=antennas).unit_error / np.sqrt(10 * antennas)
    assert np.degrees(u) == pytest.approx(bound_deg, abs=1e-6) and v == np.inf


def test_a_matched_filter_attains_the_bounds_on_range_and_angle():
    receiver, rng, snr = budget(antennas=32), np.random.default_rng(0), 300
    cycles_per_m = 2 * receiver.bandwidth_hz * (np.arange(64) / 64) / 299_792_458
    for axis, cycles in enumerate([cycles_per_m, receiver.array.positions_wl[:, 0]]):
        trials = np.linspace(-0.15, 0.15, 301) * receiver.resolution[axis]
        heard = np.sqrt(snr / len(cycles)) + rng.normal(size=(3000, len(cycles), 2)) @ [1, 1j] / np.sqrt(2)
        found = trials[np.abs(heard @ np.exp(2j * np.pi * np.outer(cycles, trials))).argmax(axis=1)]
        assert found.std() == pytest.approx(receiver.unit_error[axis] / np.sqrt(snr), rel=0.05)
