import gc
import tracemalloc

import numpy as np
import pytest

from dfrc_sim.model.errors import InputError

S = 10**9
AREA = [[-50, 10], [50, 120]]
USERS = [
    {"name": "car", "position_m": [-60, 40], "velocity_mps": [3, 1], "arrive_s": 2, "leave_s": 50},
    {"name": "bus", "waypoints_m": [[0, 30], [40, 90], [0, 30]], "speed_mps": 9, "repeat": True},
    {"name": "rw", "mobility": "random_waypoint", "area_m": AREA, "speed_mps": 400, "pause_s": 0.01},
    {"name": "gm", "mobility": "gauss_markov", "area_m": AREA, "arrivals_per_s": 0.1, "mean_stay_s": 40},
]
BLOCKAGE = {"rate_per_s": 1.0}
CHANNELS = [
    {"model": "steering"},
    {"model": "ricean", "shadowing_db": 4, "blockage": BLOCKAGE},
    {"model": "umi", "line_of_sight": "random", "blockage": BLOCKAGE},
    {"model": "uma", "line_of_sight": "never", "rays_per_cluster": 3},
]


@pytest.mark.parametrize("channel", CHANNELS, ids=lambda channel: channel["model"])
def test_grouping_and_order_of_times_change_no_bit(make, channel):
    table = {"duration_s": 100, "users": USERS, "channel": channel, "station": {"heading_deg": 20, "downtilt_deg": 7}}
    rng = np.random.default_rng(0)
    times = np.sort(rng.integers(0, 100 * S, 300))
    whole, other = make(**table).sample(times), make(**table)
    assert whole.present.sum(axis=0).min() > 0 and not whole.present.all()
    for rows in np.split(rng.permutation(300), [1, 2, 4, 7, 15, 32, 97, 98]):
        part = other.sample(times[rows], whole.ids)
        for name in ("present", "positions_m", "directions", "channels"):
            assert getattr(part, name).tobytes() == getattr(whole, name)[rows].tobytes()


@pytest.mark.parametrize("channel", CHANNELS[1:], ids=lambda channel: channel["model"])
def test_a_users_draws_depend_on_its_name_and_the_seed_alone(make, channel):
    def channel_of(name, **table):
        world = make(channel=channel, **table)
        return world.sample(np.arange(9) * S // 10, [world.user_names.index(name)]).channels

    for name, user in [("bus", USERS[1]), ("rw.0", USERS[2]), ("gm.0", USERS[3])]:
        together = channel_of(name, users=USERS, duration_s=60)
        assert together.any() and np.array_equal(together, channel_of(name, users=[user]))
        assert not np.array_equal(together, channel_of(name, users=[user], seed=1))


def test_a_block_holds_only_those_present_in_it(make):
    world = make(duration_s=60, users=USERS[:2])
    assert world.sample([0, 2 * S - 1]).ids.tolist() == [1]
    assert world.sample([S, 55 * S]).ids.tolist() == [1]
    block = world.sample([2 * S - 1, 2 * S, 50 * S - 1, 50 * S])
    assert block.present[:, 0].tolist() == [False, True, True, False]
    assert not block.channels[0, 0].any() and np.isnan(block.positions_m[0, 0]).all()
    assert block.positions_m[1, 0].tolist() == [-60, 40, 1.5]


def test_no_users_and_no_times(make):
    assert make().sample([0, 5]).channels.shape == (2, 0, 16)
    assert make(users=USERS).sample([]).channels.shape == (0, 0, 16)
    with pytest.raises(InputError, match="whole nanoseconds"):
        make().sample([0.001])


@pytest.mark.parametrize(
    ("station", "place", "azimuth", "elevation"),
    [
        ({"height_m": 1.5}, [10, 10], 45, 0),
        ({"height_m": 1.5, "heading_deg": 90, "position_m": [5, 5]}, [15, 15], -45, 0),
        ({"height_m": 11.5}, [0, 10], 0, -45),
        ({"height_m": 11.5, "downtilt_deg": 45, "heading_deg": 180}, [0, -10], 0, 0),
        ({"height_m": 1.5}, [10, -10], 135, 0),
    ],
)
def test_angles_follow_the_stations_pose(make, station, place, azimuth, elevation):
    block = make(station=station, users=[{"position_m": place}]).sample([0])
    assert (block.azimuth_deg.item(), block.elevation_deg.item()) == pytest.approx((azimuth, elevation), abs=1e-9)


def test_a_user_behind_is_its_mirror_image_and_is_noted(make):
    world = make(channel={"model": "steering"}, users=[{"position_m": [10, 20]}, {"position_m": [10, -20]}])
    front, back = world.sample([0]).channels[0]
    np.testing.assert_allclose(front, back)
    world.sample([1])
    assert len(world.notes) == 1 and "user 'u1' is behind the array" in world.notes[0]


@pytest.mark.parametrize("model", ["ricean", "umi", "uma"])
@pytest.mark.parametrize("height_m", [0, 1, 10])
def test_a_user_on_top_of_the_array_has_a_finite_channel_and_is_noted(make, model, height_m):
    user = {"position_m": [0, 0], "height_m": height_m}
    world = make(channel={"model": model, "line_of_sight": "random"}, station={"height_m": height_m}, users=[user])
    block = world.sample([0])
    assert 0 < np.abs(block.channels).max() < 0.1 and block.azimuth_deg.item() == 0
    assert any("has the path loss of that distance" in note for note in world.notes)


def test_keys_without_effect_and_far_users_are_noted(make):
    notes = make(channel={"model": "umi", "paths": 3}, users=[{"position_m": [5e5, 5e6]}]).notes
    assert "channel.paths has no effect" in notes[0] and "station.position_m" in notes[1]


def test_limits_and_names(make, monkeypatch):
    monkeypatch.setattr("dfrc_sim.world.roster.MAX_USERS", 5000)
    crowd = {"mobility": "gauss_markov", "area_m": AREA}
    with pytest.raises(InputError, match="present at once"):
        make(users=[crowd | {"count": 4096}, USERS[1]])
    with pytest.raises(InputError, match=r"users\.0: .* limit of 5,000"):
        make(duration_s=1e5, users=[crowd | {"arrivals_per_s": 1e5, "mean_stay_s": 1e-3}])
    with pytest.raises(InputError, match="two are named 'bus'"):
        make(users=[USERS[1], USERS[1]])


def test_memory_does_not_grow_with_time(make, monkeypatch):
    monkeypatch.setattr("dfrc_sim.world.propagation._IDLE_LINKS", 8)
    crowd = {"mobility": "gauss_markov", "area_m": AREA, "arrivals_per_s": 2, "mean_stay_s": 1}
    world = make(duration_s=1000, users=[crowd, USERS[1]], channel={"blockage": BLOCKAGE})
    held = []
    tracemalloc.start()
    for second in range(0, 1000, 25):
        world.sample((second + np.arange(2)) * S)
        if second in (300, 975):
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < 1.5 * held[0]  # keeping everyone would triple it
