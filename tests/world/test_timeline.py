import pytest

from dfrc_sim.model.errors import InputError

MS = 10**6
USERS = [
    {"name": "car", "azimuth_deg": 30, "sinr_target_db": 4},
    {"name": "crowd", "mobility": "gauss_markov", "count": 2, "area_m": [[0, 10], [9, 20]]},
]


def test_events_begin_overlap_and_are_undone(make):
    events = [
        {"kind": "antenna_failure", "at_s": 0.1, "until_s": 0.3, "antennas": [1, 2]},
        {"kind": "antenna_failure", "at_s": 0.2, "antennas": [2]},
        {"kind": "chain_failure", "at_s": 0, "until_s": 0.3, "chains": 3},
        {"kind": "chain_failure", "at_s": 0.2, "until_s": 0.3, "chains": 6},
        {"kind": "budget", "at_s": 0.2, "until_s": 0.3, "budget_us": 50},
        {"kind": "budget", "at_s": 0.1, "budget_us": 200},
        {"kind": "sinr_target", "at_s": 0.1, "until_s": 0.3, "users": ["crowd"], "sinr_target_db": 15},
        {"kind": "csi_dropout", "at_s": 0.1, "until_s": 0.2, "users": ["crowd.1"]},
        {"kind": "csi_dropout", "at_s": 0.3},
    ]
    timeline = make(users=USERS, events=events).timeline

    def state(time_ns):
        now = timeline.at(time_ns)
        failed = (~now.available).nonzero()[0].tolist()
        return failed, now.rf_chains, now.budget_us, now.sinr_target_db.tolist(), now.csi_lost.tolist()

    assert state(300 * MS) == ([2], 8, 200, [4, 10, 10], [True] * 3)
    assert state(100 * MS - 1) == ([], 5, None, [4, 10, 10], [False] * 3)
    assert state(100 * MS) == ([1, 2], 5, 200, [4, 15, 15], [False, False, True])
    assert state(250 * MS) == ([1, 2], 0, 50, [4, 15, 15], [False] * 3)
    assert timeline.at(201 * MS) is timeline.at(299 * MS)


def test_changes_are_listed_in_order_and_late_ones_are_noted(make):
    events = [
        {"kind": "budget", "at_s": 0.5, "until_s": 7, "budget_us": 50},
        {"kind": "antenna_failure", "at_s": 0.1, "until_s": 0.5, "antennas": [3, 4]},
        {"kind": "chain_failure", "at_s": 3},
    ]
    world = make(events=events)
    assert world.timeline.changes == [
        (100 * MS, "antenna_failure", "antennas 3, 4"),
        (500 * MS, "antenna_failure_end", "antennas 3, 4"),
        (500 * MS, "budget", "budget_us 50"),
    ]
    assert world.notes == ["events.2 at 3 s comes after the run's end."]


def test_an_unknown_user_is_refused(make):
    with pytest.raises(InputError, match=r"events\.0\.users: .* Did you mean 'car'"):
        make(users=USERS, events=[{"kind": "csi_dropout", "at_s": 0, "users": ["cra"]}])


def test_a_users_name_comes_before_a_tables_and_a_table_may_be_empty(make, tmp_path):
    (tmp_path / "t.csv").write_text("t,id,x,y\n0,u0,0,9\n0,u1,5,9\n1,u0,0,9\n1,u1,5,9\n")
    users = [{"file": tmp_path / "t.csv"}, USERS[1] | {"count": 0}]
    world = make(users=users, events=[{"kind": "csi_dropout", "at_s": 0, "users": ["u0", "crowd"]}])
    assert world.timeline.at(0).csi_lost.tolist() == [True, False]
