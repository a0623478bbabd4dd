import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from dfrc_sim.cli.main import main
from dfrc_sim.studies.export.targets import host_architecture
from dfrc_sim.studies.timing import workloads
from dfrc_sim.studies.timing.measurement import Size


class Built(NamedTuple):
    """An exported folder after make, and what runs its programs here."""

    folder: Path
    compiler: str
    emulator: list[str]

    def run(self, *words, program="replay", emulator=None):
        command = [*(emulator or self.emulator), self.folder / program, *map(str, words)]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True)

    def replay(self, out, *words, **options):
        done = self.run("--out", out, *words, **options)
        assert done.returncode == 0, done.stderr
        return json.loads(out.read_text())


def need(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)] + ["Linux"] * (sys.platform != "linux"):
        pytest.skip(f"needs {', '.join(missing)}")


@pytest.fixture(scope="session", name="need")
def need_fixture():
    return need


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """Exports by the command line, with few sizes to calibrate, and builds. Each folder is made once."""
    made = {}

    def build(target, scenario, *words):
        native = target == host_architecture()
        compiler, emulator = ("cc", []) if native else (f"{target}-linux-gnu-gcc", [f"qemu-{target}"])
        need("make", compiler, *emulator)
        if (key := (target, scenario, words)) not in made:
            folder = tmp_path_factory.mktemp("export")
            with pytest.MonkeyPatch.context() as patch:
                fitted = Size(8, 6, 1), Size(32, 16, 4), Size(16, 8, 4, radar=False), Size(8, 6, 2, subbands=17)
                patch.setattr(workloads, "FITTED", fitted)
                patch.setattr(workloads, "LEFT_OUT", (Size(12, 8, 2),))
                patch.setattr(workloads, "_FRAMES", 30)
                assert main(["export", scenario, "--target", target, "--out", str(folder), *words]) == 0
            flags = "CFLAGS=-O0 -std=c11 -Wall -Wextra -Wpedantic -Werror"
            subprocess.run(["make", "-s", "-C", folder, f"CC={compiler}", flags], check=True)
            made[key] = Built(folder, compiler, emulator)
        return made[key]

    return build


@pytest.fixture
def small_band():
    """Two vectors of subbands, the second not full."""
    return ["band.subbands=18", "band.points=36", "channel.bandwidth_mhz=13", "duration_s=0.03"]


@pytest.fixture
def exported(build, small_band):
    """A short recording of "street", or of "carrier" on a small band."""
    words = {"street": ["--frames", "60"], "carrier": ["--set", *small_band]}
    return lambda target, name: build(target, name, *words[name])


@pytest.fixture
def street(build):
    return build(host_architecture(), "street", "--frames", "60")
