"""Tables whose meaning depends on the tool that wrote them, Parquet, and users who are absent unannounced."""

import datetime
import io

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from dfrc_sim.model.errors import InputError

ATTRIBUTES = "id", "x", "y", "angle", "type", "lane", "edge"
TYPES = {"vehicle": "DEFAULT_VEHTYPE", "person": "DEFAULT_PEDTYPE", "container": "DEFAULT_CONTAINERTYPE"}
OWN_TYPES = {"vehicle": "container_truck", "person": "child", "container": "big_container"}
# A car that is teleported, a walker with its id who outlasts it, a container, and a step with nobody.
STEPS = {
    t: [("vehicle", "0", 5 * t, 0)] * (t in (0, 1, 3)) + [("person", "0", t, 9), ("container", "box", 2, t)] * (t != 5)
    for t in range(7)
}


def sumo_xml(steps=STEPS, comment=""):
    def elements(listed):
        return "".join(f'<{tag} id="{id_}" x="{x}" y="{y}"/>' for tag, id_, x, y in listed)

    body = "".join(f'<timestep time="{t}">{elements(listed)}</timestep>' for t, listed in steps.items())
    return f"<!-- {comment} --><fcd-export>{body}</fcd-export>"


def sumo_csv(prefix, types=TYPES):
    lines = [";".join(["timestep_time" if prefix else "time", *(prefix + name for name in ATTRIBUTES)])]
    for t, listed in STEPS.items():
        for tag, id_, x, y in listed:
            lines.append(f"{t};{id_};{x};{y};0;{types[tag]};{'e_0;' if tag == 'vehicle' else ';e'}")
        lines += [f"{t};;;;;;;"] * (not listed)
    return "\n".join(lines)


def parquet(table):
    pq.write_table(pa.table(table), buffer := io.BytesIO(), row_group_size=2)
    return buffer.getvalue()


def spans(trace):
    return {track.id: track.spans_s().tolist() for track in trace.tracks}


@pytest.mark.parametrize("types", [TYPES, OWN_TYPES])
@pytest.mark.parametrize("prefix", ["vehicle_", "person_", "container_", ""])
def test_sumos_tables_hold_what_its_xml_does(read, rows, prefix, types):
    text = sumo_csv(prefix, types)
    table = pyarrow.csv.read_csv(io.BytesIO(text.encode()), parse_options=pyarrow.csv.ParseOptions(delimiter=";"))
    for content in (text, parquet(table)):
        assert rows(content) == rows(sumo_xml())
        assert spans(read(content)) == {"0": [[0, 1], [3, 3]], "person:0": [[0, 4], [6, 6]]}


def test_a_shared_id_that_nothing_explains_names_what_to_export(read):
    with pytest.raises(InputError, match="type and lane"):
        read("timestep_time;vehicle_id;vehicle_x;vehicle_y\n0;0;1;1\n0;0;9;9\n")


def test_types_part_users_only_where_they_coexist(rows):
    text = "t,id,x,y,class\n0,1,0,0,car\n0,1,9,9,walker\n1,1,1,0,car\n0,2,5,5,car\n1,2,6,5,van\n"
    assert rows(text) == {"1": [(0, 0, 0), (1, 1, 0)], "2": [(0, 5, 5), (1, 6, 5)], "walker:1": [(0, 9, 9)]}


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("timestep_time;vehicle_id;vehicle_x;vehicle_y", "23:59:59.50|24:00:00.00|1:00:00:00.50", 86399.5),
        ("time;id;x;y", "23:59:59.50|1:00:00:00|1:00:00:00.50", 0),
        ("time;id;x;y", "0 days 23:59:59.5|1 days 00:00:00|1 day, 0:00:00.5", 0),
    ],
)
def test_times_may_count_days(read, header, times, expected):
    text = header + "".join(f"\n{t};a;{i};0" for i, t in enumerate(times.split("|")))
    assert (read(text).tracks[0].times_s - expected).tolist() == [0, 0.5, 1]


def test_a_videos_timecode_is_not_taken_for_days(read):
    with pytest.raises(InputError, match="time_format"):
        read("time,x,y\n10:15:30:12,0,0\n10:15:30:13,1,0\n")


@pytest.mark.parametrize("x", [1.0, 500.0])
def test_sumos_claim_of_degrees_is_checked(read, x):
    claim = 'fcd-output.geo value="true"'
    metres = sumo_xml({t: [("vehicle", "a", x + 1.2 * t, 2)] for t in range(3)}, claim)
    assert read(metres).tracks[0].speeds_mps() == pytest.approx(1.2) and "metres" in read(metres).notes[0]
    degrees = sumo_xml({t: [("vehicle", "a", 7, 45 + 1e-4 * t)] for t in range(3)}, claim)
    assert read(degrees).tracks[0].speeds_mps() == pytest.approx(11.113, abs=1e-3)


def test_metres_declared_as_degrees_name_the_mend(read):
    with pytest.raises(InputError, match="geo = false"):
        read(sumo_xml({0: [("vehicle", "a", 1, 200)]}), geo=True)


