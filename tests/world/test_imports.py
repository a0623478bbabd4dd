import numpy as np
import pytest

from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.errors import InputError

MS, S = 10**6, 10**9
TABLE = "time,id,x,y\n100,a,0,10\n102,a,4,10\n104,a,4,14\n101,b,-5,20\n103,b,-7,20\n103,c,0,30\n104,c,1,30\n"


@pytest.fixture
def traced(make, tmp_path):
    def world(duration_s=4, text=TABLE, speed_scale=1, **keys):
        (tmp_path / "walk.csv").write_text(text)
        return make(duration_s=duration_s, speed_scale=speed_scale, users=[{"file": tmp_path / "walk.csv", **keys}])

    return world


def who(world, time_ns):
    return [world.user_names[id_] for id_ in world.sample([time_ns]).ids]


def test_a_trace_starts_at_its_first_time_and_users_come_and_go(traced):
    world = traced(offset_m=[1, 0], height_m=2)
    assert [who(world, t) for t in (0, S, 3 * S, 3 * S + 1)] == [["a"], ["a", "b"], ["a", "b", "c"], ["a", "c"]]
    assert world.sample([S]).positions_m[0].tolist() == [[3, 10, 2], [-4, 20, 2]]
    assert world.notes == []


def test_a_window_and_a_choice_of_users(traced):
    world = traced(name="p", start_s=102, end_s=103.5, arrive_s=1, ids=["c", "a"], when_over="stay")
    assert [who(world, t) for t in (0, S, 2 * S)] == [[], ["p.a"], ["p.a", "p.c"]]
    assert world.sample([4 * S]).positions_m[0, :, :2].tolist() == [[4, 13], [0.5, 30]]
    assert traced(start_s=103.5, max_users=1).user_names == ["a"]
    assert who(traced(ids=["b"]), 0) == ["b"]


def test_a_gap_is_an_absence(traced):
    world = traced(text="t,x,y\n0,0,9\n1,1,9\n3,3,9\n4,4,9\n", max_gap_s=1.5)
    assert world.sample([S // 2, 2 * S, 3 * S]).present[:, 0].tolist() == [True, False, True]


def test_speed_scale_plays_a_trace_faster_or_freezes_it(traced):
    assert traced(speed_scale=2).sample([S]).positions_m.tolist() == traced().sample([2 * S]).positions_m.tolist()
    assert traced(speed_scale=0).sample([3 * S]).positions_m.tolist() == [[[0, 10, 1.5]]]


def test_a_trace_shorter_than_the_run(traced):
    world = traced(6)
    assert who(world, 5 * S) == [] and "over 4 s into a run of 6 s" in world.notes[0]
    assert who(traced(6, when_over="stay"), 5 * S) == ["a", "c"]
    with pytest.raises(InputError, match=r"users\.0: walk\.csv is over 4 s .* Shorten duration_s"):
        traced(6, when_over="refuse")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ids": ["d"]}, r"users\.0\.ids: .* no user 'd'"),
        ({"start_s": 0, "end_s": 9}, "from 100 to 104 s"),
        ({"start_s": 200}, "from 100 to 104 s"),
        ({"file": "nowhere.csv"}, r"users\.0\.file: .* does not exist"),
    ],
)
def test_a_wrong_choice_is_refused(traced, keys, words):
    with pytest.raises(InputError, match=words):
        traced(**keys)


def test_a_window_that_the_run_never_reaches_is_noted(traced):
    assert "No user of walk.csv appears before the run ends" in traced(start_s=0).notes[0]


H = np.random.default_rng(0).normal(size=(4, 3, 8, 2)).view(complex)[..., 0]


@pytest.fixture
def recorded(make, tmp_path):
    def world(h=H, duration_s=0.04, top=None, **keys):
        np.save(tmp_path / "h.npy", h)
        recording = {"file": tmp_path / "h.npy", "axes": ["time", "user", "antenna"], "convention": "hermitian"}
        table = {"array": {"antennas": 8}, "channel": {"recording": recording | {"step_ms": 10} | keys}}
        return make(duration_s=duration_s, **table | (top or {}))

    return world


