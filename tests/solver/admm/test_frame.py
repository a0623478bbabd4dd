"""What a station relies on: amended frames, changing masks, prices, and frames that cannot be met."""

import numba
import numpy as np
import pytest

from dfrc_sim import AntennaArray, Controller, Problem, RadarMask
from dfrc_sim.model.audit import audit
from dfrc_sim.model.uncertainty import ChannelUncertainty
from dfrc_sim.solver.admm.frame import solve_again

ARRAY, GRID = AntennaArray.ula(16), np.arange(-88.0, 89, 4)


@numba.njit
def again(ws, data, solution):
    solve_again(ws, data, solution)


def mask(centre_deg=0.0, users_deg=(), extra_deg=()):
    free = (abs(GRID - centre_deg) > 18) & (abs(GRID[:, None] - np.array(users_deg)) > 9).all(axis=1)
    return RadarMask(centre_deg + np.linspace(-3, 3, 5), 10, np.r_[GRID[free], extra_deg], 1)


def posed(users_deg, seed=0, radar=None, **changes):
    rng, shape = np.random.default_rng(seed), (len(users_deg), 16)
    channels = ARRAY.steering(users_deg) + 0.2 * (rng.normal(size=shape) + 1j * rng.normal(size=shape))
    given = {"sinr_target_db": 10, "noise_power_w": 0.5, "radar": radar or mask(0, users_deg), "channels": channels}
    return Problem(array=ARRAY, rf_chains=12, **given | changes)


def settled(problem, budget_s=200e-6, **settings):
    controller = Controller(budget_s, clock="modelled", **settings)
    return controller, [controller.step(problem) for _ in range(30)][-1]


