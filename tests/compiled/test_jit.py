import os
import shutil
import subprocess
import sys
from pathlib import Path

import dfrc_sim


def test_the_cache_is_used_and_sees_an_edit_to_a_callee_in_another_file(tmp_path):
    package = tmp_path / "dfrc_sim"
    shutil.copytree(Path(dfrc_sim.__file__).parent / "compiled", package / "compiled")
    (package / "__init__.py").touch()
    header = "from dfrc_sim.compiled.jit import announce_compiling, kernel\n"
    (package / "caller.py").write_text(
        header + "from dfrc_sim.callee import value\n@kernel\ndef outer():\n    return value()\n"
        "with announce_compiling():\n    print(outer())\n"
    )

    def run(value):
        (package / "callee.py").write_text(header + f"@kernel\ndef value():\n    return {value}\n")
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-B", "-c", "import dfrc_sim.caller"]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=True)
        return int(done.stdout), "compiling" in done.stderr

    assert [run(1), run(1), run(2)] == [(1, True), (1, False), (2, True)]
