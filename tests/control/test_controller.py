"""The default method through ``solve`` and ``Controller``, judged by plain NumPy and known optima."""

import json
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from dfrc_sim import AntennaArray, Controller, InputError, Problem, RadarMask, Status, certify, solve

CASES = [json.loads(line) for line in (Path(__file__).parents[1] / "cases/frames.jsonl").read_text().splitlines()]
MASK = RadarMask(np.arange(-5, 6, 2), 10, np.r_[-90:-59:5, -30:-19:5, 20:31:5, 60:91:5], 0.5)
SLACK = 10**0.001


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def pose(channels, rf_chains, **changes):
    given = {"sinr_target_db": 10, "noise_power_w": 1, "antenna_power_w": 10, "radar": MASK} | changes
    return Problem(array=AntennaArray.ula(np.shape(channels)[1]), rf_chains=rf_chains, channels=channels, **given)


def users_at(*angles_deg, rf_chains=8, **changes):
    return pose(AntennaArray.ula(10).steering(angles_deg), rf_chains, **changes)


def track(seed, frames, antennas=12, users=3, rf_chains=8):
    """Ricean channels whose scattered part turns by up to 0.1 rad a frame."""
    rng, array = np.random.default_rng(seed), AntennaArray.ula(antennas)
    paths = array.steering(rng.uniform(-90, 90, (users, 12))) * gaussian(rng, users, 12, 1) / 6
    direct, turn = array.steering(np.linspace(-45, 45, users) + 3), rng.uniform(-0.1, 0.1, (users, 12, 1))
    return [pose(direct + (paths * np.exp(1j * turn * f)).sum(axis=1), rf_chains) for f in range(frames)]


def met(design):
    """Whether every constraint holds. The hardware limits must hold whatever the answer."""
    problem, w = design.problem, design.weights
    row_w = (abs(w) ** 2).sum(axis=1)
    assert np.isfinite(w).all()
    assert np.count_nonzero(row_w) <= problem.rf_chains
    assert not row_w[~problem.available].any()
    assert problem.antenna_power_w is None or (row_w <= problem.antenna_power_w * (1 + 1e-12)).all()
    heard = abs(problem.channels.conj() @ w) ** 2
    own = np.diag(heard)
    ratios = [*(own / (heard.sum(axis=1) - own + problem.noise_power_w) / 10 ** (problem.sinr_target_db / 10))]
    if problem.radar is not None:
        mask = problem.radar
        main, side = (
            (abs(problem.array.steering(*np.atleast_2d(deg.T)).conj() @ w) ** 2).sum(axis=1)
            for deg in (mask.mainlobe_deg, mask.sidelobe_deg)
        )
        ratios += [*(main / mask.floor_w), *(mask.ceiling_w / (side + 1e-300))]
    held = min(ratios, default=1) * SLACK >= 1
    assert held == (design.status == Status.FEASIBLE)
    return held


def modelled(budget_s=300e-6, **settings):
    return Controller(budget_s, clock="modelled", **settings)


@pytest.mark.parametrize("family", sorted({case["family"] for case in CASES}))
def test_cold_solves_reach_the_known_optima(family):
    gaps = []
    for case in (case for case in CASES if case["family"] == family):
        radar = {} if case["radar"] else {"radar": None, "antenna_power_w": None, "noise_power_w": 0.1}
        problem = pose(np.array(case["real"]) + 1j * np.array(case["imag"]), case["rf_chains"], **radar)
        design = solve(problem, 0.015, clock="modelled")
        assert met(design) == (case["optimum_w"] is not None)
        gaps.append(design.power_w / case["optimum_w"] - 1 if case["optimum_w"] else 0)
    assert min(gaps) > -0.003
    assert np.mean(gaps) < 0.003


def test_one_user_gets_the_matched_filter_on_its_strongest_antennas():
    h = gaussian(np.random.default_rng(1), 1, 20)
    design = solve(pose(h, 6, radar=None, antenna_power_w=None), clock="modelled")
    strongest = np.sort(np.argsort(abs(h[0]))[-6:])
    assert design.antennas.tolist() == strongest.tolist()
    assert design.power_w == pytest.approx(10 / np.sum(abs(h[0, strongest]) ** 2), rel=1e-4)


def test_a_radar_alone_gets_one_stream_with_full_array_gain():
    array = AntennaArray.planar(4, 3)
    mask = RadarMask([[20, -10]], 10)
    design = solve(Problem(array=array, rf_chains=7, channels=[], sinr_target_db=0, noise_power_w=1, radar=mask), 0.05)
    assert design.weights.shape == (12, 1)
    assert met(design)
    assert design.power_w == pytest.approx(10 / 7, rel=1e-3)