def test_a_few_changed_samples_keep_the_warm_start():
    problem, rng = posed([-50, 35, 60]), np.random.default_rng(0)
    controller, before = settled(problem, reselect=False)
    for _ in range(10):
        side = problem.radar.sidelobe_deg
        side = np.r_[side[rng.random(len(side)) > 0.05], side[:3] + 0.1 * rng.random(3)]
        design = controller.step(problem.replace(radar=RadarMask(problem.radar.mainlobe_deg, 10, side, 1)))
        assert audit(design.problem, design.weights).feasible
        assert design.info.feasible_at <= 8
        assert design.power_w == pytest.approx(before.power_w, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_sector_steps_arrivals_and_departures_are_met_within_their_frame(seed):
    angles, rng = np.array([-62, -45, 48, 66]), np.random.default_rng(seed)
    everyone = posed(angles, seed)
    controller, _ = settled(everyone)
    for centre_deg in (15, 0, -15, 0, 15):
        ids = np.flatnonzero(rng.random(4) < 0.7)
        radar = mask(centre_deg, angles[ids])
        problem = posed(angles[ids], radar=radar, channels=everyone.channels[ids], user_ids=ids)
        assert audit(problem, controller.step(problem).weights).feasible


@pytest.mark.parametrize("kind", ["under the ceiling", "uncertain", "far"])
def test_a_user_who_cannot_be_met_takes_the_shortfall_and_the_highest_price(kind):
    easy = posed([-50, 35, 60])
    hard = {
        "under the ceiling": easy.replace(radar=mask(0, [-50, 60]), noise_power_w=[0.5, 20, 0.5]),
        "uncertain": easy.replace(uncertainty=ChannelUncertainty([0, 3, 0])),
        "far": easy.replace(noise_power_w=[0.5, 1e4, 0.5]),
    }[kind]
    controller, usual = settled(easy)
    for frame in range(30):
        design = controller.step(hard)
        assert not {"mainlobe", "sidelobe"} & set(design.shortfall_db)
        assert frame < 2 or list(design.shortfall_db) == ["user 1"]
        assert design.power_w < 4 * usual.power_w
        assert controller._method._solution.price[:3].argmax() == 1
    assert [controller.step(easy).status for _ in range(3)][-1] == "feasible"


def test_of_two_users_in_one_place_one_is_served():
    problem = posed([-50, 40, 40])
    _, design = settled(problem.replace(channels=problem.channels[[0, 1, 1]]))
    assert list(design.shortfall_db) in (["user 1"], ["user 2"])


def test_a_price_is_the_slope_of_the_power_in_a_users_target():
    problem, antennas = posed([-50, 35, 60], noise_power_w=[0.2, 1, 0.5]), range(2, 14)
    controller, design = settled(problem, 2e-3, antennas=antennas)
    for m, step_db in enumerate(0.5 * np.eye(3)):
        up, down = (
            settled(problem.replace(sinr_target_db=10 + s), 2e-3, antennas=antennas)[1] for s in (step_db, -step_db)
        )
        slope = (up.power_w - down.power_w) / design.power_w / np.log(10**0.1)
        assert controller._method._solution.price[m] == pytest.approx(slope, rel=0.1)


def test_a_frame_is_solved_again_without_its_dearest_user_on_the_same_antennas():
    easy = posed([-50, 35, 60])
    controller, _ = settled(easy)
    failed = controller.step(easy.replace(uncertainty=ChannelUncertainty([0, 0, 3])))
    ws, data, solution = controller._method._ws, controller._method._data, controller._method._solution
    assert not solution.feasible
    assert solution.radar_met
    data.users, ws.meter.budget_ns, frames = 2, 2 * ws.meter.budget_ns, ws.frames
    again(ws, data, solution)
    weights = solution.weights[:2].T
    verdict = audit(posed([-50, 35], radar=easy.radar, channels=easy.channels[:2]), weights)
    assert solution.feasible
    assert verdict.feasible
    assert ws.frames == frames
    assert np.flatnonzero(weights.any(axis=1)).tolist() == failed.antennas.tolist()
    assert not solution.weights[2:].any()
    np.testing.assert_allclose(10 * np.log10(solution.sinr[:2]), verdict.sinr_db)


def test_a_reset_workspace_of_any_capacity_repeats_a_new_one_to_the_bit():
    problems = [
        posed([-50, 35, 60][: 1 + f // 7 % 3], f // 3, mask(15 * (f // 10 % 2), [-50, 35, 60])) for f in range(40)
    ]
    problems[20:] = [
        p.replace(uncertainty=ChannelUncertainty([0.3] * len(p.channels), 0.1 * p.channels.conj()))
        for p in problems[20:]
    ]
    fresh, used = (Controller(100e-6, clock="modelled") for _ in range(2))
    for _ in range(3):
        used.step(posed(np.linspace(-60, 60, 11), radar=mask(extra_deg=np.linspace(30, 80, 90)), chain_cost_w=1))
    used.reset()
    assert [used.step(p).weights.tobytes() for p in problems] == [fresh.step(p).weights.tobytes() for p in problems]


def test_a_panel_starts_on_a_compact_block_when_there_is_no_time_to_select():
    array = AntennaArray.planar(8, 8)
    problem = Problem(array=array, rf_chains=16, channels=array.steering([-30, 30]), sinr_target_db=0, noise_power_w=1)
    on = Controller(clock="modelled", max_iterations=4).step(problem).antennas
    assert np.ptp(array.positions_wl[on], axis=0).tolist() == [1.5, 0, 1.5]


@pytest.mark.parametrize(("settings", "switches"), [({}, True), ({"switch_share": 0.01}, False)])
def test_a_large_gain_is_refused_only_by_a_share_that_is_set(settings, switches):
    controller, reasons = Controller(200e-6, clock="modelled", **settings), []
    for frame in range(200):
        channels = np.where(np.arange(16) // 4 == frame // 10 % 4, 1.0, 0.7)[None]
        problem = Problem(array=ARRAY, rf_chains=4, channels=channels, sinr_target_db=0, noise_power_w=1)
        reasons.append(controller.step(problem).info.switch_reason)
    assert reasons.count("gain") >= 19 if switches else 1 <= reasons.count("gain") <= 0.01 * 200 + 4
