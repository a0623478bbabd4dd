import numpy as np
import pytest

from dfrc_sim import InputError
from dfrc_sim.control.admission import Admission


def test_first_come_never_displaces_and_fills_from_the_queue():
    admission = Admission("first-come")
    assert admission.select({5: 1, 7: 1}, 2) == [5, 7]
    assert admission.select({5: 1, 7: 1, 9: 99}, 2) == [5, 7]
    assert admission.select({5: 1, 7: 1, 9: 1, 0: 99}, 2) == [5, 7]
    assert admission.select({7: 1, 9: 1, 0: 99}, 2) == [7, 9]
    assert admission.select({7: 1, 9: 1, 0: 99}, 1) == [7]


def test_strongest_needs_three_db_to_take_a_place():
    admission = Admission("strongest")
    assert admission.select({0: 1.0, 1: 0.9}, 1) == [0]
    assert admission.select({0: 1.0, 1: 1.9}, 1) == [0]
    assert admission.select({0: 1.0, 1: 2.1}, 1) == [1]


@pytest.mark.parametrize("rule", ["first-come", "strongest"])
def test_the_room_is_filled_with_users_who_can_be_heard(rule):
    admission, rng = Admission(rule), np.random.default_rng(0)
    for _ in range(200):
        strength = {int(user): float(rng.integers(3)) for user in rng.choice(10, rng.integers(10), replace=False)}
        room, heard = int(rng.integers(6)), {user for user in strength if strength[user]}
        served = admission.select(strength, room)
        assert set(served) <= heard
        assert len(served) == min(room, len(heard))


def test_an_unknown_rule_is_refused():
    with pytest.raises(InputError, match="strongest"):
        Admission("strongst")
