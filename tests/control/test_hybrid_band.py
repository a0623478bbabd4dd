"""A hybrid station over a band, judged by NumPy's product of its factors and by the audit."""

import itertools

import numpy as np
import pytest

from dfrc_sim import audit, load_scenario, make_station, observations
from dfrc_sim.compiled.linkage import lean
from dfrc_sim.control.hybrid.span import fit_chain, invert_shifters
from dfrc_sim.control.hybrid.state import new_hybrid
from dfrc_sim.control.tuning import OPEN_FRAMES, SPAN_FRAMES
from dfrc_sim.model.shifters import realisable


def commands(frames, bits=4, method="admm", **changes):
    """Each command's analog matrix, antennas on and verdict, after checking that the shifters can make it."""
    hybrid = {"hybrid.enabled": True, "hybrid.phase_bits": bits, "controller.method": method}
    scenario = load_scenario(
        "carrier", {"band.subbands": 20, "band.points": 80, "channel.bandwidth_mhz": 30.0} | hybrid | changes
    )
    station, rows = make_station(scenario), []
    for observation in itertools.islice(observations(scenario), frames):
        command = station.step(observation)
        analog, on = command.analog, command.weights.any(axis=(0, 2))
        assert command.baseband.shape == (20, analog.shape[1], max(len(command.user_ids), 1))
        assert np.allclose(analog @ command.baseband, command.weights, rtol=0, atol=1e-12)
        assert np.allclose(realisable(analog, bits), analog) and (analog.all(axis=1) == on).all()
        problem = command.info.problem()  # a command that is held may be for other users
        met = command.weights.shape == problem.weights_shape and audit(problem, command.weights).feasible
        assert met or command.info.status != "feasible"
        rows.append((analog, on, met))
    return rows


def chains(rows):
    return np.array([analog.shape[1] for analog, _, _ in rows])


@pytest.mark.parametrize("bits", [None, 4, 2])
def test_one_analog_matrix_of_fewer_chains_serves_the_band_for_many_frames(bits):
    rows = commands(80, bits)
    assert (chains(rows)[:OPEN_FRAMES] == 10).all() and np.median(chains(rows)) < 9
    assert sum(not np.array_equal(a[0], b[0]) for a, b in itertools.pairwise(rows[OPEN_FRAMES:])) <= 8
    assert np.mean([met for _, _, met in rows]) > 0.9


def test_the_analog_matrix_is_renewed_when_it_has_aged():
    fewer = chains(commands(SPAN_FRAMES + 60, **{"array.rf_chains": 12})) < 12
    assert np.count_nonzero(np.diff(fewer.astype(int)) == 1) >= 2 and fewer.mean() > 0.8


def test_failed_antennas_open_the_array_at_once():
    rows = commands(70, events=[{"kind": "antenna_failure", "at_s": 0.04, "antennas": [6, 7, 8, 9]}])
    first = next(index for index, (_, on, _) in enumerate(rows) if not on[6:10].any())
    assert chains(rows)[first - 1] < 10 and chains(rows)[first] == 10 and chains(rows)[-1] < 10 and 35 < first < 45


def test_a_span_that_strains_the_design_gets_more_chains():
    counts = chains(commands(150, 1, **{"radar.ceiling_w": 0.2, "channel.bandwidth_mhz": 100.0}))
    tried = counts[counts < 10]
    assert len(tried) > 50 and tried[-1] > 6  # two chains a stream do for the usual ceiling


@pytest.mark.parametrize(("method", "rf_chains"), [("fixed", 10), ("admm", 6)])
def test_otherwise_every_antenna_that_is_on_has_a_chain(method, rf_chains):
    rows = commands(20, 1, method, **{"array.rf_chains": rf_chains})
    assert (chains(rows) == rf_chains).all()


@lean
def fitted(state, count):
    for turn in range(2 * count):
        fit_chain(state, min(turn + 1, count), turn % count)
    invert_shifters(state, count, -1)


def test_the_fitted_span_catches_nearly_as_much_as_the_leading_eigenvectors():
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10, 2)) @ [1, 1j])[0]
    powers = 0.5 ** np.arange(10)
    state = new_hybrid(10, 3, 0, 10, 4, band=True)
    state.size, state.covariance[:], state.shifters[:] = 10, basis * powers @ basis.conj().T, 1
    fitted(state, 6)
    analog = state.shifters[:6].T
    assert np.allclose(state.trial_inverse[:6], np.linalg.pinv(analog))
    assert np.allclose(state.outside, np.eye(10) - analog @ np.linalg.pinv(analog))
    assert powers[6:].sum() <= np.trace(state.outside @ state.covariance).real < powers[4:].sum()