@pytest.mark.parametrize(("gain", "watts"), [(1e-9, 1), (1e6, 1), (1e-7, 1e-12), (1, 1e9)])
def test_the_scale_of_channels_and_powers_does_not_matter(gain, watts):
    mask = RadarMask(MASK.mainlobe_deg, 10 * watts, MASK.sidelobe_deg, 0.5 * watts)
    h = gain * users_at(-45, 45).channels
    design = modelled(0.01).step(pose(h, 8, noise_power_w=gain**2 * watts, antenna_power_w=10 * watts, radar=mask))
    assert met(design)
    assert design.power_w / watts == pytest.approx(3.7434, rel=2e-3)


def random_problem(rng, array):
    n, m = len(array), int(rng.integers(0, 7))
    centre, edges = rng.uniform(-30, 30), np.linspace(40, 90, int(rng.integers(0, 30)))
    mask = RadarMask(
        centre + np.linspace(-4, 4, int(rng.integers(0, 6))), 10, np.r_[-edges, edges], rng.uniform(0.1, 3)
    )
    return Problem(
        array=array,
        rf_chains=int(rng.integers(0, n + 1)),
        channels=gaussian(rng, m, n) * 10 ** rng.uniform(-2, 3, (m, 1)) * (rng.random((m, 1)) > 0.05),
        sinr_target_db=rng.uniform(-10, 25, m),
        noise_power_w=10 ** rng.uniform(-1, 1, m),
        antenna_power_w=10 ** rng.uniform(-1, 1, n) if rng.random() < 0.7 else None,
        radar=mask if rng.random() < 0.8 else None,
        user_ids=rng.permutation(8)[:m],
        available=rng.random(n) > 0.1,
    )


@pytest.mark.parametrize("seed", range(8))
def test_any_sequence_of_problems_is_safe_truthful_and_recovered_from(seed):
    rng = np.random.default_rng(seed)
    controller = modelled(warm_start=[True, True, "primal", False][seed % 4], priority=["radar", "users"][seed // 4])
    arrays = [AntennaArray.ula(10), AntennaArray(rng.uniform(0, 4, (10, 3))), AntennaArray.ula(1), AntennaArray.ula(19)]
    outcomes = []
    for frame in range(200):
        problem = random_problem(rng, arrays[0 if frame > 150 else frame // 10 % 4])
        outcomes.append(met(controller.step(problem, 10 ** rng.uniform(-5, -3))))
    assert 0.1 < np.mean(outcomes) < 0.9
    designs = [controller.step(users_at(-45, 45)) for _ in range(100)]
    assert all(map(met, designs[5:]))
    assert designs[-1].power_w == pytest.approx(3.7434, rel=0.01)


@pytest.mark.parametrize("budget_us", [60, 150, 600])
def test_counted_work_stays_within_the_budget(budget_us):
    controller = modelled(1e-6 * budget_us)
    assert max(controller.step(problem).info.compute_s for problem in track(0, 150)) <= 1e-6 * budget_us


@pytest.mark.parametrize("limit", [1, 6, 50])
def test_iterations_stay_within_their_limit(limit):
    controller = modelled(None, max_iterations=limit)
    assert max(controller.step(problem).info.iterations for problem in track(0, 40)) <= limit


def test_the_modelled_clock_repeats_to_the_bit_also_after_a_reset():
    problems, controller = track(1, 40), modelled()
    first = [controller.step(problem).weights.tobytes() for problem in problems]
    controller.reset()
    for again in (controller, modelled()):
        assert [again.step(problem).weights.tobytes() for problem in problems] == first


def test_tracking_stays_near_the_certified_optimum_with_few_switches():
    controller = modelled()
    designs = [controller.step(problem) for problem in track(2, 500, antennas=10, users=2)]
    assert all(map(met, designs))
    assert np.mean([design.power_w / certify(design.problem).best_w for design in designs[50::30]]) < 1.03
    changed = [not np.array_equal(a.antennas, b.antennas) for a, b in pairwise(designs)]
    assert changed == [design.info.switch_reason != "" for design in designs[1:]]
    assert 3 <= sum(changed) <= 0.04 * 500 + 4


@pytest.mark.parametrize("limit", [12, 24, 64, 100])
def test_the_search_goes_on_however_few_iterations_a_frame_has(limit):
    problems = [problem for problem in track(7, 150, antennas=16, rf_chains=10) for _ in range(4)]

    def run(**settings):
        controller = modelled(None, max_iterations=limit, **settings)
        return [controller.step(problem) for problem in problems]

    searching, staying = run(), run(reselect=False)
    assert all(sum(design.info.subsets for design in searching[f : f + 50]) for f in range(0, 600, 50))
    assert np.median([a.power_w / b.power_w for a, b in zip(searching, staying, strict=True)]) < 0.95


def test_a_warm_start_needs_fewer_iterations_and_the_duals_help():
    def mean_power_w(warm_start):
        controller = modelled(None, max_iterations=8, warm_start=warm_start, antennas=[0, 1, 3, 4, 6, 7, 8, 9])
        designs = [controller.step(problem) for problem in track(3, 120, antennas=10, users=2)][20:]
        return np.mean([design.power_w * (1 if met(design) else 2) for design in designs])

    assert mean_power_w(True) < mean_power_w("primal") < mean_power_w(False)


def test_the_warm_start_follows_users_through_phase_turns_and_reordering():
    problem, rng, controller = track(4, 1, users=2)[0], np.random.default_rng(0), modelled(reselect=False)
    settled = [controller.step(problem) for _ in range(20)][-1]
    for _ in range(10):
        order = rng.permutation(2)
        turned = problem.channels[order] * np.exp(2j * np.pi * rng.random((2, 1)))
        design = controller.step(problem.replace(channels=turned, user_ids=order))
        assert design.info.feasible_at == 4
        assert design.power_w == pytest.approx(settled.power_w, rel=1e-3)


def test_users_come_and_go_down_to_none_with_the_radar_lit():
    controller, h = modelled(), gaussian(np.random.default_rng(5), 7, 24)
    for ids in ([0], [], [1, 2], [2], [0, 1, 2, 3, 4, 5, 6], [6, 3], [], [4]):
        assert met(controller.step(pose(h[ids], 18, user_ids=ids), 1e-3))


def test_gain_and_dwell_hold_switches_back():
    def switches(**settings):
        controller = modelled(switch_share=1, **settings)
        return np.flatnonzero([controller.step(p).info.switch_reason == "gain" for p in track(2, 300, 10, 2)])

    assert np.diff(switches(dwell_frames=0, min_gain_db=0)).min() < 40 <= np.diff(switches(dwell_frames=40)).min()
    assert len(switches(min_gain_db=20)) == len(switches(reselect=False)) == 0


def test_hysteresis_is_waived_when_the_live_subset_fails():
    controller = modelled(dwell_frames=10**6, min_gain_db=50)
    h = gaussian(np.random.default_rng(6), 1, 10)
    live = controller.step(pose(h, 3, radar=None)).antennas
    h[0, live] = 1e-3
    design = controller.step(pose(h, 3, radar=None))
    assert met(design)
    assert design.info.switch_reason == "infeasible"


def test_a_failed_antenna_is_replaced_at_once_and_a_lost_chain_given_up():
    controller, problem = modelled(reselect=False), users_at(-45, 45, rf_chains=9)
    failed = controller.step(problem).antennas[0]
    for changed, count in ((problem.replace(available=np.arange(10) != failed), 9), (problem.replace(rf_chains=8), 8)):
        design = controller.step(changed)
        assert (met(design), design.info.switch_reason, len(design.antennas)) == (True, "hardware", count)


def test_degrading_keeps_the_side_with_priority_and_names_the_shortfall():
    problem = users_at(-45, 25, rf_chains=10)  # the second user needs 10 W where the ceiling allows 0.5 W: 13 dB
    for priority, short in (("radar", "user 1"), ("users", "sidelobe")):
        design = solve(problem, 0.1, clock="modelled", priority=priority)
        assert not met(design)
        assert design.status == Status.INFEASIBLE
        assert design.shortfall_db[short] == pytest.approx(13.0, abs=0.5)
        assert all(name.startswith("user") == (priority == "radar") for name in design.shortfall_db)


@pytest.mark.parametrize("size", [1, 1e200])
def test_an_own_method_is_held_to_the_hardware_and_audited(size):
    class Loud:
        def propose(self, problem, budget_s):
            return size * np.outer(np.arange(1, 11), [1, 1j])

    design = modelled(method=Loud()).step(users_at(-45, 45))
    assert not met(design)
    assert design.antennas.tolist() == list(range(2, 10))
    assert design.info.compute_s == 300e-6


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"budget_s": 0}, "budget_s"),
        ({"budget_s": float("nan")}, "budget_s"),
        ({"clock": "modeled"}, "Did you mean 'modelled'"),
        ({"priority": "user"}, "Did you mean 'users'"),
        ({"warm_start": "yes"}, "warm_start"),
        ({"switch_share": 0}, "switch_share"),
        ({"dwell_frames": 1.5}, "dwell_frames"),
        ({"method": 3}, "propose"),
        ({"method": SimpleNamespace(propose=lambda problem, budget_s: None)}, "returned None"),
        ({"antennas": [0, 10]}, "0 to 9"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        solve(users_at(-45, 45), **settings)
