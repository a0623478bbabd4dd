import gzip
import random

import numpy as np
import pytest

from dfrc_sim.model.errors import InputError

FCD = """<?xml version="1.0" encoding="UTF-8"?>
<!-- <configuration><fcd-output value="out.xml"/></configuration> -->
<fcd-export>
  <timestep time="0.00"/>
  <timestep time="1.00">
    <vehicle id="bus" x="10" y="20" z="300"><person id="Zoë"/></vehicle>
    <container id="box" x="1" y="1"/>
  </timestep>
  <timestep time="2.00"><vehicle id="bus" x="12" y="20"/><person id="bus" x="5" y="6"/></timestep>
  <timestep time="3.00"></timestep>
  <timestep time="00:00:04"><vehicle id="bus" x="900" y="20"/></timestep>
</fcd-export>
"""
FCD_CSV = """timestep_time;vehicle_y;vehicle_id;vehicle_x;person_id;person_x;person_y
0.00;;;;;;
1.00;20;bus;10;Zoë;10;20
2.00;20;bus;12;;;
2.00;;;;bus;5;6
3.00
4.00;20;bus;900;;;
"""
FCD_ROWS = {"bus": [(1, 10, 20), (2, 12, 20), (4, 900, 20)], "Zoë": [(1, 10, 20)], "person:bus": [(2, 5, 6)]}
FCD_FORMS = {
    "xml": FCD,
    "gzip": gzip.compress(FCD.encode()),
    "utf-16 under a stale declaration": FCD.encode("utf-16"),
    "declared latin-1": FCD.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "blank lines first": "\n\n" + FCD,
    "upper case": FCD.replace("<vehicle id", "<VEHICLE ID").replace("/vehicle", "/VEHICLE"),
    "csv": FCD_CSV,
}

GPX = """<gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:e="urn:e">
<metadata><name>Outing</name><time>2001-01-01T00:00:00Z</time></metadata>
<wpt lat="1" lon="1"><time>2002-01-01T00:00:00Z</time></wpt>
<trk><name>walk</name><trkseg>
  <trkpt lat="45" lon="7"><time>2024-05-01T10:00:00Z</time><name>gate</name></trkpt>
  <trkpt lat="45.001" lon="7"><time>2024-05-01T12:01:00+02:00</time><extensions><e:time>9</e:time></extensions></trkpt>
</trkseg><trkseg>
  <trkpt lat="45.001" lon="7.0005"/>
  <trkpt lat="45" lon="7.001"><time>2024-05-01T10:05:00.5Z</time></trkpt>
</trkseg></trk>
<trk><name>walk</name><trkseg><trkpt lat="45" lon="7"><time>2024-05-01T10:00:10Z</time></trkpt></trkseg></trk>
</gpx>"""

NS2 = """# two nodes
$ns_ at 8.0 "$node_(0) setdest 0 0 0.0"
$ns_ at 1.0 "$node_(0) setdest 100 0 10"
# $ns_ at 2.0 "$node_(0) setdest 5 5 1"
$ns_ at 4.0 "$node_(0) setdest 30 100 5"
$god_ set-dist 0 1 2
$ns_ at 3.0 "$god_ set-dist 0 1 1"
$ns_ at 0.0 "$node_(1) setdest 4 5 0.5" ;# arrives at 10 s
$node_(0) set X_ 0
$node_(0) set Y_ 0
$node_(0) set Z_ 7
$node_(1) set X_ 1
$node_(1) set Y_ 1
"""


@pytest.mark.parametrize("content", FCD_FORMS.values(), ids=FCD_FORMS)
def test_sumo_users_are_present_only_while_listed(read, rows, content):
    assert rows(content) == FCD_ROWS
    trace = read(content)
    assert (trace.format, trace.start_s, trace.end_s, trace.notes) == ("sumo", 1, 4, ())
    assert next(t for t in trace.tracks if t.id == "bus").spans_s().tolist() == [[1, 2], [4, 4]]


def test_users_listed_less_often_than_the_steps_are_noted(read):
    listed = ['<person id="a" x="0" y="0"/>', ""] * 6
    text = "".join(f'<timestep time="{t}">{person}</timestep>' for t, person in enumerate(listed))
    assert "max_gap_s" in read(f"<fcd-export>{text}</fcd-export>").notes[0]
    assert read(f"<fcd-export>{text}</fcd-export>", max_gap_s=2).tracks[0].spans_s().tolist() == [[0, 10]]


def test_sumo_geo_is_told_by_its_comment_or_asked_for(read):
    steps = "".join(f'<timestep time="{t}"><vehicle id="a" x="{7 + t / 1e4}" y="45"/></timestep>' for t in range(3))
    bare = f"<fcd-export>{steps}</fcd-export>"
    for trace in (read(f'<!-- <fcd-output.geo value="true"/> -->{bare}'), read(bare, geo=True)):
        assert trace.tracks[0].positions_m[2] == pytest.approx([15.769, 0], abs=1e-3)
        assert (trace.origin.latitude_deg, trace.origin.longitude_deg) == (45, 7)
    assert read(bare, geo=False).tracks[0].positions_m[2].tolist() == [7.0002, 45]
    with pytest.raises(InputError, match="look like degrees"):
        read(bare)


