import errno
import gc
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from dfrc_sim.model.errors import InputError
from dfrc_sim.studies.timing.host import HostSettings, prepared, refusals

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these settings are Linux's")


def state():
    locked_kb = int(Path("/proc/self/status").read_text().split("VmLck:")[1].split()[0])
    return {
        "pin": os.sched_getaffinity(0),
        "realtime_priority": (os.sched_getscheduler(0), os.sched_getparam(0).sched_priority),
        "lock_memory": locked_kb > 0,
        "gc_off": not gc.isenabled(),
        "slack": Path("/proc/self/timerslack_ns").read_text(),
    }


def test_settings_hold_exactly_when_reported_and_are_undone_after_an_error():
    before, core = state(), min(os.sched_getaffinity(0))
    wanted = {"pin": {core}, "realtime_priority": (os.SCHED_FIFO, 1), "lock_memory": True, "gc_off": True}
    with (
        pytest.raises(KeyError),
        prepared(HostSettings(pin=core, realtime_priority=1, lock_memory=True, gc_off=True)) as told,
    ):
        during = state()
        raise KeyError
    assert {row["name"]: row["applied"] for row in told} == {name: during[name] == wanted[name] for name in wanted}
    assert state() == before


def test_a_refusal_is_reported_and_the_rest_is_applied(monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    with prepared(HostSettings(pin=60_000, realtime_priority=50, gc_off=True)) as told:
        assert not gc.isenabled()
    pin, priority = refusals(told)
    assert pin.startswith("pin was not applied") and "not permitted" in priority and "ulimit -r" in priority


def test_a_system_without_a_setting_says_so(monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    with prepared(HostSettings(pin=0)) as told:
        assert "does not offer" in refusals(told)[0]


@pytest.mark.parametrize("bad", [{"pin": -1}, {"realtime_priority": 100}, {"cpu_load": 1.5}, {"memory_load": -2}])
def test_values_out_of_range_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        HostSettings(**bad)


def loads_of(process):
    return [child for child in process.children() if any(word.endswith("load.py") for word in child.cmdline())]


def test_load_runs_unpinned_and_its_early_end_is_reported():
    cores = os.sched_getaffinity(0)
    with prepared(HostSettings(pin=min(cores), cpu_load=1, memory_load=1)) as told:
        spinner, copier = sorted(loads_of(psutil.Process()), key=lambda child: child.cmdline()[-1])
        assert set(spinner.cpu_affinity()) == cores and copier.memory_info().rss > 200 << 20
        spinner.kill()
        os.waitid(os.P_PID, spinner.pid, os.WEXITED | os.WNOWAIT)
    assert not spinner.is_running() and not copier.is_running()
    assert [row["name"] for row in told if not row["applied"]] == ["cpu_load"]


def test_load_ends_when_the_test_is_killed():
    code = (
        "from dfrc_sim.studies.timing.load import background_load as load\n"
        "with load('cpu', 2), load('memory', 1): print(flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        loads = loads_of(psutil.Process(parent.pid))
        parent.kill()

    def working(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    give_up = time.monotonic() + 20
    while any(map(working, loads)) and time.monotonic() < give_up:
        time.sleep(0.02)
    left = list(filter(working, loads))
    for process in left:
        process.kill()
    assert len(loads) == 3 and not left
