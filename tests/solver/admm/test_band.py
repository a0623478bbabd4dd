"""The solver over a band, against a convex solver, the audit, and itself at one frequency."""

from itertools import combinations

import numpy as np
import pytest

from dfrc_sim import AntennaArray, Band, ChannelUncertainty, Controller, Problem, RadarMask, SwitchNetwork, audit

MASK = RadarMask([-3, 0, 3], 10, np.r_[-90:-59:6, -30:-21:4, 22:31:4, 60:91:6], 0.7)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


def draw(seed, subbands, antennas=10, chains=10, users=2, **changes):
    rng, array = np.random.default_rng(seed), AntennaArray.ula(antennas)
    channels = array.steering([-45, 45, 14][:users]) + 0.3 * gaussian(rng, subbands, users, antennas)
    arguments = {"array": array, "rf_chains": chains, "channels": channels, "radar": MASK}
    return Problem(**arguments | {"sinr_target_db": 10, "noise_power_w": 1} | changes)


def solved(problem, budget_s=0.05, **settings):
    return Controller(budget_s, clock="modelled", **settings).step(problem)


def relaxation_w(problem):
    """The semidefinite relaxation on all antennas, with each subband steering at its own frequency."""
    cp = pytest.importorskip("cvxpy")
    subbands, users, n = problem.channels.shape
    x = [[cp.Variable((n, n), hermitian=True) for _ in range(users)] for _ in range(subbands)]
    rules, sidelobes, floors = [], 0, len(MASK.floor_w)

    def heard(row, matrix):
        return cp.real(cp.sum(cp.multiply(np.outer(row.conj(), row), matrix)))

    for b, streams in enumerate(x):
        whole = sum(streams)
        ratio = 1 + problem.fractional_bandwidth * ((b + 0.5) / subbands - 0.5)
        steering = np.exp(1j * np.pi * ratio * np.outer(MASK.directions[:, 0], np.arange(n)))
        response = cp.hstack([heard(row, whole) for row in steering])
        rules += [response[:floors] >= MASK.floor_w, *(stream >> 0 for stream in streams)]
        sidelobes += response[floors:] / subbands
        for m, h in enumerate(problem.channels[b]):
            leak = 0
            if problem.uncertainty:
                leak = heard(problem.uncertainty.drift[b, m], whole)
                leak += problem.uncertainty.error_power[b, m] * cp.real(cp.trace(whole))
            rules.append(heard(h, streams[m]) >= 10 * (heard(h, whole - streams[m]) + leak + 1))
    antenna_w = cp.real(cp.diag(sum(map(sum, x)))) / subbands
    rules.append(sidelobes <= MASK.ceiling_w)
    if problem.antenna_power_w is not None:
        rules.append(antenna_w <= problem.antenna_power_w)
    return cp.Problem(cp.Minimize(cp.sum(antenna_w)), rules).solve("CLARABEL")


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("kind", ["plain", "squint", "uncertain", "limited"])
def test_the_power_is_that_of_the_convex_relaxation(kind):
    problem, rng = draw(1, 3), np.random.default_rng(2)
    if kind == "squint":
        problem = problem.replace(fractional_bandwidth=0.05)
    elif kind == "uncertain":
        problem = problem.replace(
            uncertainty=ChannelUncertainty(0.02 * rng.random((3, 2)), 0.1 * gaussian(rng, 3, 2, 10))
        )
    elif kind == "limited":
        strongest_w = (abs(solved(problem).weights) ** 2).sum(axis=2).mean(axis=0).max()
        problem = problem.replace(antenna_power_w=0.85 * strongest_w)
    design = solved(problem)
    assert design.status == "feasible" and audit(problem, design.weights).feasible
    assert 0.997 <= design.power_w / relaxation_w(problem) <= 1.002


@pytest.mark.parametrize("subbands", [1, 16, 17])
def test_a_flat_band_costs_what_one_frequency_does(subbands):
    narrow = draw(3, 1, chains=8)
    narrow = narrow.replace(channels=narrow.channels[0])
    design = solved(narrow.replace(channels=np.tile(narrow.channels, (subbands, 1, 1))))
    assert design.weights.shape == (subbands, 10, 2)
    assert design.power_w == pytest.approx(solved(narrow).power_w, rel=0.01)


def test_a_ceiling_binds_the_band_s_mean_and_a_floor_each_subband():
    problem = draw(4, 20)
    weights = solved(problem).weights
    response_w = (abs(problem.array.steering_towards(MASK.directions).conj() @ weights) ** 2).sum(axis=2)
    assert response_w[:, :3].min(axis=1) == pytest.approx(10, rel=0.01)
    assert response_w[:, 3:].mean(axis=0).max() == pytest.approx(0.7, rel=0.01)
    assert response_w[:, 3:].max() > 1.2 * 0.7


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_best_subset(seed):
    problem = draw(seed, 5, antennas=7, chains=4, radar=RadarMask([0], 4))
    best_w = min(solved(problem, 0.004, antennas=on, reselect=False).power_w for on in combinations(range(7), 4))
    assert solved(problem).power_w == pytest.approx(best_w, rel=0.005)


def test_dear_chains_sleep():
    problem = draw(0, 6, radar=None)
    dear = problem.replace(chain_cost_w=1.5)
    design = solved(dear)
    assert design.status == "feasible" and len(design.antennas) < 10
    assert dear.objective_w(design.weights) < 0.95 * dear.objective_w(solved(problem).weights)


