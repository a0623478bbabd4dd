import os
import subprocess
import sys

import pyarrow.parquet as pq

from dfrc_sim import load_scenario, run_scenario

FIRST_RUN = """
import sys
from dfrc_sim import load_scenario, run_scenario
run_scenario(load_scenario("street", {"duration_s": 0.3}), sys.argv[1], report=False)
"""


def test_a_run_that_has_just_compiled_gives_the_same_bits_as_one_from_the_cache(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run([sys.executable, "-c", FIRST_RUN, tmp_path / "a"], env=env, capture_output=True, text=True)
    assert (done.returncode, "compiling" in done.stderr) == (0, True), done.stderr
    run = run_scenario(load_scenario("street", {"duration_s": 0.3}))
    assert repr(pq.read_table(tmp_path / "a/users.parquet").to_pydict()) == repr(run.users.to_pydict())