NGSIM = "Vehicle_ID,Frame_ID,Total_Frames,Global_Time,Local_X,Local_Y,Global_X,Global_Y" + ",other" * 10
NGSIM_ROWS = "".join(f"\n7,{10 + i},3,{1118800000000 + 100 * i},12,{30 + 4 * i},1,1" + ",0" * 10 for i in range(3))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (NGSIM + NGSIM_ROWS, {}),
        (NGSIM.lower() + NGSIM_ROWS, {"time_unit": 0.1}),
        (NGSIM + NGSIM_ROWS, {"time_column": "Global_Time"}),
        (NGSIM.replace("Frame_ID", "other") + NGSIM_ROWS, {}),
        (NGSIM_ROWS.replace(",", "   "), {}),
    ],
)
def test_ngsim_is_in_feet(read, text, options):
    trace = read(text, **options)
    assert trace.tracks[0].speeds_mps() == pytest.approx(12.192, rel=1e-5) and "feet" in trace.notes[0]
    assert trace.tracks[0].positions_m[0] == pytest.approx([3.6576, 9.144])
    assert read(text, **options, length_unit="m").tracks[0].positions_m[0].tolist() == [12, 30]


def table_of(**users):
    return "time,id,x,y\n" + "".join(f"{t},{id_},{x},0\n" for id_, samples in users.items() for t, x in samples)


STEADY = [(t, t) for t in range(12)]


@pytest.mark.parametrize(
    ("users", "expected"),
    [
        ({"a": STEADY[:4] + STEADY[8:], "b": STEADY}, [[0, 3], [8, 11]]),
        ({"a": STEADY[:4] + [(t, x + 500) for t, x in STEADY[8:]]}, [[0, 3], [8, 11]]),
        ({"a": STEADY[:4] + STEADY[5:], "b": STEADY}, [[0, 11]]),  # one lost sample
        ({"a": STEADY[:4] + STEADY[8:]}, [[0, 11]]),  # the logger paused
        ({"a": [STEADY[t] for t in (0, 2, 4, 11)], "b": STEADY}, [[0, 11]]),  # a slower logger
    ],
)
def test_a_user_that_a_table_stops_listing_is_absent(read, users, expected):
    trace = read(table_of(**users))
    assert spans(trace)["a"] == expected and bool(trace.notes) == (len(expected) > 1)
    assert spans(read(table_of(**users), max_gap_s=10))["a"] == [[0, 11]]


def test_parked_nodes_can_be_absent(read):
    text = "".join(f"$node_({n}) set X_ 0\n$node_({n}) set Y_ {n}\n" for n in range(3))
    moves = '$ns_ at 10 "$node_(0) setdest 30 0 15"\n$ns_ at 20 "$node_(0) setdest 45 0 15"\n'
    moves += '$ns_ at 300 "$node_(1) setdest 5 1 1"\n'
    assert spans(read(text + moves)) == {name: [[0, 305]] for name in "012"}
    trace = read(text + moves, parked="absent")
    assert spans(trace) == {"0": [[10, 21]], "1": [[300, 305]]} and "never move" in trace.notes[0]
    assert read("t,x,y\n0,5,5\n1,5,5\n").notes == ("Nobody in the file moves.",)
    with pytest.raises(InputError, match="nobody moves"):
        read(text, parked="absent")


START = datetime.datetime(2024, 3, 31, 12)
HALVES = [datetime.timedelta(seconds=s) for s in (0, 0.5, 1)]


@pytest.mark.parametrize(
    "times",
    [
        pa.array([0, 0.5, 1], pa.float32()),
        pa.array([START + step for step in HALVES], pa.timestamp("ns")),
        pa.array([START + step for step in HALVES], pa.timestamp("ms", "Europe/Rome")),
        pa.array([(START + step).time() for step in HALVES]),
        pa.array(HALVES, pa.duration("ns")),
        pa.array(["0", "0.5", "1"]),
    ],
    ids=lambda times: str(times.type),
)
def test_any_table_in_parquet(rows, times):
    columns = {"time": times, "x_km": [1.234, 1e-7, 3], "y": pa.array([1, 2, 3], pa.int8())}
    columns |= {"geometry": [b"\xff\x00"] * 3, "tags": [[1]] * 3}
    expected = [(0, 1234, 1), (0.5, 1e-4, 2), (1, 3000, 3)]
    assert rows(parquet(columns | {"id": pa.array(["é"] * 3).dictionary_encode()})) == {"é": expected}
    del columns["geometry"]
    assert rows(parquet(columns | {"__index_level_0__": [4, 5, 6]})) == {"user": expected}


def test_faults_in_parquet_name_the_row_or_the_file(read):
    with pytest.raises(InputError, match=r"row 3: 'inf'"):
        read(parquet({"t": [0, 1, 2], "x": [0, 1, np.inf], "y": [0, 0, 0]}))
    whole = parquet({"t": [0, 1, 2], "x": [0, None, 2], "y": [0, 0, 0]})
    assert "from row 2" in read(whole).notes[0]
    with pytest.raises(InputError, match="cut short as Parquet"):
        read(whole[:-9])
