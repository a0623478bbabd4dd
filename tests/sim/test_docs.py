"""The manual's pages on the simulation are current, and their examples run."""

import re
from pathlib import Path

from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.sim.tables import SCHEMAS
from dfrc_sim.studies.run import run_scenario

DOCS = Path(__file__).parents[2] / "docs"


def test_every_column_and_figure_is_described(still, scripted):
    page = (DOCS / "outputs.md").read_text(encoding="utf-8")
    fields = [field for name, schema in SCHEMAS.items() if name != "trace" for field in schema]
    wanted = [f"| `{field.name}` | {field.metadata[b'description'].decode()} |" for field in fields]
    wanted += [f"`{key}`" for key in run_scenario(still(), method=scripted()).summary]
    assert [text for text in wanted if text not in page] == []


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_scenario(load_scenario("street", {"duration_s": 0.02}), "runs/street", report=False)
    own, again = {}, {}
    for name, scope in [("simulation.md", own), ("outputs.md", again)]:
        (example,) = re.findall(r"```python\n(.*?)```", (DOCS / name).read_text(encoding="utf-8"), re.DOTALL)
        exec(example, scope)
    assert own["run"].summary["sinr_outage"] < 0.1
    assert again["design"].status == "feasible"