@pytest.mark.parametrize("seed", range(40))
def test_the_status_is_the_audit_s_and_the_hardware_s_limits_hold(seed):
    rng = np.random.default_rng(seed)
    subbands, users, n = rng.choice([1, 5, 16, 35]), rng.integers(0, 4), rng.choice([8, 12, 24])
    chains, scale = int(rng.integers(n // 2 + 1, n + 1)), rng.choice([1, 1e-7])
    problem = draw(seed, subbands, n, chains, users, fractional_bandwidth=rng.choice([0, 0.03, 0.1]))
    drift = 0.05 * scale * gaussian(rng, subbands, users, n)
    problem = problem.replace(
        channels=scale * problem.channels,
        noise_power_w=scale**2,
        radar=[MASK, MASK, None, RadarMask([20], 10, np.r_[-60:-10:3], 0.01)][rng.integers(4)],
        uncertainty=[None, ChannelUncertainty(np.full(users, 0.01 * scale**2), drift)][rng.integers(2)],
        antenna_power_w=rng.choice([0.4, 10]),
        total_power_w=rng.choice([3, 100]),
        network=[None, SwitchNetwork.grouped(n, chains)][rng.integers(2)],
        available=rng.random(n) > 0.05,
    )
    controller = Controller(rng.choice([3e-4, 3e-3]), clock="modelled")
    for _ in range(4):
        design = controller.step(problem)
        checked = audit(problem, design.weights)
        assert checked.hardware_ok
        assert checked.feasible or design.status == "degraded"
        assert design.status == "feasible" or not audit(tighter(problem), design.weights).feasible


def tighter(problem, db=0.03):
    radar, ratio = problem.radar, 10 ** (db / 10)
    mask = radar and RadarMask(radar.mainlobe_deg, radar.floor_w * ratio, radar.sidelobe_deg, radar.ceiling_w / ratio)
    return problem.replace(sinr_target_db=problem.sinr_target_db + db, radar=mask)


def moving(frames, seed=5, users=3):
    """Problems whose channels drift, each frame with phases of its own."""
    rng, first = np.random.default_rng(seed), draw(seed, 40, antennas=12, chains=12, users=users)
    trend = 0.01 * gaussian(rng, *first.channels.shape)
    for frame in range(frames):
        phases = np.exp(2j * np.pi * rng.random((40, users, 1)))
        yield first.replace(channels=(first.channels + frame * trend) * phases)


def test_one_warm_round_tracks_where_a_cold_one_fails():
    def feasible_share(warm):
        controller = Controller(clock="modelled", max_iterations=4, warm_start=warm)
        return np.mean([controller.step(problem).status == "feasible" for problem in moving(60)][20:])

    assert feasible_share(True) >= 0.9 and feasible_share(False) <= 0.1


def test_the_warm_start_follows_users_and_floors_that_come_go_and_move():
    controller = Controller(1e-3, clock="modelled")
    wider = RadarMask([-3, -1.5, 0, 3], 10, MASK.sidelobe_deg[1:], 0.7)
    for frame, whole in enumerate(moving(30)):
        ids = [[0, 1, 2], [2, 0, 1], [1, 2], [], [0, 2]][frame // 6]
        problem = whole.replace(
            channels=whole.channels[:, ids],
            user_ids=np.array(ids, int),
            sinr_target_db=10,
            noise_power_w=1,
            radar=wider if frame % 12 > 8 else MASK,
        )
        design = controller.step(problem)
        if frame == 6:  # only the order has changed
            assert design.info.feasible_at == 4
        if frame % 6 == 5:
            assert design.status == "feasible" and design.power_w < 1.06 * solved(problem).power_w


@pytest.mark.parametrize(("priority", "gives_way"), [("radar", {"user 0"}), ("users", {"sidelobe", "mainlobe"})])
def test_the_side_without_priority_gives_way(priority, gives_way):
    problem = draw(6, 18)
    channels = problem.channels.copy()
    channels[:, 0] = problem.array.steering(-26)  # under a ceiling far below its signal
    controller = Controller(1e-3, clock="modelled", priority=priority)
    for _ in range(12):
        design = controller.step(problem.replace(channels=channels))
    assert design.status == "degraded" and set() < set(design.shortfall_db) <= gives_way


def test_a_subband_without_a_channel_costs_only_itself():
    problem = draw(7, 18)
    channels = problem.channels.copy()
    channels[5, 1] = 0
    controller = Controller(1e-3, clock="modelled")
    for _ in range(6):
        design = controller.step(problem.replace(channels=channels))
    checked = audit(design.problem, design.weights)
    assert set(checked.shortfall_db) == {"user 1"} and np.argwhere(checked.sinr_db < 9.99).tolist() == [[5, 1]]
    assert design.power_w < 1.1 * solved(problem).power_w


@pytest.mark.parametrize("budget_us", [150, 400, 2000])
def test_a_warm_step_keeps_to_its_budget(budget_us):
    controller = Controller(1e-6 * budget_us, clock="modelled")
    times_us = [1e6 * controller.step(problem.replace(rf_chains=10)).info.compute_s for problem in moving(30)]
    assert 0.4 * budget_us < np.median(times_us) and max(times_us[3:]) <= 1.05 * budget_us


def test_a_controller_goes_between_bands_and_one_frequency_and_repeats_after_a_reset():
    controller, wide = Controller(2e-3, clock="modelled"), draw(8, 9, chains=8)
    first = controller.step(wide).weights
    for problem in (wide.replace(channels=wide.channels[0]), draw(8, 33), wide):
        assert audit(problem, controller.step(problem).weights).feasible
    controller.reset()
    assert np.array_equal(controller.step(wide).weights, first)


@pytest.mark.parametrize(("subbands", "points", "mend"), [(68, 273, "272"), (0, 4, "subbands"), (4, 2, "such as 4")])
def test_a_band_that_cannot_be_is_refused(subbands, points, mend):
    with pytest.raises(ValueError, match=mend):
        Band(subbands, points)
