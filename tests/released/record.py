"""Records what a release promises to keep: `python record.py FOLDER`, with that release's dfrc_sim importable.

Name FOLDER by the release's commit. It gets a small result of each command, without its pictures; the C header and
its example; and names.json. Never record a release again.
"""

import argparse
import dataclasses
import inspect
import json
import os
import shutil
import subprocess
import sys
import tempfile
import typing
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel

import dfrc_sim
from dfrc_sim.cli.main import COMMANDS

SCENARIO = """\
seed = 3
duration_s = 0.02

[array]
antennas = 6
rf_chains = 5
antenna_power_w = 10.0

[[users]]
name = "left"
azimuth_deg = -50.0
velocity_mps = [1.0, 0.0]

[[users]]
name = "right"
azimuth_deg = 45.0

[radar]
floor_w = 4.0
ceiling_w = 2.0

[[events]]
kind = "chain_failure"
at_s = 0.012

[monitor]
pattern_snapshots = 2
"""
TRACKED = """\
seed = 2
duration_s = 0.03

[array]
antennas = 6
rf_chains = 5

[[users]]
azimuth_deg = -50.0

[radar]
pointing = "tracker"
ceiling_w = 2.0

[radar.requirement]
rcs_class = "vehicle"
range_m = 900

[radar.target]
rcs_class = "vehicle"
position_m = [20, 120]
velocity_mps = [-10, 0]

[monitor]
pattern_snapshots = 2
"""
RESULTS = {
    "run": "run small.toml --trace",
    "compare": "compare small.toml --without primal,no-reselect,paper --reference-frames 2 --budgets-us 20,500 "
    "--iterations 8,64 --set duration_s=0.014",
    "sweep": "sweep small.toml --vary compute.budget_us=100,500 --vary speed_scale=1,3 --seeds 2 --jobs 1",
    "stress": "stress small.toml --frames 40",
    "paper": "paper --trials 1 --methods paper,admm",
    "solve": "solve small.toml --budget-s 0.01 --certify",
    "tracked-run": "run tracked.toml",
    "diagnose": "diagnose small.toml --set duration_s=0.05 --set sinr_target_db=40 --jobs 1",
}
REPLAYS = {
    "timed.json": "--frames 40",
    "modelled.json": "--clock modelled --frames 19",
    "calibration.json": "--calibrate --duration-s 1",
}


def names():
    """Every public name, argument, attribute, flag and scenario key, as a sorted list of lines."""
    return sorted({*_python(), *_flags(), *_keys(dfrc_sim.Scenario, "key ")})


def _python():
    for name in dfrc_sim.__all__:
        thing = getattr(dfrc_sim, name)
        yield f"name {name}"
        if name != "Scenario" and name != "Status":
            yield from _arguments(name, thing)
        if isinstance(thing, type) and name != "Scenario":
            own = {key for kind in thing.__mro__ if kind.__module__.startswith("dfrc_sim") for key in vars(kind)}
            own |= {field.name for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else set()
            for key in (key for key in own if not key.startswith("_")):
                yield f"attribute {name}.{key}"
                if callable(getattr(thing, key, None)):
                    yield from _arguments(f"{name}.{key}", getattr(thing, key))


def _arguments(name, function):
    with suppress(ValueError):
        for place, argument in enumerate(inspect.signature(function).parameters.values()):
            yield f"argument {name}({argument.name})"
            if argument.kind is argument.POSITIONAL_OR_KEYWORD:
                yield f"place {name}({argument.name}) {place}"
            if argument.default is not argument.empty:
                yield f"optional {name}({argument.name})"


def _flags():
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"dfrc_sim.cli.{command}").configure(parser)
        yield from (f"flag {command} {flag}" for action in parser._actions for flag in action.option_strings)


def _keys(kind, path):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for key, field in kind.model_fields.items():
            yield path + key
            yield from _keys(field.annotation, f"{path}{key}.")
    elif typing.get_origin(kind) is typing.Literal:
        yield from (f"{path[:-1]}={value}" for value in typing.get_args(kind))
    else:
        for inner in typing.get_args(kind):
            yield from _keys(inner, path)


def _interrupt(frames):
    raise KeyboardInterrupt


def _record_board():
    """The header, its example, and what `replay` writes."""
    with tempfile.TemporaryDirectory() as board:
        subprocess.run([sys.executable, "-m", "dfrc_sim", "export", "small.toml", "--out", board], check=True)
        subprocess.run(["make", "-C", board], check=True)
        Path("board").mkdir()
        for name, options in REPLAYS.items():
            subprocess.run(["./replay", *options.split(), "--out", Path("board", name).absolute()], cwd=board)
        for name in ("dfrc_station.h", "example.c"):
            shutil.copy(Path(board, name), "board")


def record(folder):
    folder.mkdir()
    os.chdir(folder)
    Path("small.toml").write_text(SCENARIO)
    Path("tracked.toml").write_text(TRACKED)
    Path(".gitattributes").write_text("* -text\n")
    Path("names.json").write_text(json.dumps(names(), indent=0) + "\n")
    for out, command in RESULTS.items():
        subprocess.run([sys.executable, "-m", "dfrc_sim", *command.split(), "--out", out], check=True)
    with suppress(KeyboardInterrupt):
        dfrc_sim.run_scenario("small.toml", "stopped-run", progress=_interrupt)
    with suppress(KeyboardInterrupt):
        vary = {"speed_scale": [1, 3]}
        dfrc_sim.sweep("small.toml", "stopped-sweep", vary=vary, jobs=1, progress=lambda n: n and _interrupt(n))
    dfrc_sim.calibrate("profile.toml", duration_s=2.0, name="a released profile")
    _record_board()
    for pattern in ("*.html", "*.png"):
        for picture in Path().rglob(pattern):
            picture.unlink()


if __name__ == "__main__":
    record(Path(sys.argv[1]))
