"""The package as a whole: its public names, and the direction of its imports."""

import ast
import inspect
import re
from collections import Counter
from pathlib import Path

import pytest

import dfrc_sim

BELOW = {
    "compiled": set(),
    "model": set(),
    "solver": {"model"},
    "readers": {"model"},
    "control": {"solver", "model"},
    "scenario": {"readers", "model"},
    "world": {"scenario", "readers", "model"},
    "sim": {"control", "solver", "world", "scenario", "readers", "model"},
}
BELOW["report"] = {"sim", *BELOW["sim"]}
BELOW["studies"] = {"report", *BELOW["report"]}
BELOW["cli"] = {"studies", *BELOW["studies"]}


def layers_imported(node):
    if isinstance(node, ast.ImportFrom) and node.level:
        return {"a relative name"}
    if not isinstance(node, ast.Import | ast.ImportFrom):
        return set()
    prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
    paths = [f"{prefix}{alias.name}.the whole package".split(".") for alias in node.names]
    names = {path[1] for path in paths if path[0] == "dfrc_sim"} - {"__version__"}
    return {dfrc_sim._HOMES.get(name, name).split(".")[0] for name in names}


def test_imports_go_one_way():
    root, wrong = Path(dfrc_sim.__file__).parent, []
    for path in root.glob("*/**/*.py"):
        layer = path.relative_to(root).parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            above = layers_imported(node) - {layer, "compiled", *BELOW[layer]}
            wrong += [f"{path.relative_to(root)} imports {name}" for name in above]
    assert wrong == []


@pytest.mark.parametrize(
    ("line", "layers"),
    [
        ("import dfrc_sim.world.world", {"world"}),
        ("import os, dfrc_sim.sim as s", {"sim"}),
        ("from dfrc_sim import world, __version__", {"world"}),
        ("from dfrc_sim import World", {"world"}),
        ("from dfrc_sim.world.world import World", {"world"}),
        ("from ..world import world", {"a relative name"}),
        ("import dfrc_sim", {"the whole package"}),
        ("import numpy", set()),
    ],
)
def test_every_form_of_import_is_seen(line, layers):
    assert layers_imported(ast.parse(line).body[0]) == layers


def test_every_public_name_loads_and_is_documented():
    assert [name for name in dfrc_sim.__all__ if not getattr(dfrc_sim, name).__doc__] == []


# Results that users read and never make, and the scenario, whose keys have a page of their own.
MADE_BY_US = {"Calibration", "Certificate", "Comparison", "Design", "InputError", "Run", "Scenario", "Status", "Sweep"}


@pytest.mark.parametrize("name", sorted(set(dfrc_sim.__all__) - MADE_BY_US))
def test_every_public_argument_is_documented(name):
    public = getattr(dfrc_sim, name)
    words = set(re.findall(r"\w+", public.__doc__))
    assert [argument for argument in inspect.signature(public).parameters if argument not in words] == []


def test_no_two_classes_share_a_name():
    sources = (path.read_text(encoding="utf-8") for path in Path(dfrc_sim.__file__).parent.rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r"^class ([A-Z]\w*)", source, re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []
