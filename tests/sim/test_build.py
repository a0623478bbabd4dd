"""What the controller is given."""

import inspect

import numpy as np
import pytest

from dfrc_sim import Controller, InputError
from dfrc_sim.scenario.loader import load_scenario, scenario_table, with_overrides
from dfrc_sim.scenario.loop import Control
from dfrc_sim.sim.build import _PASSED_ON, frame_problems, make_controller, observations
from dfrc_sim.sim.feed.soundings import deliveries
from dfrc_sim.studies.run import run_scenario
from dfrc_sim.world.world import World


def soundings(world):
    return [delivery.sounding for delivery in deliveries(world)]


def errors(scenario):
    """(soundings, users, antennas) estimation errors, relative to each channel's rms."""
    world = World(scenario)
    taken = list(soundings(world))
    truth = world.sample([sounding.time_ns for sounding in taken]).channels
    return (np.array([sounding.channels for sounding in taken]) - truth) / np.sqrt(np.mean(abs(truth) ** 2, 2))[
        ..., None
    ]


def test_sounding_errors_are_white_at_the_set_level():
    drawn = errors(load_scenario("street", {"csi.error_db": -20}))
    assert np.mean(abs(drawn) ** 2) == pytest.approx(0.01, rel=0.03)
    for other in (
        np.roll(drawn, 1, 0),
        np.roll(drawn, 16, 0),
        np.roll(drawn, 1, 1),
        np.roll(drawn, 1, 2),
        drawn.conj(),
    ):
        assert abs(np.mean(drawn * other.conj())) < 3e-4


def test_sounding_errors_depend_on_seed_user_and_sounding_alone():
    street = load_scenario("street", {"duration_s": 0.2})
    changes = {"users": scenario_table(street)["users"][1:], "duration_s": 0.1, "csi.delay_ms": 3, "frame_us": 500}
    assert errors(with_overrides(street, changes)) == pytest.approx(errors(street)[:20, 1:], abs=1e-12)
    assert not np.allclose(errors(with_overrides(street, {"seed": 2})), errors(street), atol=1e-3)


def test_the_controller_sees_only_the_newest_sounding_that_has_arrived():
    scenario = load_scenario("street", {"duration_s": 0.03, "controller.prediction": False, "csi.delay_ms": 7})
    taken, problems = list(soundings(World(scenario))), dict(frame_problems(scenario))
    assert list(problems) == list(range(7, 30))
    for frame, problem in problems.items():
        np.testing.assert_allclose(problem.channels, taken[(frame - 7) // 5].channels, rtol=1e-6)


def test_perfect_csi_is_the_truth_at_the_frame_s_start():
    scenario = load_scenario("street", {"duration_s": 0.01, "controller.prediction": False, "csi.perfect": True})
    truth = World(scenario).sample(np.arange(10) * 1_000_000).channels
    assert np.array_equal([told.soundings[0].channels for told in observations(scenario)], truth)


def test_frame_problems_are_the_simulation_s_with_guarded_masks(scripted):
    scenario, method = load_scenario("street", {"duration_s": 0.06, "controller.margin": False}), scripted()
    run_scenario(scenario, method=method)
    for (_, problem), seen in zip(frame_problems(scenario), method.seen, strict=True):
        checked = seen.replace()
        for name in ("channels", "sinr_target_db", "noise_power_w", "antenna_power_w", "user_ids", "available"):
            assert np.array_equal(getattr(problem, name), getattr(seen, name))
            assert getattr(checked, name).dtype == getattr(seen, name).dtype
        assert seen.radar.floor_w == pytest.approx(10 * 10**0.01)
        assert seen.radar.ceiling_w == pytest.approx(10**-0.05)


def test_a_scenario_has_every_setting_of_the_controller_with_its_default():
    parameters = inspect.signature(Controller).parameters
    assert set(parameters) - _PASSED_ON == {"budget_s", "clock", "profile", "seed", "dead_share"}
    assert {name: parameters[name].default for name in _PASSED_ON} == Control().model_dump(include=_PASSED_ON)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"controller.method": "adm"}, "controller: .*'admm'"), ({"compute.profile": "none.toml"}, "compute.profile: ")],
)
def test_a_bad_controller_is_refused_by_file_and_key(change, message):
    with pytest.raises(InputError, match=f"street.toml: {message}"):
        make_controller(load_scenario("street", change))
