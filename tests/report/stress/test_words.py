import pytest

from dfrc_sim.report.stress.words import verdict


@pytest.mark.parametrize(
    ("misses", "advice"),
    [
        ({"late wake": 6, "preemption": 1}, "woke late"),
        ({"preemption": 6}, "were preempted"),
        ({"preemption": 5}, None),
    ],
)
def test_a_failed_test_blames_the_system_only_if_it_delayed_most_late_steps(misses, advice):
    result = {"frames": 100, "misses": 30, "late_steps": 10, "deadline_miss": 0.3, "deadline_miss_bound": 0.4}
    result |= {"feasible": 1.0, "keeps_time": False, "missed": ["deadline"], "test": {"budget_us": 500}, "machine": {}}
    result |= {"limits": {"max_miss_rate": 0.01, "min_feasible": 0.99}}
    detail = verdict(result | {"causes": {cause: {"misses": count} for cause, count in misses.items()}}).detail
    assert f"Most late steps {advice}" in detail if advice else "--set compute.budget_us=1000." in detail