def test_gpx_tracks_are_users_and_segments_leave_gaps(read):
    trace = read(GPX)
    walk, other = trace.tracks
    assert (walk.id, other.id, other.times_s.tolist()) == ("walk", "walk (2)", [10])
    assert walk.spans_s().tolist() == [[0, 60], [300.5, 300.5]]
    assert walk.positions_m == pytest.approx(np.array([[0, 0], [0, 111.132], [78.847, 0]]), abs=2e-3)
    assert trace.notes == ("Skipped 1 sample(s) without a time or a position, from line 8.",)
    assert not read(GPX, max_gap_s=1000).tracks[0].gaps.any()


def test_ns2_moves_interrupt_stop_and_arrive(read, rows):
    assert rows(NS2) == {
        "0": [(0, 0, 0), (1, 0, 0), (4, 30, 0), (8, 30, 20), (10, 30, 20)],
        "1": [(0, 1, 1), (10, 4, 5)],
    }
    assert not read(NS2).notes


def test_ns2_a_timed_set_is_a_jump(read):
    node = read(NS2 + '$ns_ at 2 "$node_(0) set X_ 500"\n$ns_ at 2 "$node_(0) set Y_ 600"\n').tracks[0]
    assert node.position_m([1.9, 2, 3]) == pytest.approx(np.array([[9, 0], [500, 600], [500, 600]]))
    assert node.times_s[1:][node.gaps].tolist() == [2]


@pytest.mark.parametrize("seed", range(10))
def test_ns2_agrees_with_stepping_through_time(read, seed):
    rng = random.Random(seed)
    moves = {t: (rng.uniform(0, 30), rng.uniform(0, 30), rng.choice([0, 2, 9])) for t in rng.sample(range(400), 8)}
    lines = [f'$ns_ at {t / 10} "$node_(3) setdest {x} {y} {v}"' for t, (x, y, v) in moves.items()]
    lines += ["$node_(3) set X_ 1", "$node_(3) set Y_ 2"]
    rng.shuffle(lines)
    here, move, stepped = np.array([1.0, 2.0]), (0, 0, 0), []
    for step in range(700):
        stepped.append(here)
        move = moves.get(step, move)
        ahead = move[:2] - here
        here = here + ahead * min(1, move[2] / 10 / max(np.hypot(*ahead), 1e-12))
    assert read("\n".join(lines)).tracks[0].position_m(np.arange(700) / 10) == pytest.approx(np.array(stepped))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FCD[: FCD.index('  <timestep time="3')], "cut short"),
        (FCD.replace(' x="12"', ""), "line 9: <vehicle> has no 'x'"),
        ("\n" + FCD.replace('x="12"', 'x="twelve"'), "line 10: 'twelve' is not a number"),
        (FCD.replace("</vehicle>", ""), "line 8: not valid XML"),
        ("<fcd-export><timestep time='0'/></fcd-export>", "no samples"),
        ("<routes><vehicle id='a'/></routes>", "root element 'routes'"),
        ("<gpx><rte><rtept lat='1' lon='2'/></rte></gpx>", "no <trkpt> with a <time>"),
        (NS2.replace("100 0 10", "100 0"), "line 3: .* is not a movement"),
        (NS2.replace("100 0 10", "100 0 -1"), "line 3: .* negative"),
        (NS2.replace("$node_(1) set Y_ 1", ""), "node '1' has no starting place"),
    ],
    ids=lambda value: value[:24],
)
def test_broken_files_are_refused_by_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_table_option_on_another_format_is_refused(read):
    with pytest.raises(InputError, match="time_unit is for tables"):
        read(FCD, time_unit="ms")


@pytest.mark.parametrize("text", [FCD, FCD_CSV, GPX, NS2], ids=["fcd", "csv", "gpx", "ns2"])
@pytest.mark.filterwarnings("error")
def test_damage_gives_sound_tracks_or_a_message(read, text):
    rng, accepted = random.Random(0), 0
    scraps = [b"", b'"', b";", b",", b"\n", b" ", b"-", b"e9", b"e308", b"nan", b"\xff", b"<", b":", b"0", b"#"]
    for _ in range(150):
        data = bytearray(text.encode())
        for at in rng.sample(range(len(data)), 2):
            data[at : at + rng.randint(0, 3)] = rng.choice(scraps)
        try:
            trace = read(bytes(data))
        except InputError:
            continue
        accepted += 1
        for track in trace.tracks:
            assert np.isfinite(track.positions_m).all() and (np.diff(track.times_s) > 0).all()
            assert len(track.gaps) + 1 == len(track.times_s) == len(track.positions_m)
    assert 0 < accepted < 150