def test_a_recording_is_held(recorded):
    block = recorded().sample([0, 10 * MS - 1, 10 * MS, 39 * MS, 40 * MS])
    assert np.array_equal(block.channels, H[[0, 0, 1, 3, 3]]) and np.isnan(block.positions_m).all()
    world = recorded(duration_s=0.02, users=[2, 0], start_s=0.015, convention="transpose")
    assert world.user_names == ["2", "0"]
    assert np.array_equal(world.sample([0, 5 * MS]).channels, H[1:3, [2, 0]].conj())


def test_a_recording_is_interpolated_with_a_warning_where_that_is_wrong(recorded):
    world = recorded(between="interpolate")
    np.testing.assert_allclose(world.sample([12 * MS, 35 * MS]).channels, [0.8 * H[1] + 0.2 * H[2], H[3]])
    assert "invents fades" in world.notes[0]
    assert recorded(H[0] + 0.01 * H, between="interpolate").notes == []


def test_speed_scale_plays_a_recording_faster_or_freezes_it(recorded):
    assert np.array_equal(recorded(duration_s=0.02, top={"speed_scale": 2}).sample([11 * MS]).channels[0], H[2])
    assert np.array_equal(recorded(start_s=0.015, top={"speed_scale": 0}).sample([39 * MS]).channels[0], H[1])


@pytest.mark.parametrize("when_over", ["stay", "leave", "repeat"])
def test_a_recording_shorter_than_the_run_with_absences(recorded, when_over):
    h = H.copy()
    h[1, 0] = h[3, 1] = h[:, 2] = 0
    world = recorded(h, 0.1, when_over=when_over, start_s=0.01)
    steps = np.arange(1, 11)
    expected = {"stay": h[np.minimum(steps, 3)], "repeat": h[steps % 4], "leave": np.r_[h[1:], np.zeros((7, 3, 8))]}
    block = world.sample(np.arange(10) * 10 * MS, [0, 1, 2])
    assert np.array_equal(block.channels, expected[when_over])
    assert np.array_equal(block.present, expected[when_over].any(axis=2))
    assert "over 0.03 s into a run of 0.1 s" in world.notes[-1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"duration_s": 0.05}, "over 0.04 s .* when_over"),
        ({"h": H[..., :6]}, r"channel\.recording: .*6.*8"),
        ({"users": [3]}, "0 to 2"),
        ({"start_s": 1}, "lasts only 0.04 s"),
        ({"top": {"users": [{"azimuth_deg": 0}]}}, "brings its own users"),
    ],
)
def test_a_recording_that_does_not_fit_is_refused(recorded, keys, words):
    with pytest.raises(InputError, match=words):
        recorded(**keys)


@pytest.mark.parametrize(("rows", "elevation"), [(1, 0), (8, -20)])
def test_a_recorded_users_direction_is_its_strongest(recorded, rows, elevation):
    azimuths = np.linspace(-40, 40, 70)
    h = 1e-6j * AntennaArray.planar(8, rows).steering(azimuths, elevation)[:, None]
    world = recorded(h, 0.7, top={"array": {"antennas": 8 * rows, "rows": rows}})
    block = world.sample(np.arange(70) * 10 * MS)
    np.testing.assert_allclose(block.azimuth_deg[:, 0], azimuths, atol=3)
    np.testing.assert_allclose(block.elevation_deg, elevation, atol=3)


def test_the_steering_sign_puts_a_ray_traced_user_and_the_radar_in_one_world(recorded):
    h = np.tile(np.exp(1j * np.pi * np.arange(8) * np.sin(np.radians(30))), (4, 1, 1))  # y = h^T x
    radar = {"azimuth_deg": 30, "width_deg": 0}
    unsigned = recorded(h, convention="transpose", top={"radar": radar})
    assert unsigned.sample([0]).azimuth_deg.item() == pytest.approx(-30) and "steering_sign" in unsigned.notes[0]
    world = recorded(h, convention="transpose", top={"radar": radar, "array": {"antennas": 8, "steering_sign": -1}})
    assert world.sample([0]).azimuth_deg.item() == pytest.approx(30) and world.notes == []
    beam = world.radar.target_steering([0])[0]
    assert abs(h[0, 0] @ beam) == pytest.approx(8)
