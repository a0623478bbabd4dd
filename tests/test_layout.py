"""The package as a whole: its public names, and the direction of its imports."""

import ast
from pathlib import Path

import dfrc_sim

BELOW = {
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


def test_imports_go_one_way():
    root, wrong = Path(dfrc_sim.__file__).parent, []
    for path in root.glob("*/**/*.py"):
        layer = path.relative_to(root).parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            inside = isinstance(node, ast.ImportFrom) and node.module.startswith("dfrc_sim.")
            if inside and node.module.split(".")[1] not in {layer, *BELOW[layer]}:
                wrong.append(f"{path.relative_to(root)} imports {node.module}")
    assert wrong == []


def test_every_public_name_loads_and_is_documented():
    assert [name for name in dfrc_sim.__all__ if not getattr(dfrc_sim, name).__doc__] == []
