import gzip
import os
import tracemalloc

import pytest

from dfrc_sim.model.errors import InputError
from dfrc_sim.readers import limits
from dfrc_sim.readers.trajectories import read_tracks

TABLE = "t,id,x,y\n0,a,0,0\n0,b,0,0\n0,c,0,0\n"
OVERSIZED = {
    "declare XML entities": b'<!DOCTYPE gpx [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><gpx>&b;</gpx>',
    "DOCTYPE": b'<!DOCTYPE gpx SYSTEM "other.dtd"><gpx/>',
    "nest deeper": b"<gpx>" + b"<a>" * 100,
    "tag or comment is longer": b'<gpx a="' + b"x" * 5 * 2**20,
    "different tag and attribute names": b"<gpx>" + b"".join(b"<a%d/>" % i for i in range(20_000)),
    "longer than the limit": TABLE.encode() + b"1" * 2**21,
    "columns": b"t,id,x,y" + b",c" * 5000 + b"\n0,a,0,0\n",
    "times its size": gzip.compress(b"<gpx>" + b" " * 20 * 2**20),
    "cut short as gzip": gzip.compress(TABLE.encode())[:-9],
    "spreadsheet": b"PK\x03\x04[Content_Types].xml",
    "not text": bytes(range(256)),
}


@pytest.mark.parametrize(("cause", "content"), OVERSIZED.items(), ids=OVERSIZED)
def test_a_file_past_a_limit_is_refused(read, cause, content):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(("limit", "cause"), [("MAX_TRACKS", "2 users"), ("MAX_SAMPLES", "2 samples")])
def test_counts_are_limited(read, monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"line 4: more than the limit of {cause}"):
        read(TABLE)


def test_a_huge_file_is_refused_unread(save):
    path = save(TABLE)
    os.truncate(path, limits.MAX_TRACE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 2048 MiB"):
        read_tracks(path)


def test_only_a_regular_file_is_opened(tmp_path):
    for path, cause in ((tmp_path, "a folder"), (tmp_path / "absent", "does not exist")):
        with pytest.raises(InputError, match=cause):
            read_tracks(path)


def test_fcd_takes_less_memory_than_its_size(save):
    line = '<vehicle id="v{}" x="{}.25" y="4.80" angle="90.00" type="DEFAULT_VEHTYPE" speed="13.89" pos="5.10" '
    line += 'lane="edge12_0" slope="0.00"/>\n        '
    steps = (f'<timestep time="{t}">{"".join(line.format(v, t) for v in range(50))}</timestep>' for t in range(400))
    path = save(f"<fcd-export>{''.join(steps)}</fcd-export>")
    tracemalloc.start()
    trace = read_tracks(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sum(len(track.times_s) for track in trace.tracks) == 20_000
    assert peak < path.stat().st_size
