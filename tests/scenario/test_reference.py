import re
import tomllib

from dfrc_sim.scenario.base import sections_in
from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.scenario.schema import Scenario
from tools.scenario_reference import PAGE, page


def undescribed(section):
    for name, field in section.model_fields.items():
        if not field.description:
            yield f"{section.__name__}.{name}"
        for inner in sections_in(field.annotation):
            yield from undescribed(inner)


def test_every_key_is_described():
    assert list(undescribed(Scenario)) == []


def test_the_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run: python tools/scenario_reference.py"


def keys(section):
    for name, field in section.model_fields.items():
        inner = sections_in(field.annotation)
        yield from [key for one in inner for key in keys(one)] if inner else [name]


def test_the_page_has_every_key_and_no_heading_twice():
    text = page()
    assert {key for key in keys(Scenario) if f"`{key}" not in text} == set()
    headings = re.findall(r"^#.*", text, re.MULTILINE)
    assert len(set(headings)) == len(headings)


def test_the_scenarios_in_the_docs_load():
    texts = [PAGE.with_name(name).read_text(encoding="utf-8") for name in ("scenario.md", "world.md", "radar.md")]
    blocks = re.findall(r"```toml\n(.*?)```", "".join(texts), re.DOTALL)
    assert len(blocks) > 2
    for block in blocks:
        assert scenario_from_table(tomllib.loads(block)) != Scenario()
