import os
import sys
import time

import pytest

_SCENARIO = """
seed = 5
duration_s = 0.03
array = {antennas = 6, rf_chains = 4}
compute = {budget_us = 60}

[[users]]
mobility = "trace"
file = "walk.csv"
"""
_METHODS = '''
import os, pathlib, signal, time
import numpy as np
from threadpoolctl import threadpool_info

HERE = pathlib.Path(__file__).parent

class Plain:
    """Radiates one watt for each BLAS thread, and says so on stdout."""

    def __init__(self, settings):
        self.seed, self.threads = settings.seed, max(pool["num_threads"] for pool in threadpool_info())

    def propose(self, problem, budget_s):
        print("{}")
        self.act()
        weights = np.zeros((len(problem.array), problem.streams))
        weights[0, 0] = self.threads ** 0.5
        return weights

    def act(self):
        pass

class Raises(Plain):
    def act(self):
        if self.seed == 6 and not (HERE / "mended").exists():
            raise ZeroDivisionError("$x$ <b>")

class Crashes(Plain):
    """Always with seed 5; with another, once after "once" appears."""

    def act(self):
        if self.seed == 5 or (HERE / "once").exists():
            if self.seed != 5:
                (HERE / "once").unlink()
            os.kill(os.getpid(), signal.SIGKILL)

class Hangs(Plain):
    """With seed 7, the first time after "armed" appears, names its process and parent in "hung" and hangs."""

    def act(self):
        if self.seed == 7 and (HERE / "armed").exists():
            (HERE / "armed").write_text(f"{os.getpid()} {os.getppid()}")
            (HERE / "armed").rename(HERE / "hung")
            time.sleep(600)
'''


@pytest.fixture
def scenario(tmp_path):
    """A small scenario whose user comes from a file."""
    (tmp_path / "walk.csv").write_text("time,id,x,y\n0,a,20,40\n1,a,25,41\n")
    (tmp_path / "small.toml").write_text(_SCENARIO)
    return tmp_path / "small.toml"


@pytest.fixture
def methods(tmp_path, monkeypatch):
    """The folder of the module "sweep_methods", which this process and its children can import."""
    from dfrc_sim.solver.methods import registry

    folder = tmp_path / "methods"
    folder.mkdir()
    (folder / "sweep_methods.py").write_text(_METHODS)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(os.path.abspath, sys.path)))
    yield folder
    sys.modules.pop("sweep_methods", None)
    registry._maker.cache_clear()


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 500  # a worker may have to compile
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait
